"""Where to run next: downhill, where the posterior lies, or where another mode may hide."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints, unseen
from surrogate.calibration.descent import confidence_bound, descend
from surrogate.calibration.evidence import Evidence
from surrogate.calibration.fitting import WIDE_SHARE, fit_posterior, run_misfits
from surrogate.calibration.posterior import Posterior

_MOST_STARTS = 10
_MODE_GAP = 25  # in the sum of squares: a mode that much worse has no mass
_SCATTERED = 1000
_OPTIMISM = 2.0  # deviations, in the search for rivals
_RULED_OUT = 5.0  # deviations; more than history matching's 3, since so few runs are far off


def leaders(posterior: Posterior, count: int = _MOST_STARTS) -> Floats:
    """The best run's point, then those of the runs that lie farthest from any better one."""
    evidence = posterior.evidence
    order = np.argsort(run_misfits(posterior), kind="stable")[: len(posterior.rows)]
    x = evidence.x[order] @ posterior.process.kernel.metric
    distances = np.linalg.norm(x[:, None] - x, axis=2)
    to_better = np.where(np.tri(len(x), k=-1, dtype=bool), distances, np.inf).min(axis=1)
    # Among the near runs too, or the first design would supply every start.
    near = np.argsort(-to_better[: len(x) // 2 + 1], kind="stable")[: count // 2 + 1]
    chosen = list(dict.fromkeys([*near, *np.argsort(-to_better, kind="stable")]))[:count]
    return np.asarray(evidence.points[order[chosen]])


def modes_of(posterior: Posterior, rng: np.random.Generator) -> Floats:
    """The local optima that may hold some of the posterior's mass, best first."""
    cost = confidence_bound(posterior, 0)
    starts = leaders(posterior)
    if not np.isfinite(cost(starts)).any():
        scattered = posterior.prior.scattered(_SCATTERED, rng)
        starts = scattered[np.argsort(cost(scattered))[:_MOST_STARTS]]
    ends, costs = descend(posterior, cost, starts, rng)
    order = np.argsort(costs, kind="stable")
    kept = costs[order] <= costs.min() + _MODE_GAP + 2 * ends.shape[1]
    return np.asarray(ends[order[kept]])


def rivals(evidence: Evidence, modes: Floats, rng: np.random.Generator) -> Floats:
    """Points away from the known modes that an emulator of the whole space cannot rule out."""
    wide = fit_posterior(evidence, WIDE_SHARE)
    cost = confidence_bound(wide, _OPTIMISM, wary=True)
    scattered = evidence.prior.scattered(_SCATTERED, rng)
    promising = scattered[np.argsort(cost(scattered))[: _SCATTERED // 10 : 10]]
    ends, costs = descend(wide, cost, np.vstack([leaders(wide), promising]), rng)
    points = np.vstack([ends[np.argsort(costs)], promising])
    at = wide.assess(points)
    mean, deviation = wide.likelihood.misfit(at.residuals, at.variance)
    least = run_misfits(wide).min() + 4 * len(evidence.prior)
    plausible = np.sqrt(mean) - _RULED_OUT * deviation / (2 * np.sqrt(mean)) < np.sqrt(least)
    points = points[plausible & np.isfinite(cost(points))]
    return np.asarray(points[_apart(wide, points, modes)])


def _apart(wide: Posterior, points: Floats, modes: Floats) -> Ints:
    """The points that a ridge of worse fits parts from every mode, then the other unsure ones."""
    if not len(points):
        return np.arange(0)
    shares = np.linspace(0, 1, 7)[:, None, None, None]
    paths = points[:, None] * (1 - shares) + modes * shares
    at = wide.assess(paths.reshape(-1, points.shape[1]))
    misfits = np.sum(at.residuals**2, axis=1).reshape(paths.shape[:3])
    parted = np.all(misfits[1:-1].max(axis=0) > misfits[[0, -1]].max(axis=0) + 4, axis=1)
    errors = at.variance.reshape(paths.shape[:3])[0, :, 0] * wide.likelihood.gains.sum()
    unsure = errors > 1
    return np.concatenate(
        [np.flatnonzero(parted & (errors > 0.1)), np.flatnonzero(unsure & ~parted)]
    )


@dataclass
class Batch:
    """Runs chosen one by one, each as if the earlier ones and those in flight had ended."""

    posterior: Posterior
    codes: Floats

    @cached_property
    def _nugget(self) -> float:
        return self.posterior.process.kernel.nugget

    def _covariance(self, codes: Floats) -> tuple[Floats, Floats]:
        """Between these runs, once the planned ones have ended; and their variances before."""
        evidence = self.posterior.evidence
        planned = np.vstack([evidence.pending, evidence.failed, self.codes])
        every = np.vstack([planned, codes])
        x = evidence.prior.features(every, evidence.prior.free)
        matrix = self.posterior.process.covariance(x, evidence.condition_features(every))
        before = matrix.diagonal()[len(planned) :].copy()
        for index in range(len(planned)):
            matrix = self._after(matrix, index)
        return matrix[len(planned) :, len(planned) :], before

    def _after(self, matrix: Floats, index: int) -> Floats:
        column = matrix[index]
        return np.asarray(
            matrix - np.outer(column, column / (max(column[index], 0) + self._nugget))
        )

    def _new(self, codes: Floats) -> Ints:
        evidence = self.posterior.evidence
        if evidence.noisy:
            return np.arange(len(codes))
        return unseen(codes, np.vstack([evidence.taken, self.codes]))

    def add(self, point: Floats) -> bool:
        """In its least known experiment, unless planned runs will tell most of what it would."""
        codes = self.posterior.prior.in_every_experiment(point)
        if not len(codes := codes[self._new(codes)]):
            return False
        matrix, before = self._covariance(codes)
        best = np.argmax(matrix.diagonal())
        if matrix[best, best] < 0.3 * before[best] - self._nugget:
            return False
        self.codes = np.vstack([self.codes, codes[best]])
        return True

    def probe(self, draws: Floats, rng: np.random.Generator) -> None:
        """Add one of these draws, whatever the emulator claims to know of it."""
        prior = self.posterior.prior
        codes = prior.codes(draws, rng.integers(len(prior.conditions), size=len(draws)))
        self.codes = np.vstack([self.codes, codes[self._new(codes)[:1]]])

    def fill(self, draws: Floats, count: int, rng: np.random.Generator) -> None:
        """Add the `count` draws that most reduce the variance summed over all (Cohn 1996)."""
        prior = self.posterior.prior
        codes = prior.codes(draws, rng.integers(len(prior.conditions), size=len(draws)))
        matrix, _ = self._covariance(codes)
        # An error far above the noise does no further harm, so it must not outweigh the rest.
        weights = 1 / (1 + np.maximum(matrix.diagonal(), 0) * self.posterior.likelihood.gains.max())
        risky = self.posterior.barriers.risky(prior.features(codes, prior.free))
        for _ in range(count):
            if not len(open_ := self._new(codes)):
                break
            gains = weights @ matrix**2 / (np.maximum(matrix.diagonal(), 0) + self._nugget)
            best = open_[np.argmax((gains * np.where(risky, 1e-6, 1))[open_])]
            self.codes = np.vstack([self.codes, codes[best]])
            matrix = self._after(matrix, int(best))
