"""Ordinary kriging under one fixed kernel, for any number of columns at once."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg, special

from surrogate.arrays import Floats, Mask, thinned
from surrogate.models.exact import condition
from surrogate.models.gp import MIDDLE_START
from surrogate.models.hyperparameters import Form, most_probable, starting_point
from surrogate.models.kernel import LABEL_LENGTH, Kernel
from surrogate.models.likelihood import unpack
from surrogate.models.observations import observe
from surrogate.models.process import jittered_cholesky
from surrogate.models.protocol import Fit, Sample

_MOST_FOR_TUNING = 120
_TUNING = 30  # evaluations of the likelihood


@dataclass(frozen=True)
class Kriging:
    """Every y is (runs, columns), at the features `x`. Variances are over the kernel's own."""

    x: Floats
    kernel: Kernel
    nugget: float

    def with_nugget(self, nugget: float) -> "Kriging":
        return replace(self, nugget=nugget)

    def _between(self, left: Floats, right: Floats) -> Floats:
        kernel = self.kernel
        matrix = kernel.between(kernel.positions(left), kernel.positions(right))
        return matrix * np.outer(kernel.amplitude(left), kernel.amplitude(right))

    @cached_property
    def _inverse_root(self) -> Floats:
        positions = self.kernel.positions(self.x)
        root = jittered_cholesky(self.kernel.between(positions, positions), self.nugget)
        inverse = linalg.lapack.dtrtri(root, lower=True)[0]
        return np.asarray(inverse / self.kernel.amplitude(self.x))

    @cached_property
    def log_volume(self) -> float:
        """What the kernel takes from the log likelihood, whatever the values."""
        return float(
            np.log(np.linalg.norm(self._trend)) - np.log(self._inverse_root.diagonal()).sum()
        )

    @cached_property
    def _trend(self) -> Floats:
        return np.asarray(self._inverse_root.sum(axis=1))

    @cached_property
    def whitener(self) -> Floats:
        """Maps values to independent errors, once their level is taken out."""
        trend = self._trend
        return self._inverse_root - np.outer(trend, trend @ self._inverse_root / (trend @ trend))

    @cached_property
    def precisions(self) -> Floats:
        """One over each run's variance, when the others predict it."""
        return np.asarray(np.maximum((self.whitener**2).sum(axis=0), 1e-300))

    def held_out_errors(self, y: Floats) -> Floats:
        """Each run's value, less what the others predict (Dubrule, 1983)."""
        return np.asarray(self.whitener.T @ (self.whitener @ y) / self.precisions[:, None])

    def mean(self, y: Floats, points: Floats) -> Floats:
        level = self._trend @ (self._inverse_root @ y) / (self._trend @ self._trend)
        weights = self.whitener.T @ (self.whitener @ y)
        return np.asarray(level + self._between(points, self.x) @ weights)

    def fit(self, y: Floats) -> Fit:
        """As a model of one column, y (runs,)."""
        kernel = self.kernel
        with np.errstate(divide="ignore"):
            logits = np.clip(special.logit(kernel.shares), -1000, 30)
        parts = (np.log(kernel.lengths), logits, kernel.warps, kernel.slopes, [np.log(self.nugget)])
        runs, point_of_run = observe(Sample(self.x, y, ()))
        form = Form(kernel.matern, bool(kernel.warps.any()), bool(kernel.slopes.any()))
        fit = condition(np.concatenate(parts), runs, kernel.lengths == LABEL_LENGTH, form)
        return Fit(fit.model, fit.held_out.take(point_of_run))

    def _explained(self, points: Floats) -> tuple[Floats, Floats]:
        explained = self._between(points, self.x) @ self._inverse_root.T
        return explained, (1 - explained @ self._trend) / np.linalg.norm(self._trend)

    def variance(self, points: Floats) -> Floats:
        explained, level = self._explained(points)
        return np.asarray(
            np.maximum(self.kernel.amplitude(points) ** 2 - (explained**2).sum(axis=1), 0)
            + level**2
        )

    def covariance(self, points: Floats) -> Floats:
        explained, level = self._explained(points)
        return self._between(points, points) - explained @ explained.T + np.outer(level, level)


def isotropic(x: Floats, labelled: Mask, matern: bool, length: float, share: float) -> Kriging:
    """With the same length scale and share for every input."""
    ones = np.ones(len(labelled))
    lengths = np.where(labelled, LABEL_LENGTH, length)
    return Kriging(x, Kernel(matern, lengths, share * ones, 0 * ones, 0 * ones), 0.0)


def tuned(x: Floats, y: Floats, labelled: Mask) -> Kriging:
    """The likelier of a rough and a smooth kernel, for the columns' leading principal component."""
    rows = thinned(len(x), _MOST_FOR_TUNING)
    left, sizes, _ = np.linalg.svd(y[rows] - y[rows].mean(axis=0), full_matrices=False)
    parameters = starting_point(labelled, *MIDDLE_START)
    if sizes[0] <= 1e-13 * np.abs(y).max():
        return Kriging(x, *unpack(parameters, True))
    runs, _ = observe(Sample(x[rows], left[:, 0] * len(rows) ** 0.5, ()))
    tried = {}
    for matern in (True, False):
        parameters, cost = most_probable(runs, labelled, Form(matern), parameters, _TUNING)
        tried[cost] = Kriging(x, *unpack(parameters, matern))
    return tried[min(tried)]
