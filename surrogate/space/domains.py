"""The numerical side of each kind of input.

Inside the library a value is a *code*: the number itself, or a label's position. Designs and
searches work on *units*, which are uniform on [0, 1]. Models see *features*: codes scaled so that
the usual range is [0, 1], with unordered labels left as positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from surrogate.arrays import Array, Floats
from surrogate.space import descriptions, distributions
from surrogate.space.scaling import scaled

_PANELS = 24  # of Gauss nodes, enough for the shortest length scale
_FARTHEST_TAIL = 1e-9  # a quantile of 0 or 1 may be infinite
# Tails longer than this, in interquartile ranges, would crowd nearly every run into a sliver.
_LONG_TAILS = 12
_MOST_DIGITS = 1e12  # a step with more, such as 1/3, was never meant as a decimal


class Domain(Protocol):
    def from_unit(self, unit: Floats) -> Floats:
        """The codes at these quantiles."""

    def to_unit(self, codes: Floats) -> Floats:
        """Their quantiles. A discrete value lies in the middle of its share."""

    def nearest(self, codes: Floats) -> Floats:
        """The nearest codes on its grid, if it has one. They may lie beyond its ends."""

    def values(self, codes: Floats) -> Array:
        """What the user sees."""

    def quadrature(self) -> tuple[Floats, Floats]:
        """Codes and weights whose weighted sums are expectations."""

    def describe(self) -> dict[str, Any]:
        """As JSON, for stored files."""

    @property
    def scaling(self) -> dict[str, Any]:
        """From codes to features, for `scaled`."""

    @property
    def is_whole(self) -> bool:
        """Whether its values are whole numbers."""


def _level(unit: Floats, levels: int) -> Floats:
    return np.clip(np.floor(unit * levels), 0, levels - 1)


@dataclass(frozen=True)
class Interval:
    low: float
    high: float
    log: bool
    is_whole = False

    def from_unit(self, unit: Floats) -> Floats:
        if self.log:
            inside = self.low * (self.high / self.low) ** unit
        else:
            inside = self.low + (self.high - self.low) * unit
        return np.where(unit >= 1, self.high, np.clip(inside, self.low, self.high))

    def to_unit(self, codes: Floats) -> Floats:
        return scaled(codes, self.scaling)

    def nearest(self, codes: Floats) -> Floats:
        return codes

    def values(self, codes: Floats) -> Array:
        return codes

    def quadrature(self) -> tuple[Floats, Floats]:
        unit, weights = distributions.gauss_rule(0, 1, _PANELS)
        return self.from_unit(unit), weights

    def describe(self) -> dict[str, Any]:
        return {"type": "real", "low": self.low, "high": self.high, "log": bool(self.log)}

    @property
    def scaling(self) -> dict[str, Any]:
        return {"kind": "log" if self.log else "linear", "low": self.low, "high": self.high}


@dataclass(frozen=True)
class Steps:
    """Equally likely numbers, a `step` apart."""

    low: float
    high: float
    step: float
    is_whole: bool

    @cached_property
    def levels(self) -> int:
        return round((self.high - self.low) / self.step) + 1

    @cached_property
    def decimals(self) -> int | None:
        """Those that its values are rounded to, if they were meant as decimals."""
        count = max(-int(Decimal(repr(n)).as_tuple().exponent) for n in (self.low, self.step, 0))
        return count if not self.is_whole and self.step * 10.0**count < _MOST_DIGITS else None

    def at(self, levels: Floats) -> Floats:
        """Three steps of 0.1 make 0.3, as its user would write it."""
        codes = self.low + self.step * levels
        if self.decimals is not None:
            codes = np.round(codes, self.decimals) + 0.0  # the sum turns -0.0 into 0.0
        return np.where(levels == self.levels - 1, self.high, codes)

    def from_unit(self, unit: Floats) -> Floats:
        return self.at(_level(unit, self.levels))

    def to_unit(self, codes: Floats) -> Floats:
        return ((codes - self.low) / self.step + 0.5) / self.levels

    def nearest(self, codes: Floats) -> Floats:
        return self.at(np.rint((codes - self.low) / self.step))

    def values(self, codes: Floats) -> Array:
        return codes.astype(np.int64) if self.is_whole else codes

    def quadrature(self) -> tuple[Floats, Floats]:
        if self.levels > distributions.MOST_SUMMED_LEVELS:
            half = self.step / 2
            return distributions.gauss_rule(self.low - half, self.high + half, _PANELS)
        return self.at(np.arange(float(self.levels))), np.full(self.levels, 1 / self.levels)

    def describe(self) -> dict[str, Any]:
        ends = {"low": self.low, "high": self.high}
        if not self.is_whole:
            return {"type": "real", **ends, "log": False, "step": self.step}
        return {"type": "integer", **ends} | ({"step": self.step} if self.step > 1 else {})

    @property
    def scaling(self) -> dict[str, Any]:
        return {"kind": "linear", "low": self.low, "high": self.high}


@dataclass(frozen=True)
class LogWholeNumbers:
    """A log-uniform number, rounded."""

    low: int
    high: int
    is_whole = True

    @cached_property
    def _unrounded(self) -> Interval:
        return Interval(self.low - 0.5, self.high + 0.5, log=True)

    def from_unit(self, unit: Floats) -> Floats:
        return np.clip(np.rint(self._unrounded.from_unit(unit)), self.low, self.high)

    def to_unit(self, codes: Floats) -> Floats:
        return self._unrounded.to_unit(np.sqrt(np.maximum(codes**2 - 0.25, codes**2 / 2)))

    def nearest(self, codes: Floats) -> Floats:
        return np.rint(codes)

    def values(self, codes: Floats) -> Array:
        return codes.astype(np.int64)

    def quadrature(self) -> tuple[Floats, Floats]:
        """The small numbers are summed, and the rest lie close enough to be integrated."""
        last = min(self.high, self.low + distributions.MOST_SUMMED_LEVELS - 1)
        codes: Floats = np.arange(self.low, last + 1.0)
        weights: Floats = np.log1p(1 / (codes - 0.5))
        if last < self.high:
            rest, shares = Interval(last + 0.5, self.high + 0.5, log=True).quadrature()
            codes = np.concatenate([codes, rest])
            weights = np.concatenate([weights, shares * np.log((self.high + 0.5) / (last + 0.5))])
        return codes, weights / weights.sum()

    def describe(self) -> dict[str, Any]:
        return {"type": "integer", "low": self.low, "high": self.high, "log": True}

    @property
    def scaling(self) -> dict[str, Any]:
        return {"kind": "log", "low": self.low, "high": self.high}


@dataclass(frozen=True)
class Labels:
    labels: Sequence[Any]
    ordered: bool = False
    is_whole = False

    def from_unit(self, unit: Floats) -> Floats:
        return _level(unit, len(self.labels))

    def to_unit(self, codes: Floats) -> Floats:
        return (codes + 0.5) / len(self.labels)

    def nearest(self, codes: Floats) -> Floats:
        return np.rint(codes)

    def values(self, codes: Floats) -> Array:
        kinds = set(map(type, self.labels))
        alike = len(kinds) == 1 and str not in kinds
        return np.asarray(np.array(self.labels, dtype=None if alike else object)[codes.astype(int)])

    def quadrature(self) -> tuple[Floats, Floats]:
        count = len(self.labels)
        return np.arange(float(count)), np.full(count, 1 / count)

    def describe(self) -> dict[str, Any]:
        order = {"ordered": True} if self.ordered else {}
        return {"type": "choice", "labels": list(self.labels), **order}

    @property
    def scaling(self) -> dict[str, Any]:
        last = max(len(self.labels) - 1, 1) if self.ordered else 1
        return {"kind": "linear", "low": 0, "high": last}


@dataclass(frozen=True)
class Levels(Labels):
    """Of fidelity, each with its cost."""

    costs: Sequence[float] = ()

    def describe(self) -> dict[str, Any]:
        return super().describe() | {"type": "fidelity", "costs": list(self.costs)}


@dataclass(frozen=True)
class Distributed:
    distribution: Any

    def from_unit(self, unit: Floats) -> Floats:
        return distributions.quantiles(
            self.distribution, np.clip(unit, _FARTHEST_TAIL, 1 - _FARTHEST_TAIL)
        )

    def to_unit(self, codes: Floats) -> Floats:
        return distributions.shares_below(self.distribution, codes)

    def nearest(self, codes: Floats) -> Floats:
        return np.rint(codes) if self.is_whole else codes

    def values(self, codes: Floats) -> Array:
        return codes.astype(np.int64) if self.is_whole else codes

    def quadrature(self) -> tuple[Floats, Floats]:
        return distributions.quadrature(self.distribution)

    def describe(self) -> dict[str, Any]:
        return {"type": "uncertain", "distribution": descriptions.describe(self.distribution)}

    @cached_property
    def scaling(self) -> dict[str, Any]:
        scores = np.array([-2.5, -0.675, 0, 0.675, 2.5])
        ends = distributions.at_scores(self.distribution, scores)
        low, lower, median, upper, high = ends.tolist()
        width = upper - lower
        if high - low > _LONG_TAILS * width > 0:
            return {"kind": "asinh", "low": low, "high": high, "centre": median, "width": width}
        return {"kind": "linear", "low": low, "high": high if high > low else low + 1}

    @cached_property
    def is_whole(self) -> bool:
        discrete = distributions.is_discrete(self.distribution)
        return discrete and bool(np.all(self.quadrature()[0] % 1 == 0))
