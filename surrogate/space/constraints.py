"""Conditions between inputs, written as expressions or as functions."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError, suggestion
from surrogate.space.expression import Columns, Expression
from surrogate.space.inputs import Choice, Input, domain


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
    function: Callable[..., Any]
    text: str
    names: tuple[str, ...]
    takes_mapping: bool

    def violation(self, columns: Columns) -> Floats:
        rows = zip(*(columns[name].tolist() for name in self.names), strict=True)
        return np.array(
            [not self._holds(dict(zip(self.names, r, strict=True))) for r in rows], float
        )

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
    expression = Expression(
        text, [*(item.name for item in inputs), *outputs], statistics=bool(outputs)
    )
    if not expression.is_condition:
        raise InputError(f"The constraint {text!r} compares nothing. Write it like 'a <= b'.")
    used = [item for item in inputs if item.name in expression.names]
    labels = [label for item in used if isinstance(item, Choice) for label in item.labels]
    for label in expression.texts:
        if label not in labels:
            raise InputError(
                f"The constraint {text!r} uses the unknown label {label!r}. "
                + suggestion(label, labels)
            )
    # One trial finds a label used as a number now, and not after the first runs.
    trial = {
        item.name: domain(item).values(domain(item).from_unit(np.array([0.5]))) for item in inputs
    }
    expression.violation(trial | {name: np.ones(1) for name in outputs})
    return expression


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
    if len(unknown) == 1 and not named and not takes_all:
        return FunctionConstraint(given, text, names, takes_mapping=True)
    if unknown or not (named or takes_all):
        problem = f"takes {unknown[0]!r}, which is not an input" if unknown else "takes no input"
        raise InputError(f"The constraint {text!r} {problem}. {suggestion(unknown[:1], names)}")
    return FunctionConstraint(given, text, names if takes_all else named, takes_mapping=False)
