"""Choosing a batch: greedily, the candidate that adds most expected hypervolume to those chosen.

The hypervolume is a mean over directions of how far the front reaches along each, to the power of
the number of objectives (Golovin and Zhang, 2020). With one objective this is expected improvement.
"""

import math
from functools import cache

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Ints, Mask
from surrogate.designs.feasible import sobol_points
from surrogate.models.compute import compiled

_FIXED_DIRECTIONS = 1 << 16


@compiled
def _reach(room: Floats, inverse: Floats, reach: Floats) -> None:
    """Along each direction, the volume that a point with this much `room` dominates."""
    for w in range(len(reach)):
        reach[w] = room[0] * inverse[0, w]
    for k in range(1, len(room)):
        for w in range(len(reach)):
            reach[w] = min(reach[w], room[k] * inverse[k, w])


@compiled
def _extend(covered: Floats, room: Floats, inverse: Floats) -> None:
    reach = np.empty(inverse.shape[1])
    for point in range(room.shape[0]):
        for draw in range(room.shape[1]):
            _reach(room[point, draw], inverse, reach)
            for w in range(len(reach)):
                covered[draw, w] = max(covered[draw, w], reach[w])


@compiled
def _gains(covered: Floats, room: Floats, inverse: Floats) -> Floats:
    gains = np.empty(len(room))
    reach = np.empty(inverse.shape[1])
    for point in range(room.shape[0]):
        gain = 0.0
        for draw in range(room.shape[1]):
            _reach(room[point, draw], inverse, reach)
            for w in range(len(reach)):
                gain += max(reach[w] - covered[draw, w], 0.0)
        gains[point] = gain
    return gains


def _volume(lengths: Floats, objectives: int) -> Floats:
    """Capped, so that the product of two stays finite with any number of objectives."""
    return np.asarray(np.minimum(lengths, 1e150 ** (1 / objectives)) ** objectives)


def _inverse_directions(count: int, objectives: int, rng: np.random.Generator) -> Floats:
    """(objectives, count): one over each direction, to the power of the number of objectives."""
    normal = special.ndtri(0.5 + sobol_points(count, objectives, rng) / 2)
    directions = np.maximum(normal, 1e-9) / np.linalg.norm(normal, axis=1, keepdims=True)
    # The power of a minimum is the minimum of the powers, so the loops need take none.
    return np.ascontiguousarray(_volume(1 / directions.T, objectives))


@cache
def _fixed_directions(objectives: int) -> Floats:
    return _inverse_directions(_FIXED_DIRECTIONS, objectives, np.random.default_rng(0))


def volume_by_directions(sides: Floats) -> float:
    """The volume of boxes (boxes, objectives) that share a corner. More boxes never give less."""
    objectives = sides.shape[1]
    covered = np.zeros((1, _FIXED_DIRECTIONS))
    room = np.ascontiguousarray(_volume(sides, objectives)[:, None])
    _extend(covered, room, _fixed_directions(objectives))
    orthant_of_ball = (math.pi / 4) ** (objectives / 2) / math.gamma(objectives / 2 + 1)
    return float(orthant_of_ball * covered.mean())


class Coverage:
    """The hypervolume of a growing front, in each of several draws of the truth."""

    def __init__(
        self, ideal: Floats, reference: Floats, draws: int, rng: np.random.Generator
    ) -> None:
        count = len(ideal)
        self._inverse = _inverse_directions(
            1 if count == 1 else 1024 * min(count - 1, 2), count, rng
        )
        self._ideal = ideal
        self._reference = reference
        self._covered = np.zeros((draws, self._inverse.shape[1]))

    def _room(self, objectives: Floats, violation: Floats) -> Floats:
        room = np.clip((self._reference - objectives) / (self._reference - self._ideal), 0, 1e6)
        volume = _volume(room, len(self._ideal)) * (violation <= 0)[..., None]
        shape = (len(room), len(self._covered), len(self._ideal))
        return np.array(np.broadcast_to(volume, shape), order="C")

    def add(self, objectives: Floats, violation: Floats) -> None:
        """Objectives are (points, draws or 1, objectives)."""
        _extend(self._covered, self._room(objectives, violation), self._inverse)

    def gains(self, objectives: Floats, violation: Floats) -> Floats:
        return (
            _gains(self._covered, self._room(objectives, violation), self._inverse)
            / self._covered.size
        )


def best_gain(
    coverage: Coverage, draws: tuple[Floats, Floats], weights: Floats, bounds: Floats, open_: Mask
) -> int | None:
    """The open candidate with the largest weighted gain, or None if none gains anything.

    Gains only shrink as a batch grows, so `bounds` keeps the last ones, and most need no new look.
    """
    order: Ints = np.flatnonzero(open_)[np.argsort(-bounds[open_], kind="stable")]
    best = 0.0
    pick = None
    for start in range(0, len(order), 32):
        rows = order[start : start + 32]
        if bounds[rows[0]] <= best:
            break
        bounds[rows] = weights[rows] * coverage.gains(draws[0][rows], draws[1][rows])
        if bounds[rows].max() > best:
            best = float(bounds[rows].max())
            pick = int(rows[bounds[rows].argmax()])
    return pick
