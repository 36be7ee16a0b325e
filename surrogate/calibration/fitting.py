"""From the runs to a posterior: an emulator of their outputs, never of their misfit."""

from dataclasses import replace

import numpy as np

from surrogate.arrays import Floats
from surrogate.calibration.descent import confidence_bound, descend
from surrogate.calibration.discrepancy import with_discrepancy
from surrogate.calibration.evidence import Evidence
from surrogate.calibration.kernel import tuned_kernel
from surrogate.calibration.noise import Noise, deviations_at, least_noise, with_scatter
from surrogate.calibration.posterior import Posterior
from surrogate.calibration.process import Process

NEAR_SHARE = 0.5  # of the runs at most count as near, for an emulator of the posterior
WIDE_SHARE = 0.9  # and for one of the whole space
_NEAR_EXCESS = 15  # in the sum of squares, for each input
_FARTHEST = 1000  # times a near run's miss
_MOST_RUNS = 250


def fit_posterior(evidence: Evidence, share: float = NEAR_SHARE) -> Posterior:
    """Where one run cannot tell how well its inputs fit, a first emulator ranks the runs."""
    misfits, deviations = own_misfits(evidence)
    if evidence.direct and evidence.measurements.exact_model:
        return _fitted(evidence, misfits, Noise.independent(deviations), share)
    first = _fitted(evidence, misfits, Noise.independent(deviations), WIDE_SHARE)
    first = _with_full_noise(first)
    if share == WIDE_SHARE:
        return first
    return _with_full_noise(_fitted(evidence, run_misfits(first), first.noise, share))


def own_misfits(evidence: Evidence) -> tuple[Floats, Floats]:
    """Each run's sum of squares over its own experiment, scaled to all; and the noise used."""
    measurements = evidence.measurements
    residuals = evidence.y[:, measurements.columns] - measurements.values
    own = evidence.experiments[:, None] == measurements.experiments
    squares = np.where(own, residuals**2, 0)
    typical = np.empty(len(measurements))
    costs = np.zeros(len(residuals))
    means = []
    for output, rows in measurements.parts:
        means.append(squares[:, rows].sum(axis=1) / np.maximum(own[:, rows].sum(axis=1), 1))
        if output.noise is None:
            costs += len(rows) * np.log(means[-1] + least_noise(output) ** 2)
        else:
            costs += np.sum(squares[:, rows] / output.noise**2, axis=1)
    for mean, (_, rows) in zip(means, measurements.parts, strict=True):
        whole = len(measurements.conditions) == 1
        typical[rows] = np.sqrt(mean[np.argmin(costs)] if whole else np.mean(mean))
    deviations = deviations_at(measurements, typical)
    shares = own.sum(axis=1) / len(measurements)
    return np.sum(squares / deviations**2, axis=1) / shares, deviations


def run_misfits(posterior: Posterior) -> Floats:
    """The sum of squares that the emulator expects for each run's calibrated inputs."""
    basis = posterior.process.basis(posterior.evidence.x)
    likelihood = posterior.likelihood
    return likelihood.misfit(basis @ likelihood.coefficients, posterior.process.variance(basis))[0]


def _fitted(evidence: Evidence, misfits: Floats, noise: Noise, share: float) -> Posterior:
    rows = np.argsort(misfits, kind="stable")[:_MOST_RUNS]
    inputs = len(evidence.prior)
    # A posterior's own draws lie about `inputs` above the least, so they are all equally near.
    # Where even the best run misses by far, its miss takes the place of the noise.
    least = misfits[rows[0]]
    excess = np.sqrt((misfits[rows] - least) / max(least / len(evidence.measurements), 1) + inputs)
    near = int(share * len(rows))
    if share < WIDE_SHARE:
        near = min(near, int(np.sum(excess**2 < _NEAR_EXCESS * inputs)))
    near = min(max(near, 2 * inputs + 2), len(rows))
    # An output that has blown up keeps only its direction, or no nugget could hold it.
    norms = np.sqrt(misfits[rows] + inputs)
    shrinkage = np.minimum(_FARTHEST * norms[min(len(rows) // 2, inputs + 1)] / norms, 1)
    remoteness = excess * shrinkage / (excess * shrinkage)[near - 1]
    columns = evidence.measurements.columns
    scales = np.sqrt(np.bincount(columns) / np.bincount(columns, 1 / noise.variances))
    conditions = evidence.c[rows]
    x = evidence.x[rows]
    y = evidence.y[rows]
    y = np.where(shrinkage[:, None] < 1, y[0] + (y - y[0]) * shrinkage[:, None], y)
    kernel = tuned_kernel(x, conditions, (y - y[0]) / scales, remoteness, evidence.noisy)
    process = Process(
        evidence.measurements,
        kernel,
        x,
        conditions,
        y,
        evidence.experiment_features,
        1 / (1 + np.minimum(remoteness, 1e6) ** 8),
        scales,
    )
    return Posterior(evidence, process, noise, rows)


def _with_full_noise(posterior: Posterior) -> Posterior:
    """With what the residuals of least squares say of the noise and the discrepancy."""
    evidence = posterior.evidence
    measurements = evidence.measurements
    process = posterior.process
    plain = replace(posterior, noise=Noise.independent(own_misfits(evidence)[1]))
    best = evidence.points[[np.argmin(run_misfits(plain))]]
    if not evidence.measurements.exact_model:  # then the runs need not visit that optimum
        best, _ = descend(plain, confidence_bound(plain, 0), best, np.random.default_rng(0))
    residuals = measurements.values - posterior.means(best)[0]
    noise = Noise.independent(deviations_at(measurements, residuals))
    if evidence.noisy:
        noise = with_scatter(noise, process, evidence.occasions)
    if not measurements.exact_model:
        (pairs,), (gaps,) = posterior.stencil(best)
        changes = posterior.means(pairs[:, 1]) - posterior.means(pairs[:, 0])
        slopes = changes * (evidence.prior.deviations / gaps)[:, None]
        noise = with_discrepancy(noise, evidence, residuals, slopes)
    return replace(posterior, noise=noise)
