"""Failure regions, each known by its design point: the likeliest point where the event holds."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize
from scipy.spatial.distance import cdist

from surrogate.analysis.tails.estimate import Tail
from surrogate.analysis.tails.limit_state import LimitState
from surrogate.arrays import Floats, Ints

LEAST_SHARE = 0.01  # of the chance. A smaller region is not listed.
_STARTS = 16
_APART = 1.0  # deviations
_INSIDE = 1.002  # on a design point, so that the event holds there
_CHORD = np.linspace(0, 1, 9)[:, None]
_CHORD_OUTWARDS = 1.02  # a boundary that bends less than this between two points joins them
_BACK = np.linspace(0, 1, 41)[:, None]
_DIFFERENCE = 1e-3


@dataclass(frozen=True)
class Regions:
    """`members` gives each point of the tail's sample its nearest design point."""

    points: Floats
    shares: Floats
    members: Ints


def find_regions(tail: Tail) -> Regions:
    """The greatest share comes first."""
    state = tail.state
    failing = tail.sample.points[tail.failing > 0]
    if not len(failing):
        return Regions(failing, np.zeros(0), np.zeros(len(tail.weights), dtype=int))
    groups = cdist(failing, tail.mixture.means).argmin(axis=1)
    sizes = np.linalg.norm(failing, axis=1)
    starts = [np.where(groups == k, sizes, np.inf).argmin() for k in np.unique(groups)]
    starts = sorted(starts, key=sizes.__getitem__)[:_STARTS]
    kept: list[Floats] = []
    for point in sorted((design_point(state, failing[s]) for s in starts), key=np.linalg.norm):
        if not any(_share_a_region(state, point, other) for other in kept):
            kept.append(point)
    points = np.array(kept)
    members = cdist(tail.sample.points, points).argmin(axis=1)
    shares = np.bincount(members, tail.failing, len(points)) / tail.failing.sum()
    order = np.argsort(-shares, kind="stable")
    return Regions(points[order], shares[order], np.argsort(order)[members])


def design_point(state: LimitState, start: Floats) -> Floats:
    """The nearest point to the origin that a descent from a failing `start` finds."""
    smooth = np.ones(state.dimensions, dtype=bool)
    smooth[: len(state.normal)] = state.normal.smooth
    point = start
    for _ in range(1 if smooth.all() else 2):
        for j in np.flatnonzero(~smooth):
            point = _drawn_back(state, point, np.arange(len(point)) == j)
        if smooth.any():
            point = _descended(state, point, smooth)
    return point


def _drawn_back(state: LimitState, point: Floats, moving: np.ndarray) -> Floats:
    trials = np.where(moving, _BACK * point, point)
    return np.asarray(trials[np.argmax(np.append(state.margin(trials[:-1]) > 0, True))])


def _descended(state: LimitState, start: Floats, moving: np.ndarray) -> Floats:
    """By SLSQP, under the limits of the branch that holds at the start."""
    margins = state.margins(start[None])
    limits = state.event.branch(lambda limit: float(margins[limit][0]))
    steps = _DIFFERENCE * np.eye(len(start))[moving]
    stencil = np.vstack([np.zeros(len(start)), steps, -steps])

    def whole(scores: Floats) -> Floats:
        point = start.copy()
        point[moving] = scores
        return point

    def linear(scores: Floats) -> tuple[Floats, Floats]:
        margins = state.margins(whole(scores) + stencil)
        values = np.array([margins[limit] for limit in limits])
        above, below = np.split(values[:, 1:], 2, axis=1)
        return values[:, 0], (above - below) / (2 * _DIFFERENCE)

    scales = np.linalg.norm(linear(start[moving])[1], axis=1)
    scales[scales == 0] = 1
    found = optimize.minimize(
        lambda scores: (scores @ scores / 2, scores),
        start[moving],
        jac=True,
        method="SLSQP",
        constraints={
            "type": "ineq",
            "fun": lambda scores: linear(scores)[0] / scales,
            "jac": lambda scores: linear(scores)[1] / scales[:, None],
        },
        options={"maxiter": 40, "ftol": 1e-5},
    ).x
    # Where that ends outside the event or the space, as at a corner, go as far towards it as holds.
    trials = whole(_INSIDE * np.nan_to_num(found)) * (1 - _BACK**3) + start * _BACK**3
    sizes = np.where(state.margin(trials) > 0, np.linalg.norm(trials, axis=1), np.inf)
    return np.asarray(trials[sizes.argmin()] if np.isfinite(sizes).any() else start)


def _share_a_region(state: LimitState, first: Floats, second: Floats) -> bool:
    chord = _CHORD_OUTWARDS * (first + _CHORD * (second - first))
    return bool(np.linalg.norm(first - second) < _APART or (state.margin(chord) > 0).all())
