"""The kernel's hot loops, tile by tile. Positions are (inputs, points), in length scales."""

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.compute import compiled, inlined
from surrogate.models.factors import WARP_REACH
from surrogate.models.lanes import LANES, absolute, filled, greatest, least, load, store, summed
from surrogate.models.series import bounded, exponential, growth
from surrogate.models.tiles import PLACE, ROOT_5, SHARE, Centres, are_quick, multiply, place


@inlined
def _take(tile: Floats, quick: Mask, positions: Floats, start: int, centres: Centres) -> int:
    """Fill a tile with the points from `start` on, and return their number."""
    points = min(LANES, positions.shape[1] - start)
    for j in range(len(tile)):
        for i in range(points):
            tile[j, PLACE, i] = positions[j, start + i]
        place(tile, j, load(tile, (j, PLACE)), centres.matern)
        quick[j] = are_quick(tile, centres, j)
    return points


@compiled
def kernel_matrix(left: Floats, centres: Centres, lower: bool) -> Floats:
    """The product over inputs of 1 - share + share * correlation. `lower` fills only that half."""
    inputs, count = left.shape
    matrix = np.zeros((count, centres.size))
    tile = np.zeros((inputs, 3, LANES))
    quick = np.zeros(inputs, np.bool_)
    rows = np.empty((LANES, LANES))
    for start in range(0, count, LANES):
        points = _take(tile, quick, left, start, centres)
        for block in range(start // LANES + 1 if lower else len(centres.blocks)):
            for i in range(points):
                store(rows, (i,), filled(1.0))
            for j in range(inputs):
                if centres.plans[j, SHARE]:
                    multiply(rows, points, tile, quick[j], centres, block, j)
            first = block * LANES
            for i in range(points):
                for k in range(min(LANES, (start + i + 1 if lower else centres.size) - first)):
                    matrix[start + i, np.uint64(first + k)] = rows[i, k]
    return matrix


@compiled
def kernel_sum(
    x: Floats,
    level: float,
    settings: Floats,
    weights: Floats,
    matern: bool,
    blocks: Floats,
    plans: Floats,
) -> Floats:
    """level + a(x) k(x, centres) @ weights, from features.

    `settings` are lengths, warps and slopes. The weights are `in_blocks`. The centres come in
    parts, since a named tuple takes longer to pass than one point takes to compute.
    """
    centres = Centres(weights.size, matern, blocks, plans)
    count, inputs = x.shape
    sums = np.empty(count)
    tile = np.zeros((inputs, 3, LANES))
    quick = np.zeros(inputs, np.bool_)
    rows = np.empty((LANES, LANES))
    totals = np.empty((LANES, LANES))
    amplitudes = np.empty((1, LANES))
    for start in range(0, count, LANES):
        points = min(LANES, count - start)
        for i in range(points):
            store(totals, (i,), filled(0.0))
            for j in range(inputs):
                tile[j, PLACE, i] = x[start + i, j]
        log_amplitude = filled(0.0)
        for j in range(inputs):
            offset = load(tile, (j, PLACE)) - 0.5
            inside = least(greatest(offset, -WARP_REACH), WARP_REACH)
            warp = settings[1, j]
            if warp:
                grown = growth(warp * inside)
                offset = grown / warp + (offset - inside) * (grown + 1.0)
            place(tile, j, offset / settings[0, j], centres.matern)
            quick[j] = are_quick(tile, centres, j)
            log_amplitude = log_amplitude + inside * settings[2, j]
        store(amplitudes, (0,), exponential(bounded(log_amplitude)))
        for block in range(len(weights)):
            for i in range(points):
                store(rows, (i,), load(weights, (block,)))
            for j in range(inputs):
                if centres.plans[j, SHARE]:
                    multiply(rows, points, tile, quick[j], centres, block, j)
            for i in range(points):
                store(totals, (i,), load(totals, (i,)) + load(rows, (i,)))
        for i in range(points):
            sums[start + i] = level + amplitudes[0, i] * summed(load(totals, (i,)))
    return sums


def in_blocks(values: Floats) -> Floats:
    """(..., blocks, LANES): the last axis cut into blocks, and filled up with zeros."""
    *others, count = values.shape
    blocks = np.zeros((*others, count + -count % LANES))
    blocks[..., :count] = values
    return blocks.reshape(*others, -1, LANES)


@compiled
def kernel_derivatives(
    positions: Floats,
    shifts: Floats,
    centres: Centres,
    matrix: Floats,
    weights: Floats,
    lower: bool,
) -> Floats:
    """(3, inputs, blocks, LANES): the column sums of `weights` times a derivative of the kernel.

    The derivatives are by log length, by log share, and along `shifts`, a movement of the
    positions, `in_blocks`. `matrix` is the lower half of the kernel between the positions, which
    are also the centres. If `lower`, only the weights below the diagonal count.
    """
    inputs, count = positions.shape
    sums = np.zeros((3, inputs, len(centres.blocks), LANES))
    tile = np.zeros((inputs, 3, LANES))
    quick = np.zeros(inputs, np.bool_)
    factors = np.empty((LANES, LANES))
    weighted = np.empty((LANES, LANES))
    for start in range(0, count, LANES):
        own = start // LANES
        points = _take(tile, quick, positions, start, centres)
        for block in range(own + 1 if lower else len(centres.blocks)):
            for i in range(points):
                store(weighted, (i,), filled(0.0))
                _weigh(weighted, i, start + i, block * LANES, matrix, weights, lower)
            for j in range(inputs):
                if centres.plans[j, SHARE]:
                    for i in range(points):
                        store(factors, (i,), filled(1.0))
                    multiply(factors, points, tile, quick[j], centres, block, j)
                    _add(sums, factors, weighted, points, tile, shifts, own, centres, block, j)
    return sums


@inlined
def _weigh(
    weighted: Floats, i: int, row: int, first: int, matrix: Floats, weights: Floats, lower: bool
) -> None:
    for k in range(min(LANES, row - first)):
        column = np.uint64(first + k)
        weighted[i, k] = matrix[row, column] * weights[row, column]
    for k in range(max(row + 1 - first, 0), 0 if lower else min(LANES, len(matrix) - first)):
        column = np.uint64(first + k)
        weighted[i, np.uint64(k)] = matrix[column, row] * weights[row, column]


@inlined
def _add(
    sums: Floats,
    factors: Floats,
    weighted: Floats,
    points: int,
    tile: Floats,
    shifts: Floats,
    own: int,
    centres: Centres,
    block: int,
    j: int,
) -> None:
    rest = 1 - centres.plans[j, SHARE]
    by_length = load(sums, (0, j, block))
    by_share = load(sums, (1, j, block))
    by_shift = load(sums, (2, j, block))
    for i in range(points):
        apart = tile[j, PLACE, i] - load(centres.blocks, (block, j, PLACE))
        factor = load(factors, (i,))
        if centres.matern:
            distance = absolute(apart)
            curve = (distance + 3 / ROOT_5) * distance + 3 / 5
            weight = load(weighted, (i,)) / (factor * curve)
            pull = weight * (factor - rest) * (ROOT_5 * distance + 1.0) * apart
            weight = weight * curve
        else:
            weight = load(weighted, (i,)) / factor
            pull = weight * (factor - rest) * apart
        by_length = by_length + pull * apart
        by_share = by_share + weight * (factor - 1.0)
        by_shift = by_shift + pull * (load(shifts, (j, block)) - shifts[j, own, i])
    store(sums, (0, j, block), by_length)
    store(sums, (1, j, block), by_share)
    store(sums, (2, j, block), by_shift)
