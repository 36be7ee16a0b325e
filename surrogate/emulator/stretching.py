"""Putting curves between their ends. Exported modules hold this source, so it needs only NumPy."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def unstretched(
    values: NDArray[Any],
    shares: NDArray[Any],
    axis: NDArray[Any],
    start: NDArray[Any],
    end: NDArray[Any],
) -> NDArray[Any]:
    """(curves, steps) on `axis`, from values at `shares` of the way between ends (curves, 1)."""
    places = (axis - start) / np.maximum(end - start, 1e-12 * (axis[-1] - axis[0]))
    rows = [np.interp(at, shares, row) for at, row in zip(places, values, strict=True)]
    return np.reshape(rows, places.shape)


def beyond(axis: NDArray[Any], start: NDArray[Any], end: NDArray[Any]) -> NDArray[Any]:
    """(curves, steps): the steps outside each curve's ends. The step nearest an end is inside."""
    middles = (axis[1:] + axis[:-1]) / 2
    first = np.searchsorted(middles, start)
    last = np.maximum(np.searchsorted(middles, end), first)
    steps = np.arange(len(axis))
    return np.asarray((steps < first) | (steps > last))
