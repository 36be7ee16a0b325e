"""What one round of a search knows: its emulators, the inputs to search, and the best so far."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from surrogate.arrays import Floats, Ints, Mask, unseen
from surrogate.emulator.axes import axes_of
from surrogate.optimization.cliffs import over_a_cliff
from surrogate.optimization.evidence import Evidence, uncertain_inputs
from surrogate.optimization.forecast import Forecast, fit_forecast
from surrogate.optimization.pareto import compromise, front_of, leaders
from surrogate.optimization.problem import Optimizer, Region
from surrogate.optimization.reduction import important_inputs
from surrogate.optimization.settings import DEFAULT_SETTINGS, SearchSettings
from surrogate.space.space import Space, feasible, settled


@dataclass(frozen=True)
class Strategy:
    """`reduce` is a threshold on total indices, the inputs to search, or None for all."""

    model: Any
    optimizer: Optimizer
    reduce: float | tuple[str, ...] | None
    fixed: Mapping[int, float] = field(default_factory=dict)  # the user's own, as codes by position
    settings: SearchSettings = DEFAULT_SETTINGS

    def free(self, space: Space) -> Mask:
        """The inputs that may move at all."""
        free = ~uncertain_inputs(space) & ~np.isin(np.arange(len(space)), list(self.fixed))
        return free & np.isin(space.names, self.reduce) if isinstance(self.reduce, tuple) else free


class Scored(NamedTuple):
    """Decisions, with their objectives and violations."""

    codes: Floats
    objectives: Floats
    violation: Floats

    def take(self, rows: Ints) -> "Scored":
        return Scored(self.codes[rows], self.objectives[rows], self.violation[rows])

    def leaders(self, count: int) -> Floats:
        return self.codes[leaders(self.objectives, self.violation, count)]


@dataclass(frozen=True)
class Round:
    """Everything that follows from the runs so far and one seed."""

    evidence: Evidence
    strategy: Strategy
    seed: int

    @property
    def settings(self) -> SearchSettings:
        return self.strategy.settings

    @cached_property
    def forecast(self) -> Forecast:
        return self.forecast_from(None)

    def forecast_from(self, rows: Mask | None) -> Forecast:
        """Emulators of just these runs, or with None of all."""
        model = self.strategy.model
        return fit_forecast(self.evidence, self._sound, model, self.seed, self.settings, rows)

    @cached_property
    def free(self) -> Mask:
        return self.strategy.free(self.evidence.space)

    @cached_property
    def active(self) -> Ints:
        """The inputs to search."""
        keep = self.free
        if isinstance(self.strategy.reduce, float) and keep.sum() > 1:
            keep = keep & important_inputs(self.forecast, self.strategy.reduce, self.seed)
        return np.flatnonzero(keep if keep.any() else self.free)

    @cached_property
    def known(self) -> Scored:
        """The decisions tried, as best we know them."""
        evidence = self.evidence
        if evidence.averaged or not evidence.decisions:
            return Scored(evidence.tried, *self.forecast.central(evidence.tried))
        rows = [decision.rows[0] for decision in evidence.decisions]
        return Scored(evidence.codes[rows], *evidence.scores())

    @cached_property
    def held(self) -> Floats:
        """The best decision known, which lends its values to the inputs that are not searched."""
        known = self.known
        front = front_of(known.objectives, known.violation)
        best = (
            front[compromise(known.objectives[front])] if len(front) else known.violation.argmin()
        )
        return np.asarray(known.codes[best])

    @cached_property
    def region(self) -> Region:
        return Region(self.evidence.space, self.active, self.held)

    @cached_property
    def starts(self) -> Floats:
        """The leading decisions, from which searches of the emulators start."""
        return np.where(self.free, self.known.leaders(self.settings.starts), self.held)

    def fresh(self, pool: Floats, chosen: Floats) -> Floats:
        """The feasible candidates that repeat no run, and none of those `chosen` already."""
        evidence = self.evidence
        pool = settled(evidence.space, pool)
        pool = pool[feasible(evidence.space, pool)]
        # A robust decision is worth running again, under other uncertain values.
        taken = chosen if evidence.sample is not None else np.vstack([evidence.taken, chosen])
        return pool[unseen(pool, taken)]

    @cached_property
    def _sound(self) -> Mask:
        """The good runs that fell off no cliff."""
        axes = axes_of(self.evidence.space)
        return self.evidence.usable & ~over_a_cliff(self.evidence, axes, self.settings)
