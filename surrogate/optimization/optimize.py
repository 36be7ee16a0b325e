"""From the arguments of `optimize` and `ask` to a rule, and from a rule to its result."""

import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from surrogate.arrays import unseen
from surrogate.designs.feasible import every_point
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, StoreError, listing, suggestion, warn, whole_number
from surrogate.loop.lifting import level_notes, require_top_runs
from surrogate.loop.loop import Loop
from surrogate.loop.runner import Runner
from surrogate.models.plugin import plugin_names
from surrogate.models.registry import CORE_MODELS, fitter
from surrogate.optimization.direct import search_directly
from surrogate.optimization.goals import GoalSpec
from surrogate.optimization.problem import as_optimizer
from surrogate.optimization.resolution import unresolved
from surrogate.optimization.result import Result
from surrogate.optimization.round import Strategy
from surrogate.optimization.rule import Optimize
from surrogate.optimization.settings import DEFAULT_SETTINGS, SearchSettings
from surrogate.optimization.switches import require_searchable
from surrogate.runs.record import Run
from surrogate.space.encoding import fixed_codes
from surrogate.space.inputs import Uncertain
from surrogate.space.space import Space, with_switches


def make_rule(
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
) -> Optimize:
    model = "auto" if model is None else model  # a direct search still fits one to reduce
    fitter(model)
    space = runner.space
    runner.levels.refuse_fixing(fixed)
    if uncertain := [name for name in fixed or () if isinstance(space[name], Uncertain)]:
        raise InputError(
            f"{uncertain[0]!r} is Uncertain, so a search cannot fix it. Make it a Choice of one"
            " value."
        )
    require_searchable(space, fixed or ())
    spec = GoalSpec.of(minimize, maximize, targets, subject_to)
    runner.levels.refuse_reading(spec.subject_to)
    return Optimize(
        runner,
        spec,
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


def optimize(runner: Runner, batch: int, asynchronous: bool = False, **arguments: Any) -> Result:
    if asynchronous and arguments["model"] is None:
        raise InputError(
            "With model=None the optimizer waits for whole generations, so it cannot be"
            " asynchronous. Drop one of the two."
        )
    rule = make_rule(runner, **arguments)
    loop = replace(_loop(rule, batch), asynchronous=asynchronous)
    if (known := runner.top_results()) and not loop.awaits_an_output:
        rule.check(known)
    if loop.finished:
        with suppress(StoreError):  # a finished study may well be read-only
            _remember(rule, batch, asynchronous, arguments)
        return _result(rule)
    runner.require_simulator()
    _warn_of_small_sample(rule)
    with runner.store.sole_writer():
        _remember(rule, batch, asynchronous, arguments)
        if arguments["model"] is None:
            search_directly(rule, loop)
        else:
            loop.run()
    return _result(rule)


def _loop(rule: Optimize, batch: int) -> Loop:
    space = rule.runner.space
    outputs = [name for name in rule.spec.check_early(space).sources if name not in space.names]
    readings = rule.readings if rule.runner.levels.top else None
    return Loop(rule.runner, rule, rule.budget, batch, outputs, readings=readings)


def last_result(runner: Runner) -> Result | None:
    """That of the store's latest search, from the runs as they now stand."""
    search = runner.store.note("search")
    if search is None or not runner.store.with_outputs(limit=1):
        return None
    kept = {
        key: value
        for key, value in search.items()
        if key not in ("batch", "asynchronous", "optimizer", "model")
    }
    model = search.get("model")
    if model not in (*CORE_MODELS, *plugin_names()):  # an object, or slow, or not installed
        model = "auto"
    try:
        return _result(make_rule(runner, model=model, **kept))
    except InputError:  # it was stopped by a mistaken goal
        return None


def _remember(rule: Optimize, batch: int, asynchronous: bool, arguments: dict[str, Any]) -> None:
    """Note the arguments that are not defaults, for reports. An object is noted by its class."""
    spec = rule.spec
    parameters = inspect.signature(make_rule).parameters
    goals = {
        "minimize": spec.minimize,
        "maximize": spec.maximize,
        "subject_to": spec.subject_to,
    }
    arguments = {key: value for key, value in arguments.items() if key != "settings"}
    given = arguments | {key: texts or None for key, texts in goals.items()} | {"batch": batch}
    given |= {
        "targets": dict(spec.targets) or None,
        "fixed": dict(arguments["fixed"] or {}) or None,
    }
    if asynchronous:
        given["asynchronous"] = True
    if rule.noisy is None and rule.runner.stochastic:  # a report has no simulator to ask
        given["noisy"] = True
    search = json.loads(
        json.dumps(given, default=lambda v: v.item() if hasattr(v, "item") else type(v).__name__)
    )
    search = {
        key: value
        for key, value in search.items()
        if key not in parameters or value != parameters[key].default
    }
    if search != rule.runner.store.note("search"):
        rule.runner.store.save_note("search", search)


def _result(rule: Optimize) -> Result:
    store = rule.runner.store
    if not store.with_outputs(limit=1) and any(run.outcome.outputs for run in store.every_run()):
        raise InputError(
            "Every run with a result is withdrawn, or has no place in the present space. Raise the"
            " budget, which counts them all."
        )
    require_top_runs(rule.runner)
    evidence = rule.evidence()
    listed = every_point(evidence.space)
    if rule.runner.room(rule.budget or 0) <= 0:
        reason = f"The budget of {rule.budget} runs is spent."
    elif listed is not None and not len(unseen(listed, evidence.taken)):
        reason = "Every feasible point of the space has been run."
    else:
        reason = "The search ended before its budget: it was stopped, or had nothing new to run."
    notes = level_notes(rule.runner, rule.lifting(store.runs()))
    return Result(rule.round(evidence), store.note(rule.key, []), reason, notes)


def ask(runner: Runner, count: int, goals: dict[str, Any]) -> list[Run]:
    parameters = inspect.signature(make_rule).parameters
    known = [name for name in parameters if name not in ("runner", "settings")]
    if unknown := [name for name in goals if name not in known]:
        raise InputError(f"ask has no argument {unknown[0]!r}. {suggestion(unknown[0], known)}")
    if goals.get("model", "auto") is None:
        raise InputError("ask needs a model: only optimize can search the simulator itself.")
    rule = make_rule(runner, **goals)
    _warn_of_small_sample(rule)
    return _loop(rule, count).ask()


def _warn_of_small_sample(rule: Optimize) -> None:
    space = rule.runner.space
    goals = rule.spec.check_early(space)
    if rule.runner.levels.top and rule.readings is None:
        warn("A chance or a far quantile is estimated from top-level runs, so no others are made.")
    if goals.robust and (texts := unresolved(space, goals, size := rule.sample_size(goals))):
        warn(
            f"Neither {size} samples of the uncertain inputs nor an estimate can resolve"
            f" {listing(texts)}, so no point will be reported as meeting such a limit. Allow a"
            " small chance, as in mean(stress > 1) <= 1e-6, or raise samples and the budget."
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
    return with_switches(space, reduce).names  # or an idle input could never come into play
