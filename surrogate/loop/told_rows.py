"""What each row of a told table reports."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints, Mask
from surrogate.errors import FailedRunsWarning, InputError, listing
from surrogate.loop.levels import Levels
from surrogate.loop.told_values import allowed_errors, differs, known_numbers, told_values
from surrogate.runs.record import Outcome, Run
from surrogate.runs.values import Value, shape_of
from surrogate.space.encoding import column_codes
from surrogate.tables.bookkeeping import is_timing
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.numerals import marks_absence
from surrogate.tables.padding import without_padding
from surrogate.tables.sentinels import sentinel_rows
from surrogate.tables.series import is_series, step_columns
from surrogate.tables.statuses import Status, ending_of, partial_runs, statuses, vouched_rows
from surrogate.tables.values import output_values


@dataclass(frozen=True)
class Report:
    """One row. Its outcome is pending if it has no result yet."""

    row: Any
    outcome: Outcome
    asked: tuple[str, ...]  # the table's outputs
    undefined: tuple[str, ...] = ()  # the outputs that it says have failed
    said_ok: bool = False
    numbers: dict[str, Any] = field(default_factory=dict)  # as written, with any sentinels
    errors: dict[str, Any] = field(default_factory=dict)  # how far rounding may have moved them

    def differing(self, known: Outcome) -> list[str]:
        """The outputs to which both give values, further apart than rounding explains."""
        shared = [name for name in self.numbers if name in known.outputs]
        return [n for n in shared if differs(self.numbers[n], known.outputs[n], self.errors[n])]

    def repeats(self, known: Outcome) -> bool:
        """Whether this row says what is known already, and perhaps more."""
        if self.numbers.keys() & known.outputs.keys():
            return not self.differing(known)
        return not self.outcome.outputs and self.outcome.failed and known.failed


@dataclass(frozen=True)
class _Column:
    values: dict[int, Value]  # by the row's position
    errors: dict[int, Floats]
    given: Mask
    written: Mask  # something stands in the cell, if only n/a
    undefined: Mask  # a failure word, a written NaN, an infinity or a sentinel


def reports_of(
    frame: pd.DataFrame,
    names: list[str],
    declared: Collection[str],
    stored: list[Run],
    levels: Levels,
    blank_waits: bool,
    notes: Notes,
) -> list[Report]:
    """With `blank_waits`, a row whose outputs are all blank is pending, and no failure."""
    _check_statuses(frame)
    found = statuses(frame, declared, notes)
    columns = {name: _by_level(frame, name, found, stored, levels, notes) for name in names}
    lacking = ~np.all([np.ones(len(frame), bool), *(c.given for c in columns.values())], axis=0)
    partial = partial_runs(frame, found, lacking)
    extras = frame.reindex(columns=["run_error", "run_seconds", "run_source"])
    reports = []
    for at, (row, error, seconds, source) in enumerate(extras.itertuples()):
        report = _report(row, at, columns, found[at], bool(partial[at]), blank_waits)
        outcome = replace(
            report.outcome,
            seconds=float(seconds) if isinstance(seconds, int | float) and seconds >= 0 else None,
            source="emulator" if source == "emulator" else "imported",
        )
        if outcome.failed and isinstance(error, str) and error:
            outcome = replace(outcome, error=error)
        reports.append(replace(report, outcome=outcome))
    unused = [
        at
        for at, report in enumerate(reports)
        if found[at].ending not in ("", "ok")
        and not report.outcome.outputs
        and any(column.given[at] for column in columns.values())
    ]
    if unused:
        words = dict.fromkeys(found[at].word for at in unused)
        notes.warn(
            f"The values in {numbered('row', frame.index[unused].tolist())} are not stored as"
            f" results, since {found[unused[0]].column!r} is {listing(words)} there.",
            FailedRunsWarning,
        )
    return reports


def _check_statuses(frame: pd.DataFrame) -> None:
    for row, status in frame["run_status"].items() if "run_status" in frame else ():
        if isinstance(status, str) and status.strip() and not ending_of(status):
            raise InputError(
                f"Row {row} has the run_status {status!r}. Use ok, failed, timeout or pending."
            )


def _by_level(
    frame: pd.DataFrame,
    name: str,
    found: list[Status],
    stored: list[Run],
    levels: Levels,
    notes: Notes,
) -> _Column:
    """Each level of fidelity may give an array a shape of its own."""
    if not levels.top or (name in frame and not is_series(frame[name])):
        return _column(frame, name, found, stored, notes)
    of_rows = _levels_of(frame, stored, levels)
    whole = _Column({}, {}, *np.zeros((3, len(frame)), dtype=bool))
    for level in np.unique(of_rows):
        rows = np.flatnonzero(of_rows == level).tolist()
        own = [run.outcome.outputs for run in compress(stored, levels.of(stored) == level)]
        shapes = {shape_of(outputs[name]) for outputs in own if name in outputs}
        table = frame.iloc[rows]
        if shapes or level != levels.top:  # else its blanks may be those of a run that broke off
            table = without_padding(table, name, shapes)
        part = _column(table, name, [found[at] for at in rows], stored, notes)
        whole.values.update({rows[at]: value for at, value in part.values.items()})
        whole.errors.update({rows[at]: error for at, error in part.errors.items()})
        whole.given[rows] = part.given
        whole.written[rows] = part.written
        whole.undefined[rows] = part.undefined
    return whole


def _levels_of(frame: pd.DataFrame, stored: list[Run], levels: Levels) -> Ints:
    """Each row's, as it says or as its run has it. Matching refuses a row that has none."""
    assert levels.fidelity is not None
    keys = frame.reindex(columns=["run_id", levels.fidelity.name])
    by_id = dict(zip((run.id for run in stored), levels.of(stored), strict=True))
    said = column_codes(levels.fidelity, keys[levels.fidelity.name])
    return np.where(np.isfinite(said), said, [by_id.get(n, -1) for n in keys["run_id"]]).astype(int)


