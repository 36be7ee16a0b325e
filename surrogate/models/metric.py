"""A Gaussian process for a neighbourhood: a random quadratic, plus a Matérn 5/2 for the rest.

With u = x @ metric, the kernel is

    1 + u·u' + bend ((u·u')² + |u|²|u'|²) + rough (1 + matern(|u - u'| / length) + nugget δ).

The metric may turn the axes, so a valley in any direction looks round. As `rough` goes to 0 the
mean becomes the interpolating quadratic of least curvature, as in Powell's methods.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from surrogate.arrays import Floats
from surrogate.models.process import jittered_cholesky
from surrogate.models.protocol import Spread

JITTER = 1e-13  # of the kernel's diagonal


def squares(u: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", u, u))


@dataclass(frozen=True)
class MetricKernel:
    metric: Floats
    length: float
    rough: float
    nugget: float
    bend: float

    def reach(self, products: Floats, left: Floats, right: Floats) -> Floats:
        """The Matérn's argument, from two sets' inner products and squared lengths."""
        apart = np.maximum(left[:, None] + right - 2 * products, 0)
        return np.asarray(np.sqrt(apart * (5 / self.length**2)))

    def between(self, u: Floats, v: Floats) -> Floats:
        products = u @ v.T
        left = squares(u)
        right = squares(v)
        quadratic = products**2 + np.outer(left, right)
        rough = 1 + matern(self.reach(products, left, right))
        return np.asarray(1 + products + self.bend * quadratic + self.rough * rough)

    def diagonal(self, u: Floats) -> Floats:
        size = squares(u)
        return 1 + size + 2 * self.bend * size**2 + 2 * self.rough


def matern(reach: Floats) -> Floats:
    return np.asarray((1 + reach * (1 + reach / 3)) * np.exp(-reach))


@dataclass(frozen=True)
class MetricProcess:
    """Conditioned on runs at `centres`, which are already multiplied by the metric."""

    kernel: MetricKernel
    centres: Floats
    weights: Floats
    variance: float
    cholesky: Floats
    name = "gp-metric"

    @cached_property
    def _quadratic(self) -> tuple[float, Floats, Floats]:
        """Summed once, as the weights may be huge: the mean then has no rounding noise."""
        centres = self.centres
        weights = self.weights
        bowl = weights @ self._squares * np.eye(centres.shape[1])
        curvature = self.kernel.bend * ((centres.T * weights) @ centres + bowl)
        return (1 + self.kernel.rough) * weights.sum(), weights @ centres, curvature

    @cached_property
    def _squares(self) -> Floats:
        return squares(self.centres)

    def mean(self, x: Floats) -> Floats:
        kernel = self.kernel
        u = x @ kernel.metric
        level, slope, curvature = self._quadratic
        rough = matern(kernel.reach(u @ self.centres.T, squares(u), self._squares)) @ self.weights
        return np.asarray(level + ((u @ curvature + slope) * u).sum(axis=1) + kernel.rough * rough)

    def _explained(self, u: Floats) -> Floats:
        cross = self.kernel.between(u, self.centres)
        return np.asarray(lapack.dtrtrs(self.cholesky, cross.T, lower=True)[0].T)

    def spread(self, x: Floats) -> Spread:
        kernel = self.kernel
        u = x @ kernel.metric
        prior = kernel.diagonal(u)
        left = np.maximum(prior - squares(self._explained(u)), 1e-3 * JITTER * prior)
        noise = np.full(len(x), self.variance * kernel.rough * kernel.nugget)
        return Spread(self.mean(x), self.variance * left, noise)

    def covariance(self, x: Floats) -> Floats:
        return self.variance * self._correlation(x)

    def _correlation(self, x: Floats) -> Floats:
        u = x @ self.kernel.metric
        explained = self._explained(u)
        return np.asarray(self.kernel.between(u, u) - explained @ explained.T)

    def held_out_scores(self) -> Floats:
        """Each run's error when it is left out, over the deviation that is then claimed."""
        inverse = lapack.dtrtri(self.cholesky, lower=True)[0]
        return np.asarray(self.weights / np.sqrt(self.variance * squares(inverse.T)))

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        left = self._correlation(x)
        root = jittered_cholesky(left, max(1e-4 * left.diagonal().mean(), 1e-15))
        return np.asarray(np.sqrt(self.variance) * root @ rng.standard_normal((len(x), count)))
