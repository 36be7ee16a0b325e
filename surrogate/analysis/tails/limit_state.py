"""An event's emulators, and what they say of any point of standard normal space."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from surrogate.analysis.tails.event import Event, exceeds
from surrogate.analysis.tails.features import Features
from surrogate.analysis.tails.quantities import Quantity, Sides, fit_smooth
from surrogate.analysis.tails.rounding import continuity_correction, step_near
from surrogate.analysis.tails.scores import NormalSpace
from surrogate.arrays import Floats, Ints
from surrogate.models.process import jittered_cholesky
from surrogate.space.expression import Columns
from surrogate.space.logic import MIRRORED, Comparison
from surrogate.space.space import to_columns

SURE = 1e9  # a score that leaves no doubt


class Certainty(NamedTuple):
    """By how many deviations the event holds, and the position of the quantity that decides it."""

    score: Floats
    decider: Ints


@dataclass(frozen=True)
class LimitState:
    """A point has a score for each random input, and then one for each noisy quantity's scatter.

    `readers` gives the position in `quantities` of each limit that needs an emulator. `shifts`
    move a limit on a rounded quantity to where its verdict changes.
    """

    event: Event
    normal: NormalSpace
    quantities: tuple[Quantity, ...]
    readers: Mapping[Comparison, int]
    shifts: Mapping[Comparison, float] = field(default_factory=dict)

    @cached_property
    def _noisy(self) -> list[int]:
        return [k for k, quantity in enumerate(self.quantities) if quantity.noise]

    @property
    def dimensions(self) -> int:
        return len(self.normal) + len(self._noisy)

    def at(self, decision: Floats) -> "LimitState":
        """With the held inputs as in these codes."""
        return replace(self, normal=self.normal.at(decision))

    def margin_of(self, limit: Comparison, points: Floats, codes: Floats) -> Floats:
        k = self.readers.get(limit)
        values = np.zeros(0) if k is None else self.quantities[k].mean(codes)
        return self._margin(limit, points, to_columns(self.normal.space, codes), values)

    def deviation_of(self, limit: Comparison, codes: Floats) -> Floats:
        if (k := self.readers.get(limit)) is None:
            return np.zeros(len(codes))
        return np.sqrt(self.quantities[k].spread(codes).variance)

    def margins(self, points: Floats, codes: Floats | None = None) -> dict[Comparison, Floats]:
        """For each limit, a function that is above 0 where it is predicted to hold."""
        codes = self.normal.codes(points) if codes is None else codes
        return self._margins(points, codes, [q.mean(codes) for q in self.quantities])

    def margin(self, points: Floats) -> Floats:
        """Above 0 where the event is predicted to hold, at a point that the space allows."""
        codes = self.normal.codes(points)
        joined = self.event.joined(self.margins(points, codes).__getitem__)
        return np.where(self.normal.allows(codes), joined, -SURE)

    def certainty(self, points: Floats, codes: Floats | None = None) -> Certainty:
        """Across an `or` the greatest score counts, and across an `and` the least."""
        codes = self.normal.codes(points) if codes is None else codes
        spreads = [quantity.spread(codes) for quantity in self.quantities]
        scores = self._margins(points, codes, [spread.mean for spread in spreads])
        for limit, margin in scores.items():
            k = self.readers.get(limit)
            scale = SURE if k is None else 1 / np.sqrt(spreads[k].variance + 1e-300)
            scores[limit] = np.clip(margin, -SURE, SURE) * scale
        joined = self.event.joined(scores.__getitem__)
        decider = np.full(len(points), -1)
        for limit, k in self.readers.items():
            decider[scores[limit] == joined] = k
        joined = np.clip(joined, -(SURE**2), SURE**2)
        return Certainty(np.where(self.normal.allows(codes), joined, -(SURE**3)), decider)

    def plausible(self, points: Floats, count: int, rng: np.random.Generator) -> Floats:
        """(count, points): where the event holds, for joint draws from the emulators."""
        codes = self.normal.codes(points)
        values = []
        for k, quantity in enumerate(self.quantities):
            covariance = quantity.covariance(codes)
            jitter = 1e-6 * float(np.median(covariance.diagonal())) + 1e-300
            root = jittered_cholesky(covariance, jitter)
            errors = rng.standard_normal((count // 2, len(codes))) @ root.T
            if quantity.noise:  # a deviation from n runs is off by about 1 / sqrt(2n) of itself
                sizes = rng.standard_normal((count // 2, 1)) / np.sqrt(2 * quantity.runs)
                errors += sizes * self._scatter(points, k)
            values.append(quantity.mean(codes) + np.vstack([errors, -errors]))
        joined = self.event.joined(self._margins(points, codes, values).__getitem__)
        return np.broadcast_to(joined > 0, (count // 2 * 2, len(points)))

    def _scatter(self, points: Floats, k: int) -> Floats | float:
        if k not in self._noisy:
            return 0.0
        return self.quantities[k].noise * points[:, len(self.normal) + self._noisy.index(k)]

    def _margins(
        self, points: Floats, codes: Floats, values: list[Floats]
    ) -> dict[Comparison, Floats]:
        columns = to_columns(self.normal.space, codes)
        read = {limit: values[k] for limit, k in self.readers.items()}
        return {
            limit: self._margin(limit, points, columns, read.get(limit, np.zeros(0)))
            for limit in self.event.limits
        }

    def _margin(
        self, limit: Comparison, points: Floats, columns: Columns, values: Floats
    ) -> Floats:
        """`values` are those of the limit's quantity, if it has one."""
        if (k := self.readers.get(limit)) is None:
            return _known_margin(limit, columns)
        if isinstance(self.quantities[k], Sides):
            return values
        right = limit.expression.value(columns, limit.right) + self.shifts.get(limit, 0.0)
        level = self.quantities[k].warped(right)
        excess = np.nan_to_num(values + self._scatter(points, k) - level)
        return excess if exceeds(limit) else -excess


