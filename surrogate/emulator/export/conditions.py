"""A condition as nested lists of arithmetic on codes, which an export evaluates without parsing.

A node is one of:

    ["input", j]             input j's code
    ["lookup", j, numbers]   the number at the position of input j's label
    ["value", number]
    ["same", a, b, size]     whether a and b are equal, to within the rounding of terms of that size
    [name, *arguments]       NumPy's function of that name, with 1 for true and 0 for false

A number that JSON cannot hold is the text "NaN", "Infinity" or "-Infinity". No label is left.
"""

import ast
import json
import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np

from surrogate.space.domains import Steps
from surrogate.space.encoding import ON_A_STEP
from surrogate.space.expression import Expression, links
from surrogate.space.inputs import Choice, domain
from surrogate.space.rewriting import GuardedExpression
from surrogate.space.space import Space

Node: TypeAlias = list[Any]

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


def as_lists(condition: Expression, space: Space) -> Node:
    """The condition holds where the node's value is above 0."""
    return _Translation(condition, space).number(condition.tree)


class _Translation:
    def __init__(self, condition: Expression, space: Space) -> None:
        self.slots = condition.slots
        self.space = space
        self.condition = condition

    def number(self, node: ast.expr) -> Node:
        match node:
            case ast.Name():
                return _value_of(self.space, self.slots[node.id])
            case ast.BinOp():
                return [_NAMES[type(node.op)], self.number(node.left), self.number(node.right)]
            case ast.UnaryOp():
                return [_NAMES[type(node.op)], self.number(node.operand)]
            case ast.BoolOp():
                return _joined(type(node.op), list(map(self.number, node.values)))
            case ast.Compare():
                return _joined(ast.And, [self._compared(*link) for link in links(node)])
            case ast.Call(func=ast.Name(id=name)):
                arguments = list(map(self.number, node.args))
                return _joined(name, arguments) if name in _NAMES else [name, *arguments]
        assert isinstance(node, ast.Constant)
        return ["value", _as_number(node.value)]

    def _compared(self, left: ast.expr, test: ast.cmpop, right: ast.expr) -> Node:
        if type(test) in _NAMES:
            order = [_NAMES[type(test)], self.number(left), self.number(right)]
            whole = self.condition
            if not (isinstance(whole, GuardedExpression) and whole.may_tie(left, right)):
                return order
            tied = self._matched(left, right, right)
            if isinstance(test, ast.LtE | ast.GtE):
                return _joined(ast.Or, [order, tied])
            return _joined(ast.And, [order, [_NAMES[ast.Not], tied]])
        options = right.elts if isinstance(right, ast.List | ast.Tuple) else [right]
        matches = [self._matched(left, option, right) for option in options]
        found = _joined(ast.Or, matches or [["value", 0]])
        return found if isinstance(test, ast.Eq | ast.In) else [_NAMES[ast.Not], found]

    def _size(self, *sides: ast.expr) -> Node:
        names = sorted({name for side in sides for name in self.condition.names_in(side)})
        reals = [name for name in names if self._kind(name) == "f"]
        sizes: list[Node] = [["abs", _value_of(self.space, name)] for name in reals]
        return _joined("max", sizes or [["value", 0]])

    def _matched(self, left: ast.expr, option: ast.expr, right: ast.expr) -> Node:
        """Labels match exactly, so each gets a number that only its equals share."""
        sides = (left, option)
        if not any(map(self._may_be_text, sides)):
            return ["same", *map(self.number, sides), self._size(left, right)]
        listed = [self._labels(side) for side in sides]
        every = dict.fromkeys(label for labels in listed for label in labels)
        numbers: dict[Any, Any] = {label: position for position, label in enumerate(every)}
        if not all(listed):  # the other side is a real number, which no text equals
            numbers = {
                label: "NaN" if isinstance(label, str) else _as_number(label) for label in every
            }

        def numbered(side: ast.expr, labels: Sequence[Any]) -> Node:
            table = [numbers[label] for label in labels]
            if not table:
                return self.number(side)
            if isinstance(side, ast.Name):
                return _looked_up(self.space.names.index(self.slots[side.id]), table)
            return ["value", table[0]]

        return ["equal", *map(numbered, sides, listed)]

    def _kind(self, name: str) -> str:
        return str(domain(self.space[name]).values(np.zeros(1)).dtype.kind)

    def _may_be_text(self, node: ast.expr) -> bool:
        if isinstance(node, ast.Name):
            return self._kind(self.slots[node.id]) == "O"
        return isinstance(node, ast.Constant) and isinstance(node.value, str)

    def _labels(self, node: ast.expr) -> Sequence[Any]:
        """All that a constant or a choice can be."""
        if isinstance(node, ast.Name):
            item = self.space[self.slots[node.id]]
            return item.labels if isinstance(item, Choice) else ()
        return [node.value] if isinstance(node, ast.Constant) else ()


def _value_of(space: Space, name: str) -> Node:
    """What a condition sees of an input."""
    item = space[name]
    code = ["input", space.names.index(name)]
    values = domain(item)
    if isinstance(item, Choice):
        return _looked_up(space.names.index(name), list(map(_as_number, item.labels)))
    if values.is_whole:
        return ["trunc", code]
    return _on_steps(code, values) if isinstance(values, Steps) else code


def _on_steps(code: Node, steps: Steps) -> Node:
    """Three steps of 0.1 count as 0.3, as they do in `predict`."""
    low = ["value", steps.low]
    step = ["value", steps.step]
    level = ["rint", ["divide", ["subtract", code, low], step]]
    nearest = ["add", low, ["multiply", step, level]]
    if steps.decimals is not None:
        shift = ["value", 10.0**steps.decimals]
        nearest = ["divide", ["rint", ["multiply", nearest, shift]], shift]
    last = ["equal", level, ["value", steps.levels - 1]]
    nearest = ["where", last, ["value", steps.high], nearest]
    slack = ON_A_STEP * steps.step + 1e-15 * max(abs(steps.low), abs(steps.high))
    close = ["less_equal", ["abs", ["subtract", code, nearest]], ["value", slack]]
    return ["where", close, nearest, code]


def _looked_up(j: int, table: list[Any]) -> Node:
    return ["input", j] if table == list(range(len(table))) else ["lookup", j, table]


def _as_number(value: Any) -> float | str:
    number = math.nan
    with suppress(ValueError, OverflowError):
        number = float(value)
    return number if math.isfinite(number) else json.dumps(number)


def _joined(operator: object, parts: Sequence[Node]) -> Node:
    """By halves, so that a long list does not nest deeply."""
    if len(parts) == 1:
        return parts[0]
    half = len(parts) // 2
    return [_NAMES[operator], _joined(operator, parts[:half]), _joined(operator, parts[half:])]
