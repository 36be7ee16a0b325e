"""What to optimise: objectives and output constraints, as expressions over a run's columns."""

import ast
import math
import numbers
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError, listing, name_list, suggestion
from surrogate.optimization.conditions import Condition
from surrogate.optimization.switches import require_defined
from surrogate.runs.record import Run
from surrogate.runs.summaries import numbers_of
from surrogate.runs.table import codes_of
from surrogate.space.constraints import parse_condition
from surrogate.space.expression import FAR, Columns, Expression, quoted
from surrogate.space.inputs import Uncertain
from surrogate.space.space import Space, to_columns
from surrogate.space.tokens import mentioned_names

MAX_OBJECTIVES = 255  # as many as moocore can sort into fronts
# The constraints take their scales from this many of the first runs. Later ones crowd round the
# optimum, and a tolerance that kept changing could take back a run that had met it.
SCALING_RUNS = 10


@dataclass(frozen=True)
class Objective:
    label: str
    expression: Expression
    sign: float  # 1 to minimise, -1 to maximise


@dataclass(frozen=True)
class Goals:
    """Columns have a last axis over the uncertain inputs' sample: of length 1 if they are held."""

    objectives: tuple[Objective, ...]
    constraints: tuple[Condition, ...]

    @cached_property
    def _expressions(self) -> tuple[Expression, ...]:
        return (*(objective.expression for objective in self.objectives), *self.constraints)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The inputs, outputs and summaries of outputs, such as max(y), that the goals read."""
        return tuple(dict.fromkeys(name for part in self._expressions for name in part.names))

    @cached_property
    def sources(self) -> tuple[str, ...]:
        """Those, and the inputs and outputs behind the summaries."""
        behind = (name for part in self._expressions for name in part.sources)
        return tuple(dict.fromkeys([*self.names, *behind]))

    def names_outside(self, statistics: Collection[str]) -> set[str]:
        """The names, and the calls of statistics, that it reads outside those of these texts."""

        def read(part: Expression, node: ast.AST) -> set[str]:
            if isinstance(node, ast.Name):
                return part.names_in(node)
            own = {part.statistics[node]} if node in part.statistics else set()
            if own & set(statistics):
                return set()
            return own.union(*(read(part, child) for child in ast.iter_child_nodes(node)))

        return set().union(*(read(part, part.tree) for part in self._expressions))

    @property
    def robust(self) -> bool:
        return any(part.has_statistics for part in self._expressions)

    @property
    def signs(self) -> Floats:
        return np.array([objective.sign for objective in self.objectives])

    @property
    def labels(self) -> list[str]:
        return [objective.label for objective in self.objectives]

    @property
    def notes(self) -> list[str]:
        """What a reader of the result should know: the tolerance of each equality."""
        return [note for constraint in self.constraints for note in constraint.notes()]

    def scaled_to(self, space: Space, runs: Iterable[Run]) -> "Goals":
        """The same goals, with the constraints' scales and tolerances taken from the first runs.

        Args:
            space: the runs' space.
            runs: in the order of their ids. Those that lack an output are passed over.

        Returns:
            Goals that no longer depend on the outputs' units or offsets.
        """
        runs = list(runs)
        scaled = (part.scaled_to(_first_columns(space, runs, part)) for part in self.constraints)
        return replace(self, constraints=tuple(scaled))

    def values(self, space: Space, runs: Sequence[Run]) -> dict[str, Floats]:
        """Each number that the goals read from the outputs, with NaN for the runs that lack it."""
        readers = {name: part for part in self._expressions for name in part.names}
        return {n: numbers_of(readers[n], n, runs) for n in self.names if n not in space.names}

    def score(self, columns: Columns) -> tuple[Floats, Floats]:
        """Objectives to minimise (..., objectives), and the violation (...), 0 where feasible."""
        with np.errstate(all="ignore"):
            values = [o.sign * o.expression.value(columns).mean(axis=-1) for o in self.objectives]
        objectives = np.stack(values, axis=-1)
        undefined = ~np.isfinite(objectives).all(axis=-1)
        violation = FAR * undefined + sum(
            c.violation(columns).mean(axis=-1) for c in self.constraints
        )
        return np.where(undefined[..., None], 0.0, objectives), violation


def _first_columns(space: Space, runs: Sequence[Run], condition: Expression) -> Columns:
    outputs = {n: numbers_of(condition, n, runs) for n in condition.names if n not in space.names}
    whole = np.all([np.ones(len(runs), dtype=bool), *map(np.isfinite, outputs.values())], axis=0)
    first = np.flatnonzero(whole)[:SCALING_RUNS]
    columns = to_columns(space, codes_of(space, [runs[row] for row in first]))
    columns |= {name: values[first] for name, values in outputs.items()}
    return {name: column[:, None] for name, column in columns.items()}


def _check_summaries(space: Space, part: Expression) -> None:
    conditional = [item.name for item in space if item.when]
    if idle := [n for n in part.summaries if set(part.sources_of(n)) & set(conditional)]:
        raise InputError(f"{idle[0]} reads an input that may be idle. Move that input outside it.")
    if plain := [name for name in part.summaries if set(part.sources_of(name)) <= set(space.names)]:
        raise InputError(
            f"{plain[0]} reads only inputs, which are single numbers. To compare numbers, give max"
            " or min 2 or more values."
        )


@dataclass(frozen=True)
class GoalSpec:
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
    ) -> "GoalSpec":
        low = name_list("minimize", minimize)
        high = name_list("maximize", maximize)
        if not isinstance(targets, Mapping | None):
            raise InputError(f"targets is a dict such as {{'gain': 20}}, not {targets!r}.")
        name_list("targets", targets)
        for name, value in (targets or {}).items():
            if not isinstance(value, numbers.Real) or not math.isfinite(value):
                raise InputError(f"The target for {name!r} must be a finite number, not {value!r}.")
        if not (low or high or targets):
            raise InputError("There is no goal. Name an output in minimize, maximize or targets.")
        if (count := len(low) + len(high) + len(targets or {})) > MAX_OBJECTIVES:
            raise InputError(
                f"{count:,} objectives are more than the limit of {MAX_OBJECTIVES}. Combine some in"
                " an expression, or move them to subject_to."
            )
        if both := [name for name in low if name in high]:
            raise InputError(f"{listing(both)} is both minimised and maximised. Choose one.")
        aims = tuple((name, float(value)) for name, value in (targets or {}).items())
        return cls(tuple(low), tuple(high), aims, tuple(name_list("subject_to", subject_to)))

    @property
    def texts(self) -> tuple[str, ...]:
        """Every objective and condition, as it was written."""
        targeted = (name for name, _ in self.targets)
        return (*self.minimize, *self.maximize, *targeted, *self.subject_to)

    def check_early(self, space: Space) -> Goals:
        """Find every mistake that shows before a run has named the outputs."""
        texts = (*self.minimize, *self.maximize, *(name for name, _ in self.targets))
        guesses = [name for text in self.texts for name in mentioned_names(text)]
        for text in texts:
            try:
                expression = Expression(text, guesses, True)
                _check_summaries(space, expression)
                if expression.is_condition:
                    guesses.append(text)
            except InputError:  # then it may be the whole name of an output
                guesses.append(text)
        return self.parse(space, [name for name in guesses if name not in space.names] or ["y"])

    def summaries(self, space: Space) -> dict[str, list[str]]:
        """Those in the goals, such as max(y), with the outputs that each reads."""
        if not (self.minimize or self.maximize or self.targets):
            return {}
        goals = self.check_early(space)
        parts = (*(objective.expression for objective in goals.objectives), *goals.constraints)
        return {
            name: [source for source in part.sources_of(name) if source not in space.names]
            for part in parts
            for name in part.names
            if name in part.summaries
        }

    def parse(self, space: Space, outputs: Sequence[str]) -> Goals:
        known = [*space.names, *outputs]

        def formula(text: str) -> str:
            if text in known:
                if text[:1] + text[-1:] == "``" and text[1:-1] in known:
                    raise InputError(
                        f"The goal {text!r} could be that name, or {text[1:-1]!r} in backticks."
                        f" For the first, write {quoted(text)}."
                    )
                return quoted(text)
            if text.isidentifier():
                raise InputError(
                    f"The goal {text!r} is not an output. {suggestion(text, outputs)} If the"
                    " simulator has just gained it, raise the budget so that new runs have it."
                )
            return Expression(text, known, True).unambiguous_text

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
            require_defined(space, objective.label, objective.expression.names)
        parsed = [parse_condition(text, space.inputs, outputs) for text in self.subject_to]
        alone = len(parsed) == 1
        goals = Goals(objectives, tuple(Condition(part, outputs, alone) for part in parsed))
        for part in (*(objective.expression for objective in objectives), *parsed):
            _check_summaries(space, part)
        if goals.robust and not any(isinstance(item, Uncertain) for item in space):
            raise InputError(
                "mean, std and quantile are taken over Uncertain inputs, and the space has none. "
                "A stochastic simulator's mean is optimised without them, and the mean along a "
                "series or over a field is average(...)."
            )
        return goals
