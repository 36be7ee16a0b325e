"""Emulators of the runs round one centre. Far runs would blur what happens there."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats
from surrogate.models.metric_fit import MetricFit, fit_metric
from surrogate.models.power import PowerWarp
from surrogate.optimization.forecast import Forecast, standardised
from surrogate.optimization.round import Round
from surrogate.optimization.settings import SearchSettings
from surrogate.optimization.trust_region import Neighbourhood, typical_length


@dataclass(frozen=True)
class LocalOutput:
    """A `MetricProcess` of one output, as an `Output` of a forecast."""

    near: Neighbourhood
    fit: MetricFit
    noisy: bool

    @property
    def warp(self) -> PowerWarp:
        return self.fit.warp

    def mean(self, x: Floats) -> Floats:
        return self.fit.process.mean(self.near.offsets(x))

    def spread(self, x: Floats) -> tuple[Floats, Floats]:
        spread = self.fit.process.spread(self.near.offsets(x))
        return spread.mean, np.sqrt(spread.variance) if self.noisy else spread.deviation

    def standard_draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        return standardised(self.fit.process.deviations(self.near.offsets(x), count // 2, rng))


def local_forecast(state: Round, near: Neighbourhood, restart: bool) -> tuple[Forecast, Floats]:
    """The emulators, and a map of the moving inputs under which their trust region is round."""
    evidence = state.evidence
    inputs = len(near.moving)
    frame = near.frame[:inputs, :inputs]
    # Far runs help to average, and to tell a restart which of many inputs matter.
    if evidence.averaged or (restart and state.is_wide):
        return state.forecast, frame
    if state.strategy.model != "auto" or not state.settings.metric_models:
        rows = np.isin(np.arange(len(evidence.runs)), near.rows)
        whole = rows.sum() < state.settings.least_runs_for_rules or (rows == state.sound).all()
        return state.forecast if whole else state.forecast_from(rows), frame
    x = near.offsets(state.features[near.rows])
    outputs = {
        name: LocalOutput(
            near, likelier_metric(x, values[near.rows], near.frame, state.settings), evidence.noisy
        )
        for name, values in evidence.values.items()
    }
    if len(outputs) == 1 and not evidence.goals.constraints:
        (output,) = outputs.values()
        learnt = np.linalg.solve(frame, output.fit.process.kernel.metric[:inputs])
        axes, sizes, _ = np.linalg.svd(learnt, full_matrices=False)
        frame = frame @ (axes * sizes**state.settings.metric_power)
    return Forecast(evidence, dict(outputs), state.success, state.settings), frame


def likelier_metric(x: Floats, y: Floats, frame: Floats, settings: SearchSettings) -> MetricFit:
    """A metric that turns follows any valley. One along the inputs needs fewer runs."""
    warped = settings.warp_gain < np.inf
    along_inputs = np.eye(x.shape[1]) / typical_length(x)
    plain = fit_metric(x, y, along_inputs, False, warped)
    if x.shape[1] > settings.most_turning_inputs or plain.is_polynomial:
        return plain
    turned = fit_metric(x, y, frame, True, warped)
    price = settings.price_of_turning * x.shape[1]
    return turned if turned.cost + price < plain.cost else plain
