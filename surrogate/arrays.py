"""Names for array types, and work on arrays in bounded pieces."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Array = NDArray[Any]


def chunks(count: int, width: int, cells: int = 1 << 20) -> Iterator[slice]:
    """Slices of `count` rows, each with about `cells` cells at `width` cells a row."""
    step = max(1, cells // max(width, 1))
    for start in range(0, max(count, 1), step):
        yield slice(start, min(start + step, count))


def thinned(count: int, most: int) -> Ints:
    """Up to `most` of `count` positions, evenly spaced from the first to the last."""
    return np.unique(np.linspace(0, count - 1, most).astype(int))


def first_of_each(rows: Floats) -> Ints:
    """The position of each distinct row's first appearance, in order."""
    return np.sort(np.unique(rows, axis=0, return_index=True)[1])


def unseen(rows: Floats, seen: Floats) -> Ints:
    """The positions of the distinct rows that `seen` does not hold."""
    first = first_of_each(np.vstack([seen, rows]))
    return first[first >= len(seen)] - len(seen)
