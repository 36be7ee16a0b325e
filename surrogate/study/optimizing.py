"""From the arguments of `optimize` and `ask` to a loop, and from a loop to its result."""

import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from surrogate.designs.feasible import every_point
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, StoreError, listing, suggestion, warn, whole_number
from surrogate.models.registry import CORE_MODELS, fitter
from surrogate.runs.record import Run
from surrogate.search.goals import Wishes
from surrogate.search.problem import as_optimizer
from surrogate.search.resolution import unresolved
from surrogate.search.round import Strategy
from surrogate.search.settings import DEFAULT_SETTINGS, SearchSettings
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
    settings: SearchSettings = DEFAULT_SETTINGS,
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
            model,
            as_optimizer(optimizer),
            _read_reduce(space, reduce),
            fixed_codes(space, fixed),
            settings,
        ),
        None if budget is None else whole_number("budget", budget, 1),
        noisy,
        None if samples is None else whole_number("samples", samples, 2),
    )


def optimize(runner: Runner, batch: int, **arguments: Any) -> Result:
    loop, store, directly = make_loop(runner, **arguments), runner.store, arguments["model"] is None
    budget = loop.budget or 0
    if good := store.with_outputs():
        loop.check(good)
    unfinished = runner.unfinished(before=budget)
    if unfinished or store.count() < budget:
        warn_of_idle_workers(runner, batch * (not directly))
        _warn_of_small_sample(loop)
        done, check = (
            min(store.count(), budget) - len(unfinished),
            None if good else lambda run: loop.check([run]),
        )
        with runner.working("Optimising", budget, done, check=check) as shift:
            _remember(loop, batch, arguments)
            shift.complete(runner.unfinished(before=budget))
            if directly:
                search_directly(loop, shift, budget)
            while not directly and (planned := loop.next_runs(batch)):
                shift.complete(planned)
    else:
        with suppress(StoreError):  # a finished study may well be read-only
            _remember(loop, batch, arguments)
    return _result(loop)


def last_result(runner: Runner) -> Result | None:
    """That of the store's latest search, from the runs as they now stand."""
    search = runner.store.note("search")
    if search is None or not runner.store.with_outputs(limit=1):
        return None
    kept = {
        key: value for key, value in search.items() if key not in ("batch", "optimizer", "model")
    }
    model = search.get("model") if search.get("model") in CORE_MODELS else "auto"
    try:
        return _result(make_loop(runner, model=model, **kept))
    except InputError:  # it was stopped by a mistaken goal
        return None


def _remember(loop: Loop, batch: int, arguments: dict[str, Any]) -> None:
    """Note the arguments that are not defaults, for reports. An object is noted by its class."""
    wishes, parameters = loop.wishes, inspect.signature(make_loop).parameters
    goals = {
        "minimize": wishes.minimize,
        "maximize": wishes.maximize,
        "subject_to": wishes.subject_to,
    }
    arguments = {key: value for key, value in arguments.items() if key != "settings"}
    given = arguments | {key: texts or None for key, texts in goals.items()} | {"batch": batch}
    given |= {
        "targets": dict(wishes.targets) or None,
        "fixed": dict(arguments["fixed"] or {}) or None,
    }
    given["noisy"] = loop.noisy if loop.noisy is not None or not loop.runner.stochastic else True
    search = json.loads(
        json.dumps(given, default=lambda v: v.item() if hasattr(v, "item") else type(v).__name__)
    )
    search = {
        key: value
        for key, value in search.items()
        if key not in parameters or value != parameters[key].default
    }
    if search != loop.runner.store.note("search"):
        loop.runner.store.save_note("search", search)


def _result(loop: Loop) -> Result:
    evidence, store = loop.evidence(), loop.runner.store
    listed = every_point(evidence.space)
    if store.count() >= (loop.budget or 0):
        reason = f"The budget of {loop.budget} runs is spent."
    elif listed is not None and store.count() >= len(listed):
        reason = "Every feasible point of the space has been run."
    else:
        reason = "The search ended before its budget: it was stopped, or had nothing new to run."
    return Result(loop.round(evidence), store.note(loop.key, []), reason)


def ask(runner: Runner, count: int, goals: dict[str, Any]) -> list[Run]:
    known = list(inspect.signature(make_loop).parameters)[1:-1]
    for name in (name for name in goals if name not in known):
        raise InputError(f"ask has no argument {name!r}. {suggestion(name, known)}")
    if goals.get("model", "auto") is None:
        raise InputError("ask needs a model: only optimize can search the simulator itself.")
    loop = make_loop(runner, **goals)
    _warn_of_small_sample(loop)
    return loop.next_runs(count, elsewhere=True)


def _warn_of_small_sample(loop: Loop) -> None:
    space = loop.runner.space
    goals = loop.wishes.check_early(space)
    if goals.robust and (texts := unresolved(space, goals, size := loop.sample_size(goals))):
        warn(
            f"{size} samples of the uncertain inputs cannot resolve {listing(texts)}: they say"
            f" nothing of chances below {0.5 / size:.2g}. No point will be reported as meeting such"
            " a limit. Raise samples and the budget, or loosen it."
        )


def warn_of_idle_workers(runner: Runner, batch: int) -> None:
    if 0 < batch < (workers := runner.execution.workers):
        warn(
            f"With {workers} workers and a batch of {batch}, some workers will stand idle. Raise"
            f" batch to {workers}."
        )


def _read_reduce(space: Space, reduce: Any) -> float | tuple[str, ...] | None:
    if isinstance(reduce, bool) or reduce is None:
        return DEFAULT_SETTINGS.reduction_threshold if reduce else None
    if isinstance(reduce, int | float) and 0 <= reduce < 1:
        return float(reduce)
    if not isinstance(reduce, list | tuple) or not reduce:
        raise InputError(
            "reduce is True, False, a threshold below 1, or a list of inputs to search, not"
            f" {reduce!r}."
        )
    return tuple(space[name].name for name in reduce)
