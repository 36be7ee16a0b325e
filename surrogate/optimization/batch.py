"""Choosing a batch greedily, by expected hypervolume improvement (Daulton et al., 2020).

The expectation is over joint draws of the emulators, so each pick allows for the earlier ones and
for the runs in flight. With one objective this is expected improvement.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.optimization.evidence import at_medians
from surrogate.optimization.forecast import Forecast, Scores
from surrogate.optimization.pareto import front_of, reference_box
from surrogate.optimization.round import Round, Scored
from surrogate.optimization.selection import Coverage, best_gain
from surrogate.optimization.settings import SearchSettings
from surrogate.space.space import Space, to_unit

_UNLIKELY = 1e-6  # the weight of a run that will probably fail


@dataclass(frozen=True)
class Draws:
    """Joint draws at the candidates, and at the decisions whose values are not known yet."""

    candidates: Scores
    pending: Scores


@dataclass(frozen=True)
class Picks:
    """Chosen codes, and what the emulators that chose them predict of each output."""

    codes: Floats
    predicted: dict[str, list[float]]

    @classmethod
    def none(cls, space: Space) -> "Picks":
        return cls(np.empty((0, len(space))), {})

    @classmethod
    def of(cls, forecast: Forecast, codes: Floats) -> "Picks":
        predicted = forecast.predicted(codes) if len(codes) else {}
        return cls(codes, {name: values.tolist() for name, values in predicted.items()})

    def joined(self, later: "Picks") -> "Picks":
        both = {name: self.predicted.get(name, []) + new for name, new in later.predicted.items()}
        return Picks(np.vstack([self.codes, later.codes]), both or self.predicted)


def select_batch(
    state: Round,
    forecast: Forecast,
    pool: Floats,
    count: int,
    baseline: Scored,
    pending: Floats,
    rng: np.random.Generator,
    optimism: float = 1.0,
    in_order: bool = False,
) -> Floats:
    """Candidates to improve on `baseline` and the `pending` picks. `optimism` scales deviations.

    Where none can gain, it takes the most instructive or, if they are `in_order`, the first.
    """
    if not len(pool) or not count:
        return pool[:0]
    evidence = state.evidence
    settings = state.settings
    in_flight = at_medians(evidence.space, evidence.codes[evidence.pending])
    unmeasured = baseline.leaders(settings.starts) if evidence.averaged else pool[:0]
    others = np.vstack([unmeasured, in_flight[-settings.most_pending :], pending])
    dear = baseline.objectives.shape[1] > 1 or evidence.sample is not None
    size = settings.front_draws if dear else settings.single_draws
    joint = forecast.joint_draws(np.vstack([pool, others]), size, rng)

    @cache
    def draws(factor: float) -> Draws:
        scores = joint(optimism * factor)
        return Draws(scores.take(slice(len(pool))), scores.take(slice(len(pool), None)))

    coverage = Coverage(*_box(baseline, forecast.central(pool), settings), size, rng)
    if not evidence.averaged and evidence.decisions:
        front = baseline.take(front_of(baseline.objectives, baseline.violation))
        coverage.add(front.objectives[:, None], front.violation[:, None])
    coverage.add(*draws(1.0).pending)
    weights = _worth(forecast.success(pool), settings)
    greedy = _Greedy(coverage, draws, weights, to_unit(evidence.space, pool), in_order)
    factors = (1.0, settings.explore_factor, settings.explore_factor**2)
    for _ in range(min(count, len(pool))):
        greedy.pick(factors[:1] if in_order else factors)
    return pool[greedy.picks]


def _box(baseline: Scored, predicted: Scores, settings: SearchSettings) -> tuple[Floats, Floats]:
    objectives = np.vstack([baseline.objectives, predicted.objectives])
    violation = np.append(baseline.violation, predicted.violation)
    ideal, reference = reference_box(objectives, violation, settings)
    if len(ideal) == 1:
        reference = np.maximum(reference, baseline.objectives.max(axis=0) + (reference - ideal))
    return ideal, np.maximum(reference, np.nextafter(ideal, np.inf))  # all may tie to rounding


def _worth(success: Floats, settings: SearchSettings) -> Floats:
    """A failed run teaches the emulators nothing, so a likely one is worth less than its odds."""
    likely = success >= min(settings.likely_to_succeed, success.max())
    return success**2 * np.where(likely, 1, _UNLIKELY)


@dataclass(frozen=True)
class _Greedy:
    coverage: Coverage
    draws: Callable[[float], Draws]
    weights: Floats
    unit: Floats
    in_order: bool
    picks: list[int] = field(default_factory=list)
    bounds: dict[float, Floats] = field(default_factory=dict)

    def pick(self, factors: tuple[float, ...]) -> None:
        """The best gain, with the deviations times the first factor that shows any."""
        unpicked = ~np.isin(np.arange(len(self.weights)), self.picks)
        for factor in factors:
            bounds = self.bounds.setdefault(factor, np.full(len(self.weights), np.inf))
            candidates = self.draws(factor).candidates
            best = best_gain(self.coverage, candidates, self.weights, bounds, unpicked)
            if best is not None:
                break
        else:
            first = int(unpicked.argmax())
            best = first if self.in_order else self._most_instructive(candidates, unpicked)
        self.coverage.add(*self.draws(1.0).candidates.take([best]))
        self.picks.append(best)

    def _most_instructive(self, candidates: Scores, unpicked: Mask) -> int:
        """Nothing can gain, so come as near as possible to meeting the constraints, or learn."""
        objectives = candidates.objectives
        violation = np.quantile(candidates.violation, 0.25, axis=1)
        deviation = (objectives.std(axis=1) / (objectives.std(axis=(0, 1)) + 1e-300)).sum(axis=1)
        distances = [np.linalg.norm(self.unit - self.unit[pick], axis=1) for pick in self.picks]
        apart = np.min([np.ones(len(self.unit)), *distances], axis=0)
        worth = (deviation + 1e-12) * self.weights * apart
        return int(np.lexsort((-worth, violation, self.weights < 10 * _UNLIKELY, ~unpicked))[0])