def _known_margin(limit: Comparison, columns: Columns) -> Floats:
    size = np.abs(limit.excess(columns)) if limit.test in MIRRORED else 0.0
    size = np.nan_to_num(size + 1e-6 if limit.test in MIRRORED else np.ones(1), nan=1.0)
    return np.where(limit.holds(columns), size, -size)


def features_of(normal: NormalSpace, codes: Floats) -> Features:
    """A held input is seen if the runs at these `codes` have other values of it."""
    varied = [j for j, value in normal.held.items() if (codes[:, j] != value).any()]
    return Features(normal.space, np.union1d(normal.free, varied).astype(int), True)


def fit_limit_state(
    event: Event, normal: NormalSpace, codes: Floats, columns: Columns, noisy: bool
) -> LimitState:
    """From runs at these `codes`."""
    features = features_of(normal, codes)
    quantities: dict[object, Quantity] = {}
    readers = {}
    shifts = {}
    for limit in (limit for limit in event.limits if not event.is_known(limit)):
        rows = event.is_given(limit, columns)
        key: object = ast.unparse(limit.left) if is_graded(limit, columns, rows) else limit
        if key is limit:
            quantities[key] = Sides(features, features(codes[rows]), limit.holds(columns)[rows])
        elif key not in quantities:
            alike = [other for other in event.limits if ast.unparse(other.left) == key]
            misses = np.min([np.abs(other.excess(columns)) for other in alike], axis=0)
            values = limit.sides(columns)[0]
            quantities[key] = fit_smooth(features, codes[rows], values[rows], misses[rows], noisy)
        readers[limit] = list(quantities).index(key)
        if key is not limit:
            shifts[limit] = continuity_correction(limit.test, *_rounding(limit, columns, rows))
    return LimitState(event, normal, tuple(quantities.values()), readers, shifts)


def is_graded(limit: Comparison, columns: Columns, rows: np.ndarray) -> bool:
    """Whether the runs say how near the limit they are, unlike a flag or a value cut off at it."""
    if limit.test not in MIRRORED:
        return False
    values = limit.sides(columns)[0][rows]
    if len(np.unique(values)) <= 2:
        return False
    excess = limit.excess(columns)[rows]
    if np.sum(excess == 0) < 2:
        return True
    _, step = _rounding(limit, columns, rows)
    return bool(step and excess.min() < 0 < excess.max())


def _rounding(limit: Comparison, columns: Columns, rows: np.ndarray) -> tuple[float, float]:
    """Its level, and the step of its quantity there. That is 0 unless all runs share the level."""
    values, levels = (side[rows] for side in np.broadcast_arrays(*limit.sides(columns)))
    level = float(levels[0])
    return level, 0.0 if np.ptp(levels) else step_near(values, level)
