"""Sample entropy (Richman and Moorman, 2000): low for a regular series, high for an erratic one."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from surrogate.models.compute import compiled


@compiled
def _matches(series: NDArray[np.float64], tolerance: float) -> tuple[int, int]:
    """How many pairs of points are alike, and how many of those are followed by alike points."""
    alike = followed = 0
    for i in range(len(series) - 1):
        for k in range(i):
            close = abs(series[i] - series[k]) <= tolerance
            alike += close
            followed += close & (abs(series[i + 1] - series[k + 1]) <= tolerance)
    return alike, followed


def sample_entropy(series: ArrayLike, tolerance: float = 0.2) -> float:
    """With m = 1, and r as `tolerance` times the series' deviation.

    Infinite if no match goes on.
    """
    values = np.ascontiguousarray(series, dtype=float)
    alike, followed = _matches(values, tolerance * float(values.std()))
    return math.log(alike / followed) if followed else math.inf
