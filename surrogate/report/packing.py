"""Numbers and labels as JSON that is small, and quick to read. browser/unpack.js undoes it."""

import base64
from typing import Any

import numpy as np

from surrogate.arrays import Array, Floats

_BLANK = 2**16 - 1
_LARGEST_EXACT = 2**53


def exact(values: Floats) -> dict[str, Any]:
    """With every digit, in the smallest type that holds them."""
    with np.errstate(all="ignore"):
        narrow = (values.astype(kind) for kind in ("u1", "<f4", "<f8"))
        kept = next(each for each in narrow if np.array_equal(each, values, equal_nan=True))
    return {"bytes": kept.itemsize, "data": _text(kept)}


def rough(values: Floats, log: bool = False) -> dict[str, Any]:
    """To one part in 65,000 of their range, or their logarithms', which is enough to draw them."""
    values = np.log(values) if log else values
    known = np.isfinite(values)
    low = float(values[known].min()) if known.any() else 0.0
    high = float(values[known].max()) if known.any() else 0.0
    step = high / (_BLANK - 1) - low / (_BLANK - 1)
    levels = np.where(known, np.rint((values - low) / (step or 1)), _BLANK)
    return {"low": low, "step": step, "log": log, "data": _text(levels.astype("<u2"))}


def plain_label(label: Any) -> str | float | bool:
    """A number stays one, so that a download does not guard -1 as it would a formula."""
    value = label.item() if isinstance(label, np.generic) else label
    return value if isinstance(value, int | float) and abs(value) < _LARGEST_EXACT else str(value)


def _text(values: Array) -> str:
    return base64.b64encode(values.tobytes()).decode()
