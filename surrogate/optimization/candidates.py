"""Searching the emulators for decisions that may be worth a run."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Mask, first_of_each
from surrogate.designs.feasible import feasible_sample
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
        front = self._search(self.forecast.central, self.region, starts, count)
        effort = self.settings.front_polish_evaluations
        return self._polish(front, effort) if effort else front

    def for_one(self, starts: Floats, incumbent: float) -> Floats:
        """Expected improvement over the whole region."""
        pool = self.settings.pool
        found = self._search(self._improvement(incumbent), self.region, starts, pool * 4)
        found = found[spread_out(to_unit(self.region.space, found), self._thinned(pool // 2))]
        return np.vstack([found, self._anywhere()])

    def near(self, centre: Floats, radius: float, incumbent: float) -> Floats:
        """Expected improvement in a trust region, and first the emulator's own optima there."""
        pool = self.settings.pool
        middle = self.region.unit(centre[None])[0]
        # Levels have no neighbourhood worth trusting.
        inputs = self.region.space.inputs
        reach = np.array([1.0 if inputs[j].levels else radius for j in self.region.active])
        region = replace(
            self.region,
            held=centre,
            low=np.maximum(middle - reach, 0),
            high=np.minimum(middle + reach, 1),
        )
        found = self._search(self._improvement(incumbent), region, centre[None], pool * 3)
        found = found[spread_out(to_unit(region.space, found), self._thinned(pool // 3))]
        optima = self._polish(np.vstack([found[:1], centre]), self.settings.polish_evaluations)
        return np.vstack([optima, found, self._around(np.vstack([optima, centre]), radius / 4)])

    def _thinned(self, count: int) -> int:
        robust = self.forecast.sample is not None
        return max(count // self.settings.robust_thinning, 1) if robust else count

    def _improvement(self, incumbent: float) -> Score:
        def score(decisions: Floats) -> tuple[Floats, Floats]:
            objectives, violation = self.forecast.scenarios(decisions)
            ordered = np.sort(objectives[:, :, 0], axis=1)
            count = ordered.shape[1]
            # A warped outcome is skewed. Its median and its good side are what improvement feels.
            median = ordered[:, count // 2]
            lower = ordered[:, count // 12]
            deviation = (median - lower) / -special.ndtri((count // 12 + 0.5) / count)
            feasibility = np.maximum((violation <= 0).mean(axis=1), 1e-9)
            worth = log_expected_improvement(incumbent - median, deviation) + np.log(feasibility)
            return -worth[:, None], violation.min(axis=1)

        return score

    def _avoiding_failure(self, score: Score) -> Score:
        """A likely failure counts as a broken constraint."""

        def steered(decisions: Floats) -> tuple[Floats, Floats]:
            objectives, violation = score(decisions)
            shortfall = self.settings.likely_to_succeed - self.forecast.success(decisions)
            return objectives, violation + np.maximum(shortfall, 0)

        return steered

    def _search(self, score: Score, region: Region, starts: Floats, keep: int) -> Floats:
        budget = self._thinned(getattr(self.optimizer, "evaluations", self.settings.evaluations))
        count = len(self.forecast.evidence.goals.objectives)
        problem = Problem(region, self._avoiding_failure(score), count, budget, starts)
        self.optimizer.search(problem, int(self.rng.integers(2**31 - 1)))
        codes, objectives, violation = evaluated(problem)
        if not len(codes):
            return starts
        distinct = first_of_each(codes)
        distinct = distinct[ranking(objectives[distinct], violation[distinct])]
        return codes[distinct[leaders(objectives[distinct], violation[distinct], keep)]]

    def _polish(self, codes: Floats, evaluations: int) -> Floats:
        """The last step frees the held inputs too."""
        space = self.region.space
        count = len(self.forecast.evidence.goals.objectives)
        score = constrained(space, self._avoiding_failure(self.forecast.central), count)
        active = np.isin(np.arange(len(space)), self.region.active)
        effort = self._thinned(evaluations)
        codes = polished(space, codes, active, score, self.rng, effort)
        held = self.free & ~active
        if held.any() and self.settings.polish_held:
            return polished(space, codes, held, score, self.rng, effort // 2)
        return codes

    def _around(self, centres: Floats, step: float) -> Floats:
        count = self._thinned(self.settings.pool // 2)
        sizes = step * np.exp(1.2 * self.rng.standard_normal(count))
        points = centres[self.rng.integers(len(centres), size=count)]
        return nudged(self.region.space, points, self.free, sizes, self.rng)

    def _anywhere(self) -> Floats:
        count = self._thinned(self.settings.pool // 2)
        points = feasible_sample(self.region.space, count, self.rng)
        return np.where(self.free, points, self.region.held)
