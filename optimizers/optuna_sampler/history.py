"""A study's trials as points of one flat space, which holds every parameter of every branch.

A branch is the set of parameters that a complete trial suggested.
"""

import math
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from optuna.trial import FrozenTrial, TrialState

from . import storage
from .parameters import Parameter, Point

Branch = tuple[str, ...]

# Enough random moves to find the last untried one among a few hundred points.
_MOVES = 2000
_FIRST_MOVE = 0.3  # in steps, so that the nearest neighbours are tried first


@dataclass(frozen=True)
class Observation:
    """`trial` is None for a planned point that the objective's ranges turned out to forbid."""

    point: Point
    branch: Branch
    trial: FrozenTrial | None

    @property
    def state(self) -> TrialState:
        return TrialState.FAIL if self.trial is None else self.trial.state


def keyed_rng(name: str, *numbers: int) -> np.random.Generator:
    """The same stream in every process, for the same name and numbers."""
    return np.random.default_rng([zlib.crc32(name.encode("utf-8", "replace")), *numbers])


class History:
    """The trials that lie within the parameters' present ranges."""

    def __init__(self, trials: Sequence[FrozenTrial], parameters: Mapping[str, Parameter]) -> None:
        self.parameters = {n: p for n, p in parameters.items() if not p.distribution.single()}
        observations = [seen for trial in trials for seen in self._observe(trial, parameters)]
        self.finished = [seen for seen in observations if seen.state.is_finished()]
        self.complete = [seen for seen in observations if seen.state == TrialState.COMPLETE]
        self.running = [seen for seen in observations if not seen.state.is_finished()]

    def _observe(
        self, trial: FrozenTrial, parameters: Mapping[str, Parameter]
    ) -> Iterator[Observation]:
        given = dict(trial.params)
        plan = trial.system_attrs.get(storage.PLAN) or {}
        if not trial.state.is_finished():
            given = trial.system_attrs.get(storage.ENQUEUED, {}) | given
        values = {n: p.from_user(given[n]) for n, p in parameters.items() if n in given}
        if not (values or plan) or any(map(math.isnan, values.values())):
            return
        point = {}
        for name, parameter in self.parameters.items():
            # An unused parameter has no effect, which the emulators learn from any value of it.
            if name in values:
                point[name] = values[name]
            elif parameter.contains(plan.get(name, math.nan)):
                point[name] = plan[name]
            else:
                point[name] = parameter.draw(keyed_rng(name, trial.number))
        branch = tuple(name for name in point if name in values)
        yield Observation(point, branch, trial)
        forbidden = {
            name: plan[name]
            for name in branch
            if trial.state.is_finished()
            and self.parameters[name].contains(plan.get(name, math.nan))
            and not Parameter(trial.distributions[name]).spans(plan[name])
        }
        if forbidden:
            yield Observation(point | forbidden, branch, None)

    @cached_property
    def _tried(self) -> dict[Branch, set[tuple[float, ...]]]:
        """A point that agrees with a complete trial on its branch would take that branch again."""
        tried: dict[Branch, set[tuple[float, ...]]] = {}
        for seen in self.complete:
            for branch in [b for b in tried if set(b) < set(seen.branch)]:
                if _key(seen.point, branch) in tried[branch]:
                    del tried[branch]  # it did not, so the objective has gained a parameter
            tried.setdefault(seen.branch, set()).add(_key(seen.point, seen.branch))
        return tried

    @cached_property
    def _taken(self) -> set[tuple[float, ...]]:
        return {_key(seen.point, self.parameters) for seen in (*self.finished, *self.running)}

    def repeats(self, point: Point, others: Sequence[Point] = ()) -> bool:
        """Whether a trial there would repeat an earlier one, a running one, or one of `others`."""
        return (
            point in others
            or _key(point, self.parameters) in self._taken
            or any(_key(point, branch) in keys for branch, keys in self._tried.items())
        )

    def untried_near(
        self, point: Point, free: Sequence[str], others: Sequence[Point], rng: np.random.Generator
    ) -> Point | None:
        """The point itself or, if it repeats, one some steps away. None if none is found."""
        if not self.repeats(point, others):
            return point
        stepped = {name: self.parameters[name] for name in free if self.parameters[name].levels}
        if not stepped:
            return None
        widest = float(max(parameter.levels for parameter in stepped.values()))
        for reach in np.geomspace(_FIRST_MOVE, widest, _MOVES):
            moved = dict(point)
            for name, parameter in stepped.items():
                steps = rng.normal(0, min(reach, parameter.levels))
                moved[name] = parameter.nearest(point[name] + steps * parameter.step)
            if not self.repeats(moved, others):
                return moved
        return None

    def unclaimed(self, points: Sequence[Point]) -> list[Point]:
        """Each running trial stands in for the nearest of the points, which is then left out.

        It does so only if no finished trial is nearer, so one whose worker died soon loses its say.
        """
        if not self.running or not points:
            return list(points)
        to_running = self._distances([seen.point for seen in self.running], points)
        to_finished = self._distances([seen.point for seen in self.finished], points)
        claimable = to_running < to_finished.min(axis=0, initial=np.inf)
        left = np.ones(len(points), bool)
        for distances in np.where(claimable, to_running, np.inf):
            if np.isfinite(distances[left]).any():
                left[np.where(left, distances, np.inf).argmin()] = False
        return [point for point, kept in zip(points, left, strict=True) if kept]

    def _distances(self, rows: Sequence[Point], columns: Sequence[Point]) -> np.ndarray:
        """Squared, in the unit cube. Any two labels are 1 apart."""
        total = np.zeros((len(rows), len(columns)))
        for name, parameter in self.parameters.items():
            gaps = np.subtract.outer(
                [parameter.to_unit(point[name]) for point in rows],
                [parameter.to_unit(point[name]) for point in columns],
            )
            total += gaps != 0 if parameter.labelled else gaps**2
        return total


def _key(point: Point, names: Branch | Mapping[str, Parameter]) -> tuple[float, ...]:
    return tuple(point[name] for name in names)
