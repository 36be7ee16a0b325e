"""A chance with its interval, which carries the emulators' error and the sample's."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from surrogate.analysis.tails.limit_state import Certainty, LimitState
from surrogate.analysis.tails.sampling import Mixture, Sample, systematic, tail_mixture
from surrogate.arrays import Floats, Ints, chunks

LEAST_CHANCE = 1e-10  # nothing smaller is told apart from it
_FIRST_POINTS = 4096
_DRAWN_POINTS = 384
_DRAWS = 1000
_DOUBT = 1.5  # on the deviations, so that the sample also covers where the event may hold


class Chance(NamedTuple):
    probability: float
    low: float
    high: float

    @property
    def error(self) -> float:
        """The farther end of the interval, as a share of the estimate."""
        widest = max(self.high - self.probability, self.probability - self.low)
        return widest / self.probability if self.probability else np.inf

    def as_bound(self) -> "Chance":
        bound = max(self.high, LEAST_CHANCE)
        return Chance(bound, 0.0, bound)

    def floored(self) -> "Chance":
        """A bound, in place of 0 or of less than is told apart."""
        return self if self.probability and self.high > LEAST_CHANCE else self.as_bound()


@dataclass(frozen=True)
class Tail:
    """A weighted sample of where an event holds or may hold."""

    state: LimitState
    mixture: Mixture
    sample: Sample
    certainty: Certainty
    seed: int

    @cached_property
    def weights(self) -> Floats:
        return self.sample.weights / (self.state.normal.room or 1.0)

    @cached_property
    def failing(self) -> Floats:
        """The weights of the points where the event is predicted to hold; 0 for the others."""
        return np.where(self.certainty.score > 0, self.weights, 0.0)

    @cached_property
    def log_doubtful(self) -> Floats:
        """For each point, the log of its weight times its chance of lying on the other side."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.weights) + special.log_ndtr(-abs(self.certainty.score)))

    @property
    def sampling_error(self) -> float:
        """The estimate's deviation over its value. For Sobol' points it errs on the large side."""
        total = self.failing.sum()
        return float(self.failing.std() * np.sqrt(len(self.failing)) / total) if total else 0.0

    @cached_property
    def chance(self) -> Chance:
        scores = np.random.default_rng([self.seed, 0]).standard_normal(len(self._plausible))
        return self._within(self._plausible * np.exp(self.sampling_error * scores))

    @property
    def emulators_error(self) -> float:
        """What the chance's error would be with an endless sample."""
        return self._within(self._plausible).error

    def _within(self, plausible: Floats) -> Chance:
        total = self.failing.sum()
        low, high = np.quantile(plausible, [0.025, 0.975])
        return Chance(*np.clip([total, min(low, total), max(high, total)], 0, 1).tolist())

    @cached_property
    def _plausible(self) -> Floats:
        """The chance under each of many joint draws from the emulators."""
        rng = np.random.default_rng(self.seed)
        rows, weights = self._unsure(rng)
        holds = self.state.plausible(self.sample.points[rows], _DRAWS, rng)
        changes = (holds - 1.0 * (self.certainty.score[rows] > 0)) @ weights
        return np.asarray(self.failing.sum() + changes)

    def sharpened(self, error: float, most: int) -> "Tail":
        """With as many points as make that sampling error, up to the `most`."""
        count = len(self.weights)
        more = min(int(count * (self.sampling_error / error) ** 2), most) - count
        if more <= 0:
            return self
        added = self.mixture.sample(more, np.random.default_rng([self.seed, count]))
        parts = (self.state.certainty(added.points[rows]) for rows in chunks(more, 256))
        certainty = Certainty(*map(np.concatenate, zip(self.certainty, *parts, strict=True)))
        return Tail(self.state, self.mixture, self.sample.joined(added), certainty, self.seed)

    def _unsure(self, rng: np.random.Generator) -> tuple[Ints, Floats]:
        """A few points that stand for all whose side is in doubt, with their weights."""
        flipping = special.ndtr(-np.abs(self.certainty.score))
        odds = self.weights * np.sqrt(flipping) + 1e-300
        rows, counts = np.unique(systematic(odds, _DRAWN_POINTS, rng), return_counts=True)
        if odds.sum() < 1e-6 * LEAST_CHANCE:
            return rows[:1], np.zeros(1)
        return rows, counts * self.weights[rows] * odds.sum() / (odds[rows] * _DRAWN_POINTS)


def sample_tail(state: LimitState, rng: np.random.Generator) -> Tail:
    def log_chance(points: Floats) -> Floats:
        return np.asarray(special.log_ndtr(state.certainty(points).score / _DOUBT))

    mixture = tail_mixture(log_chance, state.dimensions, rng)
    sample = mixture.sample(_FIRST_POINTS, rng)
    return Tail(state, mixture, sample, state.certainty(sample.points), int(rng.integers(2**31)))
