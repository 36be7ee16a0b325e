"""Runs as a Gaussian process sees them: one row for each distinct point."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Array, Floats, Ints
from surrogate.models.kernel import from_middle
from surrogate.models.protocol import Sample

# Steep slopes could leave some runs so little noise that no nugget gave a Cholesky factor.
_LEAST_NOISE = 1e-10


def noise_features(x: Floats) -> Floats:
    """The log of the noise variance is linear in these."""
    offsets = from_middle(x)
    return np.hstack([offsets, 2 * offsets**2])


@dataclass(frozen=True)
class Observations:
    """Each point's features x, its number of runs, their mean y, and their squares about it."""

    x: Floats
    y: Floats
    counts: Floats
    scatter: Floats
    noise_slopes: Floats
    noise_factors: Floats | None = None  # a further factor on the noise at each point

    @cached_property
    def offsets(self) -> Floats:
        return from_middle(self.x)

    @cached_property
    def relative_noise(self) -> Floats:
        """One run's noise variance at each point, as a multiple of the nugget."""
        noise = np.maximum(np.exp(noise_features(self.x) @ self.noise_slopes), _LEAST_NOISE)
        return noise if self.noise_factors is None else noise * self.noise_factors

    def take(self, rows: Array) -> "Observations":
        columns = (self.x, self.y, self.counts, self.scatter)
        x, y, counts, scatter = (column[rows] for column in columns)
        noise_factors = None if self.noise_factors is None else self.noise_factors[rows]
        return Observations(x, y, counts, scatter, self.noise_slopes, noise_factors)


def observe(sample: Sample) -> tuple[Observations, Ints]:
    """The observations, and the one that each run belongs to."""
    x, point_of_run, counts = np.unique(sample.x, axis=0, return_inverse=True, return_counts=True)
    point_of_run = point_of_run.ravel()
    y = np.bincount(point_of_run, sample.y) / counts
    scatter = np.bincount(point_of_run, (sample.y - y[point_of_run]) ** 2).astype(float)
    if scatter.max() < 1e-24:  # copies of a run are no evidence about noise
        counts = np.ones_like(counts)
    return Observations(x, y, counts * 1.0, scatter, np.zeros(2 * x.shape[1])), point_of_run
