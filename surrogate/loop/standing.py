"""Carrying runs into a changed space: their points in its terms, and whether they lie in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.loop.assumptions import Assumptions
from surrogate.runs.record import Run, Standing, point_key
from surrogate.space.encoding import column_codes, inside
from surrogate.space.inputs import Choice, Input, Uncertain, domain
from surrogate.space.space import (
    Space,
    alone,
    conditions_of,
    feasible,
    from_points,
    from_unit,
    to_points,
    with_idle_at_rest,
)

_DRAWS = 1024  # which give a share of the space to within about 3%
_TAIL = 0.005


def carried(runs: Sequence[Run], space: Space, assumed: Assumptions) -> list[Run]:
    """Each starts from the point that was planned, so a change that is undone leaves no trace."""
    whole = [assumed.point_of(run) for run in runs]
    moved = []
    for run, given, (point, standing) in zip(runs, whole, placed(whole, space), strict=True):
        # A run with a dropped input at another value is a run of another function.
        other = {
            name: given[name]
            for name, value in assumed.held.items()
            if given.get(name) is not None and not _equal(given[name], value)
        }
        # The simulator may have used a value that would now be None, so that run confirms nothing.
        stilled = {
            name: value
            for name, value in run.planned_point.items()
            if value is not None and name in space.names and point[name] is None
        }
        present = point | other | stilled
        if stilled and standing == "inside":
            standing = "outside"
        same = point_key(present) == point_key(run.planned_point)
        moved.append(
            replace(
                run,
                point=present,
                standing="unusable" if other else standing,
                original_point=None if same else run.planned_point,
            )
        )
    return moved


def placed(
    points: Sequence[Mapping[str, Any]], space: Space
) -> list[tuple[dict[str, Any], Standing]]:
    """Each point with just the space's inputs, None for those that are idle, and its standing."""
    given = [{name: point.get(name) for name in space.names} for point in points]
    codes = np.column_stack([_codes(item, [p[item.name] for p in given]) for item in space])
    codes = with_idle_at_rest(space, codes)
    usable = np.isfinite(codes).all(axis=1)
    within = inside(space, codes[usable])
    found: list[tuple[dict[str, Any], Standing]] = [(point, "unusable") for point in given]
    rows = zip(np.flatnonzero(usable), within, to_points(space, codes[usable]), strict=True)
    for row, is_inside, exact in rows:
        idle = {name: None for name, value in exact.items() if value is None}
        found[row] = (exact, "inside") if is_inside else (given[row] | idle, "outside")
    return found


def had_idle_values(runs: Sequence[Run], space: Space) -> list[int]:
    """The ids of the runs that gave a value to an input which is now idle there."""
    if not conditions_of(space):
        return []
    points = (point for point, _ in placed([run.point for run in runs], space))
    return [
        run.id
        for run, point in zip(runs, points, strict=True)
        if any(value is None and run.point[name] is not None for name, value in point.items())
    ]


def growth(before: Space, space: Space) -> float:
    """The share of `space` that lies beyond `before`. Along a new input, all of it does."""
    if set(space.names) != set(before.names):
        return 1.0
    codes = from_unit(space, np.random.default_rng(0).random((_DRAWS, len(space))))
    points = to_points(space, codes[feasible(space, codes)])
    if not points:
        return 1.0
    beyond = np.array([standing != "inside" for _, standing in placed(points, before)])
    for item in before:
        # A distribution may move within its support, to where the old one put no run.
        if isinstance(item, Uncertain) and _described(item) != _described(space[item.name]):
            low, high = domain(item).from_unit(np.array([_TAIL, 1 - _TAIL]))
            values = _codes(item, [point[item.name] for point in points])
            beyond |= (values < low) | (values > high)
    return float(beyond.mean())


def _described(item: Input) -> dict[str, Any]:
    return domain(item).describe()


def _codes(item: Input, values: list[Any]) -> Floats:
    """NaN for each value that has no code."""
    if isinstance(item, Choice):
        return from_points(alone(item), [{item.name: value} for value in values])[:, 0]
    numbers = [value if isinstance(value, int | float) else math.nan for value in values]
    return column_codes(item, pd.Series(numbers, dtype=float))


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
