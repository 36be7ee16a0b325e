"""How far the emulator's error could move the posterior, and whether the last runs bear it out."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Floats
from surrogate.calibration.posterior import Posterior

_CHECKED_RUNS = 5
_MOST_DRAWS = 500


@dataclass(frozen=True)
class Check:
    """The latest near runs, as predicted without them.

    `error` is in units of the noise, and `surprise` is its ratio to what the emulator claimed.
    """

    runs: list[int]
    error: float
    surprise: float


def check(posterior: Posterior) -> Check:
    process = posterior.process
    near = np.flatnonzero(process.nearness >= 0.5)
    count = min(_CHECKED_RUNS, max(len(near) // 3, 1))
    latest = near[np.argsort(posterior.rows[near])[-count:]]
    errors, variances = process.held_out(latest)
    squares = np.mean((errors / process.scales) ** 2, axis=1)
    claimed = variances * np.sum((process.column_errors.T / process.scales) ** 2) / errors.shape[1]
    surprise = np.sqrt(squares.sum() / max(claimed.sum(), 1e-300))
    ids = [posterior.evidence.runs[row].id for row in posterior.rows[latest]]
    return Check(ids, float(np.sqrt(squares.mean())), float(surprise))


def borne_out(posterior: Posterior) -> Posterior:
    """With the emulator's error widened to what the last runs showed."""
    surprise = check(posterior).surprise
    if surprise <= 1:
        return posterior
    return replace(posterior, process=posterior.process.inflated(surprise))


def drift(posterior: Posterior, draws: Floats) -> float:
    """In posterior deviations, how far more runs might move a mean or change a deviation.

    An error e of the emulator changes the log likelihood by -r·e, and so a mean by its covariance
    with that. A deviation is widened by the variance that the emulator adds to the noise.
    """
    draws = draws[:_MOST_DRAWS]
    at = posterior.assess(draws)
    gains = posterior.likelihood.gains
    added = (at.variance + posterior.roughness)[:, None] * gains
    pulls = at.residuals * np.sqrt(gains) / (1 + added)
    covariance = posterior.process.mean_covariance(at.x) * (pulls @ pulls.T)
    scores = (at.x - at.x.mean(axis=0)) / np.maximum(at.x.std(axis=0), 1e-12) / len(draws)
    shift = np.sqrt(max(np.sum(scores * (covariance @ scores), axis=0).max(), 0))
    widening = np.mean(1 - (1 + added.max(axis=1)) ** -0.5)
    return float(max(shift, widening))


def visited(posterior: Posterior, draws: Floats, spare: int = 1, cheap: bool = False) -> bool:
    """Whether enough runs lie in the posterior, or close by, to have checked the emulator there.

    With `cheap`, those of any level of fidelity count.
    """
    evidence = posterior.evidence
    inputs = len(evidence.prior)
    peak = posterior.log_density(draws[:_MOST_DRAWS]).max()
    near = posterior.log_density(evidence.points) >= peak - 3 * inputs - 4
    near &= evidence.real | cheap
    return bool(np.count_nonzero(near) >= np.count_nonzero(evidence.prior.steps == 0) + spare)
