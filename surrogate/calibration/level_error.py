"""What cheap runs leave unknown of the top level of fidelity, where the posterior lies."""

from dataclasses import replace

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.calibration.posterior import Posterior
from surrogate.space.space import to_features

_PLACES = 8
_DRAWS_A_PLACE = 8


def with_level_error(posterior: Posterior) -> Posterior:
    """It joins the noise, as an error that all the measurements share."""
    evidence = posterior.evidence
    if evidence.lifting is None:
        return posterior
    prior = evidence.prior
    measurements = evidence.measurements
    rng = np.random.default_rng(0)
    near = evidence.points[posterior.rows[posterior.process.nearness >= 0.5]]
    first, second = near[rng.integers(len(near), size=(2, _PLACES))]
    errors = []
    for point in np.where(prior.labelled, first, (first + second) / 2):
        x = to_features(prior.space, prior.in_every_experiment(point))
        draws = [
            ladder.error_draws(x, _DRAWS_A_PLACE, rng) * ladder.scale.slope(ladder.predicted(x))
            for ladder in evidence.lifting.ladders.values()
        ]
        errors.append(np.dstack(draws)[:, measurements.experiments, measurements.columns])
    factor = np.vstack(errors).T / np.sqrt(_PLACES * _DRAWS_A_PLACE)
    noise = posterior.noise
    size = float(np.linalg.norm(noise.whitened(factor.T)))
    widened = replace(noise, shared=np.hstack([noise.shared, factor]))
    return replace(posterior, noise=widened, level_error=size)


def least_known(
    posterior: Posterior, draws: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """The codes of the draws at which top-level runs most reduce that error over them all."""
    evidence = posterior.evidence
    prior = evidence.prior
    assert evidence.lifting is not None
    codes = prior.codes(draws, rng.integers(len(prior.conditions), size=len(draws)))
    codes = codes[unseen(codes, evidence.taken)]
    x = to_features(prior.space, codes)
    parts = [ladder.joint_errors(x) for ladder in evidence.lifting.ladders.values()]
    matrix = np.sum([part / (abs(part.trace()) + 1e-300) for part in parts], axis=0)
    picks: list[int] = []
    for _ in range(min(count, len(codes))):
        variances = np.maximum(matrix.diagonal(), 0) + 1e-9
        # Where little is unknown, rounding leaves correlations beyond 1, which each pick amplifies.
        most = np.sqrt(np.outer(variances, variances))
        matrix = np.clip(matrix, -most, most)
        gains = (matrix**2).sum(axis=0) / variances
        gains[picks] = -1
        picks.append(best := int(gains.argmax()))
        matrix = matrix - np.outer(matrix[best], matrix[best] / variances[best])
    return codes[picks]
