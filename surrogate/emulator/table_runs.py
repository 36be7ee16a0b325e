"""Choosing the inputs, the outputs and the finished runs of a table."""

import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Mask
from surrogate.emulator.grids import on_top_grids
from surrogate.emulator.inference import declared_columns, infer_input
from surrogate.errors import FailedRunsWarning, InputError, listing, name_list, suggestion
from surrogate.space.encoding import column_codes, encode
from surrogate.space.fidelity import fidelity_of
from surrogate.space.inputs import Choice
from surrogate.space.space import RESERVED_NAMES, Space, require_space
from surrogate.tables.bookkeeping import is_overhead, is_record, names_its_rows, suspicion
from surrogate.tables.exports import known_roles
from surrogate.tables.layouts import Layout
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.padding import in_own_shapes
from surrogate.tables.reading import Reading
from surrogate.tables.sentinels import sentinel_rows, warn_of_input_sentinels
from surrogate.tables.series import is_series, series_name
from surrogate.tables.sources import Table, load_tables
from surrogate.tables.statuses import Status, partial_runs, statuses, vouched_rows

_MOST_FAILURES = 1000  # enough to show where runs fail

Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Runs:
    """The usable rows of a table."""

    space: Space
    codes: Floats
    values: dict[str, Floats]  # NaN where a run lacks that output
    rows: list[Any]
    notes: tuple[str, ...]
    failed: Floats | None = None  # the codes of the rows that lack an output
    layouts: dict[str, Layout] = field(default_factory=dict)


def usable_runs(
    table: Table | Sequence[Table], outputs: Names, inputs: Names, space: Space | None
) -> Runs:
    notes = Notes()
    runs = _usable_runs(table, name_list("outputs", outputs), _names(inputs, space), space, notes)
    notes.give_warnings()
    return runs


def _names(inputs: Names, space: Space | None) -> list[str]:
    names = name_list("inputs", inputs)
    if space is None:
        return names
    if names and set(names) != set(require_space(space).names):
        raise InputError("inputs and space name different inputs. Give just the space.")
    return list(require_space(space).names)


def _usable_runs(
    table: Table | Sequence[Table],
    outputs: list[str],
    inputs: list[str],
    space: Space | None,
    notes: Notes,
) -> Runs:
    tables: list[Any] = list(table) if isinstance(table, list | tuple) else [table]
    if not tables:
        raise InputError("Give a table of runs: a DataFrame or a file's path.")
    reading = Reading(expected=inputs, declared=declared_columns(space, outputs))
    frame, parts = load_tables(tables, inputs, outputs, reading, notes)
    outputs = outputs or _default_outputs(frame, parts, inputs, notes)
    arrays, moved = _arrays(frame, outputs, space)
    for note in moved:
        notes.add(note)
    found = statuses(frame, [*inputs, *outputs], notes)
    values = _results(frame, {name: arrays[name][0] for name in outputs}, found, notes)
    kept = np.any([_has(column) for column in values.values()], axis=0)
    inputs = inputs or _default_inputs(frame, kept, parts[0], outputs, notes)
    _check_inputs(frame, inputs, outputs)
    # A run that is pending or withdrawn says nothing of where runs fail.
    ended = [status.ending != "pending" for status in found]
    lacking = frame[~np.all([_has(column) for column in values.values()], axis=0) & ended]
    frame = frame[kept]
    if space is None:
        space = Space(*(infer_input(frame[name]) for name in inputs))
        notes.add(
            "The inputs' kinds and ranges were inferred from the table. To set them, give a space."
        )
        for item in (item for item in space if not isinstance(item, Choice)):
            warn_of_input_sentinels(item.name, frame[item.name].to_numpy(dtype=float), notes)
    values = {name: column[kept] for name, column in values.items()}
    rows = frame.index.tolist()
    layouts = {name: arrays[name][1].take(kept).matching(values[name]) for name in outputs}
    codes = encode(space, frame)
    return Runs(space, codes, values, rows, tuple(notes.texts), _where(space, lacking), layouts)


def _arrays(
    frame: pd.DataFrame, outputs: list[str], space: Space | None
) -> tuple[dict[str, tuple[Floats, Layout]], list[str]]:
    fidelity = space and fidelity_of(space)
    if not fidelity or fidelity.name not in frame:
        return on_top_grids(frame, outputs, np.ones(len(frame), dtype=bool))
    levels = np.nan_to_num(column_codes(fidelity, frame[fidelity.name]), nan=-1).astype(int)
    top = levels == fidelity.levels - 1
    return on_top_grids(in_own_shapes(frame, outputs, levels), outputs, top)


