"""A Gaussian process on inducing points, conditioned on any number of runs in bounded memory."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from surrogate.arrays import Floats, chunks
from surrogate.models.kernel import Kernel
from surrogate.models.observations import Observations
from surrogate.models.process import Process, jittered_cholesky
from surrogate.models.protocol import Fit, Spread

MOST_INDUCING = 800
_MOST_CANDIDATES = 6000
# Smaller noise would give weights so large that Sobol' variances drown in rounding.
_LEAST_NOISE = 1e-8


def inducing_points(kernel: Kernel, x: Floats, most: int, seed: int) -> Floats:
    """Greedily, the run that the points so far explain least: a pivoted Cholesky factorisation."""
    x = np.random.default_rng(seed).permutation(x)[:_MOST_CANDIDATES]
    positions = kernel.positions(x)
    left = np.ones(len(x))
    rows = np.empty((min(most, len(x)), len(x)))
    chosen: list[int] = []
    while len(chosen) < len(rows) and left.max() > _LEAST_NOISE / 10:
        pick = int(left.argmax())
        known = rows[: len(chosen)]
        column = kernel.between(positions[:, [pick]].copy(), positions)[0] - known[:, pick] @ known
        rows[len(chosen)] = column / np.sqrt(left[pick])
        left -= rows[len(chosen)] ** 2
        chosen.append(pick)
    return x[chosen]


def condition_sparse(
    name: str, kernel: Kernel, nugget: float, runs: Observations, seed: int
) -> Fit:
    """Linear regression on the inducing values. What they miss at a run counts as its noise."""
    centres = inducing_points(kernel, runs.x, MOST_INDUCING, seed)
    positions = kernel.positions(centres)
    cholesky = jittered_cholesky(kernel.between(positions, positions), 1e-12)
    amplitude = kernel.amplitude(runs.x)
    nugget = max(nugget, _LEAST_NOISE)
    noise = nugget * runs.relative_noise
    # The level is the last coefficient, with a vague prior.
    prior = np.append(np.ones(len(centres)), 1e-6)

    def blocks() -> Iterator[tuple[slice, Floats, Floats]]:
        """Each chunk's regressors, divided by the deviation of its values, and that deviation."""
        for part in chunks(len(runs.y), len(centres), 1 << 21):
            cross = kernel.between(kernel.positions(runs.x[part]), positions)
            explained = linalg.solve_triangular(cholesky, cross.T, lower=True, check_finite=False)
            missed = np.maximum(1 - np.einsum("ij,ij->j", explained, explained), 0)
            deviation = amplitude[part] * np.sqrt(missed + noise[part] / runs.counts[part])
            yield (
                part,
                np.vstack([explained * amplitude[part], np.ones(len(missed))]) / deviation,
                deviation,
            )

    gram = np.diag(prior)
    moment = np.zeros(len(prior))
    for part, regressors, deviation in blocks():
        gram += regressors @ regressors.T
        moment += regressors @ (runs.y[part] / deviation)
    root = linalg.solve_triangular(jittered_cholesky(gram, 1e-12), np.eye(len(prior)), lower=True)
    coefficients = root.T @ (root @ moment)
    errors, spreads = np.empty((2, len(runs.y)))
    for part, regressors, deviation in blocks():
        kept = np.maximum(1 - ((root @ regressors) ** 2).sum(axis=0), 1e-12)
        errors[part] = (runs.y[part] - deviation * (coefficients @ regressors)) / kept
        spreads[part] = deviation**2 / kept
    noise = noise * amplitude**2
    variance = float(
        ((errors**2 / spreads).sum() + (runs.scatter / noise).sum()) / runs.counts.sum()
    )
    process = Process(
        name=name,
        kernel=kernel,
        centres=centres,
        weights=linalg.solve_triangular(cholesky, coefficients[:-1], lower=True, trans="T"),
        level=float(coefficients[-1]),
        variance=variance,
        cholesky=cholesky,
        low_rank=np.ascontiguousarray(root[:, :-1]),
        low_rank_offset=-root[:, -1],
        nugget=nugget,
        noise_slopes=runs.noise_slopes,
    )
    mean_variance = np.maximum(spreads - noise / runs.counts, 0)
    return Fit(process, Spread(runs.y - errors, variance * mean_variance, variance * noise))
