"""A tail term at any decision, from emulators over the controls and the uncertain inputs together.

Each model works in *scores*, which are nearly linear in a decision, and larger where it is worse.
"""

import ast
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import special

from surrogate.analysis.tails.estimate import LEAST_CHANCE, Tail, sample_tail
from surrogate.analysis.tails.event import Event
from surrogate.analysis.tails.first_order import first_order_extreme, first_order_index
from surrogate.analysis.tails.limit_state import LimitState, features_of, fit_limit_state
from surrogate.analysis.tails.quantities import Quantity, Smooth, fit_smooth
from surrogate.analysis.tails.scores import NormalSpace
from surrogate.arrays import Floats
from surrogate.optimization.tail_terms import TailTerm
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of
from surrogate.space.expression import Expression

_SAMPLING_ERROR = 0.01
_MOST_POINTS = 1 << 15
_MOST_DOUBT = 2.0  # of an index
# Beyond these an index is squeezed, so that the chance keeps a slope in floating point.
_PLAIN_INDICES = (-3.0, 6.5)
_VALUE = "run_value"  # as a column of an event. No input can have this name.


class TailModel(Protocol):
    @property
    def term(self) -> TailTerm: ...

    @property
    def quantities(self) -> tuple[Quantity, ...]: ...

    def approximate(self, decisions: Floats) -> tuple[Floats, Floats]:
        """Their scores to first order, and the deviations that the emulators leave."""

    def estimate(self, decision: Floats) -> Floats:
        """By sampling: its score, and the better and the worse end of the 95% interval."""

    def unit(self, decision: Floats) -> float:
        """The change in its score that one deviation of the uncertain inputs makes."""

    def in_units(self, scores: Floats) -> Floats: ...

    def tail(self, decision: Floats, rng: np.random.Generator) -> Tail:
        """A sample of the uncertain values that decide the term there."""


@dataclass(frozen=True)
class ChanceModel:
    """The event of its `state` is the bad outcome, and a score is minus the reliability index."""

    term: TailTerm
    state: LimitState

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return self.state.quantities

    def approximate(self, decisions: Floats) -> tuple[Floats, Floats]:
        index, deviation = first_order_index(self.state, decisions)
        plain = np.clip(index, *_PLAIN_INDICES)
        squeezed = plain + np.arctan((index - plain) / 2)
        return -squeezed, np.minimum(deviation / (1 + (index - plain) ** 2), _MOST_DOUBT)

    def estimate(self, decision: Floats) -> Floats:
        tail = self.tail(decision, np.random.default_rng(0))
        chance = (_sharp(tail) if tail.chance.high > LEAST_CHANCE else tail).chance
        return np.asarray(special.ndtri(np.clip(chance.floored(), 1e-300, 1 - 1e-16)))

    def unit(self, decision: Floats) -> float:
        return 1.0

    def in_units(self, scores: Floats) -> Floats:
        chances = special.ndtr(self.term.worse * scores)
        return np.where(chances < 1e-200, 0.0, chances)

    def tail(self, decision: Floats, rng: np.random.Generator) -> Tail:
        return sample_tail(self.state.at(decision), rng)


@dataclass(frozen=True)
class QuantileModel:
    """A score is the quantity on its warped scale. `side` is 1 in the upper tail, else -1."""

    term: TailTerm
    normal: NormalSpace
    quantity: Smooth
    side: float
    chance: float

    @property
    def quantities(self) -> tuple[Quantity, ...]:
        return (self.quantity,)

    def approximate(self, decisions: Floats) -> tuple[Floats, Floats]:
        index = float(-special.ndtri(self.chance))
        margins, deviation = first_order_extreme(self._beyond(0.0), decisions, index)
        return self.term.worse * self._warped(margins, 0.0), deviation

    def estimate(self, decision: Floats) -> Floats:
        """The chance's interval at the quantile is read back, along the sampled distribution."""
        rng = np.random.default_rng(0)
        (first,) = self._levels(self.tail(decision, rng), np.ones(1))
        tail = _sharp(sample_tail(self._beyond(self._unwarped(first)).at(decision), rng))
        chance, low, high = np.maximum(tail.chance, 1e-300)
        scores = self.term.worse * self._levels(tail, chance / np.array([chance, low, high]))
        return np.array([scores[0], scores.min(), scores.max()])

    def unit(self, decision: Floats) -> float:
        state = self._beyond(0.0)
        near, far = (first_order_extreme(state, decision[None], index)[0] for index in (1, 2))
        return float(abs(far - near)[0]) + 1e-100

    def in_units(self, scores: Floats) -> Floats:
        return self.quantity.unwarped(self.term.worse * scores)

    def tail(self, decision: Floats, rng: np.random.Generator) -> Tail:
        (level,) = self.in_units(self.approximate(decision[None])[0])
        return sample_tail(self._beyond(level).at(decision), rng)

    def _beyond(self, level: float) -> LimitState:
        text = f"{_VALUE} {'>' if self.side > 0 else '<'} {float(level)!r}"
        event = Event(self.normal.space, Expression(text, [_VALUE]))
        return LimitState(event, self.normal, self.quantities, {event.limits[0]: 0})

    def _warped(self, margins: Floats, level: float) -> Floats:
        return np.asarray(self.side * margins + self.quantity.warped(np.array(level)))

    def _unwarped(self, value: float) -> float:
        return float(self.quantity.unwarped(np.array(value)))

    def _levels(self, tail: Tail, factors: Floats) -> Floats:
        """The warped values beyond which lies the term's chance, times each factor."""
        state = replace(self._beyond(0.0), normal=tail.state.normal)
        points = tail.sample.points
        codes = state.normal.codes(points)
        margins = state.margin_of(state.event.limits[0], points, codes)
        order = np.argsort(-margins)
        totals = np.cumsum((tail.weights * state.normal.allows(codes))[order])
        return self._warped(np.interp(self.chance * factors, totals, margins[order]), 0.0)


def fit_tail_model(
    term: TailTerm, normal: NormalSpace, runs: Sequence[Run], noisy: bool
) -> TailModel:
    space = normal.space
    codes = codes_of(space, runs)
    part = term.node.args[0]
    if term.level is None:
        bad = part if term.worse > 0 else ast.UnaryOp(ast.Not(), part)
        event = Event(space, term.expression, bad)
        return ChanceModel(term, fit_limit_state(event, normal, codes, event.columns(runs), noisy))
    reading = Event(space, term.expression, ast.Compare(part, [ast.Gt()], [ast.Constant(0)]))
    values = term.expression.value(reading.columns(runs), part)
    rows = np.flatnonzero(np.isfinite(values))
    # The latest runs lie nearest to the quantiles that matter, so they check the error's size.
    quantity = fit_smooth(features_of(normal, codes), codes[rows], values[rows], -1.0 * rows, noisy)
    side = 1.0 if term.level > 0.5 else -1.0
    return QuantileModel(term, normal, quantity, side, min(term.level, 1 - term.level))


def _sharp(tail: Tail) -> Tail:
    return tail.sharpened(_SAMPLING_ERROR, _MOST_POINTS)
