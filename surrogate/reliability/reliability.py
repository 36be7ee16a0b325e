"""From the arguments of `reliability` and `ask` to a rule, and from a rule to its result."""

import inspect
import json
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from surrogate.errors import InputError, suggestion, whole_number
from surrogate.loop.dispatcher import hopeless
from surrogate.loop.lifting import level_notes, require_top_runs
from surrogate.loop.loop import LEAST_TO_FIT, Loop, with_levels
from surrogate.loop.runner import Runner
from surrogate.models.compute import one_blas_thread
from surrogate.reliability.question import Question
from surrogate.reliability.result import Reliability
from surrogate.reliability.rule import Assess
from surrogate.runs.record import Run

NOTE = "reliability"  # the store's latest question, for reports


def make_rule(
    runner: Runner,
    event: str,
    budget: int | None = None,
    fixed: Mapping[str, Any] | None = None,
    tolerance: float = 0.05,
    noisy: bool | None = None,
) -> Assess:
    if not isinstance(noisy, bool | None):
        raise InputError(f"noisy is True, False or None, not {noisy!r}.")
    budget = None if budget is None else whole_number("budget", budget, LEAST_TO_FIT)
    runner.levels.refuse_fixing(fixed)
    runner.levels.refuse_reading([event] if isinstance(event, str) else [])
    return Assess(runner, Question.of(runner.space, event, fixed, tolerance), budget, noisy)


def reliability(runner: Runner, batch: int | None, asynchronous: bool, **given: Any) -> Reliability:
    rule = replace(make_rule(runner, **given), flexible=batch is None and not asynchronous)
    given |= {"batch": batch}
    batch = runner.execution.workers if batch is None else whole_number("batch", batch, 1)
    _checked_loop(rule, batch, asynchronous).settle(lambda: _remember(rule, given))
    return _result(rule)


def ask(runner: Runner, count: int, given: dict[str, Any]) -> list[Run]:
    known = list(inspect.signature(make_rule).parameters)[1:]
    if unknown := [name for name in given if name not in known]:
        raise InputError(
            f"With event, ask has no argument {unknown[0]!r}. {suggestion(unknown[0], known)}"
        )
    rule = make_rule(runner, **given)
    loop = _checked_loop(rule, count, False)
    _remember(rule, given)
    return loop.ask()


def last_reliability(runner: Runner) -> Reliability | None:
    """That of the store's latest event, from the runs as they now stand."""
    if (note := runner.store.note(NOTE)) is None:
        return None
    try:
        return _result(make_rule(runner, **{k: v for k, v in note.items() if k != "batch"}))
    except InputError:  # the space has changed, or the event was mistaken
        return None


def _checked_loop(rule: Assess, batch: int, asynchronous: bool) -> Loop:
    space = rule.runner.space
    outputs = [name for name in rule.question.early.expression.sources if name not in space.names]
    loop = Loop(
        rule.runner, rule, rule.budget, batch, outputs, rule.design, asynchronous, "optimize"
    )
    loop = with_levels(loop, rule.readings, rule.is_noisy([]))
    if (known := rule.runner.top_results()) and not loop.awaits_an_output:
        rule.check(known)
    return loop


def _remember(rule: Assess, given: dict[str, Any]) -> None:
    """With the arguments that are not defaults. A report has no simulator to ask about noise."""
    defaults = inspect.signature(make_rule).parameters
    given = given | {"fixed": dict(given.get("fixed") or {}) or None}
    if rule.noisy is None and rule.runner.stochastic:
        given["noisy"] = True
    note = {
        key: value
        for key, value in json.loads(json.dumps(given, default=lambda v: v.item())).items()
        if value != (defaults[key].default if key in defaults else None)
    }
    if note != rule.runner.store.note(NOTE):
        rule.runner.store.save_note(NOTE, note)


def _result(rule: Assess) -> Reliability:
    require_top_runs(rule.runner)
    runs = rule.runner.store.runs()
    evidence = rule.evidence(runs)
    if not evidence.fittable:
        failed = [run for run in runs if run.outcome.failed]
        if failed and not any(run.outcome.outputs for run in runs):
            raise hopeless(failed)
        raise InputError(
            f"A chance needs {LEAST_TO_FIT} runs with every output that {rule.question.text!r}"
            " reads, and the study has fewer. Raise the budget, or tell it more."
        )
    with one_blas_thread():
        spent = rule.budget is not None and rule.runner.room(rule.budget) <= 0
        notes = level_notes(rule.runner, evidence.lifting)
        return Reliability(rule.assessment(evidence), rule.records, rule.is_checked, spent, notes)
