"""The cells of a table that hold curves and fields. Workers import this, so it needs no pandas."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from surrogate.arrays import Floats

LONGEST_SERIES = 1000  # a longer one is stored and emulated as a field is


class CurveArray(np.ndarray[Any, Any]):
    """A curve's values, with its `axis`. Whatever is computed from it has none."""

    axis: Floats | None = None

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        plain = np.asarray(array)
        return plain[()] if return_scalar else plain

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return on_axis, (np.asarray(self), self.axis)

    def __deepcopy__(self, memo: Any) -> Any:
        return on_axis(np.array(self), self.axis)


def on_axis(values: Any, axis: Floats | None) -> CurveArray:
    curve = np.asarray(values, dtype=float).view(CurveArray)
    curve.axis = axis
    return curve


class LazyArray(NDArrayOperatorsMixin):
    """A field that is read each time it is used, and then acts as its array does."""

    dtype = np.dtype(float)

    def __init__(self, shape: tuple[int, ...], read: Callable[[], Floats]) -> None:
        self.shape = shape
        self.ndim = len(shape)
        self.size = math.prod(shape)
        self._read = read

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self._read(), dtype=dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(target, LazyArray) for target in options.get("out", ())):
            raise TypeError("A stored field cannot be changed. Take np.array(cell) first.")
        arrays = (np.asarray(item) if isinstance(item, LazyArray) else item for item in inputs)
        return getattr(ufunc, method)(*arrays, **options)

    def __getattr__(self, name: str) -> Any:
        # NumPy would prefer a temporary array's __array_interface__ to __array__.
        if name.startswith("_") or not hasattr(np.ndarray, name):
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __len__(self) -> int:
        return self.shape[0]

    def __iter__(self) -> Iterator[Any]:
        return iter(np.asarray(self))

    def __repr__(self) -> str:
        return f"<field {' x '.join(map(str, self.shape))}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return np.array, (np.asarray(self),)


def curve_of(cell: Any) -> tuple[Floats, Any] | None:
    """The axis and the values of a curve: one of our cells, or a Series with an increasing index.

    A predicted curve comes without the NaN beyond its ends.
    """
    if isinstance(cell, CurveArray) and cell.axis is not None:
        inside = np.flatnonzero(~np.isnan(cell))
        span = slice(inside[0], inside[-1] + 1) if len(inside) else slice(None)
        return cell.axis[span], cell[span]
    index = getattr(cell, "index", None)
    if getattr(getattr(index, "dtype", None), "kind", "O") not in "iuf" or np.ndim(cell) != 1:
        return None
    axis = np.asarray(index, dtype=float)
    return (axis, cell) if is_axis(axis) else None


def loses_its_axis(cell: Any) -> bool:
    """Whether it is a Series indexed by times, or by numbers that are no axis and no row labels."""
    index: Any = getattr(cell, "index", None)
    kind = getattr(getattr(index, "dtype", None), "kind", "O")
    if kind not in "iufmM" or np.ndim(cell) != 1 or len(cell) < 2 or curve_of(cell):
        return False
    return kind in "fmM" or bool(index.is_monotonic_decreasing)


def is_axis(steps: Floats) -> bool:
    """A step may repeat, as a solver's does at an event."""
    if len(steps) < 2 or not np.isfinite(steps).all():
        return False
    return bool(steps[-1] > steps[0] and (np.diff(steps) >= 0).all())
