"""The step to the emulators' own constrained optimum in a trust region, by SLSQP (Kraft, 1988).

Several constraints are usually active at an optimum, and a point that is predicted to lie on all of
them would nearly always break one. So each is tightened by some of its predicted deviations.
"""

from collections.abc import Iterator
from functools import reduce
from typing import Any

import numpy as np
from scipy import optimize, special

from surrogate.arrays import Floats
from surrogate.optimization.forecast import Forecast
from surrogate.optimization.tail_terms import is_chance
from surrogate.optimization.trust_region import TrustRegion
from surrogate.space.expression import Columns, Expression
from surrogate.space.inputs import Choice
from surrogate.space.logic import Clause, Comparison, clause_of
from surrogate.space.space import rules_of, to_columns

_DIFFERENCE = 1e-4  # of the region's radius
_ITERATIONS = 30
_MET = 1e-8  # a miss, as a step that would mend it


def _excess(comparison: Comparison, columns: Columns) -> Floats:
    """Chances are compared by their normal scores, which are far nearer to linear."""
    if not (is_chance(comparison.left) or is_chance(comparison.right)):
        return comparison.excess(columns)
    left, right = special.ndtri(np.clip(comparison.sides(columns), 1e-30, 1 - 1e-16))
    return np.asarray(np.sign(comparison.excess(columns)) * np.abs(left - right))


def _excesses(clause: Clause, columns: Columns) -> Iterator[tuple[Floats, bool]]:
    """Smooth functions that are at most 0 where it holds, and whether each must be just 0."""
    if isinstance(clause, Comparison):
        if not clause.has_distance(columns):
            yield np.where(clause.holds(columns), -1e30, 1e30).max(axis=-1), False
        else:
            yield _excess(clause, columns).max(axis=-1), clause.is_equality
    elif clause.any_of:
        worst = [
            reduce(np.maximum, [abs(e) if equal else e for e, equal in _excesses(part, columns)])
            for part in clause.parts
        ]
        yield reduce(np.minimum, worst), False
    else:
        for part in clause.parts:
            yield from _excesses(part, columns)


