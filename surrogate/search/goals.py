"""What to optimise: objectives and output constraints, as expressions over a run's columns."""

import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError, listing, name_list, suggestion
from surrogate.space.constraints import parse_condition
from surrogate.space.expression import Columns, Expression, mentioned_names, quoted
from surrogate.space.inputs import Uncertain
from surrogate.space.space import Space


@dataclass(frozen=True)
class Objective:
    label: str
    expression: Expression
    sign: float  # 1 to minimise, -1 to maximise


@dataclass(frozen=True)
class Goals:
    """Columns have a last axis over the uncertain inputs' sample: of length 1 if they are held."""

    objectives: tuple[Objective, ...]
    constraints: tuple[Expression, ...]

    @cached_property
    def _expressions(self) -> tuple[Expression, ...]:
        return (*(objective.expression for objective in self.objectives), *self.constraints)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The inputs and outputs that the goals read."""
        return tuple(dict.fromkeys(name for part in self._expressions for name in part.names))

    @property
    def robust(self) -> bool:
        return any(part.has_statistics for part in self._expressions)

    @property
    def signs(self) -> Floats:
        return np.array([objective.sign for objective in self.objectives])

    @property
    def labels(self) -> list[str]:
        return [objective.label for objective in self.objectives]

    def score(self, columns: Columns) -> tuple[Floats, Floats]:
        """Objectives to minimise (..., objectives), and the violation (...), 0 where feasible."""
        with np.errstate(all="ignore"):
            values = [o.sign * o.expression.value(columns).mean(axis=-1) for o in self.objectives]
        objectives = np.stack(values, axis=-1)
        undefined = ~np.isfinite(objectives).all(axis=-1)
        violation = 1e30 * undefined + sum(
            c.violation(columns).mean(axis=-1) for c in self.constraints
        )
        return np.where(undefined[..., None], 0.0, objectives), violation


@dataclass(frozen=True)
class Wishes:
    """Goals as the user wrote them. They can be parsed only once the outputs' names are known."""

    minimize: tuple[str, ...]
    maximize: tuple[str, ...]
    targets: tuple[tuple[str, float], ...]
    subject_to: tuple[str, ...]

    @classmethod
    def of(
        cls,
        minimize: str | Iterable[str] | None,
        maximize: str | Iterable[str] | None,
        targets: Mapping[str, float] | None,
        subject_to: str | Iterable[str] | None,
    ) -> "Wishes":
        low, high = name_list("minimize", minimize), name_list("maximize", maximize)
        if not isinstance(targets, Mapping | None):
            raise InputError(f"targets is a dict such as {{'gain': 20}}, not {targets!r}.")
        for name, value in (targets or {}).items():
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise InputError(f"The target for {name!r} must be a finite number, not {value!r}.")
        if not (low or high or targets):
            raise InputError("There is no goal. Name an output in minimize, maximize or targets.")
        if both := [name for name in low if name in high]:
            raise InputError(f"{listing(both)} is both minimised and maximised. Choose one.")
        aims = tuple((name, float(value)) for name, value in (targets or {}).items())
        return cls(tuple(low), tuple(high), aims, tuple(name_list("subject_to", subject_to)))

    def check_early(self, space: Space) -> Goals:
        """Find every mistake that shows before a run has named the outputs."""
        texts = (*self.minimize, *self.maximize, *(name for name, _ in self.targets))
        guesses = [name for text in (*texts, *self.subject_to) for name in mentioned_names(text)]
        for text in texts:
            try:
                if Expression(text, guesses, True).is_condition:
                    guesses.append(text)
            except InputError:  # then it may be the whole name of an output
                guesses.append(text)
        return self.parse(space, [name for name in guesses if name not in space.names] or ["y"])

    def parse(self, space: Space, outputs: Sequence[str]) -> Goals:
        known = [*space.names, *outputs]

        def formula(text: str) -> str:
            if text in known:
                return quoted(text)
            if text.isidentifier():
                raise InputError(f"The goal {text!r} is not an output. {suggestion(text, outputs)}")
            return text

        aims = [(text, formula(text), 1.0) for text in self.minimize]
        aims += [(text, formula(text), -1.0) for text in self.maximize]
        aims += [(f"|{n} - {v:g}|", f"abs(({formula(n)}) - ({v!r}))", 1.0) for n, v in self.targets]
        objectives = tuple(
            Objective(label, Expression(text, known, True), sign) for label, text, sign in aims
        )
        for objective in objectives:
            if objective.expression.is_condition:
                raise InputError(
                    f"The goal {objective.label!r} is a condition. Move it to subject_to."
                )
        goals = Goals(
            objectives, tuple(parse_condition(c, space.inputs, outputs) for c in self.subject_to)
        )
        if goals.robust and not any(isinstance(item, Uncertain) for item in space):
            raise InputError(
                "mean, std and quantile are taken over Uncertain inputs, and the space has none. "
                "A stochastic simulator's mean is optimised without them."
            )
        return goals
