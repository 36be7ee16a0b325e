"""Does the model explain the measurements?"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from surrogate.arrays import Floats
from surrogate.calibration.measurements import Measured
from surrogate.calibration.noise import least_noise
from surrogate.calibration.posterior import Posterior

_LEVEL = 0.002  # the chance of doubting a model that is right
_HINT = 0.01  # and of remarking on its residuals
_EXACT = 100  # times the least noise: rounding or a solver's tolerance may leave this much
_LEAST_FOR_A_PATTERN = 8
_MOSTLY_PATTERN = 0.7  # the correlation of neighbours


@dataclass(frozen=True)
class FitTest:
    """Two tests of the best residuals: their size, and the likeness of neighbouring ones.

    Attributes:
        small: whether their sum of squares agrees with the noise, where that is given.
        excess: their root mean square there, in units of the noise.
        patterned: the outputs whose neighbouring residuals are more alike than chance allows.
        missed: those whose noise is estimated, and is mostly such a pattern.
    """

    small: bool
    excess: float
    patterned: list[str]
    missed: list[str]

    @property
    def passed(self) -> bool:
        return self.small and not self.missed


def fit_test(posterior: Posterior, point: Floats) -> FitTest:
    evidence = posterior.evidence
    measurements = evidence.measurements
    at = posterior.assess(point[None])
    likelihood = posterior.likelihood
    size = 1.0
    excess = 0.0
    if (given := likelihood.blocks[0]).floor is None:
        squares = (at.residuals[0] ** 2 / (1 + at.variance[0] * likelihood.gains))[given.components]
        slopes = posterior.linearised(point[None])[1][0] * evidence.prior.deviations[:, None]
        _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
        shares = np.sum(directions[:, given.components] ** 2, axis=1)
        fitted = shares @ (sizes**2 / (1 + sizes**2))  # the effective number of inputs
        size = float(special.chdtrc(max(given.count - fitted, 1), squares.sum()))
        excess = float(np.sqrt(squares.sum() / given.count))
    residuals = measurements.values - posterior.means(point[None])[0]
    patterned = []
    missed = []
    for output, rows in measurements.parts:
        if len(rows) < _LEAST_FOR_A_PATTERN or output.discrepancy != 0 or evidence.noisy:
            continue
        if output.noise is None and np.abs(residuals[rows]).max() < _EXACT * least_noise(output):
            continue
        scores = residuals[rows] / posterior.noise.deviations[rows]
        chance, likeness = _pattern(output, scores, evidence.experiment_features)
        chance *= len(measurements.outputs)
        if chance < _HINT:
            patterned.append(output.name)
        if chance < _LEVEL and output.noise is None and likeness > _MOSTLY_PATTERN:
            missed.append(output.name)
    return FitTest(size >= _LEVEL, excess, patterned, missed)


def _pattern(output: Measured, scores: Floats, experiments: Floats) -> tuple[float, float]:
    """By von Neumann's (1941) ratio, the chance of such alike neighbours, and their correlation.

    They are neighbours along the output or, for a lone number, along the likeliest condition.
    """
    if np.mean(scores**2) < 0.25:
        return 1.0, 0.0  # a pattern well within the noise does no harm
    orders = [np.lexsort((output.positions, output.experiments))]
    if len(np.unique(output.experiments)) == len(scores):
        orders = [np.argsort(one[output.experiments]) for one in experiments.T if np.ptp(one)]
    ratio = min(np.sum(np.diff(scores[order]) ** 2) for order in orders) / np.sum(scores**2)
    count = len(scores)
    shape = ((count**2 - 1) / (count - 2) - 1) / 2  # of the beta distribution with its variance
    chance = len(orders) * special.betainc(shape, shape, min(ratio / 4, 1))
    return float(chance), float(1 - ratio / 2)
