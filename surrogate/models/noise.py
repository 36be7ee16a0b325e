"""Finding out whether the noise varies across the inputs."""

import numpy as np
from scipy import optimize

from surrogate.arrays import Floats, Mask
from surrogate.models.observations import Observations, noise_features
from surrogate.models.protocol import Spread

_PRIOR_WIDTH = 2.5
_LEAST_EVIDENCE = 3.0


def noise_slopes(runs: Observations, held_out: Spread, labelled: Mask) -> Floats | None:
    """A change of the noise slopes, if held-out errors and replicates clearly call for one."""
    if np.median(held_out.noise_variance / runs.counts / (held_out.variance + 1e-300)) < 0.5:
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
        promise = np.abs(excess @ features) / (np.linalg.norm(features, axis=0) + 1e-30)
        promise[columns] = -1
        trial = fitted([*columns, int(promise.argmax())])
        if trial[0] > cost - needed:
            break
        columns = [*columns, int(promise.argmax())]
        cost, slopes = trial
    if len(columns) == 1:
        return None
    change = np.zeros(len(usable))
    change[np.flatnonzero(usable)[np.array(columns[1:]) - 1]] = slopes[1:]
    return change
