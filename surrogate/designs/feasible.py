"""Evenly spread points of the region that the constraints allow."""

import itertools
import math

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError
from surrogate.space.space import (
    Space,
    constraint_texts,
    feasible,
    from_unit,
    point_count,
    violations,
)

_MOST_TRIALS = 1 << 20
_MOST_LISTED = 1 << 16


def sobol_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """The first points of a scrambled Sobol' sequence in the unit cube."""
    from scipy.stats import qmc

    power = math.ceil(math.log2(max(count, 1)))
    return np.asarray(qmc.Sobol(dimensions, rng=rng).random_base2(power)[:count])


def every_point(space: Space) -> Floats | None:
    """The codes of all feasible points, where there are few enough to list."""
    if point_count(space) > _MOST_LISTED:
        return None
    centres = [(np.arange(item.levels or 0) + 0.5) / (item.levels or 1) for item in space]
    return _allowed(space, from_unit(space, np.array(list(itertools.product(*centres)))))


def feasible_sample(space: Space, count: int, rng: np.random.Generator) -> Floats:
    """The codes of up to `count` feasible points. A thin region gives fewer."""
    found: list[Floats] = []
    tried, size = 0, count
    while sum(map(len, found)) < count and tried < max(_MOST_TRIALS, 16 * count):
        trials = from_unit(space, sobol_points(size, len(space), rng))
        found.append(trials[feasible(space, trials)])
        tried, size = tried + size, max(count, min(4 * size, 1 << 15))
    codes = np.vstack(found)[:count]
    return codes if len(codes) else _allowed(space, trials)


def too_thin(space: Space, rng: np.random.Generator) -> InputError:
    return _thin_region(space, from_unit(space, sobol_points(4096, len(space), rng)))


def _allowed(space: Space, trials: Floats) -> Floats:
    codes = trials[feasible(space, trials)]
    if not len(codes):
        raise _thin_region(space, trials)
    return codes


def _thin_region(space: Space, trials: Floats) -> InputError:
    shares = (violations(space, trials) == 0).mean(axis=0)
    ranked = sorted(zip(shares.tolist(), constraint_texts(space), strict=True))
    detail = "; ".join(f"{text!r} allows {share:.2%} of it" for share, text in ranked)
    return InputError(
        f"The constraints leave too little of the box to sample: {detail}. Loosen them or narrow "
        "the ranges. For an equality, drop one input and compute it from the others."
    )
