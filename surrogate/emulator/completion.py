"""Continuing curves past their ends as longer runs go on, in the manner of gappy POD.

The values are made up. They serve only to keep the curves' principal components few and smooth.
"""

import numpy as np

from surrogate.arrays import Floats, Mask

_MOST_DONORS = 40
_RIDGES = 10.0 ** np.arange(-12, 0, 1)  # as shares of the largest squared singular value
_TRIED = 0.8  # the share of a curve from which each ridge must predict the rest


def completed(curves: Floats, inside: Mask) -> Floats:
    """(runs, steps): each goes on as the mix of longer ones that best matches it `inside`."""
    unit = np.nanmax(np.abs(curves)) or 1.0
    whole = curves / unit
    low = np.nanmin(whole)
    high = np.nanmax(whole)
    order = [run for run in np.argsort(-inside.sum(axis=1), kind="stable") if inside[run].any()]
    for place, run in enumerate(order):
        known = inside[run]
        if not place or known.all() or known.sum() < 2:
            continue
        longer = whole[order[:place]]
        nearest = np.argsort(((longer - whole[run])[:, known] ** 2).sum(axis=1), kind="stable")
        donors = np.vstack([longer[nearest[:_MOST_DONORS]], np.ones(len(known))]).T
        guess = donors[~known] @ _mix(donors[known], whole[run, known])
        whole[run, ~known] = np.clip(guess, low - (high - low), high + (high - low))
    return np.where(inside, curves, unit * whole)


def _mix(donors: Floats, values: Floats) -> Floats:
    cut = int(_TRIED * len(values))
    errors = donors[cut:] @ _ridge_weights(donors[:cut], values[:cut]) - values[cut:, None]
    return _ridge_weights(donors, values)[:, (errors**2).sum(axis=0).argmin()]


def _ridge_weights(donors: Floats, values: Floats) -> Floats:
    """(donors, ridges)"""
    left, sizes, right = np.linalg.svd(donors, full_matrices=False)
    gains = sizes[:, None] / (sizes[:, None] ** 2 + _RIDGES * sizes[0] ** 2)
    return np.asarray(right.T @ (gains * (left.T @ values)[:, None]))
