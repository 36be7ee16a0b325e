"""The default model: Gaussian processes and polynomial chaos, blended by held-out error."""

import numpy as np

from surrogate.models.blend import blend
from surrogate.models.chaos import fit_chaos
from surrogate.models.gp import fit_kernels, fit_lean_kernels
from surrogate.models.outliers import find_outliers
from surrogate.models.protocol import Fit, Sample, Spread

_LEAST_FOR_CHAOS = 10
_CROWD_POWER = 4  # 3 to 6 did equally well; below that a crowd still sets the length scales


def _with_chaos(fits: list[Fit], sample: Sample) -> list[Fit]:
    enough = len(np.unique(sample.x, axis=0)) >= _LEAST_FOR_CHAOS
    return [*fits, fit_chaos(sample)] if enough else fits


def fit_blend(sample: Sample) -> Fit:
    fits = _with_chaos(fit_kernels(sample), sample)
    if sample.crowds is None:
        return blend(fits, sample.y)
    # A crowd shows detail that is too fine for the whole space, such as a sharp optimum. These
    # processes take it for noise, where the others would bend everywhere to follow it.
    coarse = fit_kernels(sample, sample.crowds.sizes**_CROWD_POWER)
    return blend([*fits, *coarse], sample.y, sample.crowds.weights)


def fit_lean(sample: Sample) -> Fit:
    """What "auto" means in a search. It keeps every run: the best may well look like an outlier."""
    fits = _with_chaos(fit_lean_kernels(sample), sample)
    return blend(sorted(fits, key=lambda fit: fit.loss(sample.y))[:2], sample.y)


def fit_auto(sample: Sample) -> Fit:
    fit = fit_blend(sample)
    outliers = find_outliers(sample, fit)
    if not len(outliers):
        return fit
    kept = np.setdiff1d(np.arange(len(sample.y)), outliers)
    fit = fit_blend(sample.take(kept))
    held_out = np.empty((3, len(sample.y)))
    for rows, spread in ((kept, fit.held_out), (outliers, fit.model.spread(sample.x[outliers]))):
        held_out[:, rows] = spread.mean, spread.variance, spread.noise_variance
    return Fit(fit.model, Spread(*held_out), tuple(outliers.tolist()))
