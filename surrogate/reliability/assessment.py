"""Everything that follows from the runs so far and one seed: the chance, and its regions."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special
from scipy.spatial.distance import cdist

from surrogate.analysis.tails.design_points import LEAST_SHARE, Regions, find_regions
from surrogate.analysis.tails.estimate import LEAST_CHANCE, Chance, Tail, sample_tail
from surrogate.analysis.tails.features import Features
from surrogate.analysis.tails.limit_state import LimitState
from surrogate.arrays import Floats, Ints
from surrogate.reliability.evidence import Evidence
from surrogate.space.space import settled

_SAMPLING_SHARE = 1 / 6  # of the tolerance, as a deviation
_FINEST_SAMPLING = 0.01
_MOST_POINTS = 1 << 18
_CONFIRMS = 0.15  # deviations from a design point, within which a run stands for it
_TESTS_AN_EDGE = 0.25  # and from the edge of a region
_WAY = np.linspace(0, 1, 101)[:, None]


@dataclass(frozen=True)
class Assessment:
    evidence: Evidence
    seed: int

    def rng(self, step: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, step])

    @cached_property
    def rough(self) -> Tail:
        """From a sample that is large enough to choose runs by."""
        return sample_tail(self.evidence.limit_state(), self.rng(0))

    @cached_property
    def sharp(self) -> Tail:
        return self._sharpened(self.rough)

    @cached_property
    def rough_with_crashes(self) -> Tail | None:
        """None if no run has crashed."""
        if not self.evidence.crashed.any():
            return None
        return sample_tail(self.evidence.limit_state_with_crashes(), self.rng(1))

    @cached_property
    def sharp_with_crashes(self) -> Tail | None:
        return self.rough_with_crashes and self._sharpened(self.rough_with_crashes)

    @property
    def failure_seen(self) -> bool:
        return bool((self.evidence.outcomes[self.evidence.eligible] == 1).any())

    def reported(self, chance: Chance) -> Chance:
        return chance.floored() if self.failure_seen else chance.as_bound()

    @cached_property
    def is_precise(self) -> bool:
        """Whether the interval is within the tolerance, or lies below any chance that counts."""
        tolerance = self.evidence.question.tolerance
        if self.rough.chance.high < LEAST_CHANCE:
            return True
        return self.rough.emulators_error <= tolerance and self.sharp.chance.error <= tolerance

    @property
    def crashes_are_placed(self) -> bool:
        """Whether the chance with them is known as well as the user asked."""
        if (tail := self.rough_with_crashes) is None or tail.chance.high < LEAST_CHANCE:
            return True
        return tail.emulators_error <= 2 * self.evidence.question.tolerance

    def survival(self, codes: Floats) -> Floats:
        """The chance that a run does not crash."""
        if (tail := self.rough_with_crashes) is None:
            return np.ones(len(codes))
        spread = tail.state.quantities[-1].spread(codes)
        return np.asarray(special.ndtr(-spread.mean / (spread.deviation + 1e-300)))

    @cached_property
    def regions(self) -> Regions:
        return find_regions(self.rough)

    @cached_property
    def design_codes(self) -> Floats:
        """Of the regions that matter."""
        regions = self.regions
        if self.rough.chance.high < LEAST_CHANCE:
            return self.evidence.codes[:0]
        return self.state.normal.codes(regions.points[regions.shares >= LEAST_SHARE])

    @cached_property
    def confirming(self) -> Ints:
        """For each of those, the position of the run that stands for it, or -1."""
        distances = self._distances(self.design_codes, self.evidence.codes)
        distances[:, ~(self.evidence.eligible & self.evidence.real)] = np.inf
        return np.where(distances.min(axis=1) <= _CONFIRMS, distances.argmin(axis=1), -1)

    @cached_property
    def untested_edges(self) -> Floats:
        """Where failure is predicted to begin on the way to a failed run, if no run is near.

        One run deep in a region of its own may pass for a bend in the emulator.
        """
        evidence = self.evidence
        state = self.state
        normal = state.normal
        medians = normal.codes(np.zeros((1, len(normal))))
        moving = np.isin(np.arange(len(normal.space)), normal.free[normal.smooth])
        taken = evidence.taken
        for run in evidence.codes[evidence.eligible & (evidence.outcomes == 1)]:
            way = settled(normal.space, np.where(moving, medians + _WAY * (run - medians), run))
            margins = state.margins(np.zeros((len(way), state.dimensions)), way)
            edge = way[(state.event.joined(margins.__getitem__) > 0) & normal.allows(way)][:1]
            if len(edge) and self._distances(edge, taken).min() > _TESTS_AN_EDGE:
                taken = np.vstack([taken, edge])
        return taken[len(evidence.taken) :]

    def _distances(self, codes: Floats, others: Floats) -> Floats:
        space = self.evidence.question.space
        features = Features(space, np.arange(len(space)), True)
        return np.asarray(cdist(features(codes), features(others)))

    @property
    def state(self) -> LimitState:
        return self.rough.state

    def _sharpened(self, tail: Tail) -> Tail:
        error = min(_SAMPLING_SHARE * self.evidence.question.tolerance, _FINEST_SAMPLING)
        return tail.sharpened(max(error, min(tail.emulators_error, 1) / 20), _MOST_POINTS)
