"""An event, as `and`s and `or`s of limits on smooth quantities.

Each quantity gets an emulator of its own, so a system's corners need not be learnt.
"""

import ast
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from surrogate.arrays import Floats
from surrogate.runs.record import Run
from surrogate.runs.summaries import numbers_of
from surrogate.runs.table import codes_of
from surrogate.space.expression import Columns, Expression
from surrogate.space.logic import MIRRORED, Clause, Comparison, Junction, clause_of, comparisons_in
from surrogate.space.space import Space, to_columns


@dataclass(frozen=True)
class Event:
    """A `part` of an expression, or with None the whole of it, that holds where a run fails."""

    space: Space
    expression: Expression
    part: ast.expr | None = None

    @cached_property
    def clause(self) -> Clause:
        """In each comparison, only the left side reads outputs."""
        return self._split(clause_of(self.expression, self.part))

    @cached_property
    def limits(self) -> list[Comparison]:
        return list(comparisons_in(self.clause))

    @cached_property
    def outputs(self) -> list[str]:
        """The outputs, and summaries of them, that it reads."""
        return sorted({name for limit in self.limits for name in self._outputs_in(limit.left)})

    def is_known(self, limit: Comparison) -> bool:
        """Whether it reads inputs alone, and so needs no emulator."""
        return not self._outputs_in(limit.left)

    def columns(self, runs: Sequence[Run]) -> Columns:
        """The inputs and outputs of these runs, with NaN where one is lacking."""
        outputs = {name: numbers_of(self.expression, name, runs) for name in self.outputs}
        return to_columns(self.space, codes_of(self.space, runs)) | outputs

    def joined(self, leaf: Callable[[Comparison], Floats]) -> Floats:
        """The greatest of the limits' values across an `or`, and the least across an `and`."""

        def walk(clause: Clause) -> Floats:
            if isinstance(clause, Comparison):
                return leaf(clause)
            return reduce(np.maximum if clause.any_of else np.minimum, map(walk, clause.parts))

        return walk(self.clause)

    def branch(self, margin: Callable[[Comparison], float]) -> list[Comparison]:
        """The limits that together make it hold, taking the best of each `or`."""

        def walk(clause: Clause) -> list[Comparison]:
            if isinstance(clause, Comparison):
                return [clause]
            parts = list(map(walk, clause.parts))
            if clause.any_of:
                return max(parts, key=lambda limits: min(map(margin, limits)))
            return [limit for limits in parts for limit in limits]

        return walk(self.clause)

    def outcomes(self, columns: Columns) -> Floats:
        """1 where it holds, 0 where it does not, and NaN where a lacking output would decide."""

        def outcome(limit: Comparison) -> Floats:
            return np.where(self.is_given(limit, columns), limit.holds(columns), 0.5)

        joined = self.joined(outcome)
        return np.where(joined == 0.5, np.nan, joined)

    def is_given(self, limit: Comparison, columns: Columns) -> np.ndarray:
        """Which rows have a value for this limit."""
        given = np.ones(len(columns[self.space.names[0]]), dtype=bool)
        for name in self._outputs_in(limit.left):
            given &= np.isfinite(columns[name])
        if limit.test in MIRRORED and not self.is_known(limit):
            given &= np.isfinite(limit.excess(columns))
        return given

    def _outputs_in(self, node: ast.expr) -> set[str]:
        return self.expression.names_in(node) - set(self.space.names)

    def _split(self, clause: Clause) -> Clause:
        if isinstance(clause, Junction):
            return Junction(clause.any_of, tuple(map(self._split, clause.parts)))
        limit = clause
        if self._outputs_in(limit.right) and self._outputs_in(limit.left):
            difference = ast.BinOp(limit.left, ast.Sub(), limit.right)
            limit = replace(limit, left=difference, right=ast.Constant(0))
        elif self._outputs_in(limit.right):
            test = MIRRORED.get(limit.test, limit.test)
            limit = replace(limit, left=limit.right, test=test, right=limit.left)
        if limit.test not in MIRRORED or not (parts := tuple(_branches(limit))):
            return limit
        is_greatest = ast.unparse(limit.left.func) != "min"  # type: ignore[attr-defined]
        return self._split(Junction(is_greatest == exceeds(limit), parts))


def exceeds(limit: Comparison) -> bool:
    """Whether it holds above its right side."""
    return limit.test in (ast.Gt, ast.GtE)


def _branches(limit: Comparison) -> Iterator[Comparison]:
    """Of a limit on abs, max or min, which have corners."""
    match limit.left:
        case ast.Call(func=ast.Name(id="max" | "min"), args=values):
            yield from (Comparison(limit.expression, v, limit.test, limit.right) for v in values)
        case ast.Call(func=ast.Name(id="abs"), args=[value]):
            below = ast.UnaryOp(ast.USub(), limit.right)
            yield Comparison(limit.expression, value, limit.test, limit.right)
            yield Comparison(limit.expression, value, MIRRORED[limit.test], below)
