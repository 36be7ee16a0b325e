"""Fitting emulators to a study's runs."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from surrogate.emulator.fitting import Names
from surrogate.emulator.grids import on_top_grids
from surrogate.emulator.levels import rows_by_level, with_failures
from surrogate.emulator.state import State
from surrogate.emulator.summarised import with_summaries
from surrogate.emulator.training import fit_state
from surrogate.errors import InputError, listing, name_list, warn
from surrogate.loop.dispatcher import hopeless
from surrogate.loop.positions import aligned, read_by_position
from surrogate.loop.runner import Runner
from surrogate.runs.record import Run, point_key
from surrogate.runs.table import codes_of, output_names, run_table
from surrogate.runs.values import Curve, Field
from surrogate.space.units import warn_of_stray_units


def fit_runs(
    runner: Runner, model: Any, outputs: Names, log_outputs: Names
) -> tuple[State, list[list[int]]]:
    """Each output fitted to the runs that have it, and the ids of each level's runs."""
    runner.check_for_edits()
    space = runner.whole_space
    runs = runner.store.with_outputs()
    failures = runner.store.failures()
    if not runs and failures:
        raise hopeless(failures)
    if not runs:
        raise InputError("The study has no finished run to fit. Call explore, run or tell first.")
    names = name_list("outputs", outputs) or _fittable(runner.at_top(runs) or runs)
    table = run_table(space, runs)
    if runner.levels.top and (picks := [n for n in names if n not in table and "[" in n]):
        finer = run_table(space, aligned(runner.levels, runs, read_by_position(picks)))
        table = table.join(with_summaries(finer, picks).filter(items=picks))
    table = with_summaries(table, names).drop(columns=list(space.names))
    arrays, moved = on_top_grids(table, names, runner.levels.of(runs) == runner.levels.top)
    notes = [note for name in names for note in _notes(name, runs)]
    for note in notes:
        warn(note)
    notes += moved
    if outside := sum(not run.inside for run in runs):
        notes.append(
            f"{outside} of the {len(runs)} runs lie outside the present space. The validation"
            " scores count them too, so they may not hold for the space itself."
        )
    values = {name: matrix for name, (matrix, _) in arrays.items()}
    layouts = {name: layout for name, (_, layout) in arrays.items()}
    del table  # it may hold a second copy of every long series
    logs = name_list("log_outputs", log_outputs)
    codes = codes_of(space, runs)
    state = fit_state(space, codes, values, model, runner.seed, logs, layouts)
    failed = codes_of(space, failures) if failures else None
    warn_of_stray_units(runner.units, [*space.names, *output_names(runs), *names])
    state = replace(with_failures(state, failed), notes=tuple(notes), units=dict(runner.units))
    return state, rows_by_level(space, codes, [run.id for run in runs])


def _notes(name: str, runs: list[Run]) -> Iterator[str]:
    """What is lost where the runs give one output in different forms."""
    values = {run.id: run.outcome.outputs[name] for run in runs if name in run.outcome.outputs}
    numbers = [at for at, value in values.items() if not isinstance(value, list | Curve | Field)]
    if 0 < len(numbers) < len(values):
        yield (
            f"Output {name!r} is an array, so its lone number in run {listing(numbers)} is left"
            " out."
        )
    axes = {tuple(value.axis) for value in values.values() if isinstance(value, Curve)}
    if len(axes) > 1 and any(isinstance(value, list | Field) for value in values.values()):
        yield (
            f"Output {name!r} has no axis in some runs, so it is fitted by position in all. To use"
            " the axes, withdraw those runs or give the study a new version."
        )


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
