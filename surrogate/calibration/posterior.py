"""The posterior of the calibrated inputs, on an emulator."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.arrays import Floats, Ints, Mask, chunks
from surrogate.calibration.evidence import Evidence
from surrogate.calibration.likelihood import Likelihood, likelihood_of
from surrogate.calibration.noise import Noise
from surrogate.calibration.prior import Prior
from surrogate.calibration.process import Process

# One failure may be an accident. The simulator is taken to fail where this many nearest runs did.
_FAILED_NEIGHBOURS = 3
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
    """`rows` are the runs of the evidence that the process was fitted to, in its order."""

    evidence: Evidence
    process: Process
    noise: Noise
    rows: Ints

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

    def assess(self, points: Floats) -> Assessment:
        codes = self.prior.codes(points)
        x = self.prior.features(codes, self.prior.free)
        basis = self.process.basis(x)
        log_prior = self.prior.log_density(points, codes)
        log_prior[self.failing(x, _FAILED_NEIGHBOURS)] = -np.inf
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

    def failing(self, x: Floats, neighbours: int) -> Mask:
        """Whether so many of the nearest runs all failed."""
        if len(self._failures) < neighbours:
            return np.zeros(len(x), dtype=bool)
        metric = self.process.kernel.metric
        to_failed = np.partition(cdist(x @ metric, self._failures @ metric), neighbours - 1, axis=1)
        to_good = cdist(x @ metric, self.evidence.x @ metric).min(axis=1)
        return np.asarray(to_failed[:, neighbours - 1] < to_good)

    @cached_property
    def _failures(self) -> Floats:
        return self.prior.features(self.evidence.failed, self.prior.free)
