"""One input's factor of the kernel, between up to LANES points and a block of LANES centres.

Positions are in length scales. A tile holds its points' positions and exponentials, by input.
Numba's cache watches only a loop's own file: after a change here, in `series.py` or in `lanes.py`,
delete `__pycache__`.
"""

import math
from typing import NamedTuple

import numpy as np

from surrogate.arrays import Floats
from surrogate.models.compute import compiled, inlined
from surrogate.models.lanes import (
    LANES,
    Lanes,
    absolute,
    filled,
    greatest,
    least,
    load,
    store,
    summed,
)
from surrogate.models.series import MOST_DEGREE, bell_series, exponential

ROOT_5 = math.sqrt(5)
_FAR = 100.0  # a position whose exponential is still accurate
_LEAST_EXPONENT = -60.0  # smaller correlations would multiply to denormals, which are slow
_NOWHERE = 1e200  # a position that no point has
_MARGIN = 0.05  # of the centres' range: points this far beyond it still take the quick way

# The rows of a block or a tile, for each input.
PLACE, _RISING, _FALLING = range(3)
# The columns of an input's plan. From _LOW to _HIGH a point takes the quick way.
SHARE, _LOW, _HIGH, _DEGREE, _SERIES = range(5)


class Centres(NamedTuple):
    size: int
    matern: bool
    blocks: Floats  # (blocks, inputs, 3, LANES)
    plans: Floats  # (inputs, columns)


@compiled
def _tabulated(positions: Floats, shares: Floats, matern: bool) -> tuple[Floats, Floats]:
    inputs, count = positions.shape
    blocks = np.zeros((-(-count // LANES), inputs, 3, LANES))
    plans = np.zeros((inputs, _SERIES + MOST_DEGREE + 1))
    for j in range(inputs):
        low = 0.0
        high = 0.0
        for k in range(count):
            place = blocks[k // LANES, j, PLACE, k % LANES] = positions[j, k]
            low = min(low, place)
            high = max(high, place)
        if matern:
            for block in range(len(blocks)):
                rising = _rising(load(blocks, (block, j, PLACE)))
                store(blocks, (block, j, _RISING), shares[j] * 5 / 3 * rising)
                store(blocks, (block, j, _FALLING), shares[j] * 5 / 3 / rising)
            near = max(-low, high) < _FAR
            low = -_FAR if near else _NOWHERE
            high = _FAR if near else _NOWHERE
        else:
            margin = _MARGIN * (high - low)
            plans[j, _DEGREE] = bell_series(shares[j], high - low + margin, plans[j, _SERIES:])
            low = low - margin if plans[j, _DEGREE] else _NOWHERE
            high = high + margin if plans[j, _DEGREE] else _NOWHERE
        plans[j, SHARE] = shares[j]
        plans[j, _LOW] = low
        plans[j, _HIGH] = high
    return blocks, plans


def prepared(positions: Floats, shares: Floats, matern: bool) -> Centres:
    """From positions (inputs, centres)."""
    return Centres(positions.shape[1], matern, *_tabulated(positions, shares, matern))


@inlined
def _unsigned(start: int, stop: int) -> range:
    """Such an index needs no test for whether it counts from the end."""
    return range(np.uint64(start), np.uint64(stop))


@inlined
def _rising(places: Lanes) -> Lanes:
    return exponential(ROOT_5 * least(greatest(places, -_FAR), _FAR))


@inlined
def place(tile: Floats, j: int, places: Lanes, matern: bool) -> None:
    """Put the points' positions along input j into a tile (inputs, 3, LANES)."""
    store(tile, (j, PLACE), places)
    if matern:
        rising = _rising(places)
        store(tile, (j, _RISING), rising)
        store(tile, (j, _FALLING), 1.0 / rising)


@inlined
def _by_series(
    rows: Floats,
    start: int,
    stop: int,
    tile: Floats,
    there: Lanes,
    plans: Floats,
    j: int,
    degree: int,
) -> None:
    for i in _unsigned(start, stop):
        apart = tile[j, PLACE, i] - there
        square = apart * apart
        factor = filled(plans[j, _SERIES + degree])
        for k in range(degree):
            factor = factor * square + plans[j, _SERIES + degree - 1 - k]
        store(rows, (i,), load(rows, (i,)) * factor)


@inlined
def _quickly(
    rows: Floats, start: int, stop: int, tile: Floats, centres: Centres, block: int, j: int
) -> None:
    blocks = centres.blocks
    plans = centres.plans
    if centres.matern:  # exp(-|a - b|) is a product of exponentials of a and of b
        rest = 1 - plans[j, SHARE]
        for i in _unsigned(start, stop):
            apart = absolute(tile[j, PLACE, i] - load(blocks, (block, j, PLACE)))
            decay = least(
                tile[j, _RISING, i] * load(blocks, (block, j, _FALLING)),
                tile[j, _FALLING, i] * load(blocks, (block, j, _RISING)),
            )
            factor = ((apart + 3 / ROOT_5) * apart + 3 / 5) * decay + rest
            store(rows, (i,), load(rows, (i,)) * factor)
        return
    there = load(blocks, (block, j, PLACE))
    degree = int(plans[j, _DEGREE])
    # A constant degree lets the compiler unroll the series.
    if degree <= 4:
        _by_series(rows, start, stop, tile, there, plans, j, 4)
    elif degree <= 5:
        _by_series(rows, start, stop, tile, there, plans, j, 5)
    elif degree <= 7:
        _by_series(rows, start, stop, tile, there, plans, j, 7)
    elif degree <= 10:
        _by_series(rows, start, stop, tile, there, plans, j, 10)
    else:
        _by_series(rows, start, stop, tile, there, plans, j, MOST_DEGREE)


@inlined
def _at_any_distance(apart: Lanes, matern: bool) -> Lanes:
    if matern:
        reach = ROOT_5 * absolute(apart)
        decay = exponential(greatest(0.0 - reach, _LEAST_EXPONENT))
        return (1.0 + reach + reach * reach * (1 / 3)) * decay
    return exponential(greatest(-0.5 * apart * apart, _LEAST_EXPONENT))


@inlined
def are_quick(tile: Floats, centres: Centres, j: int) -> bool:
    """Whether every lane of the tile can take the quick way along input j."""
    places = load(tile, (j, PLACE))
    nearest = least(greatest(places, centres.plans[j, _LOW]), centres.plans[j, _HIGH])
    return bool(summed(absolute(places - nearest)) == 0)


@inlined
def multiply(
    rows: Floats, points: int, tile: Floats, quick: bool, centres: Centres, block: int, j: int
) -> None:
    """Multiply rows (LANES, LANES) by 1 - share + share * correlation. `quick` is `are_quick`.

    A point's way depends on that point alone, so that its neighbours cannot change its rounding.
    """
    share = centres.plans[j, SHARE]
    start = 0
    while start < points:
        stop = points if quick else start + 1
        if quick or centres.plans[j, _LOW] <= tile[j, PLACE, start] <= centres.plans[j, _HIGH]:
            _quickly(rows, start, stop, tile, centres, block, j)
        else:
            apart = tile[j, PLACE, start] - load(centres.blocks, (block, j, PLACE))
            factor = share * _at_any_distance(apart, centres.matern) + (1 - share)
            store(rows, (start,), load(rows, (start,)) * factor)
        start = stop
