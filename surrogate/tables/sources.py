"""One table from what the user gave: a DataFrame, a file, or several of them side by side."""

import os
import re
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.errors import InputError, suggestion
from surrogate.tables.files import FilePath
from surrogate.tables.numerals import is_number, marks_failure, parse_number
from surrogate.tables.reading import read_table
from surrogate.tables.series import is_series, step_columns

Table: TypeAlias = pd.DataFrame | FilePath

_ROW_NAME = re.compile(
    r"unnamed: \d+|#|(run|sample|case|row|sim(ulation)?|trial|design)?["
    r" _.-]?(id|index|no\.?|nr\.?|number|#)?",
    re.IGNORECASE,
)


def load_table(table: Table, expected: Sequence[str] = ()) -> pd.DataFrame:
    if isinstance(table, str | os.PathLike):
        return read_table(table, expected=expected)
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"A table is a DataFrame or a file's path, not {type(table).__name__}.")
    frame = table.rename(columns=str)
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated()][0]
        raise InputError(f"The table has two columns named {twice!r}. Rename one.")
    return frame.dropna(how="all") if frame.shape[1] > 1 else frame


def names_its_rows(column: "pd.Series[Any]") -> bool:
    """Whether a column is a saved index or a run number, and so no input."""
    counted = column.dtype.kind in "iu" or (column.dtype.kind == "f" and (column % 1 == 0).all())
    named = bool(_ROW_NAME.fullmatch(str(column.name)))
    worded = len(column) > 10 and all(
        isinstance(cell, str) and not is_number(cell) for cell in column
    )
    return ((counted and named) or worded) and column.is_unique


def join_tables(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    """Match rows by a shared id column if there is one, and otherwise by their order."""
    shared = [name for name in left if name in right]
    for key in shared:
        if names_its_rows(left[key]) and right[key].is_unique:
            strangers = right[key][~right[key].isin(left[key])].tolist()
            if strangers:
                raise InputError(
                    f"The {key} {strangers[0]!r} is in the second table, but not in the first."
                )
            right = right.set_index(key, drop=False).reindex(left[key])
            break
    else:
        right = _by_order(left, right)
    right = right.set_axis(left.index)
    for name in shared:
        if not ((left[name] == right[name]) | right[name].isna()).all():
            raise InputError(f"Both tables have a column {name!r}, and they differ. Rename one.")
    return pd.concat([left, right.drop(columns=shared)], axis=1)


def _by_order(left: pd.DataFrame, right: pd.DataFrame) -> pd.DataFrame:
    if len(left) == len(right):
        return right
    if len(left) > len(right) and left.index.name == right.index.name == "line":
        # A failed run may have left an empty line, which keeps its place.
        places = [frame.index - frame.index[0] for frame in (left, right)]
        if places[0][-1] == places[1][-1] and places[1].isin(places[0]).all():
            return right.set_axis(places[1]).reindex(places[0])
    raise InputError(
        f"The tables have {len(left)} and {len(right)} rows, so they cannot be matched by order. "
        "Write NaN for a run with no result, or give both a run_id column."
    )


def output_values(frame: pd.DataFrame, name: str) -> Floats:
    """(rows,) or, for a series, (rows, steps). NaN where a run gave no value."""
    if name not in frame:
        if steps := step_columns(name, frame.columns):
            return np.column_stack([output_values(frame, step) for step in steps])
        raise InputError(f"The table has no output {name!r}. {suggestion(name, frame.columns)}")
    column = frame[name]
    if is_series(column):
        return _series_values(column)
    if column.dtype.kind in "biuf":
        values = column.to_numpy(dtype=float, na_value=np.nan)
    else:
        values = np.array([_number(name, row, cell) for row, cell in column.items()], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _number(name: str, row: object, cell: Any) -> float:
    if not isinstance(cell, str):
        if pd.isna(cell) or isinstance(cell, int | float | np.number | np.bool_):
            return np.nan if pd.isna(cell) else float(cell)
    elif "," not in cell and (number := parse_number(cell.strip(), ".")) is not None:
        return number
    elif marks_failure(cell) or not re.search(r"\d", cell):
        return np.nan
    raise InputError(
        f"Output {name!r} is {cell!r} in row {row}. Write a plain number, or leave it empty if the"
        " run failed."
    )


def _series_values(column: "pd.Series[Any]") -> Floats:
    try:
        series = {
            at: np.asarray(cell, dtype=float) for at, cell in enumerate(column) if np.ndim(cell)
        }
    except (TypeError, ValueError) as error:
        raise InputError(
            f"The series {column.name!r} holds something that is not a number."
        ) from error
    first, *_ = series
    values = np.full((len(column), len(series[first])), np.nan)
    for at, steps in series.items():
        if steps.shape != values.shape[1:]:
            raise InputError(
                f"The series {column.name!r} has {steps.size} steps in row {column.index[at]}, but "
                f"{values.shape[1]} in row {column.index[first]}. Give every run the same steps."
            )
        values[at] = steps if np.isfinite(steps).all() else np.nan
    return values
