"""The numerical side of each kind of input.

Inside the library a value is a *code*: the number itself, or a label's position. Designs and
searches work on *units*, which are uniform on [0, 1]. Models see *features*: codes scaled so that
the usual range is [0, 1], with labels left as positions.
"""

from collections.abc import Sequence
from dataclasses import dataclass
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


class Domain(Protocol):
    def from_unit(self, unit: Floats) -> Floats:
        """The codes at these quantiles."""

    def to_unit(self, codes: Floats) -> Floats:
        """Their quantiles. A discrete value lies in the middle of its share."""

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
class WholeNumbers:
    low: int
    high: int
    is_whole = True

    @property
    def levels(self) -> int:
        return self.high - self.low + 1

    def from_unit(self, unit: Floats) -> Floats:
        return self.low + _level(unit, self.levels)

    def to_unit(self, codes: Floats) -> Floats:
        return (codes - self.low + 0.5) / self.levels

    def values(self, codes: Floats) -> Array:
        return codes.astype(np.int64)

    def quadrature(self) -> tuple[Floats, Floats]:
        if self.levels > distributions.MOST_SUMMED_LEVELS:
            return distributions.gauss_rule(self.low - 0.5, self.high + 0.5, _PANELS)
        return np.arange(self.low, self.high + 1.0), np.full(self.levels, 1 / self.levels)

    def describe(self) -> dict[str, Any]:
        return {"type": "integer", "low": self.low, "high": self.high}

    @property
    def scaling(self) -> dict[str, Any]:
        return {"kind": "linear", "low": self.low, "high": self.high}


@dataclass(frozen=True)
class Labels:
    labels: Sequence[Any]
    is_whole = False

    def from_unit(self, unit: Floats) -> Floats:
        return _level(unit, len(self.labels))

    def to_unit(self, codes: Floats) -> Floats:
        return (codes + 0.5) / len(self.labels)

    def values(self, codes: Floats) -> Array:
        kinds = set(map(type, self.labels))
        alike = len(kinds) == 1 and str not in kinds
        return np.asarray(np.array(self.labels, dtype=None if alike else object)[codes.astype(int)])

    def quadrature(self) -> tuple[Floats, Floats]:
        count = len(self.labels)
        return np.arange(float(count)), np.full(count, 1 / count)

    def describe(self) -> dict[str, Any]:
        return {"type": "choice", "labels": list(self.labels)}

    @property
    def scaling(self) -> dict[str, Any]:
        return {"kind": "linear", "low": 0, "high": 1}


@dataclass(frozen=True)
class Distributed:
    distribution: Any

    def from_unit(self, unit: Floats) -> Floats:
        return distributions.quantiles(
            self.distribution, np.clip(unit, _FARTHEST_TAIL, 1 - _FARTHEST_TAIL)
        )

    def to_unit(self, codes: Floats) -> Floats:
        return distributions.shares_below(self.distribution, codes)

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
