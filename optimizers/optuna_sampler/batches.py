"""Handing out a batch's points through the storage, so that all workers share one batch."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial

from . import storage
from .history import History
from .parameters import Parameter, Point
from .proposals import Proposer

_ATTEMPTS = 8  # each one that fails has lost a race to another worker
_MOST_AWAITED = 32  # a batch grows by its running trials, and slows the search as it does
_SHELF_LIFE = 2  # in its own lengths: so many later results make a batch stale


@dataclass(frozen=True)
class Dispatcher:
    """Finds the point for one trial. `held` and `options` are those of a `Proposer`."""

    study: optuna.Study
    trial: FrozenTrial
    parameters: Mapping[str, Parameter]
    held: Point
    options: Mapping[str, Any]
    batch: int
    rng: np.random.Generator

    def claim(self) -> Point:
        """Record a point as this trial's. It repeats another's only if no other can be found."""
        for attempt in range(_ATTEMPTS):
            waiting = self._waiting() or self._new_batch()
            if not waiting:
                break
            # Two workers that lost to each other must not both take the next one.
            point = waiting[int(self.rng.integers(len(waiting))) if attempt else 0]
            storage.write(self.study, self.trial, storage.PLAN, point)
            # Of two that write the same point, at least one then reads the other's.
            if not self._history().repeats(point):
                return point
        point = self._proposer(self._history()).random_point()
        storage.write(self.study, self.trial, storage.PLAN, point)
        return point

    @cached_property
    def _problem(self) -> str:
        """A batch suits only the ranges and options that it was proposed for."""
        described = ascii((self.parameters, self.held, self.options))
        return hashlib.sha256(described.encode()).hexdigest()[:16]

    def _history(self) -> History:
        trials = self.study.get_trials(deepcopy=False)
        return History([t for t in trials if t.number != self.trial.number], self.parameters)

    def _proposer(self, history: History) -> Proposer:
        return Proposer(history, self.study.directions, self.held, self.options, self.rng)

    def _waiting(self) -> list[Point]:
        """The points of the latest batch that no trial has taken."""
        trials = self.study.get_trials(deepcopy=False)
        for position, batch in reversed(storage.batches(trials)):
            if batch["problem"] == self._problem:
                news = sum(trial.state.is_finished() for trial in trials[position:])
                if news > _SHELF_LIFE * len(batch["points"]):
                    return []
                taken = [trial.system_attrs.get(storage.PLAN) for trial in trials]
                history = self._history()
                return [p for p in batch["points"] if p not in taken and not history.repeats(p)]
        return []

    def _new_batch(self) -> list[Point]:
        """Empty once every point has been tried."""
        history = self._history()
        proposer = self._proposer(history)
        free = [name for name in history.parameters if name not in self.held]
        spare = history.untried_near(proposer.random_point(), free, [], self.rng)
        if spare is None:
            return []
        turn = len(storage.batches(self.study.get_trials(deepcopy=False)))
        count = self.batch + min(len(history.running), _MOST_AWAITED)
        proposed = proposer.propose(count, focused=turn % 2 == 1)
        if waiting := self._waiting():  # another worker was quicker
            return waiting
        history = self._history()
        points: list[Point] = []
        for point in history.unclaimed(proposed) or proposed[-1:]:
            if untried := history.untried_near(point, free, points, self.rng):
                points.append(untried)
        points = points or [spare]
        batch = {"problem": self._problem, "points": points}
        storage.write(self.study, self.trial, storage.BATCH, batch)
        return points
