"""The linear parts of constraints, which can be sampled however little room they leave."""

import ast
from collections.abc import Iterator, Sequence

import numpy as np

from surrogate.arrays import Floats
from surrogate.space.expression import Expression, links


def linear_conditions(
    expression: Expression, names: Sequence[str]
) -> Iterator[tuple[Floats, bool]]:
    """Each as (row, is_equality), meaning row @ (inputs, 1) <= 0, or == 0.

    Only `names` may appear.
    """
    pending = [expression.tree]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
            pending.extend(node.values)
        for left, test, right in links(node) if isinstance(node, ast.Compare) else ():
            with np.errstate(all="ignore"):
                row = _form(left, expression, names) - _form(right, expression, names)
            if np.isfinite(row).all() and row[:-1].any() and not isinstance(test, ast.NotEq):
                yield -row if isinstance(test, ast.Gt | ast.GtE) else row, isinstance(test, ast.Eq)


def _form(node: ast.expr, expression: Expression, names: Sequence[str]) -> Floats:
    """The coefficients and then the constant, with NaN if it is not linear."""
    form = np.zeros(len(names) + 1)
    match node:
        case ast.Constant(value=int() | float() as value):
            form[-1] = value
            return form
        case ast.Name() if expression.slots[node.id] in names:
            form[names.index(expression.slots[node.id])] = 1
            return form
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _form(node.operand, expression, names) * (
                -1 if isinstance(node.op, ast.USub) else 1
            )
        case ast.BinOp():
            left = _form(node.left, expression, names)
            right = _form(node.right, expression, names)
            if isinstance(node.op, ast.Add | ast.Sub):
                return left + right if isinstance(node.op, ast.Add) else left - right
            if isinstance(node.op, ast.Mult) and not left[:-1].any():
                return np.asarray(left[-1] * right)
            if isinstance(node.op, ast.Mult | ast.Div) and not right[:-1].any():
                return np.asarray(
                    left * right[-1] if isinstance(node.op, ast.Mult) else left / right[-1]
                )
    return form + np.nan
