"""For one objective: how far to trust the emulator around a run, and which other basin to try.

Both are read off the runs alone, so a resumed study finds the same. Points are on the unit scale.
"""

import numpy as np

from surrogate.arrays import Floats
from surrogate.optimization.forecast import Forecast
from surrogate.optimization.settings import SearchSettings
from surrogate.space.space import from_unit, to_unit


def trust_radius(unit: Floats, centre: int, settings: SearchSettings) -> float:
    """A half-width within the box that holds enough runs to show a slope and a bend in every input.

    It shrinks as runs gather at an optimum, and grows when the best run leaves them behind.
    """
    distances = np.sort(np.abs(unit - unit[centre]).max(axis=1))
    enough = distances[min(2 * unit.shape[1] + 1, len(distances) - 1)]
    return float(np.clip(settings.radius_share * enough, 1e-4, settings.widest_radius))


def rival_basin(
    forecast: Forecast, codes: Floats, unit: Floats, values: Floats, leader: int
) -> int | None:
    """The best run that a ridge separates from every better one, unless it is mined out."""
    space = forecast.evidence.space
    settings = forecast.settings
    order = np.argsort(values, kind="stable")
    whole = to_unit(space, codes)
    tried = 0
    for place, run in enumerate(order[: len(order) * 3 // 4]):
        better = order[:place]
        if run == leader or not place:
            continue
        distances = np.linalg.norm(unit[better] - unit[run], axis=1)
        mined_out = trust_radius(unit, run, settings) < settings.mined_out_radius
        if distances.min() < settings.basins_apart or mined_out:
            continue
        if (tried := tried + 1) > settings.most_basins_tried:
            break
        # The nearest better runs decide: a way down to any of them means a shared basin.
        ends = whole[better[np.argsort(distances)[:3]]]
        ways = whole[run] + np.linspace(0, 1, 9)[:-1, None, None] * (ends - whole[run])
        points = from_unit(space, ways.reshape(-1, len(space)))
        heights = forecast.central(points).objectives.reshape(len(ways), -1)
        if (heights[1:].max(axis=0) > heights[0]).all():
            return int(run)
    return None
