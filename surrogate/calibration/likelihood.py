"""The likelihood of the measurements under an emulator that has an error of its own.

In coordinates that whiten the noise and diagonalise that error, the residuals r are independent,
with variances 1 + v g: v is the process's variance at the point, and g is a component's gain.
"""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.calibration.noise import Noise, least_noise
from surrogate.calibration.process import Process


@dataclass(frozen=True)
class Block:
    """The `components` of the residuals that stand for `count` measurements.

    Where their noise is estimated, its scale is integrated out under Jeffreys' prior, and `floor`
    is the least that the sum of squares can be. It is None where the noise is given.
    """

    components: slice
    count: int
    floor: float | None


@dataclass(frozen=True)
class Likelihood:
    """The residuals at a point are `basis @ coefficients`."""

    coefficients: Floats
    gains: Floats
    blocks: tuple[Block, ...]

    def log(self, residuals: Floats, variance: Floats, temperature: float = 1.0) -> Floats:
        """Up to a constant. The noise's variance is multiplied by the `temperature`."""
        spread = 1 + variance[:, None] * (self.gains / temperature)
        squares = residuals**2 / spread
        total = np.log(spread).sum(axis=1)
        for block in self.blocks:
            own = squares[:, block.components].sum(axis=1)
            if block.floor is not None:
                own = block.count * np.log(own + block.floor)
            total += own / temperature
        return np.asarray(-total / 2)

    def misfit(self, residuals: Floats, variance: Floats) -> tuple[Floats, Floats]:
        """The mean and the deviation of the sum of squares that a run would have."""
        squares = residuals**2
        mean = squares.sum(axis=1) + variance * self.gains.sum()
        spread = 4 * variance * (squares @ self.gains) + 2 * variance**2 * np.sum(self.gains**2)
        return mean, np.sqrt(spread)


def likelihood_of(process: Process, noise: Noise) -> Likelihood:
    measurements = process.measurements
    given = [rows for output, rows in measurements.parts if output.noise is not None]
    groups: list[tuple[Ints, float | None]] = [(np.concatenate(given), None)] if given else []
    for output, rows in measurements.parts:
        if output.noise is None:
            groups.append((rows, float(np.sum(least_noise(output) ** 2 / noise.variances[rows]))))
    differences = process.coefficients.copy()
    differences[-1] -= measurements.values
    coefficients = []
    gains: list[float] = []
    blocks = []
    for rows, floor in groups:
        own = noise.of(rows)
        whitened = own.whitened(differences[:, rows])
        errors = own.whitened(process.error_shape[rows].T)
        _, sizes, directions = np.linalg.svd(errors, full_matrices=False)
        directions = directions[: max(np.sum(sizes > 1e-4 * sizes[0]), 1)]
        along = whitened @ directions.T
        rest = _compressed(whitened - along @ directions, 1e-14 * np.abs(whitened).max())
        width = along.shape[1] + rest.shape[1]
        coefficients += [along, rest]
        blocks.append(Block(slice(len(gains), len(gains) + width), len(rows), floor))
        gains += [*sizes[: len(directions)] ** 2, *np.zeros(rest.shape[1])]
    return Likelihood(np.hstack(coefficients), np.array(gains), tuple(blocks))


def _compressed(matrix: Floats, negligible: float) -> Floats:
    """With fewer columns, and the same length for any combination of its rows."""
    left, sizes, _ = np.linalg.svd(matrix, full_matrices=False)
    return np.asarray((left * sizes)[:, sizes > negligible])
