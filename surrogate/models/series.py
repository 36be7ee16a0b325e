"""Exponentials as polynomials that are exact to rounding. The C library's take one value a call."""

import math

import numpy as np

from surrogate.arrays import Floats
from surrogate.models.compute import compiled, inlined
from surrogate.models.lanes import Lanes, filled, greatest, least, power_of_two, rounded

MOST_DEGREE = 12  # beyond it, `exponential` is as quick
_ROUNDING = 2e-16
_WIDEST = 2.0  # over a wider range the terms grow large, and cancel
_TERMS = 25  # of Taylor's series, which is then exact over that range
_LN_2 = math.log(2)
_LARGEST = 700.0
_TAYLOR = np.array([1 / math.factorial(power) for power in range(13, 0, -1)])


def _chebyshev() -> Floats:
    """Row k has the coefficients of Chebyshev's polynomial of degree k on [0, 1]."""
    rows = np.zeros((_TERMS, _TERMS))
    rows[:2, :2] = [[1, 0], [-1, 2]]
    for k in range(2, _TERMS):
        rows[k] = 4 * np.roll(rows[k - 1], 1) - 2 * rows[k - 1] - rows[k - 2]
    return rows


_CHEBYSHEV = _chebyshev()


@compiled
def bell_series(share: float, widest: float, coefficients: Floats) -> int:
    """Write 1 - share + share * exp(-d² / 2) as a polynomial in d², for |d| up to `widest`.

    Returns its degree, or 0 if there is none. Chebyshev's economisation shortens Taylor's series.
    """
    if widest > _WIDEST:
        return 0
    square = max(widest * widest, 1e-20)
    terms = np.empty(_TERMS)
    terms[0] = share
    for k in range(1, _TERMS):
        terms[k] = terms[k - 1] * -square / (2 * k)
    terms[0] = 0.0
    degree = _TERMS - 1
    while degree > 1 and abs(terms[degree]) < _ROUNDING * _CHEBYSHEV[degree, degree]:
        error = terms[degree] / _CHEBYSHEV[degree, degree]
        for k in range(degree):
            terms[k] -= error * _CHEBYSHEV[degree, k]
        degree -= 1
    if degree > MOST_DEGREE:
        return 0
    for k in range(degree + 1):
        coefficients[k] = terms[k] / square**k
    coefficients[0] += 1
    return degree


@inlined
def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """A power of two and a small excess, with exp(x) = power * (1 + excess)."""
    doublings = rounded(x * (1 / _LN_2))
    rest = x - doublings * _LN_2
    series = filled(_TAYLOR[0])
    for k in range(1, len(_TAYLOR)):
        series = series * rest + _TAYLOR[k]
    return power_of_two(doublings), series * rest


@inlined
def exponential(x: Lanes) -> Lanes:
    """exp(x), for |x| up to _LARGEST."""
    power, excess = _split(x)
    return power * excess + power


@inlined
def growth(x: Lanes) -> Lanes:
    """exp(x) - 1, accurate near 0 too."""
    power, excess = _split(bounded(x))
    return power * excess + (power - 1.0)


@inlined
def bounded(x: Lanes) -> Lanes:
    return least(greatest(x, -_LARGEST), _LARGEST)
