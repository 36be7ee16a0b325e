"""The kinds of input, as users declare them."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError
from surrogate.space import descriptions, distributions
from surrogate.space.domains import (
    Distributed,
    Domain,
    Interval,
    Labels,
    Levels,
    LogWholeNumbers,
    Steps,
)
from surrogate.space.input_checks import (
    check_costs,
    check_log,
    check_range,
    check_step,
    check_unit,
    check_when,
)

Label: TypeAlias = str | int | float | bool
_LARGEST_EXACT_INTEGER = 2**53


def _shown(item: "Real | Integer | Choice") -> str:
    """Without the keywords that were left out."""
    given = [f for f in fields(item) if not f.kw_only or getattr(item, f.name) != f.default]
    terms = ", ".join(f"{field.name}={getattr(item, field.name)!r}" for field in given)
    return f"{type(item).__name__}({terms})"


@dataclass(frozen=True)
class Real:
    """A number from `low` to `high`: uniform, or log-uniform with `log=True`.

    Args:
        name: the simulator's keyword, and the column in tables.
        low: its least value.
        high: its greatest value.
        log: whether each decade counts the same. Then `low` must be above 0.
        step: if given, it takes only `low`, `low + step` and so on. They must end at `high`.
        when: a condition on other inputs, such as `"pump == 'on'"`. Where it fails, this input is
            idle: the simulator gets None, and tables a blank.
        unit: a text such as "mm", for reports and exports. Nothing is converted.

    Examples:
        >>> sg.Real("rate", 0.001, 10, log=True)
        Real(name='rate', low=0.001, high=10.0, log=True)
        >>> sg.Real("gauge", 1, 5, step=0.25).levels
        17
    """

    name: str
    low: float
    high: float
    log: bool = False
    _: KW_ONLY
    step: float | None = None
    when: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        check_range(self.name, self.low, self.high)
        check_when(self.name, self.when)
        check_unit(self.name, self.unit)
        if self.log:
            check_log(self.name, self.low, self.step is not None)
        if self.step is not None:
            check_step(self.name, self.low, self.high, self.step)
            object.__setattr__(self, "step", float(self.step))
        object.__setattr__(self, "low", float(self.low))
        object.__setattr__(self, "high", float(self.high))

    def __repr__(self) -> str:
        return _shown(self)

    @property
    def levels(self) -> int | None:
        """How many values it takes; None without a `step`."""
        return self._domain.levels if isinstance(self._domain, Steps) else None

    @cached_property
    def _domain(self) -> Domain:
        if self.step is None:
            return Interval(self.low, self.high, self.log)
        return Steps(self.low, self.high, self.step, is_whole=False)


@dataclass(frozen=True)
class Integer:
    """A whole number from `low` to `high`, both included.

    Args:
        name: the simulator's keyword, and the column in tables.
        low: its least value.
        high: its greatest value.
        log: whether each decade counts the same. Then `low` must be above 0.
        step: it takes only `low`, `low + step` and so on. They must end at `high`.
        when: a condition on other inputs, such as `"pump == 'on'"`. Where it fails, this input is
            idle: the simulator gets None, and tables a blank.
        unit: a text such as "mm", for reports and exports. Nothing is converted.

    Examples:
        >>> sg.Integer("beds", 1, 6).levels
        6
    """

    name: str
    low: int
    high: int
    _: KW_ONLY
    log: bool = False
    step: int = 1
    when: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        check_range(self.name, self.low, self.high)
        check_when(self.name, self.when)
        check_unit(self.name, self.unit)
        if self.step is None:
            object.__setattr__(self, "step", 1)
        if self.log:
            check_log(self.name, self.low, self.step != 1)
        if self.step != 1:
            check_step(self.name, self.low, self.high, self.step)
        for key, end in (("low", self.low), ("high", self.high), ("step", self.step)):
            if end != int(end) or abs(end) >= _LARGEST_EXACT_INTEGER:
                raise InputError(
                    f"Input {self.name!r}: {key} must be a whole number below 2**53, not {end}."
                )
            object.__setattr__(self, key, int(end))

    def __repr__(self) -> str:
        return _shown(self)

    @property
    def levels(self) -> int:
        """How many values it takes."""
        return (self.high - self.low) // self.step + 1

    @cached_property
    def _domain(self) -> Domain:
        if self.log:
            return LogWholeNumbers(self.low, self.high)
        return Steps(self.low, self.high, self.step, is_whole=True)


@dataclass(frozen=True)
class Choice:
    """One of some equally likely labels.

    Args:
        name: the simulator's keyword, and the column in tables.
        labels: a list of distinct texts, numbers or truth values.
        ordered: whether each label lies between its neighbours in the list, as grades do. Models
            and searches then treat them as equal steps along a line.
        when: a condition on other inputs, such as `"pump == 'on'"`. Where it fails, this input is
            idle: the simulator gets None, and tables a blank.
        unit: a text such as "mm", for reports and exports. Nothing is converted.

    Examples:
        >>> sg.Choice("metal", ["steel", "brass"]).labels
        ('steel', 'brass')
    """

    name: str
    labels: Sequence[Label]
    _: KW_ONLY
    ordered: bool = False
    when: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        check_when(self.name, self.when)
        check_unit(self.name, self.unit)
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

    def __repr__(self) -> str:
        return _shown(self)

    @property
    def levels(self) -> int:
        """How many labels it has."""
        return len(self.labels)

    @cached_property
    def _domain(self) -> Domain:
        return Labels(self.labels, bool(self.ordered))


class Fidelity(Choice):
    """The level at which the simulator runs, such as its mesh. Answers are of the last level.

    Args:
        name: the simulator's keyword, and the column in tables.
        costs: for each level, the cost of a run in any unit. The last level is the truth. A budget
            counts a run as its cost over that level's.

    Examples:
        >>> sg.Fidelity("mesh", {"coarse": 1, "fine": 20}).labels
        ('coarse', 'fine')
    """

    _costs: tuple[float, ...]

    def __init__(self, name: str, costs: Mapping[Any, float]) -> None:
        check_costs(name, costs)
        super().__init__(name, list(costs), ordered=True)
        object.__setattr__(self, "_costs", tuple(map(float, costs.values())))

    def __repr__(self) -> str:
        return f"Fidelity(name={self.name!r}, costs={self.costs!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fidelity) and repr(self) == repr(other)

    __hash__ = Choice.__hash__

    @property
    def costs(self) -> dict[Label, float]:
        """The cost of a run at each level."""
        return dict(zip(self.labels, self._costs, strict=True))

    @cached_property
    def _domain(self) -> Domain:
        return Levels(self.labels, True, self._costs)


@dataclass(frozen=True)
class Uncertain:
    """An input outside our control. It is analysed, and never optimised.

    Args:
        name: the simulator's keyword, and the column in tables.
        distribution: a frozen SciPy distribution of one variable, continuous or discrete.
        when: a condition on other inputs, such as `"pump == 'on'"`. Where it fails, this input is
            idle: the simulator gets None, and tables a blank.
        unit: a text such as "mm", for reports and exports. Nothing is converted.

    Examples:
        >>> from scipy import stats
        >>> sg.Uncertain("load", stats.norm(10, 2)).median
        10.0
    """

    name: str
    distribution: Any
    _: KW_ONLY
    when: str | None = None
    unit: str | None = None

    def __post_init__(self) -> None:
        check_when(self.name, self.when)
        check_unit(self.name, self.unit)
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
        keywords = {"when": self.when, "unit": self.unit}
        rest = "".join(f", {key}={value!r}" for key, value in keywords.items() if value)
        return f"Uncertain(name={self.name!r}, distribution={family or 'custom'}({terms}){rest})"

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
    return isinstance(item, Choice) and not item.ordered


def is_log(item: Input) -> bool:
    return isinstance(item, Real | Integer) and bool(item.log)


def step_of(item: Input) -> float:
    """How far apart a number's values lie; 0 if it is no Real or Integer, or is continuous."""
    return (item.step or 0) if isinstance(item, Real | Integer) else 0


