"""The uniform design of Zhang, Wu and Song (2022), for a region of any shape.

Each candidate in turn is a centre that cuts the space into orthants. The central composite
discrepancy compares the design's share and the candidates' share in each. Its square is a mean over
pairs of points of how often they share an orthant, so only occupied orthants ever count.
"""

from functools import cache

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.designs.exchange import most_even

MOST_POINTS = 1500


def orthants(points: Floats, centres: Floats) -> Ints:
    """(points, centres): a number that points share when they share an orthant of that centre."""
    tags = np.random.default_rng(0).integers(2**63, size=points.shape[1], dtype=np.uint64)
    numbers = np.empty((len(points), len(centres)), dtype=np.int16)
    for column, centre in enumerate(centres):
        numbers[:, column] = np.unique((points > centre) @ tags, return_inverse=True)[1]
    return numbers


def uniform_choice(pool: Floats, existing: Floats, count: int) -> list[int]:
    """The positions of the `count` candidates that are most uniform beside the existing points."""
    numbers = orthants(np.vstack([pool, existing[:MOST_POINTS]]), pool)
    own = numbers[: len(pool)]

    @cache
    def closeness(point: int) -> Floats:
        return np.asarray(np.count_nonzero(own == numbers[point], axis=1) / len(pool))

    attraction = sum(np.bincount(column)[column] for column in own.T) / len(pool) ** 2
    crowding = sum(map(closeness, range(len(pool), len(numbers))), np.zeros(len(pool)))
    return most_even(closeness, np.asarray(attraction), crowding, len(numbers) - len(pool), count)
