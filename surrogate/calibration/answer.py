"""The posterior that the runs end in: its draws, its best run and its trust."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.calibration.acquisition import modes_of
from surrogate.calibration.evidence import Evidence
from surrogate.calibration.fit_test import FitTest, fit_test
from surrogate.calibration.fitting import fit_posterior, run_misfits
from surrogate.calibration.level_error import with_level_error
from surrogate.calibration.posterior import Posterior
from surrogate.calibration.sampling import sample
from surrogate.calibration.trust import Check, borne_out, check, drift, visited

_DRAWS = 4000
_MOST_MOVES = 200
_SETTLED = 0.1  # the drift, in posterior deviations
_SETTLED_BY_CHANCE = 0.25  # for a stochastic simulator, where halving it takes four times the runs
_LEVEL_SPREAD = 2  # the level's error is taken at twice the posterior's width
_DOUBTFUL_SHARE = 0.2
_IDENTIFIED = 0.5  # the posterior's deviation over the prior's
_SURE_LABEL = 0.9


@dataclass(frozen=True)
class Answer:
    """`draws` and `modes` are points, and `scattered` are some from the prior."""

    posterior: Posterior
    modes: Floats
    draws: Floats
    scattered: Floats
    check: Check

    @property
    def evidence(self) -> Evidence:
        return self.posterior.evidence

    @cached_property
    def codes(self) -> Floats:
        return self.posterior.prior.codes(self.draws)

    @cached_property
    def best_rows(self) -> Ints:
        """The runs of the best point: one in each experiment that it was run in.

        They are ranked by the emulator, so that a stochastic run does not win by luck. A point
        that was run in every experiment is preferred, if it fits about as well.
        """
        evidence = self.evidence
        rows = np.flatnonzero(evidence.eligible & evidence.real)
        points = np.unique(evidence.x[rows], axis=0, return_inverse=True)[1].ravel()
        first = np.unique([points, evidence.experiments[rows]], axis=1, return_index=True)[1]
        whole = np.bincount(points[first])[points] == len(evidence.prior.conditions)
        best = np.argmin(run_misfits(self.posterior)[rows] - whole * len(evidence.prior))
        return np.asarray(rows[first[points[first] == points[best]]])

    @cached_property
    def test(self) -> FitTest:
        return fit_test(self.posterior, self.modes[0])

    @cached_property
    def drift(self) -> float:
        return max(drift(self.posterior, self.draws), self.posterior.level_error / _LEVEL_SPREAD)

    @cached_property
    def visited(self) -> bool:
        return visited(self.posterior, self.draws)

    @cached_property
    def doubtful(self) -> float:
        """The share of the draws that may lie where the simulator fails or jumps."""
        return float(self.posterior.barriers.doubtful(self.posterior.assess(self.draws).x).mean())

    @property
    def settled(self) -> bool:
        most = _SETTLED_BY_CHANCE if self.evidence.noisy else _SETTLED
        return self.drift <= most and self.visited and self.doubtful <= _DOUBTFUL_SHARE

    @cached_property
    def narrowing(self) -> Floats:
        """For each input, the posterior's deviation over the prior's."""
        prior = self.posterior.prior
        before = self.scattered if len(self.scattered) > 1 else self.draws
        after, before = (prior.points(prior.codes(one)).std(axis=0) for one in (self.draws, before))
        return np.asarray(after / np.maximum(before, 1e-300))

    @cached_property
    def identified(self) -> list[bool]:
        prior = self.posterior.prior
        found = self.narrowing <= _IDENTIFIED
        for place in np.flatnonzero(prior.labelled):
            counts = np.unique(self.codes[:, prior.free[place]], return_counts=True)[1]
            found[place] = counts.max() >= _SURE_LABEL * counts.sum()
        return [bool(one) for one in found]


def answer(evidence: Evidence, rng: np.random.Generator) -> Answer:
    fitted = fit_posterior(evidence)
    posterior = with_level_error(borne_out(fitted))
    modes = modes_of(posterior, rng)
    draws = sample(posterior, modes, _DRAWS, _MOST_MOVES, rng)
    return Answer(posterior, modes, draws, evidence.prior.scattered(_DRAWS, rng), check(fitted))
