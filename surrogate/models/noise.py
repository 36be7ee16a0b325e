"""What held-out errors say of the noise: its size, and whether it varies across the inputs."""

import numpy as np
from scipy import optimize

from surrogate.arrays import Floats, Mask
from surrogate.models.observations import Observations, noise_features
from surrogate.models.protocol import Spread

_PRIOR_WIDTH = 2.5
_LEAST_EVIDENCE = 3.0  # in log likelihood, for each slope
_LEAST_NOISE = 0.5  # of the mean's variance: less noise than this cannot show its own shape
_LOG_SCALES = np.linspace(-14, 14, 113)
_LOG_SCALE_WIDTH = 1.5  # a model's own variance is believed to within a factor of about 20
_NOISE_SHARES = np.append(0, np.geomspace(1e-6, 1, 61))  # of the mean squared error


def scale_and_noise(errors: Floats, variances: Floats) -> tuple[float, float]:
    """The most probable pair, on a grid, if each error is N(0, scale * its variance + noise)."""
    squares = errors**2
    noises = np.maximum(_NOISE_SHARES * squares.mean(), 1e-20)
    costs = np.empty((len(_LOG_SCALES), len(noises)))
    for row, log_scale in enumerate(_LOG_SCALES):
        total = np.exp(log_scale) * variances + noises[:, None]
        prior = (log_scale / _LOG_SCALE_WIDTH) ** 2
        costs[row] = (np.log(total) + squares / total).sum(axis=1) + prior
    best_scale, best_noise = np.unravel_index(costs.argmin(), costs.shape)
    return float(np.exp(_LOG_SCALES[best_scale])), float(noises[best_noise])


def noise_slopes(runs: Observations, held_out: Spread, labelled: Mask) -> Floats | None:
    """A change of the noise slopes, if held-out errors and replicates clearly call for one."""
    if (
        np.median(held_out.noise_variance / runs.counts / (held_out.variance + 1e-300))
        < _LEAST_NOISE
    ):
        return None
    # Labels have no order, so only a pair of them can lie on a slope.
    usable = np.concatenate([~labelled | (runs.x.max(axis=0) <= 1), ~labelled])
    features = noise_features(runs.x)[:, usable]
    features = np.column_stack([np.ones(len(features)), features - features.mean(axis=0)])
    squares = (runs.y - held_out.mean) ** 2
    spare = runs.counts - 1

    def fitted(columns: list[int]) -> tuple[float, Floats]:
        chosen = features[:, columns]

        def cost(slopes: Floats) -> tuple[float, Floats]:
            noise = held_out.noise_variance * np.exp(np.clip(chosen @ slopes, -30, 30))
            total = held_out.variance + noise / runs.counts
            value = np.log(total) + squares / total + spare * np.log(noise) + runs.scatter / noise
            by_log = (
                (1 - squares / total) * noise / runs.counts / total + spare - runs.scatter / noise
            )
            prior = slopes / _PRIOR_WIDTH**2
            return (value.sum() + prior @ slopes) / 2, by_log @ chosen / 2 + prior

        found = optimize.minimize(cost, np.zeros(len(columns)), jac=True, method="L-BFGS-B")
        return float(found.fun), found.x

    columns = [0]
    cost, slopes = fitted(columns)
    needed = _LEAST_EVIDENCE + np.log(features.shape[1])
    while len(columns) < features.shape[1]:
        noise = held_out.noise_variance * np.exp(features[:, columns] @ slopes)
        excess = (
            squares / (held_out.variance + noise / runs.counts) + runs.scatter / noise - runs.counts
        )
        score = np.abs(excess @ features) / (np.linalg.norm(features, axis=0) + 1e-30)
        score[columns] = -1
        wider = [*columns, int(score.argmax())]
        wider_cost, wider_slopes = fitted(wider)
        if wider_cost > cost - needed:
            break
        columns = wider
        cost = wider_cost
        slopes = wider_slopes
    if len(columns) == 1:
        return None
    change = np.zeros(len(usable))
    change[np.flatnonzero(usable)[np.array(columns[1:]) - 1]] = slopes[1:]
    return change
