"""A Gaussian process of the measured outputs, as a function of the calibrated inputs alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import linalg

from surrogate.arrays import Floats, Ints
from surrogate.calibration.kernel import PRIOR_VARIANCE, Kernel
from surrogate.calibration.measurements import Measurements

_MOST_COMPONENTS = 60
_PROBES = 8  # points at which the errors of different experiments are compared


@dataclass(frozen=True)
class Process:
    """Its error at a point has the covariance `variance` times `error_shape @ error_shape.T`.

    Attributes:
        measurements: what it predicts.
        kernel: shared by all the columns.
        x: the features of the runs' calibrated inputs. The best run comes first.
        c: those of their conditions.
        y: (runs, columns).
        experiments: the features of each experiment's conditions.
        nearness: each run's weight in judging the error.
        scales: each column's noise, roughly.
        inflation: a factor on the error's deviation.
    """

    measurements: Measurements
    kernel: Kernel
    x: Floats
    c: Floats
    y: Floats
    experiments: Floats
    nearness: Floats
    scales: Floats
    inflation: float = 1.0

    @cached_property
    def _whitener(self) -> Floats:
        """The inverse of the kernel matrix's Cholesky factor."""
        matrix = self._between(self.x, self.c, self.x, self.c)
        nuggets = self.kernel.nuggets
        while (found := linalg.lapack.dpotrf(matrix + np.diag(nuggets), lower=True))[1]:
            nuggets = nuggets + 9 * nuggets.min()
        return np.asarray(linalg.lapack.dtrtri(found[0], lower=True)[0])

    @cached_property
    def _weights(self) -> Floats:
        return np.asarray(self._whitener.T @ (self._whitener @ (self.y - self.y[0])))

    @cached_property
    def _to_experiments(self) -> Floats:
        return self.kernel.over_conditions(self.c, self.experiments)

    @cached_property
    def coefficients(self) -> Floats:
        """(runs + 1, measurements): the mean is `basis(x) @ coefficients`."""
        columns = self.measurements.columns
        reach = self._to_experiments[:, self.measurements.experiments]
        return np.vstack([self._weights[:, columns] * reach, self.y[0, columns]])

    def basis(self, x: Floats) -> Floats:
        found = np.ones((len(x), len(self.x) + 1))
        found[:, :-1] = self.kernel.over_inputs(x, self.x)
        return found

    @cached_property
    def _explainer(self) -> Floats:
        stacked = np.vstack([self._whitener * reach for reach in self._to_experiments.T])
        if len(self.experiments) > 1:
            stacked = np.linalg.qr(stacked, mode="r") / np.sqrt(len(self.experiments))
        return np.ascontiguousarray(stacked.T)

    def variance(self, basis: Floats) -> Floats:
        """(points,): the mean over the experiments."""
        explained = basis[:, :-1] @ self._explainer
        return np.asarray(
            np.maximum(PRIOR_VARIANCE - np.einsum("ij,ij->i", explained, explained), 0)
        )

    def mean_covariance(self, x: Floats) -> Floats:
        """(points, points): the mean over the experiments."""
        explained = self.kernel.over_inputs(x, self.x) @ self._explainer
        return self.kernel.over_inputs(x, x) - explained @ explained.T

    def covariance(self, x: Floats, c: Floats) -> Floats:
        """(points, points), for points that each have their own conditions."""
        explained = self._between(x, c, self.x, self.c) @ self._whitener.T
        return self._between(x, c, x, c) - explained @ explained.T

    def _between(self, x: Floats, c: Floats, other_x: Floats, other_c: Floats) -> Floats:
        return self.kernel.over_inputs(x, other_x) * self.kernel.over_conditions(c, other_c)

    @cached_property
    def column_errors(self) -> Floats:
        """(columns, components): a factor of the near runs' standardised leave-one-out errors."""
        errors = self._weights / np.linalg.norm(self._whitener, axis=0)[:, None]
        errors *= np.sqrt(self.nearness / self.nearness.sum())[:, None] * self.inflation
        _, sizes, directions = np.linalg.svd(errors / self.scales, full_matrices=False)
        return np.asarray(directions.T * sizes * self.scales[:, None])

    @cached_property
    def error_shape(self) -> Floats:
        """(measurements, components)."""
        columns = self.column_errors[self.measurements.columns, :_MOST_COMPONENTS]
        if len(self.experiments) == 1:
            return columns
        across = self._experiment_errors()[self.measurements.experiments]
        scaled = columns / self.scales[self.measurements.columns, None]
        sizes = (across**2).T @ scaled**2
        largest = np.argsort(-sizes, axis=None)[: 3 * _MOST_COMPONENTS]
        first, second = np.unravel_index(largest, sizes.shape)
        return np.asarray(across[:, first] * columns[:, second])

    def _experiment_errors(self) -> Floats:
        """A factor of the errors' covariance between experiments, among the best runs."""
        matrix = np.zeros((len(self.experiments),) * 2)
        for probe in (self.x[:_PROBES] + self.x[0]) / 2:
            matrix += self.covariance(np.tile(probe, (len(matrix), 1)), self.experiments)
        sizes, directions = np.linalg.eigh(matrix)
        sizes = np.maximum(sizes, 1e-300)
        return np.asarray(directions * np.sqrt(sizes / sizes.mean()))

    def errors(self, x: Floats, c: Floats, y: Floats) -> Floats:
        """(runs, columns): these runs' outputs, less its mean."""
        return np.asarray(y - self.y[0] - self._between(x, c, self.x, self.c) @ self._weights)

    def held_out(self, rows: Ints) -> tuple[Floats, Floats]:
        """These runs' errors (runs, columns) and variances, when the others predict them all."""
        own = self._whitener[:, rows]
        covariance = np.linalg.pinv(own.T @ own, hermitian=True)
        return covariance @ self._weights[rows], covariance.diagonal()

    def inflated(self, factor: float) -> "Process":
        return replace(self, inflation=factor)
