"""First-order answers for many decisions at once, which are quick enough to search on.

Each takes a few of Hasofer and Lind's steps on the emulators, from the medians.
"""

from collections.abc import Callable

import numpy as np

from surrogate.analysis.tails.limit_state import LimitState
from surrogate.arrays import Floats
from surrogate.space.logic import Comparison

_STEPS = 3
_FARTHEST = 6.0  # deviations. From there on the plane is trusted, and not the emulator.
_SMOOTH_DIFFERENCE = 0.1
_STEPPED_DIFFERENCE = 1.0


def first_order_index(state: LimitState, decisions: Floats) -> tuple[Floats, Floats]:
    """The reliability index at each one's held inputs, and its deviation from the emulators."""
    found = {limit: _index(state, limit, decisions) for limit in state.event.limits}
    index = -state.event.joined(lambda limit: -found[limit][0])
    deviation = np.max([np.where(own == index, sd, 0) for own, sd in found.values()], axis=0)
    return index, deviation


def first_order_extreme(state: LimitState, decisions: Floats, index: float) -> tuple[Floats, ...]:
    """The greatest margin of its one limit at that distance from the medians, and its deviation."""
    (limit,) = state.event.limits
    points, *_ = _stepped(state, limit, decisions, lambda _: np.full(len(decisions), index))
    codes = state.normal.codes(points, decisions)
    return state.margin_of(limit, points, codes), state.deviation_of(limit, codes)


def _index(state: LimitState, limit: Comparison, decisions: Floats) -> tuple[Floats, Floats]:
    points, index, slope = _stepped(
        state, limit, decisions, lambda index: np.clip(index, -_FARTHEST, _FARTHEST)
    )
    return index, state.deviation_of(limit, state.normal.codes(points, decisions)) / slope


def _stepped(
    state: LimitState, limit: Comparison, decisions: Floats, radius: Callable[[Floats], Floats]
) -> tuple[Floats, Floats, Floats]:
    """The last points, and the distance and slope of the last planes. `radius` places a point."""
    size = state.dimensions
    widths = np.full(size, _SMOOTH_DIFFERENCE)
    widths[np.flatnonzero(~state.normal.smooth)] = _STEPPED_DIFFERENCE
    stencil = np.vstack([np.zeros(size), np.diag(widths), -np.diag(widths)])
    held = np.repeat(decisions, len(stencil), axis=0)
    points = np.zeros((len(decisions), size))
    for _ in range(_STEPS):
        around = (points[:, None] + stencil).reshape(-1, size)
        margins = state.margin_of(limit, around, state.normal.codes(around, held))
        margins = margins.reshape(len(decisions), -1)
        # Where there is no slope, as on a saddle, the next step leaves along the diagonal.
        slopes = (margins[:, 1 : size + 1] - margins[:, size + 1 :]) / (2 * widths) + 1e-100
        slope = np.linalg.norm(slopes, axis=1)
        directions = slopes / slope[:, None]
        index = (directions * points).sum(axis=1) - margins[:, 0] / slope
        points = radius(index)[:, None] * directions
    return points, index, slope
