"""The kernel's hot loops. Positions are (inputs, points), in length scales."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from surrogate.arrays import Floats
from surrogate.models.compute import compiled

_ROOT_5 = math.sqrt(5)
_LN_2 = math.log(2)
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))


@intrinsic  # type: ignore[untyped-decorator]
def _float_from_bits(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@compiled
def _decay(x: float) -> float:
    """exp(-x) for x >= 0. Unlike the C library's, it lets the calling loop vectorise."""
    x = min(x, 60.0)
    halvings = np.int32(x * (1 / _LN_2) + 0.5)
    rest = halvings * _LN_2 - x
    series = 0.0
    for coefficient in _TAYLOR:
        series = series * rest + coefficient
    return series * _float_from_bits((1023 - np.int64(halvings)) << 52)  # type: ignore[no-any-return]


@compiled
def _correlation(apart: float, rough: bool) -> tuple[float, float]:
    """The correlation, and minus its derivative divided by the distance."""
    reach = _ROOT_5 * abs(apart)
    decay = _decay(reach if rough else 0.5 * apart * apart)
    if rough:
        return (1 + reach + reach * reach * (1 / 3)) * decay, (5 / 3) * (1 + reach) * decay
    return decay, decay


@compiled
def kernel_matrix(left: Floats, right: Floats, shares: Floats, rough: bool, lower: bool) -> Floats:
    """The product over inputs of 1 - share + share * correlation. `lower` fills only that half."""
    matrix = np.zeros((left.shape[1], right.shape[1]))
    for i in range(left.shape[1]):
        width = i + 1 if lower else right.shape[1]
        row = matrix[i]
        for k in range(width):
            row[k] = 1.0
        for j in range(len(shares)):
            share, here, there = shares[j], left[j, i], right[j]
            for k in range(width if share else 0):
                row[k] *= 1 - share + share * _correlation(here - there[k], rough)[0]
    return matrix


@compiled
def kernel_gradient(
    positions: Floats, shifts: Floats, shares: Floats, rough: bool, weighted: Floats
) -> Floats:
    """(3, inputs): the sum below the diagonal of `weighted` times a derivative of log kernel.

    The rows are by log length, by share, and along `shifts`, a movement of the positions.
    """
    gradient = np.zeros((3, len(shares)))
    for j in range(len(shares)):
        share, there, moved = shares[j], positions[j], shifts[j]
        by_length = by_share = by_shift = 0.0
        for i in range(1, positions.shape[1] if share else 0):
            row, here, shift = weighted[i], there[i], moved[i]
            for k in range(i):
                apart = here - there[k]
                near, steepness = _correlation(apart, rough)
                weight = row[k] / (1 - share + share * near)
                pull = weight * steepness * apart
                by_length += pull * apart
                by_share += weight * (near - 1)
                by_shift -= pull * (shift - moved[k])
        gradient[0, j] = share * by_length
        gradient[1, j] = by_share
        gradient[2, j] = share * by_shift
    return gradient
