"""A condition as `and`s and `or`s of single comparisons, with every `not` worked into them."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.space.expression import Columns, Expression, links

_OPPOSITES: dict[type, type[ast.cmpop]] = {
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
}
# For each order, the one that holds with its sides swapped.
MIRRORED: dict[type, type[ast.cmpop]] = {
    ast.Lt: ast.Gt,
    ast.LtE: ast.GtE,
    ast.Gt: ast.Lt,
    ast.GtE: ast.LtE,
}


@dataclass(frozen=True, eq=False)
class Comparison:
    """`left test right`, within `expression`."""

    expression: Expression
    left: ast.expr
    test: type[ast.cmpop]
    right: ast.expr

    @property
    def names(self) -> set[str]:
        return self.expression.names_in(self.left) | self.expression.names_in(self.right)

    @property
    def is_equality(self) -> bool:
        return self.test is ast.Eq

    def holds(self, columns: Columns) -> Mask:
        return self.expression.holds(columns, ast.Compare(self.left, [self.test()], [self.right]))

    def has_distance(self, columns: Columns) -> bool:
        """Whether a row can miss it by more or by less. Labels only match or differ."""
        if self.test is not ast.Eq:
            return self.test is not ast.NotEq
        return not any(self._is_text(side, columns) for side in (self.left, self.right))

    def sides(self, columns: Columns) -> tuple[Floats, Floats]:
        return self.expression.value(columns, self.left), self.expression.value(columns, self.right)

    def excess(self, columns: Columns) -> Floats:
        """Above 0 where an inequality is broken. For an equality, left minus right."""
        left, right = self.sides(columns)
        with np.errstate(all="ignore"):
            return right - left if self.test in (ast.Gt, ast.GtE) else left - right

    def _is_text(self, side: ast.expr, columns: Columns) -> bool:
        if isinstance(side, ast.Name):
            return bool(columns[self.expression.slots[side.id]].dtype == object)
        return isinstance(side, ast.Constant) and isinstance(side.value, str)


@dataclass(frozen=True)
class Junction:
    """It holds where all of its parts do or, if `any_of`, where one does."""

    any_of: bool
    parts: tuple["Clause", ...]


Clause: TypeAlias = Comparison | Junction


def clause_of(expression: Expression, part: ast.expr | None = None) -> Clause:
    return _clause(expression, part or expression.tree, negated=False)


def comparisons_in(clause: Clause) -> Iterator[Comparison]:
    if isinstance(clause, Comparison):
        yield clause
    else:
        for part in clause.parts:
            yield from comparisons_in(part)


def has_alternatives(clause: Clause) -> bool:
    return isinstance(clause, Junction) and (
        (clause.any_of and len(clause.parts) > 1) or any(map(has_alternatives, clause.parts))
    )


def _clause(expression: Expression, node: ast.expr, negated: bool) -> Clause:
    while isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not):
        node = node.operand
        negated = not negated

    def compared(left: ast.expr, test: type[ast.cmpop], right: ast.expr) -> Comparison:
        return Comparison(expression, left, _OPPOSITES[test] if negated else test, right)

    match node:
        case ast.BoolOp():
            parts = tuple(_clause(expression, part, negated) for part in node.values)
            return Junction(isinstance(node.op, ast.Or) != negated, parts)
        case ast.Compare(comparators=[ast.List(elts=options) | ast.Tuple(elts=options)]):
            if options:
                among = isinstance(node.ops[0], ast.In)
                test = ast.Eq if among else ast.NotEq
                matches = tuple(compared(node.left, test, option) for option in options)
                return Junction(among != negated, matches)
        case ast.Compare():
            chain = tuple(compared(left, type(test), right) for left, test, right in links(node))
            return Junction(negated, chain)
    return compared(node, ast.NotEq, ast.Constant(0))
