"""Moving points the short way into the region that the constraints' expressions allow.

Each point takes the nearest alternative of every `or`. Gauss-Newton steps then meet its
comparisons together, and an input that stands alone on one side is set exactly to the other.
"""

import ast
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.space.expression import Columns, Expression
from surrogate.space.inputs import Integer, Real, domain
from surrogate.space.logic import Clause, Comparison, Junction, clause_of, comparisons_in
from surrogate.space.space import Space, rules_of, to_columns

_MOST_STEPS = 16  # Newton's method needs about 10 to reach a disc of a ten-thousandth of the box
# These are shares of an input's range.
_DIFFERENCE = 1e-7  # for slopes
_INSIDE = 1e-9  # how far within an inequality to aim, so that rounding cannot leave it broken
_ON_BOUND = 1e-13


@dataclass(frozen=True)
class _Tangent:
    """A comparison near some points. `slopes` is (points, inputs), per range of each input."""

    holds: Mask
    excess: Floats
    slopes: Floats

    @property
    def distance(self) -> Floats:
        """Signed, and not finite where no move would help."""
        return np.asarray(self.excess / np.linalg.norm(self.slopes, axis=1))


def projected(space: Space, codes: Floats, movable: Mask) -> Floats:
    """The points, moved to obey every constraint that is an expression.

    Args:
        space: their space.
        codes: (points, inputs).
        movable: (points, inputs), True only for a Real or an Integer.

    Returns:
        New codes. A point that cannot be brought in comes back as it was.
    """
    expressions = [rule for rule in rules_of(space) if isinstance(rule, Expression)]
    clause = Junction(False, tuple(map(clause_of, expressions)))
    result = codes.copy()
    rows = np.flatnonzero(~_obeys(expressions, space, codes))
    points = codes[rows]
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            if not len(rows):
                break
            before = points
            points = _assigned(space, clause, points, movable[rows])
            done = _obeys(expressions, space, points)
            result[rows[done]] = points[done]
            if done.all():
                break
            points = _newton_step(space, clause, points, movable[rows])
            going = ~done & (points != before).any(axis=1)
            points = points[going]
            rows = rows[going]
    return result


def _obeys(expressions: list[Expression], space: Space, codes: Floats) -> Mask:
    columns = to_columns(space, codes)
    return np.asarray(np.all([np.ones(len(codes)), *(e.holds(columns) for e in expressions)], 0))


def _ranges(space: Space, codes: Floats) -> Floats:
    """(points, inputs): how much each code changes across its unit range, at this rate."""
    ranges = np.ones(codes.shape)
    for j, item in enumerate(space):
        if isinstance(item, Real | Integer) and item.log:
            ranges[:, j] = codes[:, j] * np.log(item.high / item.low)
        elif isinstance(item, Real | Integer):
            ranges[:, j] = item.high - item.low
    return ranges


def _tangents(
    space: Space, clause: Clause, codes: Floats, movable: Mask
) -> dict[Comparison, _Tangent]:
    columns = to_columns(space, codes)
    steps = _DIFFERENCE * _ranges(space, codes)
    tangents = {}
    for part in comparisons_in(clause):
        excess = np.full(len(codes), np.nan)
        slopes = np.zeros(codes.shape)
        if part.has_distance(columns):
            excess = part.excess(columns)
            for j in (j for j in map(space.names.index, part.names) if movable[:, j].any()):
                shifted: Columns = columns | {space.names[j]: codes[:, j] + steps[:, j]}
                slopes[:, j] = (part.excess(shifted) - excess) / _DIFFERENCE
        usable = movable & np.isfinite(slopes)
        tangents[part] = _Tangent(part.holds(columns), excess, np.where(usable, slopes, 0))
    return tangents


