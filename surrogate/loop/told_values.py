"""The numbers, series, curves and fields of a told table, and how far rounding may move them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Mask
from surrogate.runs.outputs import as_value
from surrogate.runs.values import Curve, Field, Value, as_array
from surrogate.space.rounding import rounding_errors
from surrogate.tables.values import output_cells

# Rounding explains a change in a result only up to this share of its size, or of the spread of
# that output. Otherwise a told 1 would pass for a stored 1.4.
_MOST_OF_SIZE = 5e-3
_MOST_OF_SPREAD = 0.05
_SAME_OUTPUT = 1e-9


def told_values(frame: pd.DataFrame, name: str, whole: Mask) -> dict[int, Value]:
    """Those of the rows that are `whole`, by position, as a simulator's would be stored."""
    cells = output_cells(frame, name)
    return {at: as_value(name, cells[at]) for at in np.flatnonzero(whole).tolist()}


def known_numbers(values: Sequence[Value]) -> Floats:
    """Where an output's stored results lie. Fields are left unread."""
    read = (as_array(value).ravel() for value in values if not isinstance(value, Field))
    return np.concatenate([[], *read])


def allowed_errors(values: dict[int, Value], earlier: Floats) -> dict[int, Floats]:
    """For each value, how far a stored one may lie from it and still be the same.

    A field comes as binary, so it has not been rounded.
    """
    arrays = {at: as_array(value) for at, value in values.items() if not isinstance(value, Field)}
    numbers = np.concatenate([[], *(array.ravel() for array in arrays.values())])
    with np.errstate(over="ignore"):
        spread = np.ptp(earlier) if len(earlier) else 0
    most = np.maximum(_MOST_OF_SIZE * np.abs(numbers), _MOST_OF_SPREAD * spread)
    errors = np.minimum(rounding_errors(numbers), most)
    parts = np.split(errors, np.cumsum([array.size for array in arrays.values()], dtype=int))
    rounded = {
        at: part.reshape(a.shape) for (at, a), part in zip(arrays.items(), parts, strict=False)
    }
    return {at: rounded.get(at, np.zeros(())) for at in values}


def differs(told: Value, stored: Value, errors: Floats) -> bool:
    ours = np.atleast_1d(as_array(told))
    theirs = np.atleast_1d(as_array(stored))
    if ours.shape != theirs.shape:
        return True
    if isinstance(told, Curve) and isinstance(stored, Curve):
        moved = np.abs(np.subtract(told.axis, stored.axis)).max()
        if moved > _MOST_OF_SIZE * np.ptp(stored.axis):
            return True
    return bool(np.any(np.abs(ours - theirs) > errors + _SAME_OUTPUT * np.abs(ours)))
