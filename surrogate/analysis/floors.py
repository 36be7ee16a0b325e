"""Outputs that rest on a floor or a ceiling, as an overflow rests on 0.

A smooth emulator wavers about the floor, so half of the points that lie on it would seem to pass
it. The held-out runs show how near to the floor a prediction is when the truth is on it.
"""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats

_LEAST_TIED = 3  # distinct points
# Held-out predictions blur the edge more than the fitted emulator does, so even a clean split of
# the runs may be off by a few of them.
_EDGE_RUNS = 1.5


@dataclass(frozen=True)
class Floor:
    """`side` is 1 for a floor and -1 for a ceiling. Heights are distances from it, inwards."""

    level: float
    side: float
    heights: Floats  # of the runs' held-out predictions, in rising order
    resting: Floats  # 1 for each of those runs that lies on the floor, else -1
    error: float  # of those predictions, at the runs next to the floor's edge

    def snapped(self, values: Floats, rng: np.random.Generator | None = None) -> Floats:
        """The values, with those that probably rest on the floor put there.

        With `rng`, the edge and the slope beside it are plausible ones, and not the likeliest.
        """
        heights = self.side * (values - self.level)
        offset = 0.0 if rng is None else rng.normal(0, self.error)
        resting = (heights <= max(self._threshold(rng), 0)) | (heights + offset <= 0)
        return np.where(resting, self.level, values + self.side * offset)

    def _threshold(self, rng: np.random.Generator | None) -> float:
        """The height that best tells the resting runs from the others."""
        weights = 1.0 if rng is None else rng.exponential(size=len(self.heights))
        last = int(np.cumsum(weights * self.resting)[:-1].argmax())
        between = 0.5 if rng is None else rng.normal(0.5, _EDGE_RUNS)
        return float(np.interp(last + between, np.arange(len(self.heights)), self.heights))


def floors_of(codes: Floats, observed: Floats, held_out: Floats) -> list[Floor]:
    """An output's floor and ceiling, where runs at several points tie at its extreme."""
    rows = np.isfinite(held_out)
    codes = codes[rows]
    observed = observed[rows]
    found = []
    for side, level in ((1.0, observed.min()), (-1.0, observed.max())):
        tied = observed == level
        if len(np.unique(codes[tied], axis=0)) >= _LEAST_TIED and not tied.all():
            heights = side * (held_out[rows] - level)
            order = np.argsort(heights, kind="stable")
            nearest = np.argsort(side * observed, kind="stable")[tied.sum() :][:_LEAST_TIED]
            error = float(np.sqrt(np.mean((held_out[rows] - observed)[nearest] ** 2)))
            found.append(Floor(float(level), side, heights[order], 2.0 * tied[order] - 1, error))
    return found
