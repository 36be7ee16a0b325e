"""Carrying runs into a changed space: their points in its terms, and whether they lie in it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from surrogate.loop.assumptions import Assumptions
from surrogate.runs.record import Run, Standing, point_key
from surrogate.space.encoding import inside
from surrogate.space.inputs import Choice, Input, domain
from surrogate.space.scaling import scaled
from surrogate.space.space import Space, feasible, from_points, from_unit, to_points

_DRAWS = 1024  # which give a share of the space to within about 3%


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
        present = point | other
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
    # Stand-ins let the space say which inputs are idle, and those need no value.
    stand_in = {item.name: _middle(item) for item in space}
    faulty = [{i.name for i in space if not _has_code(i, point[i.name])} for point in given]
    filled = [
        point | {name: stand_in[name] for name in names}
        for point, names in zip(given, faulty, strict=True)
    ]
    codes = from_points(space, filled)
    idle = [{n: None for n, v in point.items() if v is None} for point in to_points(space, codes)]
    codes = from_points(space, [point | off for point, off in zip(filled, idle, strict=True)])
    usable = np.array([names <= off.keys() for names, off in zip(faulty, idle, strict=True)], bool)
    within = np.zeros(len(given), dtype=bool)
    within[usable] = inside(space, codes[usable])
    found: list[tuple[dict[str, Any], Standing]] = []
    for row, exact in enumerate(to_points(space, codes)):
        if within[row]:
            found.append((exact, "inside"))
        elif usable[row]:
            found.append((given[row] | idle[row], "outside"))
        else:
            found.append((given[row], "unusable"))
    return found


def growth(before: Space, space: Space) -> float:
    """The share of `space` that lies beyond `before`. Along a new input, all of it does."""
    if set(space.names) != set(before.names):
        return 1.0
    codes = from_unit(space, np.random.default_rng(0).random((_DRAWS, len(space))))
    points = to_points(space, codes[feasible(space, codes)])
    if not points:
        return 1.0
    return float(np.mean([standing != "inside" for _, standing in placed(points, before)]))


def _middle(item: Input) -> Any:
    own = domain(item)
    return own.values(own.from_unit(np.array([0.5]))).tolist()[0]


def _has_code(item: Input, value: Any) -> bool:
    if isinstance(item, Choice):
        return value in item.labels
    if not isinstance(value, int | float):
        return False
    with np.errstate(all="ignore"):
        return bool(np.isfinite(scaled(np.array([float(value)]), domain(item).scaling)).all())


def _equal(one: Any, other: Any) -> bool:
    if isinstance(one, int | float) and isinstance(other, int | float):
        return math.isclose(one, other, rel_tol=1e-12)
    return bool(one == other)
