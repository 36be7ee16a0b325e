"""What one round of a search knows: its emulators, the inputs to search, and the best so far."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from surrogate.arrays import Floats, Ints, Mask, unseen
from surrogate.emulator.axes import axes_of
from surrogate.emulator.failures import success_model
from surrogate.models.gp import fit_brief
from surrogate.models.registry import Recipe
from surrogate.optimization.cliffs import over_a_cliff
from surrogate.optimization.evidence import Evidence, uncertain_inputs
from surrogate.optimization.forecast import Forecast, Scores, fit_forecast
from surrogate.optimization.pareto import compromise, front_of, leaders, ranking, spread_out
from surrogate.optimization.problem import Optimizer, Region
from surrogate.optimization.reduction import Importance, important_inputs
from surrogate.optimization.settings import DEFAULT_SETTINGS, SearchSettings
from surrogate.space.space import Space, feasible, settled, to_columns, to_features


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
    """Everything that follows from the runs so far and one seed.

    `earlier` is the record of the round before. It spares a round that fits no global emulator
    from choosing its inputs again. `since` is the id of the first run after the study last changed.
    """

    evidence: Evidence
    strategy: Strategy
    seed: int
    earlier: Mapping[str, Any] = field(default_factory=dict)
    since: int = 0

    @property
    def settings(self) -> SearchSettings:
        return self.strategy.settings

    @cached_property
    def forecast(self) -> Forecast:
        """Of all the runs or, if they are many, of the leaders and an even spread of the others."""
        evidence = self.evidence
        most = max(self.settings.most_fitted, 3 * len(evidence.space))
        rows = np.flatnonzero(self.sound)
        if evidence.averaged or len(rows) <= most:
            return self.forecast_from(None)
        best = rows[leaders(*self.run_scores.take(rows), most // 2)]
        others = np.setdiff1d(rows, best)
        spread = others[spread_out(self.features[others], most - len(best))]
        return self.forecast_from(np.isin(np.arange(len(evidence.runs)), [*best, *spread]))

    def forecast_from(self, rows: Mask | None) -> Forecast:
        """Emulators of just these runs, or with None of all."""
        evidence = self.evidence
        model = self.strategy.model
        local = len(evidence.goals.objectives) == 1 and not evidence.averaged
        if model == "auto" and local and len(evidence.space) <= self.settings.most_brief_inputs:
            model = Recipe(fit_brief)
        return fit_forecast(
            evidence, self.sound, self.success, model, self.seed, self.settings, rows
        )

    @cached_property
    def success(self) -> Callable[[Floats], Floats]:
        """The chance that a run at these codes succeeds."""
        evidence = self.evidence
        judged = (evidence.usable | evidence.failed) & (evidence.real | ~self.sound)
        return success_model(evidence.space, evidence.codes[judged], self.sound[judged], self.seed)

    @cached_property
    def features(self) -> Floats:
        return to_features(self.evidence.space, self.evidence.codes)

    @cached_property
    def free(self) -> Mask:
        return self.strategy.free(self.evidence.space)

    @cached_property
    def active(self) -> Ints:
        """The inputs to search."""
        return np.flatnonzero(self._importance.keep)

    @cached_property
    def refined(self) -> Mask:
        """The inputs of the local rule: the strongest, and some that may count near an optimum."""
        if not self._reducing or self.free.sum() <= self.settings.least_refined:
            return self.free
        return self._carried("refined") if self._carries else self._strongest

    @property
    def is_wide(self) -> bool:
        """Whether so many inputs may matter that only the global emulators can tell basins apart.

        Under constraints a ridge in their objective would say nothing.
        """
        many = self.refined.sum() > self.settings.most_narrow_inputs
        return bool(many and not self.evidence.goals.constraints)

    @property
    def inputs_record(self) -> tuple[Ints, dict[str, Any]]:
        """The inputs searched, and what the next round needs to go on with them."""
        if not self._reducing or len(self.evidence.goals.objectives) > 1:
            return self.active, {}
        carried = self._carries and "forecast" not in vars(self)
        active = np.flatnonzero(self._carried("active")) if carried else self.active
        refined = np.array(self.evidence.space.names)[self.refined if carried else self._strongest]
        return active, {"refined": refined.tolist(), "reduction": self._reduction}

    @property
    def _reducing(self) -> bool:
        return isinstance(self.strategy.reduce, float) and self.free.sum() > 1

    @property
    def _reduction(self) -> list[Any]:
        return [self.strategy.reduce, *np.flatnonzero(~self.free).tolist()]

    @property
    def _carries(self) -> bool:
        """Not while too many inputs may matter: then each local round tests the ones it moved."""
        same = self.earlier.get("reduction") == self._reduction
        return same and len(self.earlier["active"]) <= self.settings.most_refined

    def _carried(self, key: str) -> Mask:
        return np.isin(self.evidence.space.names, self.earlier[key])

    @cached_property
    def _importance(self) -> Importance:
        if not (self._reducing and isinstance(threshold := self.strategy.reduce, float)):
            return Importance(self.free, np.ones(len(self.free)))
        keep, totals = important_inputs(self.forecast, threshold, self.seed)
        return Importance(keep & self.free if (keep & self.free).any() else self.free, totals)

    @cached_property
    def _strongest(self) -> Mask:
        keep, totals = self._importance
        count = np.clip(keep.sum(), self.settings.least_refined, self.settings.most_refined)
        places = np.argsort(np.lexsort((-totals, ~keep, ~self.free)))
        return np.asarray(self.free & (places < count))

    @cached_property
    def run_scores(self) -> Scores:
        """Of each run: as measured or, where one run measures no decision, as predicted."""
        evidence = self.evidence
        if evidence.averaged:
            return self.forecast.central(evidence.codes)
        columns = to_columns(evidence.space, evidence.codes) | evidence.values
        return Scores(*evidence.goals.score({n: columns[n][:, None] for n in evidence.goals.names}))

    @cached_property
    def leader(self) -> int:
        """The position in `known` of the best, for one objective."""
        return int(ranking(self.known.objectives, self.known.violation)[0])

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
    def sound(self) -> Mask:
        """The good runs that fell off no cliff."""
        if not self.evidence.goals.constraints:
            return self.evidence.usable
        axes = axes_of(self.evidence.space)
        return self.evidence.usable & ~over_a_cliff(self.evidence, axes, self.settings)
