"""The inputs of a study, in order, with the constraints between them."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Array, Floats, Ints, Mask
from surrogate.errors import InputError, listing, suggestion
from surrogate.space.constraints import Constraint, FunctionConstraint, parse_constraint, parse_when
from surrogate.space.copulas import Copula, copula_size, coupled, describe_copula, rebuild_copula
from surrogate.space.descriptions import describe_bins
from surrogate.space.expression import Expression
from surrogate.space.formula_names import as_formulas
from surrogate.space.inputs import (
    Choice,
    Fidelity,
    Input,
    Uncertain,
    domain,
    is_unordered,
    rebuild_input,
    unconditional,
)
from surrogate.space.scaling import scaled

RUN_COLUMNS = ("run_status", "run_error", "run_seed", "run_seconds", "run_source")
RESERVED_NAMES = ("run_id", *RUN_COLUMNS)


class Space:
    """Inputs, and constraints that no run may break.

    Iterating over a space gives its inputs, and `space[name]` gives one.

    Args:
        *inputs: each a `Real`, `Integer`, `Choice` or `Uncertain`, and at most one `Fidelity`.
        constraints: expressions such as `"width <= height"`, or functions that return True where a
            point is allowed. A function takes the inputs that it names, or one dict of them all.
        copulas: for a tuple of names, the dependence between those inputs.

    Attributes:
        inputs: the inputs, in order.
        names: their names.
        constraints: the constraints, as they were given.
        copulas: the copulas, by their inputs' names.

    Examples:
        >>> space = sg.Space(sg.Real("a", 0, 1), sg.Integer("b", 0, 4), constraints=["a <= b"])
        >>> space.names
        ('a', 'b')
        >>> space["b"]
        Integer(name='b', low=0, high=4)
    """

    def __init__(
        self,
        *inputs: Input,
        constraints: Iterable[str | Callable[..., Any]] = (),
        copulas: Mapping[tuple[str, ...], Copula] | None = None,
    ) -> None:
        if not inputs:
            raise InputError("A space needs at least one input, such as sg.Real('x', 0, 1).")
        self._by_name: dict[str, Input] = {}
        for item in inputs:
            _check_input(item)
            if item.name in self._by_name:
                raise InputError(f"Two inputs are named {item.name!r}. Rename one.")
            self._by_name[item.name] = item
        self.inputs = inputs
        self.names = tuple(self._by_name)
        self._conditions = {item.name: parse_when(item, inputs) for item in inputs if item.when}
        lone = isinstance(constraints, str) or callable(constraints)
        self.constraints: tuple[Any, ...] = (constraints,) if lone else tuple(constraints or ())
        self._rules = tuple(parse_constraint(given, inputs) for given in self.constraints)
        if not isinstance(copulas, Mapping | None):
            raise InputError(f"copulas is a dict such as {{('a', 'b'): copula}}, not {copulas!r}.")
        self.copulas = dict(copulas or {})
        _check_copulas(self)
        _check_fidelity(self)

    @cached_property
    def _resting(self) -> Floats:
        return np.asarray(from_unit(self, np.full((1, len(self)), 0.5))[0])

    def __len__(self) -> int:
        return len(self.inputs)

    def __iter__(self) -> Iterator[Input]:
        return iter(self.inputs)

    def __contains__(self, wanted: object) -> bool:
        return wanted in self.names or wanted in self.inputs

    def __getitem__(self, name: str) -> Input:
        if name not in self._by_name:
            raise InputError(f"No input is named {name!r}. {suggestion(name, self.names)}")
        return self._by_name[name]

    def __repr__(self) -> str:
        lines = [repr(item) for item in self]
        if self._rules:
            lines.append(f"constraints={constraint_texts(self)!r}")
        if self.copulas:
            lines.append(f"copulas={self.copulas!r}")
        return "Space(\n" + "".join(f"    {line},\n" for line in lines) + ")"


def _check_input(item: Input) -> None:
    if not isinstance(item, Input):
        remedy = " Unpack the list: Space(*inputs)." if isinstance(item, list | tuple) else ""
        raise InputError(f"An input is a Real, Integer, Choice or Uncertain, not {item!r}.{remedy}")
    if not isinstance(item.name, str) or not item.name.strip():
        raise InputError(f"An input's name must be some text, not {item.name!r}.")
    if item.name in RESERVED_NAMES:
        raise InputError(f"The name {item.name!r} is a column of the table of runs. Rename it.")


def _check_copulas(space: Space) -> None:
    joined: list[str] = []
    for names, copula in space.copulas.items():
        if not isinstance(copula, Copula):
            raise InputError(
                f"A copula is a GaussianCopula or a MinimumInformationCopula, not {copula!r}."
            )
        size = copula_size(copula)
        if not isinstance(names, tuple) or len(names) != size:
            raise InputError(f"This copula joins a tuple of {size} inputs, not {names!r}.")
        for name in names:
            if isinstance(space[name], Choice) or name in joined:
                raise InputError(
                    f"Input {name!r} cannot join this copula: it is a Choice, or is in one already."
                )
            joined.append(name)


def _check_fidelity(space: Space) -> None:
    names = [item.name for item in space if isinstance(item, Fidelity)]
    if len(names) > 1:
        raise InputError(
            f"A space has one Fidelity, not {listing(names)}. Name each useful combination as a"
            " level of one."
        )
    if names and len(space) == 1:
        raise InputError(f"A space needs an input beside the Fidelity {names[0]!r}.")
    for rule in (*space._rules, *space._conditions.values()) if names else ():
        named = (
            signature(rule.function).parameters if isinstance(rule, FunctionConstraint) else None
        )
        if names[0] in (named or rule.names):
            raise InputError(
                f"{rule.text!r} reads {names[0]!r}, but every level of a Fidelity must have the"
                " same inputs and constraints."
            )


def restricted(space: Space, names: Iterable[str]) -> Space:
    """These inputs, and those that a constraint, a condition or a copula ties to them."""
    kept = set(names)
    ties = [*(rule.names for rule in space._rules), *space.copulas]
    ties += [(name, *condition.names) for name, condition in space._conditions.items()]
    for _ in ties:
        kept.update(*(tie for tie in ties if kept.intersection(tie)))
    pairs = zip(space.constraints, space._rules, strict=True)
    return Space(
        *(item for item in space if item.name in kept),
        constraints=[given for given, rule in pairs if kept.intersection(rule.names)],
        copulas={group: copula for group, copula in space.copulas.items() if group[0] in kept},
    )


def with_switches(space: Space, names: Iterable[str]) -> Space:
    """These inputs and those that their conditions read, with no constraint or copula."""
    kept = dict.fromkeys(names)
    for name in [name for name in kept if name in space._conditions]:
        kept |= dict.fromkeys(space._conditions[name].names)
    return Space(*(space[name] for name in kept))


def alone(item: Input) -> Space:
    """A space of this one input, always active."""
    return Space(unconditional(item))


def require_space(space: object) -> Space:
    if not isinstance(space, Space):
        raise InputError(f"space must be an sg.Space, not {space!r}.")
    return space


def from_unit(space: Space, unit: Floats) -> Floats:
    """Codes (rows, inputs) for points of the unit cube."""
    return np.column_stack([domain(item).from_unit(unit[:, j]) for j, item in enumerate(space)])


def drawn(space: Space, unit: Floats, known: Mask | None = None) -> Floats:
    """Codes that follow the copulas, for independent uniforms.

    `known` columns are given, not drawn.
    """
    unit = unit.copy() if space.copulas else unit
    for names, copula in space.copulas.items():
        columns = [space.names.index(name) for name in names]
        given = np.zeros(len(columns), dtype=bool) if known is None else known[columns]
        unit[:, columns] = coupled(copula, unit[:, columns], given)
    return from_unit(space, unit)


def to_unit(space: Space, codes: Floats) -> Floats:
    return np.column_stack([domain(item).to_unit(codes[:, j]) for j, item in enumerate(space)])


def conditions_of(space: Space) -> dict[str, Expression]:
    """For each conditional input, where it is active."""
    return space._conditions


def idle(space: Space, codes: Floats) -> Mask:
    """(rows, inputs): where an input's condition fails."""
    found = np.zeros(codes.shape, dtype=bool)
    if space._conditions and len(codes):
        read = {name for condition in space._conditions.values() for name in condition.names}
        columns = {
            name: domain(space[name]).values(codes[:, space.names.index(name)]) for name in read
        }
        for name, condition in space._conditions.items():
            found[:, space.names.index(name)] = ~condition.holds(columns)
    return found


