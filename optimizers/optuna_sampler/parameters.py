"""Optuna's parameters as inputs. A value is a number, or the position of a label."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

import numpy as np
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial

import surrogate as sg

_MOST_LEVELS = 2**52  # beyond it, floats cannot count the steps
_ROUNDING = 1e-8  # of a step, as Optuna allows
# A range that changes this often in so many trials is set by the objective, and not by an edit.
_FREQUENT_CHANGES = 3
_RECENT_TRIALS = 10
_FREQUENT_RETURNS = 2  # likewise for going back to an earlier range, at any time

Point = dict[str, float]


@dataclass(frozen=True)
class Parameter:
    """One distribution. Labels and steps become positions, so any value of theirs will do."""

    distribution: Any

    @cached_property
    def labelled(self) -> bool:
        return isinstance(self.distribution, CategoricalDistribution)

    @cached_property
    def low(self) -> float:
        return 0 if self.labelled else self.distribution.low

    @cached_property
    def high(self) -> float:
        return len(self.distribution.choices) - 1 if self.labelled else self.distribution.high

    @cached_property
    def step(self) -> float:
        """0 for a continuous parameter."""
        return 1 if self.labelled else self.distribution.step or 0

    @cached_property
    def levels(self) -> int:
        """0 for a continuous parameter."""
        return round((self.high - self.low) / self.step) + 1 if self.step else 0

    @cached_property
    def _log(self) -> bool:
        return not self.labelled and self.distribution.log

    @cached_property
    def _counted(self) -> bool:
        return 0 < self.levels <= _MOST_LEVELS and not self._log

    @cached_property
    def _ends(self) -> tuple[float, float]:
        """Half a step wider than the range, so that rounding gives its ends their fair share."""
        return self.low - self.step / 2, self.high + self.step / 2

    def as_input(self, name: str) -> sg.Real | sg.Integer | sg.Choice:
        if self.labelled:
            return sg.Choice(name, range(self.levels))
        if self._counted:
            return sg.Integer(name, 0, self.levels - 1)
        if self._log and self.step and self.high <= _MOST_LEVELS:
            return sg.Integer(name, int(self.low), int(self.high), log=True)
        return sg.Real(name, *self._ends, self._log)

    def encode(self, value: float) -> float:
        return round((value - self.low) / self.step) if self._counted else float(value)

    def decode(self, code: float) -> float:
        return self.nearest(self.low + code * self.step if self._counted else code)

    def nearest(self, value: float) -> float:
        if self.step:
            value = self.low + round((value - self.low) / self.step) * self.step
        return float(min(max(value, self.low), self.high))

    def spans(self, value: float) -> bool:
        return self.low <= value <= self.high

    def contains(self, value: float) -> bool:
        return math.isfinite(value) and abs(self.nearest(value) - value) <= _ROUNDING * self.step

    def from_user(self, given: Any) -> float:
        """The value for what `suggest` returned, or NaN if the distribution has no such value."""
        try:
            value = self.distribution.to_internal_repr(given)
        except ValueError:
            return math.nan
        return self.nearest(value) if self.contains(value) else math.nan

    def to_user(self, value: float) -> Any:
        return self.distribution.to_external_repr(value)

    def to_unit(self, value: float) -> float:
        low, high = self._ends
        if self._log:
            return math.log(value / low) / math.log(high / low)
        return (value - low) / (high - low)

    def draw(self, rng: np.random.Generator) -> float:
        low, high = self._ends
        if self._log:
            return self.nearest(math.exp(rng.uniform(math.log(low), math.log(high))))
        return self.nearest(rng.uniform(low, high))


def current_distributions(trials: Sequence[FrozenTrial]) -> dict[str, Any]:
    """Every parameter that any trial has suggested, with the range that is now to be searched."""
    seen: dict[str, list[Any]] = {}
    for trial in trials:
        for name, distribution in dict(trial.distributions).items():
            seen.setdefault(name, []).append(distribution)
    return {name: _current(seen[name]) for name in sorted(seen)}


def _current(history: list[Any]) -> Any:
    """The latest range or, if it depends on other parameters, one that spans them all."""
    latest = history[-1]
    if isinstance(latest, CategoricalDistribution):
        return latest
    alike = [item for item in history if type(item) is type(latest) and item.log == latest.log]
    ranges = [item for item, _ in groupby(alike)]
    changes = len(list(groupby(alike[-_RECENT_TRIALS:]))) - 1
    if changes < _FREQUENT_CHANGES and len(ranges) - len(set(ranges)) < _FREQUENT_RETURNS:
        return latest
    low = min(item.low for item in ranges)
    high = max(item.high for item in ranges)
    if isinstance(latest, IntDistribution):
        step = math.gcd(*(item.step for item in ranges), *(item.low - low for item in ranges))
        return IntDistribution(low, high, log=latest.log, step=step)
    return FloatDistribution(low, high, log=latest.log)