def even_levels(item: Input) -> int | None:
    """Its levels, if each has an equal share of the unit range."""
    return None if is_log(item) else item.levels


def level_codes(item: Input) -> Floats:
    """Every code of an input that has levels."""
    count = item.levels or 0
    if isinstance(item, Integer) and item.log:
        return np.arange(item.low, item.high + 1.0)
    return domain(item).from_unit((np.arange(count) + 0.5) / count)


def level_widths(item: Input, codes: Floats) -> Floats:
    """Each code's share of the unit range; 0 for an input without levels."""
    if isinstance(item, Integer) and item.log:
        return np.asarray(
            np.log1p(1 / (codes - 0.5)) / np.log((item.high + 0.5) / (item.low - 0.5))
        )
    return np.full(len(codes), 1 / (item.levels or math.inf))


def unconditional(item: Input) -> Input:
    """One with the same values that needs no other input."""
    if isinstance(item, Fidelity):
        return Choice(item.name, item.labels, ordered=True)
    return replace(item, when=None) if item.when else item


def rebuild_input(name: str, description: dict[str, Any]) -> Input:
    """The inverse of a domain's `describe`."""
    given = {key: value for key, value in description.items() if key != "type"}
    if description["type"] == "uncertain":
        distribution = descriptions.rebuild(given["distribution"], given.get("bins"))
        return Uncertain(name, distribution, when=given.get("when"), unit=given.get("unit"))
    if description["type"] == "fidelity":
        return Fidelity(name, dict(zip(given["labels"], given["costs"], strict=True)))
    kinds: dict[str, type[Input]] = {"real": Real, "integer": Integer, "choice": Choice}
    return kinds[description["type"]](name, **given)