def resting_codes(space: Space) -> Floats:
    """(inputs,): the code of each input while it is idle, which is its median."""
    return space._resting


def settled(space: Space, codes: Floats) -> Floats:
    """With every idle input at rest, so that rows which are one run are equal."""
    return np.where(idle(space, codes), space._resting, codes) if space._conditions else codes


def to_features(space: Space, codes: Floats) -> Floats:
    codes = settled(space, codes)
    return np.column_stack(
        [scaled(codes[:, j], domain(item).scaling) for j, item in enumerate(space)]
    )


def to_columns(space: Space, codes: Floats) -> dict[str, Array]:
    """For expressions. An idle input has a value here, which a parsed condition never reads."""
    return {item.name: domain(item).values(codes[:, j]) for j, item in enumerate(space)}


def to_frame(space: Space, codes: Floats) -> pd.DataFrame:
    """For users: an idle input is blank."""
    return pd.DataFrame(to_cells(space, codes))


def to_cells(space: Space, codes: Floats) -> dict[str, Any]:
    """The columns of `to_frame`."""
    columns: dict[str, Any] = dict(to_columns(space, codes))
    for item, blank in zip(space, idle(space, codes).T, strict=True):
        if item.when:
            columns[item.name] = _blanked(item, columns[item.name], blank)
    return columns


