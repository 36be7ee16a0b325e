"""An array output is one column of arrays in a DataFrame, and name[0], name[1]... in a file.

A curve's axis is name.axis[0], name.axis[1]... and a field is name[0,0], name[0,1]...
"""

import re
from collections.abc import Collection, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Array
from surrogate.tables.cells import LazyArray, curve_of

_POSITION = r"\[(\d+(?:,\d+)*)\]"
_AXIS = ".axis"


def as_cells(rows: Any) -> Array:
    """One cell for each row, even where all the rows are arrays of one length."""
    cells = np.empty(len(rows), dtype=object)
    for position, row in enumerate(rows):
        cells[position] = np.array(row) if isinstance(row, list) else row
    return cells


def is_series(column: "pd.Series[Any]") -> bool:
    """Whether it holds arrays of any kind."""
    kinds = (np.ndarray, list, tuple, pd.Series, LazyArray)
    return column.dtype == object and any(isinstance(cell, kinds) for cell in column)


def series_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    parts: list[Any] = []
    for name, column in frame.items():
        if not is_series(column):
            parts.append(column)
            continue
        parts.append(_spread(str(name), list(column), frame.index))
        axes = [_own_axis(cell) for cell in column]
        given = [axis for axis in axes if axis is not None]
        if not all(np.array_equal(axis, np.arange(len(given[0]))) for axis in given):
            parts.append(_spread(f"{name}{_AXIS}", axes, frame.index))
    return pd.concat(parts, axis=1) if parts else frame


def _own_axis(cell: Any) -> Array | None:
    curve = curve_of(cell)
    return None if curve is None else getattr(cell, "axis", curve[0])


def _spread(name: str, cells: Sequence[Any], index: "pd.Index[Any]") -> pd.DataFrame:
    rows = [
        dict(zip(_labels(name, np.shape(cell)), np.ravel(cell).tolist(), strict=True))
        if np.ndim(cell)
        else ({} if pd.isna(cell) else {f"{name}[0]": cell})
        for cell in cells
    ]
    return pd.DataFrame(rows, index=index)


@lru_cache(maxsize=1)
def _labels(name: str, shape: tuple[int, ...]) -> list[str]:
    return [f"{name}[{','.join(map(str, position))}]" for position in np.ndindex(shape)]


def step_positions(name: str, columns: Collection[Any]) -> dict[str, tuple[int, ...]]:
    """The columns that hold the steps of a series or the cells of a field, in order."""
    pattern = re.compile(re.escape(name) + _POSITION)
    found = filter(None, (pattern.fullmatch(str(column)) for column in columns))
    positions = {step[0]: tuple(map(int, step[1].split(","))) for step in found}
    return dict(sorted(positions.items(), key=lambda item: item[1]))


def step_columns(name: str, columns: Collection[Any]) -> list[str]:
    return list(step_positions(name, columns))


def axis_columns(name: str, columns: Collection[Any]) -> list[str]:
    return step_columns(f"{name}{_AXIS}", columns)


def series_name(column: str) -> str:
    """The output that a column belongs to: y for all of y, y[3], y[3,4] and y.axis[3]."""
    return re.sub(rf"({re.escape(_AXIS)})?{_POSITION}$", "", column)
