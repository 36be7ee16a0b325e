"""The kernel's hot loops. Positions are (inputs, points), in length scales."""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from surrogate.arrays import Floats
from surrogate.models.compute import compiled
from surrogate.models.factors import WARP_REACH

_ROOT_5 = math.sqrt(5)
_LN_2 = math.log(2)
_NEAR = _LN_2 / 2
_FAR = 100.0
_TAYLOR = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
# Long length scales are the rule, and for them a shorter series is exact to rounding too.
_SHORT = _TAYLOR[-9:]
_SHORTEST = _TAYLOR[-6:]
_ROUNDING = 5e-17


@intrinsic  # type: ignore[untyped-decorator]
def _float_from_bits(_context: Any, _bits: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), generate


@compiled
def _series(x: float, coefficients: tuple[float, ...]) -> float:
    """exp(x) by its Taylor series. The longest holds for |x| <= _NEAR."""
    series = 0.0
    for coefficient in coefficients:
        series = series * x + coefficient
    return series


@compiled
def _decay(x: float) -> float:
    """exp(-x) for x >= 0. Unlike the C library's, it lets the calling loop vectorise."""
    x = min(x, 60.0)
    halvings = np.int32(x * (1 / _LN_2) + 0.5)
    power: float = _float_from_bits((1023 - np.int64(halvings)) << 52)
    return _series(halvings * _LN_2 - x, _TAYLOR) * power


@compiled
def _correlation(apart: float, matern: bool) -> tuple[float, float]:
    """The correlation, and minus its derivative divided by the distance."""
    reach = _ROOT_5 * abs(apart)
    decay = _decay(reach if matern else 0.5 * apart * apart)
    if matern:
        return (1 + reach + reach * reach * (1 / 3)) * decay, (5 / 3) * (1 + reach) * decay
    return decay, decay


@compiled
def prepared(positions: Floats) -> Floats:
    """(3, inputs, 2 + points): the positions, then their rising and falling exponentials.

    The last two columns hold each input's least and greatest position.
    """
    count = positions.shape[1]
    table = np.zeros((3, len(positions), count + 2))
    for j in range(len(positions)):
        for k in range(count):
            place = table[0, j, k] = positions[j, k]
            table[1, j, k] = math.exp(_ROOT_5 * min(max(place, -_FAR), _FAR))
            table[2, j, k] = 1 / table[1, j, k]
            table[0, j, count] = min(table[0, j, count], place)
            table[0, j, count + 1] = max(table[0, j, count + 1], place)
    return table


@compiled
def _times_series(
    row: Floats, here: float, there: Floats, share: float, coefficients: tuple[float, ...]
) -> None:
    for k in range(len(row)):
        row[k] *= 1 - share + share * _series(-0.5 * (here - there[k]) ** 2, coefficients)


@compiled
def _fill(row: Floats, point: Floats, table: Floats, shares: Floats, matern: bool) -> None:
    """The kernel between one point and the first len(row) of a `prepared` table."""
    for k in range(len(row)):
        row[k] = 1.0
    for j in range(len(shares)):
        share = shares[j]
        here = point[j]
        there = table[0, j]
        farthest = max(here - there[-2], there[-1] - here)
        most = farthest * farthest / 2
        if not share:
            continue
        if matern and farthest < _FAR:  # exp(-|a - b|) is a product of exponentials of a and of b
            rising = table[1, j]
            falling = table[2, j]
            own = math.exp(_ROOT_5 * here)
            inverse = 1 / own
            for k in range(len(row)):
                reach = _ROOT_5 * abs(here - there[k])
                decay = min(own * falling[k], inverse * rising[k])
                row[k] *= 1 - share + (share + reach * (share + reach * (share / 3))) * decay
        elif matern or most >= _NEAR:
            for k in range(len(row)):
                row[k] *= 1 - share + share * _correlation(here - there[k], matern)[0]
        elif share * most**6 * _TAYLOR[-7] < _ROUNDING:
            _times_series(row, here, there, share, _SHORTEST)
        elif share * most**9 * _TAYLOR[-10] < _ROUNDING:
            _times_series(row, here, there, share, _SHORT)
        else:
            _times_series(row, here, there, share, _TAYLOR)


@compiled
def kernel_matrix(left: Floats, table: Floats, shares: Floats, matern: bool, lower: bool) -> Floats:
    """The product over inputs of 1 - share + share * correlation. `lower` fills only that half."""
    matrix = np.zeros((left.shape[1], table.shape[2] - 2))
    for i in range(len(matrix)):
        _fill(matrix[i, : i + 1 if lower else matrix.shape[1]], left[:, i], table, shares, matern)
    return matrix


@compiled
def kernel_sum(x: Floats, settings: Floats, matern: bool, table: Floats, weights: Floats) -> Floats:
    """a(x) k(x, centres) @ weights, from features.

    `settings` are lengths, shares, warps and slopes.
    """
    lengths, shares, warps, slopes = settings
    sums = np.empty(len(x))
    row = np.empty(len(weights))
    point = np.empty(x.shape[1])
    for i in range(len(x)):
        log_amplitude = 0.0
        for j in range(len(point)):
            offset = x[i, j] - 0.5
            warp = warps[j]
            inside = min(max(offset, -WARP_REACH), WARP_REACH)
            if warp:
                growth = math.expm1(warp * inside)
                offset = growth / warp + (offset - inside) * (growth + 1)
            point[j] = offset / lengths[j]
            log_amplitude += inside * slopes[j]
        _fill(row, point, table, shares, matern)
        total = 0.0
        for k in range(len(row)):
            total += row[k] * weights[k]
        sums[i] = math.exp(log_amplitude) * total
    return sums


@compiled
def kernel_gradient(
    positions: Floats, shifts: Floats, shares: Floats, matern: bool, weighted: Floats
) -> Floats:
    """(3, inputs): the sum below the diagonal of `weighted` times a derivative of log kernel.

    The rows are by log length, by share, and along `shifts`, a movement of the positions.
    """
    gradient = np.zeros((3, len(shares)))
    for j in range(len(shares)):
        share = shares[j]
        there = positions[j]
        moved = shifts[j]
        by_length = 0.0
        by_share = 0.0
        by_shift = 0.0
        for i in range(1, positions.shape[1] if share else 0):
            row = weighted[i]
            here = there[i]
            shift = moved[i]
            for k in range(i):
                apart = here - there[k]
                near, steepness = _correlation(apart, matern)
                weight = row[k] / (1 - share + share * near)
                pull = weight * steepness * apart
                by_length += pull * apart
                by_share += weight * (near - 1)
                by_shift -= pull * (shift - moved[k])
        gradient[0, j] = share * by_length
        gradient[1, j] = by_share
        gradient[2, j] = share * by_shift
    return gradient
