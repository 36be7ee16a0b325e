"""Runs that crowd together, as a search leaves them round its optimum."""

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.arrays import Floats, Ints, Mask, chunks
from surrogate.models.protocol import Crowds
from surrogate.space.space import Space, label_counts, to_unit

_MOST_NEIGHBOURS = 2000
# Points are neighbours within this share of the width of the design's larger holes. Those of an
# even design are farther apart than that, in any number of inputs.
_NEAR = 0.65
# Random designs have small clumps too, so there is a crowd only if this share of the points has
# this many neighbours.
_LEAST_SHARE = 0.1
_LEAST_CROWD = 6


def find_crowds(space: Space, runs: Floats, reference: Floats) -> Crowds | None:
    """None if the runs are spread evenly. `reference` is a sample of the space."""
    points, point_of_run, replicates = np.unique(
        runs, axis=0, return_inverse=True, return_counts=True
    )
    if not len(reference):
        return None
    labelled = label_counts(space) > 0
    crowds = _of_points(to_unit(space, points), to_unit(space, reference), labelled)
    rows = point_of_run.ravel()
    return crowds and Crowds(crowds.sizes[rows], (crowds.weights / replicates)[rows])


def _of_points(unit: Floats, probes: Floats, labelled: Mask) -> Crowds | None:
    # A range with no run at all says nothing of the spacing of the others.
    within = (probes >= unit.min(axis=0)) & (probes <= unit.max(axis=0))
    probes = np.where(within, probes, np.resize(unit, probes.shape))
    step = len(unit) // _MOST_NEIGHBOURS + 1
    neighbours = unit[::step]
    to_probes = _squared_distances(probes, neighbours, labelled)
    limit = _NEAR**2 * np.quantile(to_probes.min(axis=1), 0.9)
    counts: Ints = np.concatenate(
        [
            (_squared_distances(unit[rows], neighbours, labelled) <= limit).sum(axis=1)
            for rows in chunks(len(unit), len(neighbours))
        ]
    )
    sizes = np.maximum(counts, 1) / max(counts.min(), 1)
    if np.mean(sizes >= _LEAST_CROWD) < _LEAST_SHARE:
        return None
    if step > 1:  # there are too few probes to measure each point's own cell
        return Crowds(sizes, 1 / sizes)
    alone = sizes < 2
    cells = np.bincount(to_probes.argmin(axis=1), minlength=len(unit)) + 0.1
    return Crowds(sizes, np.where(alone, 1, np.minimum(cells / cells[alone].mean(), 1)))


def _squared_distances(left: Floats, right: Floats, labelled: Mask) -> Floats:
    squares = cdist(left[:, ~labelled], right[:, ~labelled], "sqeuclidean")
    for j in np.flatnonzero(labelled):
        squares += left[:, [j]] != right[:, j]
    return np.asarray(squares)
