"""An output's column as numbers."""

import math
import re
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.errors import InputError, suggestion
from surrogate.tables.cells import is_axis
from surrogate.tables.layouts import Layout, stacked
from surrogate.tables.numerals import marks_failure, parse_number
from surrogate.tables.series import axis_columns, is_series, step_positions


def output_values(frame: pd.DataFrame, name: str) -> Floats:
    """(rows,) or, for arrays, (rows, steps). NaN where a run gave no value."""
    return laid_out(frame, name)[0]


def laid_out(frame: pd.DataFrame, name: str) -> tuple[Floats, Layout]:
    """The output's values, and the layout of its arrays."""
    if name in frame and not is_series(frame[name]):
        return _numbers(frame, name), Layout()
    return stacked(name, output_cells(frame, name), frame.index.tolist())


def output_cells(frame: pd.DataFrame, name: str) -> list[Any]:
    """Each row's number, array or curve, from one column or from a column for each step."""
    if name in frame:
        return list(frame[name] if is_series(frame[name]) else _numbers(frame, name))
    positions = step_positions(name, frame.columns)
    if not positions:
        known = [column for column in frame.columns if not str(column).startswith("run_")]
        raise InputError(f"The table has no output {name!r}. {suggestion(name, known)}")
    rows = np.column_stack([_numbers(frame, step) for step in positions])
    if axis := axis_columns(name, frame.columns):
        if len(axis) != len(positions):
            raise InputError(
                f"The curve {name!r} has {len(positions)} columns of values, but {len(axis)} of"
                " its axis. Give each value its place."
            )
        axes = np.column_stack([_numbers(frame, step) for step in axis])
        return [_curve(name, *each) for each in zip(frame.index, axes, rows, strict=True)]
    last = list(positions.values())[-1]
    if all(len(position) == 1 for position in positions.values()):
        return list(rows)
    shape = tuple(place + 1 for place in last)
    if math.prod(shape) != len(positions) or list(np.ndindex(shape)) != list(positions.values()):
        raise InputError(f"The columns of the field {name!r} do not fill the shape {shape}.")
    return list(rows.reshape(len(rows), *shape))


def _curve(name: str, row: object, axis: Floats, values: Floats) -> Any:
    steps = len(np.trim_zeros(np.isfinite(axis) | np.isfinite(values), "b"))
    if steps < 2:
        return np.full(len(axis), np.nan)
    if not is_axis(axis[:steps]):
        raise InputError(f"The axis of {name!r} has a gap, or does not increase, in row {row}.")
    return pd.Series(values[:steps], index=axis[:steps])


def _numbers(frame: pd.DataFrame, name: str) -> Floats:
    column = frame[name]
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
