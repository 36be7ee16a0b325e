"""Uniform points between linear constraints, by hit-and-run (Smith, 1984): mixtures and slivers."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg

from surrogate.arrays import Floats, Ints, Mask
from surrogate.designs.limits import MOST_CASES
from surrogate.space.expression import Expression
from surrogate.space.inputs import Input, Integer, Real, domain, step_of
from surrogate.space.linear import linear_conditions
from surrogate.space.space import Space, rules_of

_SWEEPS = 30
_NO_ROOM = 1e-10
_NEWTON_STEPS = 60
_HALF_CELL = 0.499  # on each side of a step's value; just under a half, so that it rounds back


@dataclass(frozen=True)
class Polytope:
    """walls @ t <= limits and planes @ t == levels. The inputs at `columns` are low + span * t."""

    columns: Ints
    low: Floats
    span: Floats
    inputs: tuple[Input, ...]
    walls: Floats
    limits: Floats
    planes: Floats
    levels: Floats

    @cached_property
    def centre(self) -> Floats | None:
        """The analytic centre, or None if there is no room inside."""
        from scipy.optimize import linprog

        count = len(self.columns)
        ones = np.ones((len(self.walls), 1))
        widest = linprog(
            np.append(np.zeros(count), -1),
            np.hstack([self.walls, ones]),
            self.limits,
            np.hstack([self.planes, np.zeros((len(self.planes), 1))]),
            self.levels,
            bounds=(None, None),
        )
        if not widest.success or widest.x[-1] < _NO_ROOM:
            return None
        point = widest.x[:-1] - np.linalg.pinv(self.planes) @ (
            self.planes @ widest.x[:-1] - self.levels
        )
        for _ in range(_NEWTON_STEPS):  # damped Newton steps on the logarithmic barrier
            axes = self._axes(point, np.ones(count, dtype=bool))
            step = axes.T @ (self.walls.T @ (1 / (self.limits - self.walls @ point)))
            point = point - axes @ step / (1 + np.linalg.norm(step))
        return np.asarray(point)

    def _axes(self, point: Floats, free: Mask) -> Floats:
        """Directions within the planes, along which the region is about equally long."""
        inside = linalg.null_space(np.vstack([self.planes, np.eye(len(free))[~free]]))
        if not inside.size:
            return np.asarray(inside)
        steepness = (self.walls / (self.limits - self.walls @ point)[:, None]) @ inside
        _, sizes, turn = np.linalg.svd(steepness, full_matrices=False)
        return np.asarray(inside @ turn.T / sizes)

    def sample(self, codes: Floats, rng: np.random.Generator) -> Floats:
        """The same rows, with this polytope's inputs drawn inside it."""
        assert self.centre is not None
        codes = codes.copy()
        codes[:, self.columns] = self.low + self.span * self.centre
        return self.walk(codes, np.ones(codes.shape[1], dtype=bool), rng, _SWEEPS)

    def walk(self, codes: Floats, free: Mask, rng: np.random.Generator, sweeps: int) -> Floats:
        """Draw the `free` inputs again, given the others."""
        assert self.centre is not None
        points = self._scaled(codes)
        axes = self._axes(self.centre, free[self.columns])
        slack = (self.limits - points @ self.walls.T).T
        dimensions = axes.shape[1]
        for _ in range(sweeps if dimensions > 1 else 1):
            turned = axes @ np.linalg.qr(rng.standard_normal((dimensions, dimensions)))[0]
            for direction in turned.T:
                speed = self.walls @ direction
                ahead = speed > 1e-14
                behind = speed < -1e-14
                most = (np.maximum(slack[ahead], 0) / speed[ahead, None]).min(axis=0)
                least = (np.maximum(slack[behind], 0) / speed[behind, None]).max(axis=0)
                step = rng.uniform(least, most)
                points += step[:, None] * direction
                slack -= speed[:, None] * step
        walked = np.where(free, self._unscaled(codes, points), codes)
        # Rounding leaves the planes. Where levels are few, each is repaired as a starved case.
        rounded = len(self.planes) and any((item.levels or 0) > MOST_CASES for item in self.inputs)
        return self.onto_planes(walked, free) if rounded else walked

    def onto_planes(self, codes: Floats, free: Mask) -> Floats:
        """The nearest rows in range that obey the equalities. Only free continuous ones move."""
        points = self._scaled(codes)
        movable = np.tile(
            free[self.columns] & [not i.levels for i in self.inputs], (len(points), 1)
        )
        for _ in range(len(self.columns) + 1):
            pull = movable[:, :, None] * self.planes.T
            excess = (points @ self.planes.T - self.levels)[:, :, None]
            points -= (pull @ np.linalg.pinv(self.planes @ pull) @ excess)[:, :, 0]
            beyond = (points < 0) | (points > 1)
            points = np.clip(points, 0, 1)
            movable = movable & ~beyond
            if not beyond.any():
                break
        return np.where(free, self._unscaled(codes, points), codes)

    def _scaled(self, codes: Floats) -> Floats:
        return np.asarray((codes[:, self.columns] - self.low) / self.span)

    def _unscaled(self, codes: Floats, points: Floats) -> Floats:
        codes = codes.copy()
        values = self.low + self.span * np.clip(points, 0, 1 - 1e-15)
        for j, item, column in zip(self.columns, self.inputs, values.T, strict=True):
            codes[:, j] = domain(item).nearest(column)
        return codes


@lru_cache(maxsize=16)
def polytope_of(space: Space) -> Polytope | None:
    """The region of the space's linear constraints, if it has any."""
    numeric = [item for item in space if isinstance(item, Real | Integer)]
    names = [item.name for item in numeric]
    expressions = [rule for rule in rules_of(space) if isinstance(rule, Expression)]
    conditions = [
        found for expression in expressions for found in linear_conditions(expression, names)
    ]
    if not conditions:
        return None
    rows, equal = map(np.array, zip(*conditions, strict=True))
    used = np.flatnonzero(rows[:, :-1].any(axis=0))
    margins = _HALF_CELL * np.array([step_of(numeric[j]) for j in used])
    low = np.array([numeric[j].low for j in used]) - margins
    span = np.array([numeric[j].high for j in used]) + margins - low
    normals = rows[:, used] * span
    limits = -rows[:, -1] - rows[:, used] @ low
    sizes = np.linalg.norm(normals, axis=1)
    box = np.eye(len(used))
    normals = normals / sizes[:, None]
    limits = limits / sizes
    return Polytope(
        columns=np.array([space.names.index(names[j]) for j in used]),
        low=low,
        span=span,
        inputs=tuple(numeric[j] for j in used),
        walls=np.vstack([normals[~equal], box, -box]),
        limits=np.concatenate([limits[~equal], np.ones(len(used)), np.zeros(len(used))]),
        planes=normals[equal],
        levels=limits[equal],
    )
