"""Fitting emulators to a study's runs."""

from dataclasses import replace
from typing import Any

from surrogate.emulator.fitting import Names
from surrogate.emulator.state import State, fit_state
from surrogate.errors import InputError, listing, name_list, warn
from surrogate.loop.dispatcher import hopeless
from surrogate.loop.runner import Runner
from surrogate.runs.record import Run, point_key
from surrogate.runs.table import codes_of, output_names, run_table
from surrogate.tables.values import output_values


def fit_runs(
    runner: Runner, model: Any, outputs: Names, log_outputs: Names
) -> tuple[State, list[int]]:
    """Each output fitted to the runs that have it, and the ids of those runs."""
    runner.check_for_edits()
    space = runner.space
    runs = runner.store.with_outputs()
    failures = runner.store.failures()
    if not runs and failures:
        raise hopeless(failures)
    if not runs:
        raise InputError("The study has no finished run to fit. Call explore, run or tell first.")
    table = run_table(space, runs).drop(columns=list(space.names))
    names = name_list("outputs", outputs) or _fittable(runs)
    values = {name: output_values(table, name) for name in names}
    logs = name_list("log_outputs", log_outputs)
    state = fit_state(space, codes_of(space, runs), values, model, runner.seed, logs)
    failed = codes_of(space, failures) if failures else None
    return replace(state, failed=failed), [run.id for run in runs]


def _fittable(runs: list[Run]) -> list[str]:
    """An output that only one point has must not stand in the way of the others."""
    names = output_names(runs)
    points: dict[str, set[str]] = {name: set() for name in names}
    for run in runs:
        key = point_key(run.point)
        for name in run.outcome.outputs:
            points[name].add(key)
    rare = [name for name in names if len(points[name]) < 2]
    if not rare or rare == names:
        return names
    warn(f"Output {listing(rare)} has a value at only one point, so it is not fitted.")
    return [name for name in names if name not in rare]