def _where(space: Space, rows: pd.DataFrame) -> Floats | None:
    """The codes of those rows that are points of the space. A failed row may be anything."""
    codes = []
    for at in range(0, len(rows), len(rows) // _MOST_FAILURES + 1):
        with suppress(InputError), warnings.catch_warnings(action="ignore"):
            codes.append(encode(space, rows.iloc[[at]]))
    return np.vstack(codes) if codes else None


def _default_outputs(
    frame: pd.DataFrame, parts: list[list[str]], inputs: list[str], notes: Notes
) -> list[str]:
    roles = known_roles(frame)
    others = [name for name in parts[-1] if name not in (*(inputs or parts[0]), *RESERVED_NAMES)]
    if not others and not inputs and "run_status" not in frame:
        others = roles.results
    columns = [
        name
        for name in others
        if name not in roles.records and frame[name].notna().any() and not is_record(frame[name])
    ]
    if not columns:
        raise InputError(f"Say which columns are outputs. The table has: {listing(frame.columns)}.")
    if unused := [name for name in others if name not in columns]:
        notes.add(f"Not taken as outputs: {listing(unused)}.")
    return list(dict.fromkeys(map(series_name, columns)))


def _default_inputs(
    frame: pd.DataFrame, kept: Mask, columns: list[str], outputs: list[str], notes: Notes
) -> list[str]:
    others = [
        name
        for name in columns
        if name not in (*outputs, *RESERVED_NAMES) and series_name(name) not in outputs
    ]
    roles = known_roles(frame, [name for name in columns if name not in (*others, *RESERVED_NAMES)])
    runs = frame[kept]
    records = [name for name in others if name in roles.records or is_record(frame[name])]
    inputs = [
        name
        for name in others
        if name not in (*records, *roles.results)
        and runs[name].notna().any()
        and not (is_series(runs[name]) or is_overhead(runs[name]) or names_its_rows(runs[name]))
    ]
    if unused := [name for name in others if name not in inputs]:
        notes.add(f"Not taken as inputs: {listing(unused)}.")
    in_a_log = any(not names_its_rows(frame[name]) for name in records)
    for name in inputs if len(inputs) > 1 else ():
        if what := suspicion(frame[name], in_a_log):
            notes.warn(
                f"Column {name!r} is taken as an input, but may be {what}. To settle it, list the"
                " inputs."
            )
    return inputs


def _check_inputs(frame: pd.DataFrame, inputs: list[str], outputs: list[str]) -> None:
    if not inputs:
        raise InputError(
            f"The table has no inputs beside the outputs {listing(outputs)}. To use a column that"
            " looks like bookkeeping, list it in inputs."
        )
    for name in inputs:
        if name not in frame:
            raise InputError(f"The table has no input {name!r}. {suggestion(name, frame.columns)}")
        if name in outputs:
            raise InputError(f"{name!r} is named as an input and as an output. Choose one.")


def _has(values: Floats) -> Mask:
    return np.asarray(np.isfinite(values if values.ndim == 1 else values.sum(axis=1)))


def _results(
    frame: pd.DataFrame, values: dict[str, Floats], found: list[Status], notes: Notes
) -> dict[str, Floats]:
    """Each output's values, with NaN for those of unfinished runs, and for sentinels."""
    if empty := [name for name, column in values.items() if not _has(column).any()]:
        raise InputError(
            f"Output {empty[0]!r} has no number in any row. Check that it is the right column."
        )
    unfinished = np.array([status.ending not in ("", "ok") for status in found], dtype=bool)
    if unfinished.any():
        # An output that is blank where others have it shows why a run is marked as failed.
        numbers = frame.drop(columns=[*RESERVED_NAMES], errors="ignore").select_dtypes("number")
        blanks = numbers.isna().to_numpy()
        lacking = blanks[:, ~blanks[~unfinished].any(axis=0)].any(axis=1)
        lacking |= ~np.all([_has(column) for column in values.values()], axis=0)
        unfinished &= ~partial_runs(frame, found, lacking)
    valued = unfinished & np.any([_has(column) for column in values.values()], axis=0)
    if valued.any():
        marks = [found[at] for at in np.flatnonzero(valued)]
        notes.warn(
            f"The values in {numbered('row', frame.index[valued].tolist())} are left out, since"
            f" {marks[0].column!r} is {listing(dict.fromkeys(mark.word for mark in marks))} there.",
            FailedRunsWarning,
        )
    absent = ~np.all([_has(column) for column in values.values()], axis=0) & ~valued
    if absent.any():
        notes.warn(
            f"{absent.sum()} of {len(frame)} runs lack an output, and are left out of its fit:"
            f" rows {listing(frame.index[absent].tolist())}.",
            FailedRunsWarning,
        )
    judged = ~vouched_rows(found)
    for name, column in values.items():
        column[unfinished] = np.nan
        column[sentinel_rows(name, column, judged, frame.index.tolist(), notes)] = np.nan
        if not _has(column).any():
            raise InputError(f"Output {name!r} has no value from a run that finished.")
    return values
