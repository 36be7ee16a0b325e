"""Dominance and fronts. Objectives are (points, objectives), and all are minimised."""

import moocore
import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.optimization.selection import volume_by_directions
from surrogate.optimization.settings import SearchSettings

_MOST_FOR_EXACT = 5  # objectives. Each further one makes it about 20 times slower.
_MOST_FOR_DIRECTIONS = 10  # with more, too few of the directions point at any one box
_DRAWS = 1 << 13


def front_of(objectives: Floats, violation: Floats | None = None) -> Ints:
    """The feasible points that no other feasible point dominates. Ties are all kept."""
    rows = np.arange(len(objectives)) if violation is None else np.flatnonzero(violation <= 0)
    if not len(rows) or objectives.shape[1] == 1:
        return np.asarray(rows[objectives[rows, 0] <= objectives[rows, 0].min(initial=np.inf)])
    return np.asarray(rows[np.asarray(moocore.is_nondominated(objectives[rows], keep_weakly=True))])


def ranking(objectives: Floats, violation: Floats) -> Ints:
    """Positions from best to worst: the feasible by Pareto rank, then the others by violation."""
    feasible = violation <= 0
    rank = np.zeros(len(violation))
    if objectives.shape[1] == 1:
        rank[:] = objectives[:, 0]
    elif feasible.any():
        rank[feasible] = moocore.pareto_rank(objectives[feasible])
    return np.lexsort((rank, violation))


def normalised(objectives: Floats) -> Floats:
    return np.asarray(
        (objectives - objectives.min(axis=0)) / np.maximum(np.ptp(objectives, axis=0), 1e-300)
    )


def spread_out(points: Floats, count: int) -> Ints:
    """Up to `count` points, each the farthest from those before it."""
    chosen = [0]
    distance = np.full(len(points), np.inf)
    while len(chosen) < min(count, len(points)):
        distance = np.minimum(distance, ((points - points[chosen[-1]]) ** 2).sum(axis=1))
        if distance.max() == 0:
            break
        chosen.append(int(distance.argmax()))
    return np.array(chosen[: len(points)], dtype=int)


def leaders(objectives: Floats, violation: Floats, count: int) -> Ints:
    """An even selection from the front, made up from the next ranks if it is short."""
    front = front_of(objectives, violation)
    if objectives.shape[1] > 1 and len(front) > count:
        return front[spread_out(normalised(objectives[front]), count)]
    return ranking(objectives, violation)[:count]


def compromise(objectives: Floats) -> int:
    """The point nearest to the ideal, with each objective scaled over the front."""
    return int((normalised(objectives) ** 2).sum(axis=1).argmin())


def reference_box(
    objectives: Floats, violation: Floats, settings: SearchSettings
) -> tuple[Floats, Floats]:
    """The ideal point, and the reference point that hypervolume is measured from."""
    whole = np.ptp(objectives, axis=0)
    front = objectives[front_of(objectives, violation)] if (violation <= 0).any() else objectives
    ideal = front.min(axis=0)
    nadir = front.max(axis=0)
    span = nadir - ideal
    return ideal, nadir + np.where(
        span > 1e-9 * whole, settings.reference_margin * span, np.where(whole > 0, 0.1 * whole, 1)
    )


def floors(objectives: Floats, settings: SearchSettings) -> Floats:
    """Each objective's least value so far if it looks like a hard limit, else minus infinity.

    Points that differ in the other objectives but tie at the least value show such a limit, as a
    probability does at 0. A smooth emulator overshoots it, and would promise gains that cannot be
    had.
    """
    scaled = normalised(objectives)
    least = objectives.min(axis=0)
    tied = [scaled[column <= settings.floor_tie * np.median(column)] for column in scaled.T]
    return np.where(
        [np.ptp(points, axis=0).max() > settings.floor_apart for points in tied], least, -np.inf
    )


def hypervolume(objectives: Floats, ideal: Floats, reference: Floats) -> float:
    """As a share of the box from `ideal` to `reference`. Approximate beyond five objectives."""
    scaled = (objectives - ideal) / (reference - ideal)
    scaled = scaled[(scaled < 1).all(axis=1)]
    corner = np.ones(len(ideal))
    if not len(scaled):
        return 0.0
    if len(ideal) <= _MOST_FOR_EXACT:
        return float(moocore.hypervolume(scaled, ref=corner))
    estimate = _union_of_boxes if len(ideal) > _MOST_FOR_DIRECTIONS else volume_by_directions
    return estimate(corner - scaled)


def _union_of_boxes(sides: Floats) -> float:
    """The volume of boxes that share a corner, by Karp and Luby's (1983) sampling.

    Points are drawn in the boxes, and each counts for one over the number that hold it.
    """
    cumulative = np.cumsum(sides.prod(axis=1))
    boxes = np.searchsorted(cumulative, (np.arange(_DRAWS) + 0.5) / _DRAWS * cumulative[-1])
    draws = sides[boxes] * np.random.default_rng(0).random((_DRAWS, sides.shape[1]))
    inside = np.ones((len(sides), _DRAWS), dtype=bool)
    for side, coordinate in zip(sides.T, draws.T, strict=True):
        inside &= coordinate <= side[:, None]
    return float(cumulative[-1] * (1 / inside.sum(axis=0)).mean())
