"""Taking in results from elsewhere. A table is accepted whole, or refused whole."""

import math
import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from surrogate.emulator.inference import declared_columns
from surrogate.errors import InputError, listing
from surrogate.loop.history import record_change
from surrogate.loop.matching import Matcher
from surrogate.loop.runner import Runner
from surrogate.loop.told_changes import rows_of_unusable_runs, without_the_past
from surrogate.loop.told_columns import check_names, output_columns
from surrogate.loop.told_conflicts import Conflicts
from surrogate.loop.told_inputs import inputs_with_units
from surrogate.loop.told_outcomes import Merger
from surrogate.loop.told_rows import Report, reports_of
from surrogate.runs.record import Run
from surrogate.runs.table import output_names
from surrogate.space.encoding import Points, as_frame
from surrogate.space.space import RESERVED_NAMES, Space
from surrogate.tables.files import FilePath
from surrogate.tables.names import respellings
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.reading import Reading
from surrogate.tables.series import series_name
from surrogate.tables.sources import load_table

_RUN_ID = re.compile(r"run[ _.-]?id", re.IGNORECASE)


def tell(
    runner: Runner,
    results: "Points | FilePath",
    outputs: list[str],
    reading: dict[str, Any],
    notes: Notes | None = None,
    conflicts: Conflicts = "refuse",
) -> list[Run]:
    """The runs that the table is about. `notes` gains all that was decided or left out."""
    space = runner.whole_space
    store = runner.store
    runner.terms.check(store)
    every = store.every_run()
    stored = [run for run in every if run.in_use]
    known = output_names(stored)
    notes = Notes() if notes is None else notes
    if taken := [name for name in outputs if name in (*space.names, *RESERVED_NAMES)]:
        raise InputError(
            f"{listing(taken)} cannot be an output: it is already a column of the runs."
        )
    declared = declared_columns(space, outputs or known)
    frame = _table(results, space, Reading(**reading, declared=declared, keep_missing=True), notes)
    frame = without_the_past(frame, runner, every, [*outputs, *known], notes)
    with_units = inputs_with_units(frame, space, [*outputs, *known], stored, notes)
    frame = frame.rename(columns=with_units)
    names = outputs or output_columns(frame, space, known, notes)
    used = {*space.names, *RESERVED_NAMES, *names}
    if unused := [name for name in frame.columns if used.isdisjoint({name, series_name(name)})]:
        notes.add(f"Not taken as outputs: {listing(unused)}.")
    from_file = isinstance(results, str | os.PathLike)
    reports = reports_of(frame, names, [*declared, *known], stored, runner.levels, from_file, notes)
    frame, reports = _with_inputs(frame, reports, space, notes)
    try:
        merger = Merger(every, known, conflicts, store.next_id(), notes)
        by_id = frame["run_id"].notna().tolist() if "run_id" in frame else [False] * len(frame)
        merger.merge(reports, _runs_of(reports, frame, runner, every, notes), by_id)
        given = dict.fromkeys(name for report in reports for name in report.outcome.outputs)
        check_names(list(given), names, known, bool(outputs), notes)
    except InputError as error:
        taken_as = "".join(f" {old!r} was read as {new!r}." for old, new in with_units.items())
        raise InputError(f"{error}{taken_as} Nothing has been stored.") from error
    notes.give_warnings()
    told = list(merger.told.values())
    if told:
        with store.transaction("IMMEDIATE"):
            store.save(sorted(told, key=lambda run: run.id))
            if merger.replaced:
                source = Path(str(results)).name if from_file else "a table"
                record_change(store, "replaced", f"corrected by {source}", merger.replaced)
    return told


def _runs_of(
    reports: list[Report], frame: pd.DataFrame, runner: Runner, stored: list[Run], notes: Notes
) -> list[Run | None]:
    found: dict[int, Run | None] = dict(rows_of_unusable_runs(frame, stored))
    rest = [at for at in range(len(frame)) if at not in found]
    coded = [run for run in stored if run.standing != "unusable"]
    next_id = runner.store.next_id()
    matcher = Matcher(runner.whole_space, coded, frame.iloc[rest], next_id, notes)
    for at, run in zip(rest, matcher.runs([reports[at] for at in rest]), strict=True):
        found[at] = runner.with_held_inputs(run) if run and run.id >= next_id else run
    return [found[at] for at in range(len(frame))]


def _table(
    results: "Points | FilePath", space: Space, reading: Reading, notes: Notes
) -> pd.DataFrame:
    if isinstance(results, str | os.PathLike):
        frame = load_table(results, reading, notes)
    else:
        frame = as_frame(_with_written_nans(results, space))
        by_id = frame.index.name == "run_id" and "run_id" not in frame
        frame = load_table(frame.assign(run_id=frame.index) if by_id else frame, reading, notes)
        frame = frame.rename(columns=respellings(list(frame.columns), reading.names, notes))
    spellings = [n for n in frame.columns if _RUN_ID.fullmatch(n) and n not in space.names]
    if spellings and "run_id" not in frame:
        frame = frame.rename(columns={spellings[0]: "run_id"})
    if "run_id" in frame:  # ids may have been padded, as in 007
        ids = [int(n) if isinstance(n, str) and n.isdecimal() else n for n in frame["run_id"]]
        frame = frame.assign(run_id=ids)
    return frame


def _with_written_nans(results: Points, space: Space) -> Points:
    """A dict can leave an output out, so a NaN in it is meant. In a DataFrame it is a blank."""

    def is_nan_output(name: object, value: object) -> bool:
        is_output = name not in (*space.names, *RESERVED_NAMES)
        return is_output and isinstance(value, float) and math.isnan(value)

    def marked(row: Any) -> Any:
        if not isinstance(row, Mapping):
            return row
        return {name: "NaN" if is_nan_output(name, value) else value for name, value in row.items()}

    rows: Any = list(map(marked, results)) if isinstance(results, list | tuple) else marked(results)
    return rows  # type: ignore[no-any-return]


def _with_inputs(
    frame: pd.DataFrame, reports: list[Report], space: Space, notes: Notes
) -> tuple[pd.DataFrame, list[Report]]:
    """A trial that ended early may have neither a result nor all of its inputs."""
    if "run_id" in frame:
        return frame, reports
    needed = [item.name for item in space if item.name in frame and not item.when]
    blank = frame[needed].isna().any(axis=1).tolist()
    kept = [at for at, report in enumerate(reports) if report.outcome.outputs or not blank[at]]
    if len(kept) < len(reports):
        rows = [report.row for at, report in enumerate(reports) if blank[at] and at not in kept]
        notes.warn(f"Left out, with no result and not every input: {numbered('row', rows)}.")
    return frame.iloc[kept], [reports[at] for at in kept]