class Subproblem:
    """The objective and then each constraint, as functions of a step that have slopes near 1."""

    def __init__(self, forecast: Forecast, region: TrustRegion) -> None:
        self._forecast = forecast
        self._region = region
        space = region.space
        written = [rule for rule in rules_of(space) if isinstance(rule, Expression)]
        self._clauses = [clause_of(c) for c in (*forecast.evidence.goals.constraints, *written)]
        self._reads_inputs = bool(written or set(forecast.evidence.goals.names) & set(space.names))
        inputs = len(region.moving)
        self._stencil = _DIFFERENCE * np.vstack([np.zeros(inputs), np.eye(inputs), -np.eye(inputs)])
        values, equal = self._at(self._stencil)
        self._level = np.zeros(len(equal))
        self._level[0] = values[0, 0]
        slopes = np.linalg.norm(self._slopes(values), axis=1)
        # At an optimum the objective has no slope left, so its bend sets its scale.
        bends = values[1:, 0].mean() - values[0, 0]
        slopes[0] += abs(bends) / _DIFFERENCE**2
        self._rows = np.flatnonzero((slopes > 0) & (slopes < 1e25) | (np.arange(len(equal)) == 0))
        self._scales = np.where(slopes > 0, slopes, 1)[self._rows]
        self._equal = np.array(equal)[self._rows[1:]]
        self._latest: tuple[bytes, Floats, Floats] = (b"", values, values)

    def solve(self, start: Floats, margins: Floats | float = 0.0, radius: float = 1.0) -> Floats:
        """The best step that meets the constraints, or else the one that comes nearest to that."""
        region = self._region
        reach = np.linalg.norm(region.axes, axis=0)
        walls = np.vstack([region.axes.T, -region.axes.T]) / np.tile(reach, 2)[:, None]
        room = np.concatenate([region.origin, 1 - region.origin]) / np.tile(reach, 2)
        walls = walls[room < radius]
        room = room[room < radius]
        inside = {
            "type": "ineq",
            "fun": lambda step: np.append(room + walls @ step, (radius - step @ step / radius) / 2),
            "jac": lambda step: np.vstack([walls, -step / radius]),
        }

        def excess(step: Floats) -> Floats:
            return self._linear(step)[0][1:] + margins

        def limits(kind: str, rows: Any) -> dict[str, Any]:
            return {
                "type": kind,
                "fun": lambda step: -excess(step)[rows],
                "jac": lambda step: -self._linear(step)[1][1:][rows],
            }

        def objective(step: Floats) -> tuple[float, Floats]:
            values, slopes = self._linear(step)
            return values[0], slopes[0].copy()

        def squared_misses(step: Floats) -> tuple[float, Floats]:
            misses = np.where(self._equal, excess(step), np.maximum(excess(step), 0))
            return misses @ misses / 2, misses @ self._linear(step)[1][1:]

        def minimised(function: Any, start: Floats, constraints: Any, tolerance: float) -> Floats:
            options = {"maxiter": _ITERATIONS, "ftol": tolerance}
            step = optimize.minimize(
                function, start, jac=True, method="SLSQP", constraints=constraints, options=options
            ).x
            return (
                step / max(np.linalg.norm(step) / radius, 1) if np.isfinite(step).all() else start
            )

        kinds = (("eq", self._equal), ("ineq", ~self._equal))
        constraints = [inside, *(limits(kind, rows) for kind, rows in kinds if rows.any())]
        step = minimised(objective, start, constraints, _MET / 10)
        if squared_misses(step)[0] > _MET**2:
            step = minimised(squared_misses, step, [inside], _MET**2 / 100)
        return step

    def deviations(self, step: Floats) -> Floats:
        """Of each inequality there, from those of the outputs that it reads."""
        forecast = self._forecast
        if len(self._rows) == 1:
            return np.zeros(0)
        count = len(forecast.unsure) + 1
        shifts = dict(zip(forecast.unsure, np.eye(count)[1:, None], strict=True))
        codes = self._region.relaxed(step[None])
        columns = {n: column[0] for n, column in forecast.shifted(codes, shifts, count).items()}
        values = self._values(columns, np.repeat(codes, count, axis=0))[0][:, self._rows]
        deviations = np.linalg.norm((values[1:] - values[0]) / self._scales, axis=0)[1:]
        return np.where(self._equal, 0, deviations + _MET / 10)

    def _linear(self, step: Floats) -> tuple[Floats, Floats]:
        if self._latest[0] != step.tobytes():
            inside = step / max(np.linalg.norm(step) / 2, 1)  # SLSQP's trials may go anywhere
            values = (self._at(inside + self._stencil)[0] - self._level)[:, self._rows]
            values /= self._scales
            self._latest = (step.tobytes(), values[0], self._slopes(values))
        return self._latest[1:]

    def _slopes(self, values: Floats) -> Floats:
        inputs = len(values) // 2
        return (values[1 : inputs + 1] - values[inputs + 1 :]).T / (2 * _DIFFERENCE)

    def _at(self, steps: Floats) -> tuple[Floats, list[bool]]:
        codes = self._region.relaxed(steps)
        return self._values(self._forecast.columns(codes), codes)

    def _values(self, columns: Columns, codes: Floats) -> tuple[Floats, list[bool]]:
        space = self._region.space
        if self._reads_inputs:
            given = {name: column[:, None] for name, column in to_columns(space, codes).items()}
            numbers = [j for j in self._region.moving if not isinstance(space.inputs[j], Choice)]
            columns = {**given, **columns, **{space.names[j]: codes[:, [j]] for j in numbers}}
        (objective,) = self._forecast.evidence.goals.objectives
        parts = [(objective.sign * objective.expression.value(columns).mean(axis=-1), False)]
        parts += [part for clause in self._clauses for part in _excesses(clause, columns)]
        values = np.column_stack([value for value, _ in parts])
        return np.where(np.abs(values) < 1e100, values, 1e100), [equal for _, equal in parts]
