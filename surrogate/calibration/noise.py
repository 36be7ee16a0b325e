"""How measurements scatter about the simulator's mean: noise, discrepancy and its own chance."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.calibration.measurements import Measured, Measurements
from surrogate.calibration.process import Process

# An estimated noise is at least this share of the measurements' size, or exact data would leave
# a posterior with no width.
_LEAST_NOISE = 1e-5
_MOST_SCATTER_COMPONENTS = 400
_LEAST_OWN_NOISE = 0.05  # of the residuals' variance, where the simulator's chance explains them


@dataclass(frozen=True)
class Noise:
    """The covariance diag(deviations² + loose²) + shared @ shared.T, over all measurements.

    `deviations` are the measurements' own. `discrepancies` has the size of each output's.
    """

    deviations: Floats
    loose: Floats
    shared: Floats
    discrepancies: dict[str, float]

    @classmethod
    def independent(cls, deviations: Floats) -> "Noise":
        return cls(deviations, np.zeros(len(deviations)), np.empty((len(deviations), 0)), {})

    @property
    def variances(self) -> Floats:
        return np.asarray(self.deviations**2 + self.loose**2 + np.sum(self.shared**2, axis=1))

    def of(self, rows: Ints) -> "Noise":
        shared = self.shared[rows]
        return Noise(self.deviations[rows], self.loose[rows], shared[:, shared.any(axis=0)], {})

    @cached_property
    def _factors(self) -> tuple[Floats, Floats, Floats]:
        scales = np.hypot(self.deviations, self.loose)
        directions, sizes, _ = np.linalg.svd(self.shared / scales[:, None], full_matrices=False)
        return scales, directions, 1 - (1 + sizes**2) ** -0.5

    def whitened(self, values: Floats) -> Floats:
        """Rows of values, in coordinates in which this covariance is the identity."""
        scales, directions, shrinkage = self._factors
        scaled = values / scales
        return np.asarray(scaled - (scaled @ directions * shrinkage) @ directions.T)


def least_noise(output: Measured) -> float:
    values = output.compared(output.values)
    return _LEAST_NOISE * (1.0 if output.logged else float(np.abs(values).max()) or 1.0)


def deviations_at(measurements: Measurements, residuals: Floats) -> Floats:
    """Each measurement's noise: as given, or the root mean square of its output's residuals."""
    found = np.empty(len(measurements))
    for output, rows in measurements.parts:
        typical = np.hypot(np.sqrt(np.mean(residuals[rows] ** 2)), least_noise(output))
        found[rows] = typical if output.noise is None else output.noise
    return found


def with_scatter(noise: Noise, process: Process, occasions: Ints) -> Noise:
    """The measurements are taken to be one outcome of a stochastic simulator, plus their noise.

    The scatter's covariance is shrunk towards its diagonal, since few runs estimate it.
    """
    measurements = process.measurements
    factor = process.column_errors[measurements.columns] * np.sqrt(process.kernel.nugget)
    variances = np.sum(factor**2, axis=1)
    count = occasions.max() + 1
    kept = 1 - _shrinkage(process)
    if factor.shape[1] * count > _MOST_SCATTER_COMPONENTS or not kept:
        kept = 0.0
        factor = factor[:, :0]
    blocks = [factor * (occasions == one)[:, None] for one in range(count)]
    deviations = noise.deviations.copy()
    for output, rows in measurements.parts:
        if output.noise is None:
            whole = deviations[rows] ** 2
            own = np.maximum(whole - variances[rows].mean(), _LEAST_OWN_NOISE * whole)
            deviations[rows] = np.sqrt(own)
    loose = np.sqrt((1 - kept) * variances)
    return replace(
        noise, deviations=deviations, loose=loose, shared=np.sqrt(kept) * np.hstack(blocks)
    )


def _shrinkage(process: Process) -> float:
    """Schäfer and Strimmer's (2005): the correlations' sampling variance over their squares."""
    factor = process.column_errors
    factor = factor[factor.any(axis=1)]
    factor = factor / np.linalg.norm(factor, axis=1, keepdims=True)
    pairs = len(factor) * (len(factor) - 1)
    runs = process.nearness.sum() ** 2 / np.sum(process.nearness**2)
    squares = np.sum((factor.T @ factor) ** 2) - len(factor)
    return float(min((pairs + squares) / runs / squares, 1.0)) if squares > 1e-9 else 1.0
