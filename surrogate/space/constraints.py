"""Conditions between inputs, written as expressions or as functions."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError, suggestion
from surrogate.space.expression import Columns, Expression
from surrogate.space.inputs import Input, domain
from surrogate.space.rewriting import GuardedExpression, activity


class Constraint(Protocol):
    @property
    def text(self) -> str: ...

    @property
    def names(self) -> tuple[str, ...]:
        """The inputs that it may read."""

    def violation(self, columns: Columns) -> Floats:
        """0 for each row that obeys it, and above 0 for the others."""


@dataclass(frozen=True)
class FunctionConstraint:
    """Like the simulator, it gets None for an input whose entry in `conditions` fails."""

    function: Callable[..., Any]
    text: str
    arguments: tuple[str, ...]
    takes_mapping: bool
    conditions: Mapping[str, Expression]

    @property
    def names(self) -> tuple[str, ...]:
        switches = (name for condition in self.conditions.values() for name in condition.names)
        return tuple(dict.fromkeys([*self.arguments, *switches]))

    def violation(self, columns: Columns) -> Floats:
        given = {name: columns[name] for name in self.arguments}
        for name, condition in self.conditions.items():
            given[name] = np.where(
                condition.holds(columns), given[name].astype(object), np.array(None)
            )
        rows = zip(*(column.tolist() for column in given.values()), strict=True)
        return np.array([not self._holds(dict(zip(given, r, strict=True))) for r in rows], float)

    def _holds(self, point: dict[str, Any]) -> bool:
        try:
            answer = self.function(point) if self.takes_mapping else self.function(**point)
        except Exception as error:
            raise InputError(
                f"The constraint {self.text!r} raised {error!r} at {point}."
            ) from error
        if not isinstance(answer, bool | np.bool_):
            raise InputError(
                f"The constraint {self.text!r} returned {answer!r}. "
                "It must return True where a point is allowed, and False elsewhere."
            )
        return bool(answer)


def parse_condition(text: str, inputs: Sequence[Input], outputs: Sequence[str] = ()) -> Expression:
    return _tried(GuardedExpression(text, inputs, outputs), inputs, outputs)


def parse_event(text: str, inputs: Sequence[Input], outputs: Sequence[str]) -> Expression:
    """As in a `when`, a comparison that reads an idle input does not hold."""
    return _tried(GuardedExpression(text, inputs, outputs, activates=("",)), inputs, outputs)


def parse_when(item: Input, inputs: Sequence[Input]) -> Expression:
    try:
        condition = _tried(activity(item, inputs), inputs)
    except InputError as error:
        raise InputError(f"Input {item.name!r} has a faulty when. {error}") from error
    if not condition.names:
        raise InputError(f"Input {item.name!r}: when is {item.when!r}, which reads no input.")
    return condition


def _tried(
    condition: Expression, inputs: Sequence[Input], outputs: Sequence[str] = ()
) -> Expression:
    """One trial finds a label used as a number now, and not after the first runs."""
    trial = {
        item.name: domain(item).values(domain(item).from_unit(np.array([0.5]))) for item in inputs
    }
    condition.violation(trial | {name: np.ones(1) for name in (*outputs, *condition.summaries)})
    return condition


def parse_constraint(given: str | Callable[..., Any], inputs: Sequence[Input]) -> Constraint:
    if isinstance(given, str):
        return parse_condition(given, inputs)
    if not callable(given):
        raise InputError(f"A constraint is an expression or a function, not {given!r}.")
    text = getattr(given, "__name__", type(given).__name__)
    names = tuple(item.name for item in inputs)
    parameters = inspect.signature(given).parameters.values()
    plain = [p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)]
    unknown = [p.name for p in plain if p.default is p.empty and p.name not in names]
    named = tuple(p.name for p in plain if p.name in names)
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters)
    takes_mapping = len(unknown) == 1 and not named and not takes_all
    if not takes_mapping and (unknown or not (named or takes_all)):
        problem = f"takes {unknown[0]!r}, which is not an input" if unknown else "takes no input"
        raise InputError(f"The constraint {text!r} {problem}. {suggestion(unknown[:1], names)}")
    arguments = names if takes_all or takes_mapping else named
    conditional = [item for item in inputs if item.when and item.name in arguments]
    conditions = {item.name: activity(item, inputs) for item in conditional}
    return FunctionConstraint(given, text, arguments, takes_mapping, conditions)
