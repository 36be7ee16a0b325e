"""The default design: new points that, with the existing ones, cover the space evenly.

Evenness is Hickernell's wrap-around discrepancy (1998). In a box, the points form a Latin hypercube
whose columns are exchanged to lower it. Under constraints, or on a small grid, each point is the
feasible candidate that lowers it most.
"""

import numpy as np

from surrogate.arrays import Floats, chunks, unseen
from surrogate.designs.exchange import most_even
from surrogate.designs.feasible import every_point, feasible_sample, sobol_points, too_thin
from surrogate.space.space import Space, drawn, point_count, settled, to_unit

# Beyond this size a quasi-random sequence is nearly as even, and far quicker.
_MOST_OPTIMISED = 400
_CANDIDATES = 2048


def space_filling(
    space: Space, count: int, existing: Floats, taken: Floats, rng: np.random.Generator
) -> Floats:
    """The codes of `count` new points beside `existing`, none of them in `taken`.

    Fewer come back only when the space holds no more.
    """
    optimised = count + len(existing) <= _MOST_OPTIMISED
    if optimised and not space.constraints and not (space.copulas and len(existing)):
        unit = _latin_extension(to_unit(space, existing), count, rng)
        codes = settled(space, drawn(space, unit))
        if len(unseen(codes, taken)) == count:
            return codes
    pool = candidates(space, count, taken, rng)
    if len(pool) <= count or not optimised:
        return pool[:count]
    unit = to_unit(space, pool := pool[:_CANDIDATES])
    attraction = np.concatenate(
        [_kernel(unit[part], unit).mean(axis=1) for part in chunks(len(unit), len(unit), 1 << 15)]
    )
    crowding = _kernel(unit, to_unit(space, existing)).sum(axis=1)
    return pool[
        most_even(
            lambda i: _kernel(unit, unit[[i]])[:, 0], attraction, crowding, len(existing), count
        )
    ]


def candidates(space: Space, count: int, taken: Floats, rng: np.random.Generator) -> Floats:
    """Distinct feasible points not in `taken`: at least `count`, if the space has them."""
    listed = every_point(space)
    pool = (
        feasible_sample(space, max(_CANDIDATES, 2 * count), rng)
        if listed is None
        else rng.permutation(listed)
    )
    pool = pool[unseen(pool, taken)]
    if len(pool) < count and space.constraints and point_count(space) == np.inf:
        raise too_thin(space)
    return pool


def _closeness(left: Floats, right: Floats) -> Floats:
    distance = np.abs(left[:, None] - right[None, :])
    return np.asarray(1 - distance * (1 - distance) / 1.5)


def _kernel(left: Floats, right: Floats) -> Floats:
    product = np.ones((len(left), len(right)))
    for j in range(left.shape[1]):
        product *= _closeness(left[:, j], right[:, j])
    return product


def _latin_extension(existing: Floats, count: int, rng: np.random.Generator) -> Floats:
    held = len(existing)
    total = len(existing) + count
    fresh = sobol_points(count, existing.shape[1], rng)
    for j, column in enumerate(existing.T):
        empty = np.setdiff1d(np.arange(total), np.floor(column * total))
        strata = np.sort(rng.choice(empty, count, replace=False))
        fresh[np.argsort(fresh[:, j]), j] = (strata + rng.random(count)) / total
    unit = np.vstack([existing, fresh])
    kernel = _kernel(unit, unit)
    for _ in range(int(np.clip(600 // unit.shape[1], 4, 30))):
        for column in unit.T:
            own = _closeness(column, column)
            others = kernel / own
            _exchange(column, own, others, held)
            kernel = others * _closeness(column, column)
    return unit[held:]


def _exchange(column: Floats, own: Floats, others: Floats, held: int) -> None:
    """Swap the pairs of a column's free entries that lower the discrepancy most."""
    apart = others - np.diag(np.diag(others))
    cost = apart @ own  # cost[i, k]: row i's share, were it to take row k's value
    now = np.diag(cost)
    change = (cost + cost.T - now[:, None] - now + 2 * apart * (own - 1))[held:, held:]
    partners = change.argmin(axis=1)
    used: set[int] = set()
    # Each change was worked out alone, so only a few are made at once.
    for row in np.argsort(change.min(axis=1), kind="stable")[: 2 + len(partners) // 10]:
        pair = [held + row, held + partners[row]]
        if change[row, partners[row]] < -1e-12 and used.isdisjoint(pair):
            column[pair] = column[pair[::-1]]
            used.update(pair)