def _nearest(
    clause: Clause, tangents: dict[Comparison, _Tangent]
) -> tuple[Floats, dict[Comparison, Mask]]:
    """How far each point is from the clause, and the points that rely on each comparison."""
    if isinstance(clause, Comparison):
        tangent = tangents[clause]
        distance = np.nan_to_num(np.abs(tangent.distance), nan=np.inf, posinf=np.inf)
        return np.where(tangent.holds, 0, distance + _INSIDE), {clause: np.ones_like(tangent.holds)}
    found = [_nearest(part, tangents) for part in clause.parts]
    distances = np.array([distance for distance, _ in found])
    chosen = distances.argmin(axis=0)
    relying = {
        part: rows & (chosen == index) if clause.any_of else rows
        for index, (_, parts) in enumerate(found)
        for part, rows in parts.items()
    }
    return distances.min(axis=0) if clause.any_of else distances.sum(axis=0), relying


def _assigned(space: Space, clause: Clause, codes: Floats, movable: Mask) -> Floats:
    """Set each input that stands alone on a side, since a simulator may test b == 0 exactly."""
    _, relying = _nearest(clause, _tangents(space, clause, codes, movable))
    codes = codes.copy()
    for part, rows in relying.items():
        columns = to_columns(space, codes)
        if not part.has_distance(columns):
            continue
        waiting = rows & (part.is_equality | ~part.holds(columns))
        for side, value in zip((part.left, part.right), part.sides(columns)[::-1], strict=True):
            item = space[part.expression.slots[side.id]] if isinstance(side, ast.Name) else None
            if isinstance(item, Real | Integer):
                j = space.names.index(item.name)
                wanted = _edge(part, side is part.left, value, item)
                settable = waiting & movable[:, j] & (item.low <= wanted) & (wanted <= item.high)
                codes[settable, j] = wanted[settable]
                waiting &= ~settable
    return codes


def _edge(part: Comparison, on_left: bool, value: Floats, item: Real | Integer) -> Floats:
    """The value nearest to the other side's that meets the comparison, or NaN if none does."""
    if part.is_equality:
        nearest = domain(item).nearest(value)
        return np.where(np.isclose(nearest, value, rtol=1e-12, atol=0), nearest, np.nan)
    direction = 1 if (part.test in (ast.Gt, ast.GtE)) == on_left else -1
    if part.test in (ast.Lt, ast.Gt):
        value = np.nextafter(value, direction * np.inf)
    nearest = domain(item).nearest(value)
    beyond = domain(item).nearest(nearest + direction * (item.step or 0))
    return np.where(direction * (nearest - value) < 0, beyond, nearest)


def _newton_step(space: Space, clause: Clause, codes: Floats, movable: Mask) -> Floats:
    """The least move of the real inputs that would meet the comparisons, were they linear."""
    real = np.array([isinstance(item, Real) and not item.step for item in space])
    tangents = _tangents(space, clause, codes, movable & real)
    _, relying = _nearest(clause, tangents)
    normals = np.zeros((len(codes), len(relying), len(space)))
    wanted = np.zeros((len(codes), len(relying), 1))
    for index, (part, rows) in enumerate(relying.items()):
        distance = tangents[part].distance
        binding = rows & np.isfinite(distance) & (part.is_equality | (distance > -2 * _INSIDE))
        slopes = tangents[part].slopes[binding]
        normals[binding, index] = slopes / np.linalg.norm(slopes, axis=1, keepdims=True)
        wanted[binding, index, 0] = -distance[binding] - (0 if part.is_equality else _INSIDE)
    low = np.array([item.low if isinstance(item, Real) else -np.inf for item in space])
    high = np.array([item.high if isinstance(item, Real) else np.inf for item in space])
    step = (np.linalg.pinv(normals) @ wanted)[:, :, 0]
    blocked = ((codes <= low) & (step < 0)) | ((codes >= high) & (step > 0))
    step = (np.linalg.pinv(normals * ~blocked[:, None]) @ wanted)[:, :, 0]
    ranges = _ranges(space, codes)
    moved = codes + step * ranges
    moved = np.where(moved < low + _ON_BOUND * ranges, low, moved)
    moved = np.where(moved > high - _ON_BOUND * ranges, high, moved)
    return np.where(movable & real, moved, codes)
