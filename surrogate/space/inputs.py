"""The four kinds of input, as users declare them."""

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from surrogate.errors import InputError
from surrogate.space import descriptions, distributions
from surrogate.space.domains import Distributed, Domain, Interval, Labels, WholeNumbers

Label: TypeAlias = str | int | float | bool
_LARGEST_EXACT_INTEGER = 2**53


def _check_range(name: str, low: object, high: object) -> None:
    for end in (low, high):
        if isinstance(end, bool) or not isinstance(end, numbers.Real) or not math.isfinite(end):
            raise InputError(f"Input {name!r}: its ends must be finite numbers, not {end!r}.")
    if not low < high:  # type: ignore[operator]
        remedy = "Use a Choice of one value to fix it." if low == high else "Swap them."
        raise InputError(f"Input {name!r}: low ({low}) must be below high ({high}). {remedy}")


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`: uniform, or log-uniform with `log=True`.

    Args:
        name: the simulator's keyword, and the column in tables.
        low: its least value.
        high: its greatest value.
        log: whether each decade counts the same. Then `low` must be above 0.

    Examples:
        >>> sg.Real("rate", 0.001, 10, log=True)
        Real(name='rate', low=0.001, high=10.0, log=True)
    """

    name: str
    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        _check_range(self.name, self.low, self.high)
        if self.log and self.low <= 0:
            raise InputError(
                f"Input {self.name!r}: a log range must lie above 0, but starts at {self.low}. "
                "Raise its low end, or drop log."
            )
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))

    @property
    def levels(self) -> None:
        """None, since its values cannot be counted."""
        return None

    @cached_property
    def _domain(self) -> Domain:
        return Interval(self.low, self.high, self.log)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included.

    Args:
        name: the simulator's keyword, and the column in tables.
        low: its least value.
        high: its greatest value.

    Examples:
        >>> sg.Integer("beds", 1, 6).levels
        6
    """

    name: str
    low: int
    high: int

    def __post_init__(self) -> None:
        _check_range(self.name, self.low, self.high)
        for key, end in (("low", self.low), ("high", self.high)):
            if end != int(end) or abs(end) >= _LARGEST_EXACT_INTEGER:
                raise InputError(
                    f"Input {self.name!r}: {key} must be a whole number below 2**53, not {end}."
                )
            object.__setattr__(self, key, int(end))

    @property
    def levels(self) -> int:
        """How many values it takes."""
        return self.high - self.low + 1

    @cached_property
    def _domain(self) -> Domain:
        return WholeNumbers(self.low, self.high)


@dataclass(frozen=True)
class Choice:
    """One of some equally likely labels, which have no order.

    Args:
        name: the simulator's keyword, and the column in tables.
        labels: a list of distinct texts, numbers or truth values.

    Examples:
        >>> sg.Choice("metal", ["steel", "brass"]).labels
        ('steel', 'brass')
    """

    name: str
    labels: Sequence[Label]

    def __post_init__(self) -> None:
        given: object = self.labels
        # A set has no fixed order, so the same seed would give other runs.
        if isinstance(given, str | set | frozenset) or not isinstance(given, Iterable):
            raise InputError(f"Input {self.name!r}: give its labels as a list, not {given!r}.")
        labels = tuple(item.item() if isinstance(item, np.generic) else item for item in given)
        if not labels:
            raise InputError(f"Input {self.name!r} has no labels. Give at least one.")
        for label in labels:
            if not (
                isinstance(label, str | int) or (type(label) is float and math.isfinite(label))
            ):
                raise InputError(
                    f"Input {self.name!r}: a label is text or a finite number, not {label!r}."
                )
        if len(set(labels)) < len(labels):
            twice = next(label for label, count in Counter(labels).items() if count > 1)
            raise InputError(f"Input {self.name!r} lists {twice!r} twice. Remove one.")
        object.__setattr__(self, "labels", labels)

    @property
    def levels(self) -> int:
        """How many labels it has."""
        return len(self.labels)

    @cached_property
    def _domain(self) -> Domain:
        return Labels(self.labels)


@dataclass(frozen=True)
class Uncertain:
    """An input outside our control. It is analysed, and never optimised.

    Args:
        name: the simulator's keyword, and the column in tables.
        distribution: a frozen SciPy distribution of one variable, continuous or discrete.

    Examples:
        >>> from scipy import stats
        >>> sg.Uncertain("load", stats.norm(10, 2)).median
        10.0
    """

    name: str
    distribution: Any

    def __post_init__(self) -> None:
        try:
            ends = np.asarray(self.distribution.support(), dtype=float)
        except (AttributeError, TypeError, ValueError):
            ends = np.empty(0)
        family = distributions.family_of(self.distribution)
        if ends.size != 2 or not hasattr(family, "freeze"):
            raise InputError(
                f"Input {self.name!r} needs a frozen SciPy distribution of one variable, "
                f"such as scipy.stats.norm(10, 2), not {self.distribution!r}."
            )
        if ends.ndim > 1:  # its parameters are arrays of one number each
            given = distributions.parameters_of(self.distribution)
            single = {key: np.asarray(value).item() for key, value in given.items()}
            object.__setattr__(self, "distribution", family(**single))
        try:
            distributions.quantiles(self.distribution, np.array([0.25, 0.75]))
        except (InputError, TypeError) as error:
            raise InputError(
                f"Input {self.name!r}: its distribution's parameters are not valid. "
                "Check that its scale is above 0."
            ) from error

    def __repr__(self) -> str:
        described = descriptions.describe(self.distribution)
        family = described.pop("family", None)
        terms = ", ".join(
            f"{key}={value}" if isinstance(value, list) else f"{key}={value:g}"
            for key, value in (described.items() if family else ())
        )
        return f"Uncertain(name={self.name!r}, distribution={family or 'custom'}({terms}))"

    @property
    def levels(self) -> None:
        """None, even if its distribution is discrete."""
        return None

    @property
    def median(self) -> float:
        """The median of its distribution."""
        return float(self._domain.from_unit(np.array([0.5]))[0])

    @cached_property
    def _domain(self) -> Domain:
        return Distributed(self.distribution)


Input: TypeAlias = Real | Integer | Choice | Uncertain


def domain(item: Input) -> Domain:
    """Its numerical side, which is kept out of the public classes."""
    return item._domain


def is_unordered(item: Input) -> bool:
    """Whether no value of it lies between two others."""
    return isinstance(item, Choice)


def rebuild_input(name: str, description: dict[str, Any]) -> Input:
    """The inverse of a domain's `describe`."""
    fields = {key: value for key, value in description.items() if key != "type"}
    if description["type"] == "uncertain":
        return Uncertain(name, descriptions.rebuild(fields["distribution"], fields.get("bins")))
    kinds: dict[str, type[Input]] = {"real": Real, "integer": Integer, "choice": Choice}
    return kinds[description["type"]](name, **fields)
