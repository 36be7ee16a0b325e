"""The door between the library and an optimizer.

An optimizer proposes points of the unit cube. The problem turns them into the user's types, fills
in the held inputs, applies the constraints and remembers every point, so no optimizer can break
one.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias

import numpy as np

from surrogate.arrays import Floats, Ints, Mask
from surrogate.designs.feasible import repaired
from surrogate.errors import InputError
from surrogate.plugins import load_plugin
from surrogate.space.inputs import domain, is_unordered
from surrogate.space.space import Space, to_unit, violations

# From codes (points, inputs) to objectives (points, objectives) and violations (points,).
Score: TypeAlias = Callable[[Floats], tuple[Floats, Floats]]

# Breaking a constraint between inputs ranks behind any miss of a constraint on outputs.
FORBIDDEN = 1e31


@dataclass(frozen=True)
class Variable:
    """A searched input. With `levels`, the unit range falls into that many equal cells."""

    name: str
    levels: int | None
    ordered: bool


@dataclass(frozen=True)
class Region:
    """The `active` inputs, between `low` and `high` on the unit scale; the others as in `held`."""

    space: Space
    active: Ints
    held: Floats
    low: Floats | float = 0.0
    high: Floats | float = 1.0

    def codes(self, unit: Floats) -> Floats:
        codes = np.tile(self.held, (len(unit), 1))
        unit = self.low + (self.high - self.low) * unit
        for column, j in zip(unit.T, self.active, strict=True):
            codes[:, j] = domain(self.space.inputs[j]).from_unit(column)
        return repaired(self.space, codes, np.isin(np.arange(len(self.space)), self.active))

    def unit(self, codes: Floats) -> Floats:
        return np.clip(
            (to_unit(self.space, codes)[:, self.active] - self.low) / (self.high - self.low), 0, 1
        )


def constrained(space: Space, score: Score, count: int) -> Score:
    """The same score, which never sees a point that breaks a constraint between inputs."""

    def checked(codes: Floats) -> tuple[Floats, Floats]:
        broken = violations(space, codes).sum(axis=1)
        allowed: Mask = broken == 0
        objectives = np.zeros((len(codes), count))
        violation = FORBIDDEN * (1 + np.log1p(broken))
        if allowed.any():
            objectives[allowed], violation[allowed] = score(codes[allowed])
        return objectives, violation

    return checked


class Problem:
    """What an optimizer searches: minimise every objective, with the violation at 0.

    Attributes:
        variables: one `Variable` (name, levels, ordered) for each column of a point.
        objectives: how many there are.
        starts: (points, variables) of known good points, best first. It may be empty.
        budget: how many points may be evaluated in all.
        costly: True where each point is a run of the simulator, so that batches should be small.
    """

    def __init__(
        self,
        region: Region,
        score: Score,
        objectives: int,
        budget: int,
        starts: Floats,
        spent: Callable[[], int] | None = None,
    ) -> None:
        inputs = [region.space.inputs[j] for j in region.active]
        self.variables = tuple(Variable(i.name, i.levels, not is_unordered(i)) for i in inputs)
        self.objectives = objectives
        self.budget = budget
        self.costly = spent is not None
        self.starts = region.unit(starts)
        self._region = region
        self._score = constrained(region.space, score, objectives)
        self._asked = 0
        self._spent = spent or (lambda: self._asked)
        self._history: list[tuple[Floats, Floats, Floats]] = [
            (np.empty((0, len(region.space))), np.empty((0, objectives)), np.empty(0))
        ]

    @property
    def remaining(self) -> int:
        """How many more points may be evaluated. Search until it is 0."""
        # Repeats and forbidden points cost no run, so a search that finds nothing new must end too.
        stalled = self._asked >= 20 * self.budget + 1000
        return 0 if stalled else max(self.budget - self._spent(), 0)

    def evaluate(self, points: Floats) -> tuple[Floats, Floats]:
        """Score some points.

        Args:
            points: (points, variables) in the unit cube, and at most `remaining` of them.

        Returns:
            Objectives (points, objectives) and violations (points,). Where the violation is above
            0 the point is infeasible or failed: ignore its objectives.
        """
        points = np.asarray(points, dtype=float)
        if points.ndim != 2 or points.shape[1] != len(self.variables):
            raise InputError(
                f"The optimizer gave the shape {points.shape}, not (points, {len(self.variables)})."
            )
        if not np.all((points >= 0) & (points <= 1)):
            raise InputError(
                "The optimizer left the bounds: every coordinate must lie from 0 to 1."
            )
        if len(points) > self.remaining:
            raise InputError(
                f"The optimizer overran its budget: {len(points)} points with {self.remaining}"
                " left."
            )
        codes = self._region.codes(points)
        objectives, violation = self._score(codes)
        self._asked += len(points)
        self._history.append((codes, objectives, violation))
        return objectives.copy(), violation.copy()


def evaluated(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """The codes, objectives and violations of every point that an optimizer has tried."""
    codes, objectives, violation = map(np.concatenate, zip(*problem._history, strict=True))
    return codes, objectives, violation


class Optimizer(Protocol):
    """An optional attribute `evaluations` says how many points one search of an emulator gets."""

    def search(self, problem: Problem, seed: int) -> None:
        """Call `problem.evaluate` until nothing remains. The same seed must give the same calls."""


def as_optimizer(given: Any) -> Optimizer:
    if isinstance(given, str):
        given = load_plugin("optimizer", given)()
    elif hasattr(given, "sample_relative"):  # one of Optuna's samplers
        given = load_plugin("optimizer", "optuna")(given)
    if isinstance(given, type) or not callable(getattr(given, "search", None)):
        raise InputError(
            "optimizer must be a name such as 'nsga2', an Optuna sampler, or an object with the "
            f"method search(problem, seed), not {given!r}."
        )
    return given  # type: ignore[no-any-return]
