"""One table from what the user gave: a DataFrame, a file, or several of them side by side."""

import os
from collections.abc import Sequence
from functools import reduce
from typing import Any, TypeAlias

import pandas as pd

from surrogate.errors import InputError, listing
from surrogate.tables.bookkeeping import names_its_rows
from surrogate.tables.exports import parameter_columns
from surrogate.tables.files import FilePath
from surrogate.tables.names import numbered_names
from surrogate.tables.notes import Notes
from surrogate.tables.reading import Reading, read_file
from surrogate.tables.values import output_values

__all__ = ["Table", "load_table", "load_tables", "output_values"]

Table: TypeAlias = pd.DataFrame | FilePath


def load_table(table: Table, reading: Reading, notes: Notes) -> pd.DataFrame:
    if isinstance(table, str | os.PathLike):
        table = read_file(table, reading)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"A table is a DataFrame or a file's path, not {type(table).__name__}.")
    frame = table.rename(columns=str)
    earlier = frame.attrs.get("notes")
    if table.index.name == "line" and isinstance(earlier, list):
        notes.texts.extend(map(str, earlier))
    frame.attrs = {}  # pandas would copy them at every step
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The table has two columns named {twice!r}. Rename one.")
    for name in frame.columns[frame.dtypes == "object"]:
        if any(isinstance(cell, dict | set) for cell in frame[name]):
            frame[name] = frame[name].map(str, na_action="ignore")  # such cells cannot be counted
    frame = frame.rename(columns=parameter_columns(list(frame.columns), reading.names))
    return frame.dropna(how="all") if frame.shape[1] > 1 else frame


def load_tables(
    tables: Sequence[Table], inputs: list[str], outputs: list[str], reading: Reading, notes: Notes
) -> tuple[pd.DataFrame, list[list[str]]]:
    """The tables side by side, and the columns of each. Those with no header get names."""
    frames = [load_table(table, reading, notes) for table in tables]
    given = [[*inputs, *outputs]] if len(frames) == 1 else [inputs, outputs]
    numbered = 0
    for at, frame in enumerate(frames):
        count = frame.shape[1]
        if list(frame.columns) != numbered_names(count):
            continue
        names = given[at] if len(frames) <= 2 else []
        if len(names) == count and not any(name in other for name in names for other in frames):
            notes.add(f"Columns with no header were taken to be, in order: {listing(names)}.")
        else:
            names = numbered_names(count, numbered + 1)
        frames[at] = frame.set_axis(names, axis=1)
        numbered += count
    return reduce(_joined, frames), [list(frame.columns) for frame in frames]


def _joined(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    """Match rows by a shared id column if there is one, and otherwise by their order."""
    shared = [name for name in left.columns if name in right]
    keys = [name for name in shared if names_its_rows(left[name]) and right[name].is_unique]
    if keys:
        key = keys[0]
        shared.remove(key)
        ours = _ids(left[key])
        theirs = _ids(right[key])
        if strangers := right[key][~theirs.isin(ours)].tolist():
            raise InputError(
                f"The {key} {strangers[0]!r} is in the second table, but not in the first."
            )
        right = right.drop(columns=key).set_axis(theirs).reindex(ours)
    else:
        right = _by_order(left, right)
    right = right.set_axis(left.index)
    for name in shared:
        if not ((left[name] == right[name]) | right[name].isna()).all():
            raise InputError(f"Both tables have a column {name!r}, and they differ. Rename one.")
    return pd.concat([left, right.drop(columns=shared)], axis=1)


def _ids(column: "pd.Series[Any]") -> "pd.Index[Any]":
    """The id 007 of one table is the 7 of another."""
    ids = pd.Index([int(c) if isinstance(c, str) and c.isdecimal() else c for c in column])
    return ids if ids.is_unique else pd.Index(column)


def _by_order(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    if len(left) == len(right):
        return right
    if len(left) > len(right) > 0 and left.index.name == right.index.name == "line":
        # A failed run may have left an empty line, which keeps its place.
        places = [frame.index - frame.index[0] for frame in (left, right)]
        if places[0][-1] == places[1][-1] and places[1].isin(places[0]).all():
            return right.set_axis(places[1]).reindex(places[0])
    raise InputError(
        f"The tables have {len(left)} and {len(right)} rows, so they cannot be matched by order. "
        "Write NaN for a run with no result, or give both a run_id column."
    )
