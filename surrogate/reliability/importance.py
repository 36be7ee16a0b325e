"""Which inputs drive a failure: FORM's squared direction cosines, from the whole of each region."""

import numpy as np
from scipy import special

from surrogate.analysis.tails.design_points import Regions
from surrogate.analysis.tails.estimate import Tail
from surrogate.arrays import Floats
from surrogate.space.inputs import is_unordered


def importance(tail: Tail, regions: Regions) -> Floats:
    """For each random input and then any noise, a share. NaN if no point fails.

    A region's mean score points along its design point. The shares are its squares.
    """
    normal = tail.state.normal
    points = tail.sample.points
    scores = np.hstack([normal.marginal(points), points[:, len(normal) :]])
    codes = normal.codes(points)
    shares = np.zeros(scores.shape[1])
    for region, share in enumerate(regions.shares):
        weights = np.where(regions.members == region, tail.failing, 0)
        if not weights.any():
            continue
        means = weights @ scores / weights.sum()
        for place, j in enumerate(normal.free):
            if is_unordered(item := normal.space.inputs[j]):
                masses = np.bincount(codes[:, j].astype(int), weights, item.levels or 0)
                means[place] = _mean_score_of_labels(masses / masses.sum())
        shares += share * means**2 / (means @ means or 1)
    return shares / shares.sum() if shares.any() else np.full(len(shares), np.nan)


def _mean_score_of_labels(masses: Floats) -> float:
    """With the labels in order of danger, since their own order means nothing."""
    edges = special.ndtri(np.linspace(0, 1, len(masses) + 1))
    middles = -np.diff(np.exp(-(edges**2) / 2)) * len(masses) / np.sqrt(2 * np.pi)
    return float(np.sort(masses) @ middles)