def _column(
    frame: pd.DataFrame, name: str, found: list[Status], stored: list[Run], notes: Notes
) -> _Column:
    values = output_values(frame, name)
    cells = frame[[name] if name in frame else step_columns(name, frame.columns)]
    finite = np.isfinite(values) if values.ndim == 1 else np.isfinite(values).all(axis=1)
    blank = cells.isna().to_numpy()
    absent = (blank | cells.map(marks_absence).to_numpy(dtype=bool)).all(axis=1)
    results = [run.outcome.outputs[name] for run in stored if name in run.outcome.outputs]
    earlier = known_numbers(results)
    judged = ~vouched_rows(found) & np.array([s.ending in ("", "ok") for s in found], dtype=bool)
    sentinels = sentinel_rows(name, values, judged, list(frame.index), notes, earlier)
    told = told_values(frame, name, np.asarray(finite))
    errors = allowed_errors(told, earlier)
    given = finite & ~sentinels
    return _Column(told, errors, given, np.asarray(~blank.all(axis=1)), ~given & ~absent)


def _report(
    row: Any, at: int, columns: dict[str, _Column], status: Status, partial: bool, waits: bool
) -> Report:
    outputs = {name: c.values[at] for name, c in columns.items() if c.given[at]}
    said_ok = status.ending == "ok" and status.column == "run_status"
    # A study's own table may have been saved again with NaN in its blanks.
    excused = said_ok and bool(outputs)
    undefined = [
        name
        for name, column in columns.items()
        if column.undefined[at] and not excused and not (outputs and is_timing(name))
    ]
    written = any(column.written[at] for column in columns.values())
    report = Report(row, Outcome("pending"), tuple(columns), said_ok=said_ok)
    if status.ending == "pending" and not (outputs and status.column == "run_status"):
        return report
    if waits and not written and not status.ending:
        return report
    if status.ending in ("failed", "timeout") and not (partial and outputs):
        reason = f"Reported with the {status.column} {status.word!r}."
        return replace(report, outcome=Outcome(status.ending, error=reason))
    if undefined or partial or not outputs:
        named = undefined or [name for name in columns if name not in outputs]
        reason = f"Reported with no value for {listing(named) or 'any output'}."
        outcome = Outcome("failed", outputs, reason)
    else:
        outcome = Outcome("ok", outputs)
    numbers = {n: c.values[at] for n, c in columns.items() if at in c.values}
    errors = {name: columns[name].errors[at] for name in numbers}
    return replace(
        report, outcome=outcome, undefined=tuple(undefined), numbers=numbers, errors=errors
    )
