"""Searching the emulators for decisions that may be worth a run."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Mask, first_of_each
from surrogate.designs.feasible import feasible_sample
from surrogate.emulator.failures import LIKELY_TO_SUCCEED
from surrogate.search.forecast import Forecast
from surrogate.search.pareto import leaders, ranking, spread_out
from surrogate.search.polish import nudged, polished
from surrogate.search.problem import Optimizer, Problem, Region, Score, constrained
from surrogate.space.space import to_unit

_EVALUATIONS = 2000
_KEPT = 120


def log_expected_improvement(gap: Floats, deviation: Floats) -> Floats:
    """For a normal outcome whose mean is `gap` better than the best so far. It never goes flat."""
    deviation = np.maximum(deviation, 1e-12 * np.abs(gap) + 1e-300)
    z = gap / deviation
    near, far = np.maximum(z, -5), np.minimum(z, -5)
    direct = np.log(near * special.ndtr(near) + np.exp(-(near**2) / 2) / np.sqrt(2 * np.pi))
    tail = -(far**2) / 2 - np.log(np.sqrt(2 * np.pi) * (far**2 + 2.75))
    return np.asarray(np.log(deviation) + np.where(z > -5, direct, tail))


@dataclass(frozen=True)
class Scout:
    """`free` marks the inputs that may move at all, and `region` those that are searched."""

    forecast: Forecast
    optimizer: Optimizer
    region: Region
    free: Mask
    rng: np.random.Generator

    def for_several(self, best: Floats) -> Floats:
        """The predicted front, the optimistic one, and points near and far."""
        count = self._share(_KEPT)
        predicted = self._search(self._safe(self.forecast.central), self.region, best, count)
        hopeful = self._search(
            self._safe(self._optimistic), self.region, np.vstack([predicted[::4], best]), count
        )
        return np.vstack(
            [self._polish(predicted), hopeful, self._around(best, 0.1), self._anywhere()]
        )

    def for_one(self, best: Floats, record: float) -> Floats:
        """Expected improvement over the whole region."""
        found = self._search(self._safe(self._improvement(record)), self.region, best, _KEPT * 4)
        found = found[spread_out(to_unit(self.region.space, found), self._share(_KEPT // 2))]
        return np.vstack([found, self._anywhere()])

    def near(self, centre: Floats, radius: float, record: float) -> Floats:
        """Expected improvement in a trust region, and the emulator's own optimum there."""
        middle = self.region.unit(centre[None])[0]
        # Levels have no neighbourhood worth trusting.
        reach = np.array(
            [1.0 if self.region.space.inputs[j].levels else radius for j in self.region.active]
        )
        region = replace(
            self.region,
            held=centre,
            low=np.maximum(middle - reach, 0),
            high=np.minimum(middle + reach, 1),
        )
        found = self._search(self._safe(self._improvement(record)), region, centre[None], _KEPT * 3)
        found = found[spread_out(to_unit(region.space, found), self._share(_KEPT // 3))]
        optima = self._polish(np.vstack([found[:1], centre]))
        return np.vstack([optima, found, self._around(np.vstack([optima, centre]), radius / 4)])

    def _share(self, count: int) -> int:
        """Robust goals cost a whole sample of predictions for each decision."""
        return count if self.forecast.sample is None else max(count // 4, 1)

    def _optimistic(self, decisions: Floats) -> tuple[Floats, Floats]:
        objectives, violation = self.forecast.scenarios(decisions)
        return objectives.min(axis=1), np.sort(violation, axis=1)[:, violation.shape[1] // 6]

    def _improvement(self, record: float) -> Score:
        def score(decisions: Floats) -> tuple[Floats, Floats]:
            objectives, violation = self.forecast.scenarios(decisions)
            ordered, count = np.sort(objectives[:, :, 0], axis=1), objectives.shape[1]
            # A warped outcome is skewed. Its median and its good side are what improvement feels.
            middle, lucky = ordered[:, count // 2], ordered[:, count // 12]
            deviation = (middle - lucky) / -special.ndtri((count // 12 + 0.5) / count)
            chance = np.maximum((violation <= 0).mean(axis=1), 1e-9)
            worth = log_expected_improvement(record - middle, deviation) + np.log(chance)
            return -worth[:, None], violation.min(axis=1)

        return score

    def _safe(self, score: Score) -> Score:
        """A likely failure counts as a broken constraint."""

        def steered(decisions: Floats) -> tuple[Floats, Floats]:
            objectives, violation = score(decisions)
            return objectives, violation + np.maximum(
                LIKELY_TO_SUCCEED - self.forecast.success(decisions), 0
            )

        return steered

    def _search(self, score: Score, region: Region, starts: Floats, keep: int) -> Floats:
        budget = self._share(getattr(self.optimizer, "evaluations", _EVALUATIONS))
        problem = Problem(
            region, score, len(self.forecast.evidence.goals.objectives), budget, starts
        )
        self.optimizer.search(problem, int(self.rng.integers(2**31 - 1)))
        codes, objectives, violation = problem._evaluated()
        if not len(codes):
            return starts
        distinct = first_of_each(codes)
        distinct = distinct[ranking(objectives[distinct], violation[distinct])]
        return codes[distinct[leaders(objectives[distinct], violation[distinct], keep)]]

    def _polish(self, codes: Floats) -> Floats:
        """The last step frees the held inputs too: a small index can still move the optimum."""
        space, count = self.region.space, len(self.forecast.evidence.goals.objectives)
        score = constrained(space, self._safe(self.forecast.central), count)
        active = np.isin(np.arange(len(space)), self.region.active)
        effort = self._share(2000 if count == 1 else 6000)
        codes = polished(space, codes, active, score, self.rng, effort)
        held = self.free & ~active
        return polished(space, codes, held, score, self.rng, effort // 2) if held.any() else codes

    def _around(self, centres: Floats, size: float) -> Floats:
        count = self._share(_KEPT // 2)
        sizes = size * np.exp(1.2 * self.rng.standard_normal(count))
        return nudged(
            self.region.space,
            centres[self.rng.integers(len(centres), size=count)],
            self.free,
            sizes,
            self.rng,
        )

    def _anywhere(self) -> Floats:
        return np.where(
            self.free,
            feasible_sample(self.region.space, self._share(_KEPT // 2), self.rng),
            self.region.held,
        )
