"""Quantiles of whole numbers with a long tail, such as Zipf's.

For a family that defines only its probabilities, SciPy adds them up one by one, and a far quantile
takes billions. Here the first are added up, and the smooth rest is integrated.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from surrogate.arrays import Floats

_SUMMED = 1 << 16
_LARGEST = 2.0**53  # beyond it, a float holds only some whole numbers
_INTEGRATED = 1 << 16  # steps of 0.04%, at which the trapezoid rule errs by about 1e-7
_NEGLIGIBLE = 1e-10  # the farthest share that is ever asked for


@dataclass(frozen=True)
class LongTail:
    """The distribution function at some values.

    Attributes:
        first: the least value.
        steps: how far each tabulated value lies above it.
        cumulative: the probability of that value or less.
    """

    first: float
    steps: Floats
    cumulative: Floats

    def quantiles(self, shares: Floats) -> Floats:
        return np.asarray(self.first + np.ceil(np.interp(shares, self.cumulative, self.steps)))

    def shares_below(self, values: Floats) -> Floats:
        return np.asarray(np.interp(values - self.first - 0.5, self.steps, self.cumulative))


@lru_cache(maxsize=32)
def long_tail(distribution: Any) -> LongTail | None:
    """The table of a discrete distribution, or None where SciPy needs no help."""
    from scipy import stats

    family = getattr(distribution, "dist", distribution)
    first, last = distribution.support()
    adds_up = getattr(type(family), "_cdf", None) is stats.rv_discrete._cdf
    if not adds_up or np.isinf(first) or first % 1 != 0 or np.isfinite(last):
        return None
    steps = np.arange(-1.0, _SUMMED)
    far = np.unique(np.rint(np.geomspace(steps[-1], _LARGEST, _INTEGRATED)))
    with np.errstate(all="ignore"):
        # A user's own family may be slow, so a short tail is recognised from its start.
        for count in (64, 1024, len(steps)):
            cumulative = np.cumsum(distribution.pmf(first + steps[:count]))
            if not cumulative[-1] < 1 - _NEGLIGIBLE:
                return None
        mass = np.nan_to_num(distribution.pmf(first + far))
    # The sum over the whole numbers in (a, b], were the probability linear between them.
    between = np.diff(far) * (mass[1:] + mass[:-1]) / 2 + np.diff(mass) / 2
    # Formulas lose their digits this far out. The tail ends where it has added up to 1.
    tail = cumulative[-1] + np.cumsum(between)
    kept = tail <= 1
    return LongTail(
        float(first), np.append(steps, far[1:][kept]), np.append(cumulative, tail[kept])
    )
