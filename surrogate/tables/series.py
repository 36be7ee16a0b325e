"""A series output is one column of arrays in a DataFrame, and name[0], name[1]... in a file."""

import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Array


def as_cells(rows: Any) -> Array:
    """One cell for each row, even where all the rows are arrays of one length."""
    cells = np.empty(len(rows), dtype=object)
    for position, row in enumerate(rows):
        cells[position] = np.array(row) if isinstance(row, list) else row
    return cells


def is_series(column: "pd.Series[Any]") -> bool:
    return column.dtype == object and any(isinstance(c, np.ndarray | list | tuple) for c in column)


def series_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    parts: list[Any] = []
    for name, column in frame.items():
        if is_series(column):
            steps = pd.DataFrame(
                [dict(enumerate(np.atleast_1d(cell).tolist())) for cell in column],
                index=frame.index,
            )
            parts.append(steps.set_axis([f"{name}[{step}]" for step in steps], axis=1))
        else:
            parts.append(column)
    return pd.concat(parts, axis=1) if parts else frame


def step_columns(name: str, columns: Collection[Any]) -> list[str]:
    """The columns that hold the steps of a series, in order."""
    found = (re.fullmatch(rf"{re.escape(name)}\[(\d+)\]", str(column)) for column in columns)
    return [step[0] for step in sorted(filter(None, found), key=lambda step: int(step[1]))]


def series_name(column: str) -> str:
    """The output that a column belongs to: y for both y and y[3]."""
    return re.sub(r"\[\d+\]$", "", column)
