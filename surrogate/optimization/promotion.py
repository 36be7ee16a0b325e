"""The most promising cheap runs, made again at the top level of fidelity."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats
from surrogate.optimization.batch import Picks, select_batch
from surrogate.optimization.evidence import Evidence
from surrogate.optimization.forecast import Forecast, standardised
from surrogate.optimization.pareto import front_of, leaders
from surrogate.optimization.round import Round, Scored
from surrogate.optimization.warps import Warp
from surrogate.space.space import to_features


@dataclass(frozen=True)
class _LiftedOutput:
    """The lifted value where there is one, as an `Output`. A forecast adds the ladder's error."""

    evidence: Evidence
    name: str
    warp = Warp()

    def mean(self, x: Floats) -> Floats:
        evidence = self.evidence
        rows = np.flatnonzero(evidence.usable)
        known = to_features(evidence.space, evidence.codes[rows])
        values = dict(zip(map(bytes, known), evidence.values[self.name][rows], strict=True))
        predicted = evidence.ladders[self.name].predicted(x)[:, 0]
        return np.array([values.get(bytes(at), p) for at, p in zip(x, predicted, strict=True)])

    def spread(self, x: Floats) -> tuple[Floats, Floats]:
        return self.mean(x), np.zeros(len(x))

    def standard_draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        ladder = self.evidence.ladders[self.name]
        return standardised(ladder.error_draws(x, count // 2, rng)[:, :, 0].T)


def promotions(state: Round, count: int) -> Picks:
    """Up to `count` that may well improve on the top-level runs. One, for one objective."""
    evidence = state.evidence
    settings = state.settings
    known = state.known
    real = np.array([evidence.real[decision.rows[0]] for decision in evidence.decisions])
    if evidence.averaged or real.all():
        return Picks.none(evidence.space)
    outputs = {name: _LiftedOutput(evidence, name) for name in evidence.values}
    forecast = Forecast(evidence, dict(outputs), state.success, settings)
    baseline = known.take(np.flatnonzero(real))
    cheap = known.take(np.flatnonzero(~real))
    pool = cheap.codes[leaders(cheap.objectives, cheap.violation, settings.pool)]
    pool = pool[_chances(forecast, pool, baseline) >= settings.promotion_chance]
    count = count if known.objectives.shape[1] > 1 else 1
    rng = np.random.default_rng(state.seed)
    return Picks.of(
        forecast, select_batch(state, forecast, pool, count, baseline, pool[:0], rng, in_order=True)
    )


def _chances(forecast: Forecast, pool: Floats, baseline: Scored) -> Floats:
    """That each is feasible, and dominated by no top-level run."""
    objectives, violation = forecast.scenarios(pool)
    front = baseline.objectives[front_of(baseline.objectives, baseline.violation)]
    dominated = np.any(np.all(front <= objectives[:, :, None], axis=3), axis=2)
    return np.asarray(np.mean((violation <= 0) & ~dominated, axis=1))
