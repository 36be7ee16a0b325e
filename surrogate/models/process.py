"""A fitted Gaussian process, exact or sparse."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from surrogate.arrays import Floats, chunks
from surrogate.models.kernel import Kernel
from surrogate.models.kernel_loops import in_blocks, kernel_matrix, kernel_sum
from surrogate.models.observations import noise_features
from surrogate.models.products import SumOfProducts
from surrogate.models.protocol import Axis, Spread
from surrogate.models.tiles import Centres

_DRAW_POINTS = 256
# A Sobol' variance loses about 1e-17 times the squared weights to rounding.
LARGEST_SQUARED_WEIGHTS = 3e12


def jittered_cholesky(matrix: Floats, jitter: float) -> Floats:
    """The lower factor of a covariance matrix, with the least jitter that gives one."""
    for attempt in range(14):
        try:
            return np.linalg.cholesky(matrix + jitter * 10**attempt * np.eye(len(matrix)))
        except np.linalg.LinAlgError:
            continue
    return np.diag(np.sqrt(np.abs(matrix.diagonal())))


@dataclass(frozen=True)
class Process:
    """mean(x) = level + a(x) k(x, centres) @ weights.

    With v = cholesky^-1 k(centres, x), the posterior variance is variance * (a^2 (1 - |v|^2) +
    |e|^2), where e = a * low_rank @ v - low_rank_offset. In an exact process e is the uncertainty
    of the level, and in a sparse one that of the inducing values.
    """

    name: str
    kernel: Kernel
    centres: Floats
    weights: Floats
    level: float
    variance: float
    cholesky: Floats
    low_rank: Floats
    low_rank_offset: Floats
    nugget: float
    noise_slopes: Floats  # log noise variance is linear in the features, then in their squares

    def __post_init__(self) -> None:
        # The compiled loops do not check bounds, and these arrays may have come from a file.
        kernel = self.kernel
        count, inputs = self.centres.shape
        shapes = {
            part.shape for part in (kernel.lengths, kernel.shares, kernel.warps, kernel.slopes)
        }
        if shapes != {(inputs,)} or self.cholesky.shape + self.weights.shape != (count,) * 3:
            raise ValueError("the arrays of a Gaussian process do not fit each other")

    @cached_property
    def _table(self) -> Centres:
        return self.kernel.centres(self.kernel.positions(self.centres))

    @cached_property
    def _for_sums(self) -> tuple[Any, ...]:
        """The arguments of `kernel_sum`, after the points."""
        kernel = self.kernel
        settings = np.array([kernel.lengths, kernel.warps, kernel.slopes])
        return (float(self.level), settings, in_blocks(self.weights), *self._table[1:])

    def _cross(self, x: Floats) -> Floats:
        return kernel_matrix(self.kernel.positions(x), self._table, False)

    def _explained(self, cross: Floats) -> Floats:
        return np.asarray(
            linalg.solve_triangular(self.cholesky, cross.T, lower=True, check_finite=False)
        )

    def _low_rank_part(self, explained: Floats, amplitude: Floats) -> Floats:
        return amplitude * (self.low_rank @ explained) - self.low_rank_offset[:, None]

    def mean(self, x: Floats) -> Floats:
        if x.shape[1] != self.centres.shape[1]:
            raise ValueError("the points do not have the process's inputs")
        return kernel_sum(np.ascontiguousarray(x, float), *self._for_sums)

    def spread(self, x: Floats) -> Spread:
        mean = np.empty(len(x))
        relative_variance = np.empty(len(x))
        amplitude = self.kernel.amplitude(x)
        for part in chunks(len(x), len(self.centres), 1 << 19):
            cross = self._cross(x[part])
            size = amplitude[part]
            mean[part] = self.level + size * (cross @ self.weights)
            explained = self._explained(cross)
            left = np.maximum(1 - np.einsum("ij,ij->j", explained, explained), 0)
            low_rank = (self._low_rank_part(explained, size) ** 2).sum(axis=0)
            relative_variance[part] = size**2 * left + low_rank
        noise = self.nugget * amplitude**2 * np.exp(noise_features(x) @ self.noise_slopes)
        return Spread(mean, self.variance * relative_variance, self.variance * noise)

    def _conditional(self, x: Floats, least: float = 1e-13) -> tuple[Floats, Floats]:
        """The explained part at x, and the Cholesky factor of the covariance left there."""
        explained = self._explained(self._cross(x))
        positions = self.kernel.positions(x)
        left = self.kernel.between(positions, positions) - explained.T @ explained
        return explained, jittered_cholesky(left, max(1e-3 * left.diagonal().mean(), least))

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        explained, root = self._conditional(x)
        amplitude = self.kernel.amplitude(x)
        root = np.hstack([amplitude[:, None] * root, self._low_rank_part(explained, amplitude).T])
        return np.asarray(
            np.sqrt(self.variance) * root @ rng.standard_normal((root.shape[1], count))
        )

    def expansion(self) -> SumOfProducts:
        block = self.kernel.block(self.centres)
        return SumOfProducts((block,), self.weights[:, None], np.array([self.level]))

    def draws(
        self, axes: tuple[Axis, ...], count: int, scale: float, rng: np.random.Generator
    ) -> list[SumOfProducts]:
        """Each draw is the mean given the runs and imagined values at further points."""
        strata = rng.permuted(np.tile(np.arange(_DRAW_POINTS), (len(axes), 1)), axis=1)
        unit = (strata + rng.random(strata.shape)) / _DRAW_POINTS
        extra = np.column_stack([axis.quantile(u) for axis, u in zip(axes, unit, strict=True)])
        least = scale**2 * self.variance * _DRAW_POINTS / LARGEST_SQUARED_WEIGHTS
        explained, root = self._conditional(extra, max(least, 1e-13))
        imagined = rng.standard_normal((len(extra), count))
        normals = rng.standard_normal((len(self.low_rank), count))
        at_extra = linalg.solve_triangular(root, imagined, lower=True, trans="T")
        at_centres = linalg.solve_triangular(
            self.cholesky, self.low_rank.T @ normals - explained @ at_extra, lower=True, trans="T"
        )
        size = scale * np.sqrt(self.variance)
        weights = np.vstack([self.weights[:, None] + size * at_centres, size * at_extra])
        block = self.kernel.block(np.vstack([self.centres, extra]))
        return [
            SumOfProducts((block,), weights, self.level - size * self.low_rank_offset @ normals)
        ]