def _blanked(item: Input, values: Array, blank: Mask) -> Any:
    if isinstance(item, Choice):
        return np.where(blank, np.array(None), values.astype(object))
    if values.dtype.kind == "i":  # as floats they would be written as 8.0
        return pd.arrays.IntegerArray(values, blank.copy())
    return np.where(blank, np.nan, values)


def to_points(space: Space, codes: Floats) -> list[dict[str, Any]]:
    """The simulator's keywords for each row, as Python's own types."""
    columns = [column.tolist() for column in to_columns(space, codes).values()]
    for row, j in np.argwhere(idle(space, codes)).tolist():
        columns[j][row] = None
    return [dict(zip(space.names, row, strict=True)) for row in zip(*columns, strict=True)]


def from_points(space: Space, points: Sequence[Mapping[str, Any]]) -> Floats:
    """The inverse of `to_points`. An unknown label, or None for an active input, gives NaN."""
    codes = np.empty((len(points), len(space)))
    for j, item in enumerate(space):
        values = [point[item.name] for point in points]
        if isinstance(item, Choice):
            positions = {label: position for position, label in enumerate(item.labels)}
            values = [positions.get(value) for value in values]
        codes[:, j] = values
    return with_idle_at_rest(space, codes)


def with_idle_at_rest(space: Space, codes: Floats) -> Floats:
    """As `settled`, for codes that may hold NaN. It stays wherever its input is active."""
    if not space._conditions:
        return codes
    resting = idle(space, np.where(np.isfinite(codes), codes, space._resting))
    return np.where(resting, space._resting, codes)


def label_counts(space: Space) -> Ints:
    """For each input, its number of labels; 0 if its values have an order."""
    return np.array([item.levels if is_unordered(item) else 0 for item in space])


def point_count(space: Space) -> float:
    """The most distinct points that the box holds: infinity unless every input has levels."""
    return math.prod(float(item.levels or math.inf) for item in space)


def rules_of(space: Space) -> tuple[Constraint, ...]:
    return space._rules


def constraint_texts(space: Space) -> list[str]:
    return [rule.text for rule in space._rules]


def violations(space: Space, codes: Floats) -> Floats:
    """(rows, constraints): 0 where a row obeys a constraint, and above 0 elsewhere."""
    if not space._rules or not len(codes):
        return np.zeros((len(codes), len(space._rules)))
    columns = to_columns(space, codes)
    return np.column_stack([rule.violation(columns) for rule in space._rules])


def feasible(space: Space, codes: Floats) -> Mask:
    return np.asarray(~violations(space, codes).any(axis=1))


def describe_space(space: Space) -> dict[str, Any]:
    """The space as JSON. Functions are never stored, so only their names appear."""
    expressions = [rule.unambiguous_text for rule in space._rules if isinstance(rule, Expression)]
    uncertain = [item for item in space if isinstance(item, Uncertain)]
    # These stand apart from the inputs, whose entries a store compares with its older ones.
    histograms = {
        item.name: bins for item in uncertain if (bins := describe_bins(item.distribution))
    }
    whens = {name: {"when": when.unambiguous_text} for name, when in space._conditions.items()}
    inputs = [{"name": i.name, **domain(i).describe(), **whens.get(i.name, {})} for i in space]
    return ({"histograms": histograms} if histograms else {}) | {
        "inputs": inputs,
        "constraints": expressions,
        "copulas": [
            {"inputs": list(names), **describe_copula(copula)}
            for names, copula in space.copulas.items()
        ],
        "functions": [rule.text for rule in space._rules if not isinstance(rule, Expression)],
    }


def rebuild_space(description: dict[str, Any]) -> Space:
    entries: Sequence[dict[str, Any]] = [dict(entry) for entry in description["inputs"]]
    for entry in entries:
        if bins := description.get("histograms", {}).get(entry["name"]):
            entry["bins"] = bins
    inputs = [rebuild_input(entry.pop("name"), entry) for entry in entries]
    copulas = {tuple(entry["inputs"]): rebuild_copula(entry) for entry in description["copulas"]}
    names = [item.name for item in inputs]
    constraints = [as_formulas(text, names) for text in description["constraints"]]
    return Space(*inputs, constraints=constraints, copulas=copulas)
