"""The parts of an expression that make one number of an array: max(stress), voltage[-1].

Each becomes a name of its own, so that the rest of the expression sees only numbers.
"""

import ast
from collections.abc import Callable, Iterator
from dataclasses import dataclass

REDUCTIONS = ("max", "min", "sum", "average", "integral")


@dataclass(frozen=True, eq=False)
class Summary:
    """One of `REDUCTIONS` of the `part`, or with "at" its value at `position`."""

    kind: str
    part: ast.expr
    position: tuple[int, ...] = ()


def summary_of(node: ast.AST) -> Summary | None:
    """None for any other node. With two or more values, max and min compare those."""
    match node:
        case ast.Call(func=ast.Name(id=name), args=[part], keywords=[]) if name in REDUCTIONS:
            return Summary(name, part)
        case ast.Subscript(value=part, slice=place):
            places = place.elts if isinstance(place, ast.Tuple) else [place]
            position = tuple(at for at in map(_whole_number, places) if at is not None)
            return Summary("at", part, position) if 0 < len(position) == len(places) else None
    return None


def _whole_number(node: ast.expr) -> int | None:
    match node:
        case ast.Constant(value=int() as number) if not isinstance(number, bool):
            return number
        case ast.UnaryOp(op=ast.USub(), operand=ast.Constant(value=int() as number)):
            return -number
    return None


def with_names(tree: ast.expr, named: Callable[[ast.expr, Summary], ast.Name]) -> ast.expr:
    """The tree with each summary replaced by its name, the innermost first."""

    def replaced(node: object) -> object:
        if isinstance(node, ast.expr) and (summary := summary_of(node)):
            return named(node, summary)
        return node

    root = ast.Expression(tree)
    for node in reversed(list(ast.walk(root))):  # a recursion could not go as deep
        for field, child in ast.iter_fields(node):
            many = isinstance(child, list)
            setattr(node, field, list(map(replaced, child)) if many else replaced(child))
    return root.body


def slots_in(part: ast.AST) -> Iterator[ast.Name]:
    return (node for node in ast.walk(part) if isinstance(node, ast.Name))
