"""Where the simulator fails or an output jumps, judged from the nearest runs."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from surrogate.arrays import Floats, Mask

# One failure may be an accident, so it takes several together to bar a region.
_NEIGHBOURS = 3
_NEAR_AN_INPUT = 10  # runs
_STRETCH = 10.0
_EDGE = 2.0  # times the distance to the nearest good run


@dataclass(frozen=True)
class Barriers:
    """The features of the `good` runs, the `failed` ones, and those beyond `cliffs`."""

    metric: Floats
    good: Floats
    failed: Floats
    cliffs: Floats

    @cached_property
    def _bad(self) -> Floats:
        return np.vstack([self.failed, self.cliffs])

    @cached_property
    def _confirmed(self) -> Floats:
        """The cliffs, and the failures of which most neighbours failed too."""
        # The nearest is itself, and one good run may lie among the others.
        to_others = self._distance(self._bad, self.failed, _NEIGHBOURS + 1)
        among_failures = to_others < self._distance(self.good, self.failed, 2)
        return np.vstack([self.failed[among_failures], self.cliffs])

    def _distance(self, runs: Floats, x: Floats, rank: int = 1) -> Floats:
        """From each point to the run that is this nearest."""
        if len(runs) < rank:
            return np.full(len(x), np.inf)
        distances = cdist(x @ self.metric, runs @ self.metric)
        return np.asarray(np.partition(distances, rank - 1, axis=1)[:, rank - 1])

    def _nearer(self, runs: Floats, x: Floats, rank: int = 1, share: float = 1.0) -> Mask:
        if len(runs) < rank:
            return np.zeros(len(x), dtype=bool)
        return self._distance(runs, x, rank) < share * self._distance(self.good, x)

    def barred(self, x: Floats) -> Mask:
        """Whether these are left out of the posterior."""
        return self._nearer(self._bad, x, _NEIGHBOURS) | self._nearer(self._confirmed, x)

    def doubtful(self, x: Floats) -> Mask:
        """Whether these lie so near a barred region that more runs may move its edge past them."""
        return self._nearer(self._confirmed, x, share=_EDGE)

    def risky(self, x: Floats) -> Mask:
        """Whether the nearest run is a bad one, if only by accident."""
        return self._nearer(self._bad, x)


def sharpened(metric: Floats, centre: Floats, good: Floats, bad: Floats) -> Floats:
    """The metric, stretched across a plane that parts the good runs from the bad near `centre`.

    An edge is seldom curved on the scale of a posterior, and neighbours alone would blur it.
    """
    if len(bad) < _NEIGHBOURS:
        return metric
    offsets = (np.vstack([good, bad]) - centre) @ metric
    near = np.argsort(np.linalg.norm(offsets, axis=1))[: _NEAR_AN_INPUT * (len(centre) + 1)]
    signs = np.where(near < len(good), 1.0, -1.0)
    if np.count_nonzero(signs < 0) < _NEIGHBOURS:
        return metric
    scaled = offsets[near] / np.median(np.linalg.norm(offsets[near], axis=1))
    rows = signs[:, None] * np.column_stack([scaled, np.ones(len(near))])
    # The widest margin is the least distance programme of Lawson and Hanson (1974).
    target = np.eye(rows.shape[1] + 1)[-1]
    system = np.vstack([rows.T, np.ones(len(rows))])
    weights, gap = optimize.nnls(system, target)
    if gap < 1e-6:  # no plane parts them
        return metric
    normal = (system @ weights)[:-2]
    return np.column_stack([metric, _STRETCH * metric @ normal / np.linalg.norm(normal)])
