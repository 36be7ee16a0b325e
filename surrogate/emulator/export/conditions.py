"""An input's condition as nested lists, which an export evaluates without parsing anything.

A node is ["input", position], ["value", constant], ["same", a, b], or a NumPy function's name
followed by its arguments.
"""

import ast
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

from surrogate.space.expression import Expression, links

_NAMES: dict[object, str] = {
    ast.Add: "add",
    ast.Sub: "subtract",
    ast.Mult: "multiply",
    ast.Div: "divide",
    ast.FloorDiv: "floor_divide",
    ast.Mod: "mod",
    ast.Pow: "power",
    ast.USub: "negative",
    ast.UAdd: "positive",
    ast.Not: "logical_not",
    ast.And: "logical_and",
    ast.Or: "logical_or",
    ast.Lt: "less",
    ast.LtE: "less_equal",
    ast.Gt: "greater",
    ast.GtE: "greater_equal",
    "min": "minimum",
    "max": "maximum",
}


def as_lists(condition: Expression, names: Sequence[str]) -> list[Any]:
    def listed(node: ast.expr) -> list[Any]:
        match node:
            case ast.Name():
                return ["input", names.index(condition.slots[node.id])]
            case ast.BinOp():
                return [_NAMES[type(node.op)], listed(node.left), listed(node.right)]
            case ast.UnaryOp():
                return [_NAMES[type(node.op)], listed(node.operand)]
            case ast.BoolOp():
                return _joined(type(node.op), map(listed, node.values))
            case ast.Compare():
                return _joined(ast.And, (compared(*link) for link in links(node)))
            case ast.Call(func=ast.Name(id=name)):
                arguments = list(map(listed, node.args))
                return _joined(name, arguments) if name in _NAMES else [name, *arguments]
        assert isinstance(node, ast.Constant)
        return ["value", node.value]

    def compared(left: ast.expr, test: ast.cmpop, right: ast.expr) -> list[Any]:
        if type(test) in _NAMES:
            return [_NAMES[type(test)], listed(left), listed(right)]
        options = right.elts if isinstance(right, ast.List | ast.Tuple) else [right]
        matches: list[list[Any]] = [["same", listed(left), listed(option)] for option in options]
        found = _joined(ast.Or, matches or [["value", 0]])
        return found if isinstance(test, ast.Eq | ast.In) else [_NAMES[ast.Not], found]

    return listed(condition.tree)


def _joined(operator: object, parts: Iterable[list[Any]]) -> list[Any]:
    return reduce(lambda left, right: [_NAMES[operator], left, right], parts)
