"""Searching the emulators for decisions that may be worth a run."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Mask, first_of_each
from surrogate.designs.feasible import latent_sample
from surrogate.optimization.forecast import Forecast
from surrogate.optimization.pareto import leaders, ranking, spread_out
from surrogate.optimization.polish import nudged, polished
from surrogate.optimization.problem import Optimizer, Problem, Region, Score, constrained, evaluated
from surrogate.optimization.settings import SearchSettings
from surrogate.space.space import to_unit


def log_expected_improvement(gap: Floats, deviation: Floats) -> Floats:
    """LogEI (Ament et al., 2023): log E[max(N(gap, deviation), 0)], which never goes flat."""
    deviation = np.maximum(deviation, 1e-12 * np.abs(gap) + 1e-300)
    z = gap / deviation
    near = np.maximum(z, -5)
    far = np.minimum(z, -5)
    direct = np.log(near * special.ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    tail = -(far**2) / 2 - np.log(np.sqrt(2 * np.pi) * (far**2 + 2.75))
    return np.asarray(np.log(deviation) + np.where(z > -5, direct, tail))


def log_improvement(
    forecast: Forecast, decisions: Floats, incumbent: float | None, optimism: float = 1.0
) -> tuple[Floats, Floats]:
    """LogEI plus the log chance of meeting the constraints, and the least likely violation.

    Without an `incumbent` no run has met them, and only that chance counts.
    """
    objectives, violation = forecast.scenarios(decisions, optimism)
    worth = np.log(np.maximum((violation <= 0).mean(axis=1), 1e-9))
    if incumbent is not None:
        ordered = np.sort(objectives[:, :, 0], axis=1)
        count = ordered.shape[1]
        # A warped outcome is skewed. Its median and its good side are what improvement feels.
        median = ordered[:, count // 2]
        deviation = (median - ordered[:, count // 12]) / -special.ndtri((count // 12 + 0.5) / count)
        worth += log_expected_improvement(incumbent - median, deviation)
    return worth, violation.min(axis=1)


@dataclass(frozen=True)
class CandidateSearch:
    """`free` marks the inputs that may move at all, and `region` those that are searched."""

    forecast: Forecast
    optimizer: Optimizer
    region: Region
    free: Mask
    rng: np.random.Generator

    @property
    def settings(self) -> SearchSettings:
        return self.forecast.settings

    def for_several(self, starts: Floats) -> Floats:
        """The predicted front, polished."""
        count = self._thinned(self.settings.pool)
        front = self._search(self.forecast.central, starts, count)
        effort = self.settings.front_polish_evaluations
        return self._polish(front, effort) if effort else front

    def for_one(self, starts: Floats, incumbent: float | None, refined: Mask) -> Floats:
        """Expected improvement over the whole region, and moves that no local rule makes.

        Those are from the best start: to other labels and levels, and in inputs not `refined`.
        """
        settings = self.settings
        space = self.region.space

        def score(decisions: Floats) -> tuple[Floats, Floats]:
            optimism = settings.global_optimism
            worth, violation = log_improvement(self.forecast, decisions, incumbent, optimism)
            return -worth[:, None], violation

        found = self._search(score, starts, settings.pool, settings.global_thinning)
        found = found[spread_out(to_unit(space, found), self._thinned(settings.pool // 3))]
        pools = [found, self._anywhere()]
        stepped = self.free & np.array([bool(item.levels) for item in space])
        if stepped.any():
            around = np.repeat(starts[:1], self._thinned(settings.pool // 2), axis=0)
            pools.append(nudged(space, around, stepped, np.full(len(around), 0.05), self.rng))
        if (held := self.free & ~refined).any() and settings.polish_held:
            pools.append(self._polished(starts[:1], held, settings.polish_evaluations))
        return np.vstack(pools)

    def _thinned(self, count: int) -> int:
        robust = self.forecast.sample is not None
        return max(count // self.settings.robust_thinning, 1) if robust else count

    def _avoiding_failure(self, score: Score) -> Score:
        """A likely failure counts as a broken constraint."""

        def steered(decisions: Floats) -> tuple[Floats, Floats]:
            objectives, violation = score(decisions)
            shortfall = self.settings.likely_to_succeed - self.forecast.success(decisions)
            return objectives, violation + np.maximum(shortfall, 0)

        return steered

    def _search(self, score: Score, starts: Floats, keep: int, thinning: int = 1) -> Floats:
        budget = getattr(self.optimizer, "evaluations", self.settings.evaluations)
        budget = self._thinned(max(budget // thinning, 1))
        count = len(self.forecast.evidence.goals.objectives)
        problem = Problem(self.region, self._avoiding_failure(score), count, budget, starts)
        self.optimizer.search(problem, int(self.rng.integers(2**31 - 1)))
        codes, objectives, violation = evaluated(problem)
        if not len(codes):
            return starts
        distinct = first_of_each(codes)
        distinct = distinct[ranking(objectives[distinct], violation[distinct])]
        return codes[distinct[leaders(objectives[distinct], violation[distinct], keep)]]

    def _polish(self, codes: Floats, evaluations: int) -> Floats:
        """The last step frees the held inputs too."""
        active = np.isin(np.arange(len(self.free)), self.region.active)
        codes = self._polished(codes, active, evaluations)
        held = self.free & ~active
        if held.any() and self.settings.polish_held:
            return self._polished(codes, held, evaluations // 2)
        return codes

    def _polished(self, codes: Floats, moving: Mask, evaluations: int) -> Floats:
        space = self.region.space
        count = len(self.forecast.evidence.goals.objectives)
        score = constrained(space, self._avoiding_failure(self.forecast.central), count)
        return polished(space, codes, moving, score, self.rng, self._thinned(evaluations))

    def _anywhere(self) -> Floats:
        count = self._thinned(self.settings.pool // 2)
        points = latent_sample(self.region.space, count, self.rng)
        return np.where(self.free, points, self.region.held)
