"""The default model: Gaussian processes and polynomial chaos, blended by held-out error."""

import numpy as np

from surrogate.models.blend import blend
from surrogate.models.chaos import fit_chaos
from surrogate.models.gp import fit_kernels
from surrogate.models.outliers import find_outliers
from surrogate.models.protocol import Fit, Sample, Spread

_LEAST_FOR_CHAOS = 10


def fit_blend(sample: Sample) -> Fit:
    fits = fit_kernels(sample)
    if len(np.unique(sample.x, axis=0)) >= _LEAST_FOR_CHAOS:
        fits.append(fit_chaos(sample))
    return blend(fits, sample.y)


def fit_auto(sample: Sample) -> Fit:
    fit = fit_blend(sample)
    outliers = find_outliers(sample, fit)
    if not len(outliers):
        return fit
    kept = np.setdiff1d(np.arange(len(sample.y)), outliers)
    fit = fit_blend(sample.take(kept))
    held_out = np.empty((3, len(sample.y)))
    for rows, spread in ((kept, fit.held_out), (outliers, fit.model.spread(sample.x[outliers]))):
        held_out[:, rows] = spread.mean, spread.doubt, spread.noise
    return Fit(fit.model, Spread(*held_out), tuple(outliers.tolist()))
