"""What a posterior predicts for the measurements, and which inputs the measurements rule out."""

import numpy as np
import pandas as pd
from scipy import special

from surrogate.arrays import Floats, chunks
from surrogate.calibration.answer import Answer
from surrogate.calibration.posterior import Posterior
from surrogate.space.space import to_frame

_MOST_CELLS = 4_000_000  # of draws times measurements
_LEAST_DRAWS = 200
_BAND = (0.025, 0.975)


def bands(answer: Answer) -> pd.DataFrame:
    posterior = answer.posterior
    evidence = answer.evidence
    measurements = evidence.measurements
    rng = np.random.default_rng(0)
    draws = answer.draws[: max(_MOST_CELLS // len(measurements), _LEAST_DRAWS)]
    at = posterior.assess(draws)
    means = posterior.means(draws)
    errors = np.sqrt(at.variance + posterior.roughness)[:, None] * rng.standard_normal(means.shape)
    models = means + errors * np.linalg.norm(posterior.process.error_shape, axis=1)
    deviations = np.sqrt(posterior.noise.variances)
    scatter = deviations * rng.standard_normal(means.shape)
    blocks = iter(block for block in posterior.likelihood.blocks if block.floor is not None)
    simulated = np.full(len(measurements), np.nan)
    for row in answer.best_rows:
        own = measurements.experiments == evidence.experiments[row]
        simulated[own] = evidence.y[row, measurements.columns[own]]
    tables = []
    for output, rows in measurements.parts:
        if output.noise is None:  # each draw has its own
            block = next(blocks)
            squares = np.sum(at.residuals[:, block.components] ** 2, axis=1) + block.floor
            scatter[:, rows] *= np.sqrt(squares / rng.chisquare(block.count, len(draws)))[:, None]
        low, high = output.restored(np.quantile(models[:, rows] + scatter[:, rows], _BAND, axis=0))
        model_low, model_high = output.restored(np.quantile(models[:, rows], _BAND, axis=0))
        mean = means[:, rows].mean(axis=0)
        columns = {
            "output": output.name,
            "at": np.nan if output.name in evidence.lone else output.positions,
            "measured": output.values,
            "best": output.restored(simulated[rows]),
            "mean": output.restored(mean),
            "low": low,
            "high": high,
            "model_low": model_low,
            "model_high": model_high,
            "residual": (measurements.values[rows] - mean) / deviations[rows],
        }
        tables.append(pd.DataFrame(columns))
    table = pd.concat(tables, ignore_index=True)
    conditions = experiment_table(answer).iloc[measurements.experiments]
    for place, name in enumerate(conditions.columns, start=1):
        table.insert(place, f"{name}_input" if name in table else name, conditions[name].array)
    return table


def experiment_table(answer: Answer) -> pd.DataFrame:
    """A row for each experiment, with the conditions that differ between them."""
    prior = answer.posterior.prior
    frame = to_frame(prior.space, prior.in_every_experiment(answer.modes[0]))
    return frame.iloc[:, prior.varied]


def implausibility(near: Posterior, wide: Posterior, x: Floats) -> Floats:
    """Far from the runs, both emulators must agree before a point is ruled out."""
    found = np.empty(len(x))
    for part in chunks(len(x), len(near.rows)):
        own, sure = _scores(near, x[part])
        found[part] = np.where(sure, own, np.minimum(own, _scores(wide, x[part])[0]))
    return found


def _scores(posterior: Posterior, x: Floats) -> tuple[Floats, Floats]:
    """The normal score with the tail that the misfit has; and where the emulator is accurate."""
    likelihood = posterior.likelihood
    basis = posterior.process.basis(x)
    added = (posterior.process.variance(basis) + posterior.roughness)[:, None] * likelihood.gains
    squares = np.sum((basis @ likelihood.coefficients) ** 2 / (1 + added), axis=1)
    count = len(posterior.evidence.measurements)
    tail = special.chdtrc(count, squares)
    ratio = np.maximum(squares / count, 1)
    beyond = np.sqrt(count * (ratio - 1 - np.log(ratio)))  # where the tail underflows
    scores = np.where(tail > 1e-300, np.abs(special.ndtri(tail / 2)), beyond)
    return scores, added.max(axis=1) < 1
