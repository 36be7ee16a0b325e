"""Choosing the candidates whose distribution is nearest to that of them all."""

from collections.abc import Callable

import numpy as np

from surrogate.arrays import Floats

_MOST_PASSES = 4


def most_even(
    closeness: Callable[[int], Floats], attraction: Floats, crowding: Floats, held: int, count: int
) -> list[int]:
    """Choose greedily, then exchange each point for the best other until none changes.

    Any discrepancy is a mean of some closeness between points. `closeness(i)` is candidate i's to
    every candidate, `attraction` each one's mean to all, and `crowding` its sum to `held` points.
    """
    chosen: list[int] = []
    crowding = crowding.copy()
    unchanged = 0
    for step in range((1 + _MOST_PASSES) * count):
        leaving = chosen.pop(0) if step >= count else None
        if leaving is not None:
            crowding -= closeness(leaving)
        cost = crowding - (held + len(chosen) + 1) * attraction
        cost[chosen] = np.inf
        chosen.append(int(cost.argmin()))
        crowding += closeness(chosen[-1])
        if (unchanged := unchanged + 1 if chosen[-1] == leaving else 0) == count:
            break
    return chosen
