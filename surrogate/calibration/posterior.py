"""The posterior of the calibrated inputs, on an emulator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints, chunks
from surrogate.calibration.barriers import Barriers, sharpened
from surrogate.calibration.evidence import Evidence
from surrogate.calibration.likelihood import Likelihood, likelihood_of
from surrogate.calibration.noise import Noise
from surrogate.calibration.prior import Prior
from surrogate.calibration.process import Process

_NEAR_AN_INPUT = 15  # in the sum of squares, above the least
_CLIFF = 50  # a run's squared error, in units of the noise and of the usual one
_SMALL_STEP = 1e-4  # for slopes, in deviations of the prior


@dataclass(frozen=True)
class Assessment:
    """What the emulator says at some points. `x` are their features."""

    x: Floats
    log_prior: Floats
    residuals: Floats
    variance: Floats


@dataclass(frozen=True)
class Posterior:
    """`rows` are the runs of the evidence that the process was fitted to, in its order.

    `level_error` is what cheap runs leave unknown of the top level, in units of the noise.
    """

    evidence: Evidence
    process: Process
    noise: Noise
    rows: Ints
    level_error: float = 0.0

    @property
    def prior(self) -> Prior:
        return self.evidence.prior

    @cached_property
    def likelihood(self) -> Likelihood:
        return likelihood_of(self.process, self.noise)

    @property
    def roughness(self) -> float:
        """A deterministic simulator's nugget is detail that the emulator cannot follow."""
        return 0.0 if self.evidence.noisy else self.process.kernel.nugget

    @property
    def roughness_in_noise(self) -> float:
        """Its root mean square over the columns."""
        errors = self.process.column_errors.T / self.process.scales
        return float(np.sqrt(self.roughness * np.sum(errors**2) / errors.shape[1]))

    def assess(self, points: Floats) -> Assessment:
        codes = self.prior.codes(points)
        x = self.prior.features(codes, self.prior.free)
        basis = self.process.basis(x)
        log_prior = self.prior.log_density(points, codes)
        log_prior[self.barriers.barred(x)] = -np.inf
        residuals = basis @ self.likelihood.coefficients
        return Assessment(x, log_prior, residuals, self.process.variance(basis))

    def log_density(self, points: Floats, temperature: float = 1.0) -> Floats:
        density = np.empty(len(points))
        for part in chunks(len(points), len(self.rows), 1 << 16):
            at = self.assess(points[part])
            fit = self.likelihood.log(at.residuals, at.variance + self.roughness, temperature)
            density[part] = at.log_prior + fit
        return density

    def means(self, points: Floats) -> Floats:
        """(points, measurements), on the scale on which they are compared."""
        x = self.prior.features(self.prior.codes(points), self.prior.free)
        return self.process.basis(x) @ self.process.coefficients

    def stencil(self, points: Floats) -> tuple[Floats, Floats]:
        """Each point's neighbours (points, inputs, 2, inputs), and the gaps between each pair."""
        prior = self.prior
        steps = np.diag(np.maximum(prior.steps, _SMALL_STEP * prior.deviations) * ~prior.labelled)
        pairs = np.clip(points[:, None, None] + np.stack([-steps, steps], 1), prior.low, prior.high)
        gaps = (pairs[:, :, 1] - pairs[:, :, 0]).sum(axis=2)
        return pairs, np.where(gaps > 0, gaps, 1)

    def linearised(self, points: Floats) -> tuple[Floats, Floats]:
        """The residuals (points, components), and their slopes (points, inputs, components)."""
        pairs, gaps = self.stencil(points)
        every = np.vstack([points, pairs.reshape(-1, points.shape[1])])
        x = self.prior.features(self.prior.codes(every), self.prior.free)
        residuals = self.process.basis(x) @ self.likelihood.coefficients
        around = residuals[len(points) :].reshape(*pairs.shape[:3], -1)
        return residuals[: len(points)], (around[:, :, 1] - around[:, :, 0]) / gaps[..., None]

    @cached_property
    def cliffs(self) -> Ints:
        """The runs that fit far worse than the emulator says, where it says that they fit well.

        An output jumps there. The emulator takes them for remote, so they count as failed.
        """
        if self.evidence.noisy:
            return np.arange(0)
        inputs = len(self.prior)
        residuals = self.process.basis(self.evidence.x) @ self.likelihood.coefficients
        expected = np.sum(residuals**2, axis=1)
        rows = np.flatnonzero(expected <= expected.min() + _NEAR_AN_INPUT * inputs)
        errors = self.process.errors(
            self.evidence.x[rows], self.evidence.c[rows], self.evidence.y[rows]
        )
        squares = np.sum((errors / self.process.scales) ** 2, axis=1)
        usual = self.roughness_in_noise**2 * errors.shape[1]
        return np.asarray(rows[squares > _CLIFF * (1 + usual)])

    @cached_property
    def barriers(self) -> Barriers:
        x = self.evidence.x
        failed = self.prior.features(self.evidence.failed, self.prior.free)
        good = np.delete(x, self.cliffs, axis=0)
        bad = np.vstack([failed, x[self.cliffs]])
        metric = sharpened(self.process.kernel.metric, self.process.x[0], good, bad)
        return Barriers(metric, good, failed, x[self.cliffs])
