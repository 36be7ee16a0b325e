"""From the arguments of `calibrate` and `ask` to a rule, and from a rule to its result."""

import hashlib
import inspect
import json
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from surrogate.calibration.answer import answer
from surrogate.calibration.measurements import Measurements
from surrogate.calibration.prior import Prior
from surrogate.calibration.question import read_measurements
from surrogate.calibration.result import Calibration
from surrogate.calibration.rule import Calibrate
from surrogate.calibration.stored import describe, rebuild
from surrogate.errors import InputError, suggestion, whole_number
from surrogate.loop.dispatcher import hopeless
from surrogate.loop.lifting import level_notes, require_top_runs
from surrogate.loop.loop import LEAST_TO_FIT, Loop, with_levels
from surrogate.loop.runner import Runner
from surrogate.models.compute import one_blas_thread
from surrogate.runs.record import Run

NOTE = "calibration"  # the store's latest, for reports


def make_rule(
    runner: Runner,
    measurements: Measurements,
    budget: int | None,
    noisy: bool | None,
    flexible: bool = False,
) -> Calibrate:
    space = runner.space
    if not isinstance(noisy, bool | None):
        raise InputError(f"noisy is True, False or None, not {noisy!r}.")
    noisy = (runner.stochastic or None) if noisy is None else noisy
    free = np.setdiff1d(np.arange(len(space)), measurements.held)
    prior = Prior(space, free, measurements.held, measurements.conditions)
    digest = hashlib.sha256(json.dumps(describe(space, measurements)).encode()).hexdigest()[:16]
    budget = None if budget is None else whole_number("budget", budget, LEAST_TO_FIT)
    return Calibrate(runner, prior, measurements, digest, budget, noisy, flexible)


def calibrate(
    runner: Runner,
    budget: int,
    batch: int | None,
    noisy: bool | None,
    asynchronous: bool,
    **given: Any,
) -> Calibration:
    runner.levels.refuse_fixing(given["fixed"])
    measurements = read_measurements(runner.space, **given)
    budget = whole_number("budget", budget, LEAST_TO_FIT)
    flexible = batch is None and not asynchronous
    rule = make_rule(runner, measurements, budget, noisy, flexible)
    given |= {"budget": budget, "batch": batch}
    batch = runner.execution.workers if batch is None else whole_number("batch", batch, 1)
    _checked_loop(rule, batch, asynchronous).settle(lambda: _remember(rule, given))
    return _result(rule)


def ask(runner: Runner, count: int, given: dict[str, Any]) -> list[Run]:
    known = [*list(inspect.signature(read_measurements).parameters)[1:], "budget", "noisy"]
    if unknown := [name for name in given if name not in known]:
        raise InputError(
            f"With observed, ask has no argument {unknown[0]!r}. {suggestion(unknown[0], known)}"
        )
    rule = _rule_for(runner, given)
    loop = _checked_loop(rule, count, False)
    _remember(rule, given)
    return loop.ask()


def check_run(runner: Runner, given: dict[str, Any], run: Run) -> None:
    """Raise if this run cannot be compared with the measurements."""
    _rule_for(runner, given).check([run])


def _rule_for(runner: Runner, given: dict[str, Any]) -> Calibrate:
    rest = {key: value for key, value in given.items() if key not in ("budget", "noisy")}
    runner.levels.refuse_fixing(given.get("fixed"))
    measurements = read_measurements(runner.space, **rest)
    return make_rule(runner, measurements, given.get("budget"), given.get("noisy"))


def last_calibration(runner: Runner) -> Calibration | None:
    """That of the store's latest measurements, from the runs as they now stand."""
    note = runner.store.note(NOTE)
    if note is None or (measurements := rebuild(runner.space, note)) is None:
        return None
    if len(measurements.held) == len(runner.space):
        return None
    rule = make_rule(runner, measurements, None, note["noisy"])
    evidence = rule.evidence(runner.store.runs())
    return (
        _result(rule) if evidence.fittable and (evidence.eligible & evidence.real).any() else None
    )


def _checked_loop(rule: Calibrate, batch: int, asynchronous: bool) -> Loop:
    names = rule.measurements.names
    loop = Loop(
        rule.runner, rule, rule.budget, batch, names, asynchronous=asynchronous, design=rule.design
    )
    loop = with_levels(loop, rule.readings, bool(rule.noisy))
    if (known := rule.runner.top_results()) and not loop.awaits_an_output:
        rule.check(known)
    return loop


def _remember(rule: Calibrate, given: dict[str, Any]) -> None:
    """With the arguments that are not defaults, but for the data, which a recipe only names."""
    options = {
        key: value
        for key, value in given.items()
        if key not in ("observed", "noise") and value is not None and value is not False
    }
    note = describe(rule.runner.space, rule.measurements) | {"noisy": rule.noisy}
    text = json.dumps(note | {"options": options}, default=_plain)
    if (note := json.loads(text)) != rule.runner.store.note(NOTE):
        rule.runner.store.save_note(NOTE, note)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return dict(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    return list(value) if isinstance(value, Iterable) else str(value)


def _result(rule: Calibrate) -> Calibration:
    require_top_runs(rule.runner)
    runs = rule.runner.store.runs()
    evidence = rule.evidence(runs)
    if not evidence.fittable or not (evidence.eligible & evidence.real).any():
        failed = [run for run in runs if run.outcome.failed]
        if failed and not any(run.outcome.outputs for run in runs):
            raise hopeless(failed)
        reason = next(iter(evidence.unfit.values()), "Raise the budget, or tell the study more.")
        raise InputError(
            f"A calibration needs {LEAST_TO_FIT} runs that can be compared with the measurements,"
            f" and one of them under their conditions. The study has {len(evidence.runs)}, and"
            f" {np.count_nonzero(evidence.eligible) if evidence.runs else 0}. {reason}"
        )
    with one_blas_thread():
        found = answer(evidence, rule.rng("answer"))
        return Calibration(
            found, rule.runner.whole_space, level_notes(rule.runner, evidence.lifting)
        )
