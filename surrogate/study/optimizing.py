"""From the arguments of `optimize` and `ask` to a loop, and from a loop to its result."""

import inspect
from collections.abc import Mapping
from typing import Any

from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, suggestion, warn, whole_number
from surrogate.models.registry import fitter
from surrogate.runs.record import Run
from surrogate.search.goals import Wishes
from surrogate.search.problem import as_optimizer
from surrogate.search.proposal import Strategy
from surrogate.search.reduction import DEFAULT_THRESHOLD
from surrogate.space.encoding import fixed_codes
from surrogate.space.inputs import Uncertain
from surrogate.space.space import Space
from surrogate.study.direct import search_directly
from surrogate.study.loop import Loop
from surrogate.study.result import Result
from surrogate.study.runner import Runner


def make_loop(
    runner: Runner,
    minimize: Names = None,
    maximize: Names = None,
    subject_to: Names = None,
    budget: int | None = None,
    model: Any = "auto",
    optimizer: Any = "nsga2",
    targets: Mapping[str, float] | None = None,
    reduce: Any = True,
    fixed: Mapping[str, Any] | None = None,
    noisy: bool | None = None,
    samples: int | None = None,
) -> Loop:
    model = "auto" if model is None else model  # a direct search still fits one to reduce
    fitter(model)
    space = runner.space
    for name in (name for name in fixed or () if isinstance(space[name], Uncertain)):
        raise InputError(
            f"{name!r} is Uncertain, so a search cannot fix it. Make it a Choice of one value."
        )
    return Loop(
        runner,
        Wishes.of(minimize, maximize, targets, subject_to),
        Strategy(
            model, as_optimizer(optimizer), _read_reduce(space, reduce), fixed_codes(space, fixed)
        ),
        None if budget is None else whole_number("budget", budget, 1),
        noisy,
        None if samples is None else whole_number("samples", samples, 2),
    )


def optimize(loop: Loop, batch: int, directly: bool) -> Result:
    runner, store, budget = loop.runner, loop.runner.store, loop.budget or 0
    if good := store.runs("ok"):
        loop.check(good)
    unfinished = runner.unfinished(before=budget)
    if unfinished or store.count() < budget:
        warn_of_idle_workers(runner, batch * (not directly))
        done = min(store.count(), budget) - len(unfinished)
        with runner.working(
            "Optimising", budget, done, check=None if good else lambda run: loop.check([run])
        ) as shift:
            shift.complete(runner.unfinished(before=budget))
            if directly:
                search_directly(loop, shift, budget)
            while not directly and (planned := loop.next_runs(batch)):
                shift.complete(planned)
    evidence = loop.evidence()
    if store.count() >= budget:
        reason = f"The budget of {budget} runs is spent."
    elif directly or evidence.sample is not None:
        reason = "The search had nothing new to run within the budget."
    else:
        reason = "Every feasible point of the space has been run."
    return Result(loop.round(evidence), store.note(loop.key, []), reason)


def ask(runner: Runner, count: int, goals: dict[str, Any]) -> list[Run]:
    known = list(inspect.signature(make_loop).parameters)[1:]
    for name in (name for name in goals if name not in known):
        raise InputError(f"ask has no argument {name!r}. {suggestion(name, known)}")
    if goals.get("model", "auto") is None:
        raise InputError("ask needs a model: only optimize can search the simulator itself.")
    return make_loop(runner, **goals).next_runs(count, elsewhere=True)


def warn_of_idle_workers(runner: Runner, batch: int) -> None:
    if 0 < batch < (workers := runner.execution.workers):
        warn(
            f"With {workers} workers and a batch of {batch}, some workers will stand idle. Raise"
            f" batch to {workers}."
        )


def _read_reduce(space: Space, reduce: Any) -> float | tuple[str, ...] | None:
    if isinstance(reduce, bool) or reduce is None:
        return DEFAULT_THRESHOLD if reduce else None
    if isinstance(reduce, int | float) and 0 <= reduce < 1:
        return float(reduce)
    if not isinstance(reduce, list | tuple) or not reduce:
        raise InputError(
            "reduce is True, False, a threshold below 1, or a list of inputs to search, not"
            f" {reduce!r}."
        )
    return tuple(space[name].name for name in reduce)
