"""Conditions over inputs that may be idle or ordered, rewritten as conditions over plain ones.

A comparison that reads an idle input is unknown, as one with NULL is in SQL. It never breaks a
constraint, and never makes another input active.
"""

import ast
from collections.abc import Sequence
from typing import Any

from surrogate.errors import InputError, listing, suggestion
from surrogate.space.expression import Columns, Expression
from surrogate.space.inputs import Choice, Input
from surrogate.space.logic import MIRRORED, Clause, Comparison, clause_of


class GuardedExpression(Expression):
    """One that holds or fails whatever codes the idle inputs have.

    Args:
        text: as the user wrote it.
        inputs: all those of the space.
        outputs: any further names that it may read.
        activates: for a `when`, its input, after those whose own conditions led to it.
    """

    def __init__(
        self,
        text: str,
        inputs: Sequence[Input],
        outputs: Sequence[str] = (),
        activates: tuple[str, ...] = (),
    ) -> None:
        super().__init__(text, [*(item.name for item in inputs), *outputs], bool(outputs))
        self._arguments = (text, inputs, outputs, activates)
        self._inputs = {item.name: item for item in inputs}
        self._activates = activates
        self._discrete = {item.name for item in inputs if item.levels}
        self._check_labels()
        read = [self._inputs[name] for name in self.names if name in self._inputs]
        if any(item.when or (isinstance(item, Choice) and item.ordered) for item in read):
            self.tree = self._tree(clause_of(self))
            read_now = self.names_in(self.tree)
            self.names = tuple(dict.fromkeys(n for n in self.slots.values() if n in read_now))

    def __reduce__(self) -> tuple[Any, ...]:
        return GuardedExpression, self._arguments

    def may_tie(self, left: ast.expr, right: ast.expr) -> bool:
        """Whether these sides read only steps and the like, which often make them exactly equal."""
        if self._discrete.isdisjoint(self.names):
            return False
        return self.names_in(left) | self.names_in(right) <= self._discrete

    def _compare(self, left: ast.expr, test: ast.cmpop, right: ast.expr, columns: Columns) -> Any:
        """Rounding must not decide a tie, as it would in 0.1 + 0.2 <= 0.3."""
        holds = super()._compare(left, test, right, columns)
        if type(test) not in MIRRORED or not self.may_tie(left, right):
            return holds
        tied = super()._compare(left, ast.Eq(), right, columns)
        return holds | tied if isinstance(test, ast.LtE | ast.GtE) else holds & ~tied

    def _check_labels(self) -> None:
        kind = "condition" if self._activates else "constraint"
        if not self.is_condition:
            raise InputError(f"The {kind} {self.text!r} compares nothing. Write it like 'a <= b'.")
        used = [item for item in self._inputs.values() if item.name in self.sources]
        labels = [label for item in used if isinstance(item, Choice) for label in item.labels]
        if unknown := [label for label in self.texts if label not in labels]:
            raise InputError(
                f"The {kind} {self.text!r} uses the unknown label {unknown[0]!r}. "
                + suggestion(unknown[0], labels)
            )

    def _tree(self, clause: Clause) -> ast.expr:
        if not isinstance(clause, Comparison):
            parts = [self._tree(part) for part in clause.parts]
            return ast.BoolOp(ast.Or() if clause.any_of else ast.And(), parts)
        test = self._by_order(clause) or ast.Compare(clause.left, [clause.test()], [clause.right])
        read = [item for item in self._inputs.values() if item.name in clause.names]
        active = [self._activity(item) for item in read if item.when]
        if not active:
            return test
        if self._activates:
            return ast.BoolOp(ast.And(), [test, *active])
        return ast.BoolOp(ast.Or(), [test, *(ast.UnaryOp(ast.Not(), part) for part in active)])

    def _activity(self, item: Input) -> ast.expr:
        condition = activity(item, list(self._inputs.values()), self._activates)
        self.slots |= condition.slots  # a slot is its input's position, in both
        return condition.tree

    def _by_order(self, comparison: Comparison) -> ast.expr | None:
        """`grade > 'low'` as `grade in ['mid', 'high']`."""
        if comparison.test not in MIRRORED:
            return None
        mirrored = isinstance(comparison.left, ast.Constant)
        name, label = (comparison.left, comparison.right)[:: -1 if mirrored else 1]
        test = MIRRORED[comparison.test] if mirrored else comparison.test
        if not (isinstance(name, ast.Name) and isinstance(label, ast.Constant)):
            return None
        item = self._inputs.get(self.slots[name.id])
        if not (isinstance(item, Choice) and item.ordered and isinstance(label.value, str)):
            return None
        if label.value not in item.labels:
            return None
        cut = item.labels.index(label.value) + (test in (ast.LtE, ast.Gt))
        chosen = item.labels[:cut] if test in (ast.Lt, ast.LtE) else item.labels[cut:]
        return ast.Compare(name, [ast.In()], [ast.List(list(map(ast.Constant, chosen)))])


def activity(item: Input, inputs: Sequence[Input], path: tuple[str, ...] = ()) -> GuardedExpression:
    """Where a conditional input is active. `path` holds the inputs that wait on it."""
    assert item.when is not None
    if item.name in path:
        circle = path[path.index(item.name) :]
        raise InputError(
            f"The conditions of {listing(circle)} go round in a circle. A condition may read only"
            " inputs that do not depend on it."
        )
    return GuardedExpression(item.when, inputs, activates=(*path, item.name))
