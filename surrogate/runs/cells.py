"""An output's stored values as the cells of a table."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogate.runs.values import Curve, Field, as_array
from surrogate.tables.cells import LazyArray, on_axis
from surrogate.tables.series import as_cells

_MOST_READ_AT_ONCE = 1 << 21  # the numbers in a column of fields: 16 MiB


def as_cell(value: Any, lazy: bool = False) -> Any:
    """A number or an array. With `lazy`, a field of several dimensions is read when it is used."""
    if isinstance(value, Curve):
        return on_axis(value.values, np.array(value.axis))
    if lazy and isinstance(value, Field) and len(value.shape) > 1:
        return LazyArray(value.shape, value.array)
    return np.array(as_array(value)) if isinstance(value, list | Field) else value


def output_column(values: Sequence[Any]) -> Any:
    if not any(isinstance(value, list | Curve | Field) for value in values):
        return np.array(values, dtype=float)
    size = sum(math.prod(value.shape) for value in values if isinstance(value, Field))
    return as_cells([as_cell(value, size > _MOST_READ_AT_ONCE) for value in values])
