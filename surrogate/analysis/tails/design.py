"""Runs that look for failure where no emulator would: far out, and away from every other run."""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.analysis.tails.features import Features
from surrogate.analysis.tails.scores import NormalSpace, normal_points
from surrogate.arrays import Floats, first_of_each, unseen

RADIUS = 4.5  # deviations
_CANDIDATES = 512
_STEPS_BACK = np.linspace(1, 0, 10)[:-1]


def star(normal: NormalSpace) -> Floats:
    """The codes of the medians, and of each input alone at both ends of its distribution."""
    axes = np.kron(np.eye(len(normal)), [[RADIUS], [-RADIUS]])
    return _allowed(normal, np.vstack([np.zeros(len(normal)), axes]))


def probes(
    normal: NormalSpace, radius: float, count: int, taken: Floats, rng: np.random.Generator
) -> Floats:
    """Up to `count` codes within `radius`, each the farthest from the runs before it."""
    directions = normal_points(max(_CANDIDATES, 2 * count), len(normal), rng)
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    radii = radius * np.minimum(rng.uniform(0.3, 2, (len(directions), 1)), 1)
    codes = _allowed(normal, radii * directions)
    codes = codes[unseen(codes, taken)]
    features = Features(normal.space, np.arange(len(normal.space)), True)
    x = features(codes)
    apart = cdist(x, features(taken)).min(axis=1, initial=np.inf)
    picks = []
    for _ in range(min(count, len(codes))):
        picks.append(int(apart.argmax()))
        apart = np.minimum(apart, np.linalg.norm(x - x[picks[-1]], axis=1))
        apart[picks[-1]] = -1
    return codes[picks]


def _allowed(normal: NormalSpace, points: Floats) -> Floats:
    """Their distinct codes. One that breaks a constraint is drawn back towards the medians."""
    codes = normal.codes(points)
    broken = np.ones(len(points), dtype=bool)
    for share in _STEPS_BACK:
        codes[broken] = normal.codes(share * points[broken])
        broken[broken] = ~normal.allows(codes[broken])
        if not broken.any():
            break
    codes = codes[~broken]
    return codes[first_of_each(codes)]
