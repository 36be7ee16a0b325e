"""An output's column as numbers."""

import re
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.errors import InputError, suggestion
from surrogate.tables.numerals import marks_failure, parse_number
from surrogate.tables.series import is_series, step_columns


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
        if pd.isna(cell) is True or isinstance(cell, int | float | np.number | np.bool_):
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
    first = next(iter(series))
    values = np.full((len(column), len(series[first])), np.nan)
    for at, steps in series.items():
        if steps.shape != values.shape[1:]:
            raise InputError(
                f"The series {column.name!r} has {steps.size} steps in row {column.index[at]}, but "
                f"{values.shape[1]} in row {column.index[first]}. Give every run the same steps."
            )
        values[at] = steps if np.isfinite(steps).all() else np.nan
    return values
