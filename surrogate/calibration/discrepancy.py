"""The model's own error: a smooth Gaussian process along each output and across experiments.

After Kennedy and O'Hagan (2001). Its size and length are judged from the residuals, allowing for
the part of it that the calibrated inputs could have absorbed.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from surrogate.arrays import Floats
from surrogate.calibration.evidence import Evidence
from surrogate.calibration.measurements import Measured
from surrogate.calibration.noise import Noise, least_noise

_LENGTHS = (0.06, 0.12, 0.25, 0.4)  # as shares of the measured range
_RATIOS = np.geomspace(0.03, 3000, 51)  # of the discrepancy to the noise
_MOST_COMPONENTS = 80
_LARGEST = 2.5  # times what least squares leaves unexplained, of which the inputs hide some


def with_discrepancy(noise: Noise, evidence: Evidence, residuals: Floats, slopes: Floats) -> Noise:
    """`slopes` is (inputs, measurements): the change over one deviation of the prior."""
    measurements = evidence.measurements
    deviations = noise.deviations.copy()
    shared = [noise.shared]
    sizes = {}
    for output, rows in measurements.parts:
        if output.discrepancy == 0:
            continue
        where = _positions(output, evidence)
        fits = [
            _fitted(
                output, noise.of(rows), _factor(where / length), residuals[rows], slopes[:, rows]
            )
            for length in _LENGTHS
        ]
        evidences, scales, amplitudes, factors = zip(*fits, strict=True)
        weights = special.softmax(evidences)  # few measurements leave the length open
        deviations[rows] *= weights @ scales
        parts = np.sqrt(weights) * amplitudes
        sizes[output.name] = float(np.linalg.norm(parts))
        factor = np.hstack([part * one for part, one in zip(parts, factors, strict=True)])
        shared.append(np.zeros((len(measurements), factor.shape[1])))
        shared[-1][rows] = factor
    return replace(noise, deviations=deviations, shared=np.hstack(shared), discrepancies=sizes)


def _positions(output: Measured, evidence: Evidence) -> Floats:
    along = [output.positions * (output.name not in evidence.lone)]
    if len(output.shape) > 1:
        along = [index.astype(float) for index in np.unravel_index(output.places, output.shape)]
    where = np.column_stack([*along, evidence.experiment_features[output.experiments]])
    ranges = np.ptp(where, axis=0)
    return np.asarray(where / np.where(ranges > 0, ranges, 1))


def _factor(where: Floats) -> Floats:
    """A pivoted Cholesky factor of the squared-exponential correlations."""
    factor = np.empty((len(where), 0))
    left = np.ones(len(where))
    while left.max() > 1e-6 and factor.shape[1] < _MOST_COMPONENTS:
        pivot = np.argmax(left)
        column = np.exp(-np.sum((where - where[pivot]) ** 2, axis=1) / 2) - factor @ factor[pivot]
        factor = np.column_stack([factor, column / np.sqrt(left[pivot])])
        left -= factor[:, -1] ** 2
    return factor


def _fitted(
    output: Measured, noise: Noise, factor: Floats, residuals: Floats, slopes: Floats
) -> tuple[float, float, float, Floats]:
    """The log evidence, a factor on the noise, the discrepancy's size, and `factor` again.

    The sizes are posterior means on a grid, under a flat but bounded prior for the discrepancy.
    With no bound it can grow until it explained the measurements in the model's place.
    """
    absorbed = replace(noise, shared=np.hstack([noise.shared, slopes.T]))
    typical = float(np.sqrt(np.mean(noise.deviations**2)))
    directions, gains, _ = np.linalg.svd(absorbed.whitened(factor.T).T, full_matrices=False)
    whitened = absorbed.whitened(residuals)
    along = directions.T @ whitened
    rest = max(whitened @ whitened - along @ along, 0)
    scales = np.ones((1, 1))
    if output.noise is None:
        scales = np.geomspace(max(1e-3, least_noise(output) / typical), 1.5, 80)[:, None]
    sizes = typical * _RATIOS * scales if output.discrepancy is None else output.discrepancy
    scales, sizes = np.broadcast_arrays(scales, sizes)
    variances = scales[..., None] ** 2 + (sizes[..., None] * gains) ** 2
    others = max(len(residuals) - len(gains) - len(slopes), 0)
    costs = np.sum(np.log(variances) + along**2 / variances, axis=-1) / 2
    costs += others * np.log(scales) + rest / scales**2 / 2
    if output.discrepancy is None:
        left = np.mean(whitened**2) - (output.noise is not None)
        costs[sizes > _LARGEST * typical * np.sqrt(max(left, 0.1))] = np.inf
    weights = np.exp(costs.min() - costs) * sizes
    evidence = float(np.log(weights.sum()) - costs.min())
    scale, size = (float(np.average(grid, weights=weights)) for grid in (scales, sizes))
    return evidence, scale, size, factor
