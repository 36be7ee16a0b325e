"""Arithmetic and comparisons over named columns. Parsed to a tree, and never executed as code."""

import ast
import copy
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from itertools import pairwise
from typing import Any

import numpy as np

from surrogate.arrays import Array, Floats, Mask
from surrogate.errors import InputError, suggestion
from surrogate.space.formula_names import with_backticks
from surrogate.space.summaries import REDUCTIONS, Summary, slots_in, summary_of, with_names
from surrogate.space.tokens import KEYWORDS, SPELLINGS, TOKEN, name_in

MAX_LENGTH = 50_000
MAX_DEPTH = 500
FAR = 1e30  # the violation where a value is undefined
LEAST_VIOLATION = 1e-300  # where a strict inequality is broken at its very edge

_CONSTANTS = {"pi": np.pi}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("abs", "sqrt", "exp", "log", "log10", "log2")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "tanh", "floor", "ceil")},
    "min": lambda *values: reduce(np.minimum, values),
    "max": lambda *values: reduce(np.maximum, values),
}
# These reduce the last axis, which runs over a sample of the uncertain inputs.
_STATISTICS: dict[str, Callable[..., Any]] = {
    "mean": lambda values: np.mean(values, axis=-1, keepdims=True),
    "std": lambda values: np.std(values, axis=-1, keepdims=True, ddof=values.shape[-1] > 1),
    "quantile": lambda values, p: np.quantile(values, p, axis=-1, keepdims=True, method="hazen"),
}
_ARITHMETIC: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
_ORDERS: dict[type, Callable[..., Any]] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
_STRUCTURE = (ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.And, ast.Or, ast.Not, ast.Load, ast.Name)
_MATCHES = (ast.Eq, ast.NotEq, ast.In, ast.NotIn)

Columns = Mapping[str, Array]


class Expression:
    """A formula such as ``width <= 2 * `height (m)` `` over the given names.

    With `arrays`, which `statistics` implies, it may hold summaries such as max(stress). Each is
    then one of its `names`, and needs a column of numbers like any other.
    """

    def __init__(
        self, text: str, known: Iterable[str], statistics: bool = False, arrays: bool = False
    ) -> None:
        self.text = text
        self.has_statistics = False
        self._functions = _FUNCTIONS | (_STATISTICS if statistics else {})
        self._arrays = arrays or statistics
        self._known = list(known)
        self.summaries: dict[str, Summary] = {}
        self.slots: dict[str, str] = {}
        self._texts: list[str] = []
        if len(text) > MAX_LENGTH:
            raise self._error(f"is longer than the limit of {MAX_LENGTH:,} characters.")
        self.unambiguous_text = with_backticks(text, self._known)
        # Names become slots first, so Python's keywords and Unicode folding cannot touch them.
        source = " ".join(map(self._translate, TOKEN.finditer(self.unambiguous_text)))
        try:
            with warnings.catch_warnings(action="ignore"):
                self.tree = ast.parse(source, mode="eval").body
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            raise self._error(
                "cannot be read. Check its brackets and their depth, compare with == and not =, "
                "and put backticks around a name that holds spaces or symbols."
            ) from error
        self._check()
        self.sources = tuple(dict.fromkeys(self.slots.values()))  # the known names that it reads
        self.names = self.sources
        if self._arrays:
            self.tree = with_names(self.tree, self._named)
            read = self.names_in(self.tree)
            self.names = tuple(name for name in (*self.sources, *self.summaries) if name in read)

    def __reduce__(self) -> tuple[Any, ...]:
        return Expression, (self.text, self._known, self.has_statistics, self._arrays)

    @property
    def is_condition(self) -> bool:
        negation = isinstance(self.tree, ast.UnaryOp) and isinstance(self.tree.op, ast.Not)
        return negation or isinstance(self.tree, ast.Compare | ast.BoolOp)

    @property
    def texts(self) -> tuple[str, ...]:
        """The quoted labels that it mentions."""
        return tuple(self._texts)

    @cached_property
    def statistics(self) -> dict[ast.Call, str]:
        """Its calls of mean, std and quantile, as text. A column of that name stands in for one."""
        calls = (node for node in ast.walk(self.tree) if isinstance(node, ast.Call))
        taken = (call for call in calls if ast.unparse(call.func) in _STATISTICS)
        return {call: self._spelled(call) for call in taken}

    def value(self, columns: Columns, part: ast.expr | None = None) -> Floats:
        """Its value in each row, or that of one `part` of its tree."""
        return np.asarray(self._guarded(self._number, part or self.tree, columns), dtype=float)

    def holds(self, columns: Columns, part: ast.expr | None = None) -> Mask:
        return np.asarray(self.value(columns, part) > 0)

    def constant(self, part: ast.expr) -> float:
        """The value of a part that reads no name."""
        return float(self.value({"": np.zeros(1)}, part)[0])

    def names_in(self, part: ast.expr) -> set[str]:
        slots = (node.id for node in ast.walk(part) if isinstance(node, ast.Name))
        return {self.slots[slot] for slot in slots if slot in self.slots}

    def sources_of(self, summary: str) -> list[str]:
        """The known names that one of its summaries reads."""
        names = sorted(self.names_in(self.summaries[summary].part))
        nested = (self.sources_of(name) if name in self.summaries else [name] for name in names)
        return list(dict.fromkeys(name for part in nested for name in part))

    def violation(self, columns: Columns) -> Floats:
        """0 where the condition holds; elsewhere above 0, and larger the further off it is."""
        gap = np.nan_to_num(self._guarded(self._gap, self.tree, columns), nan=FAR, posinf=FAR)
        return np.where(self.holds(columns), 0.0, np.maximum(gap, LEAST_VIOLATION))

    def _error(self, problem: str) -> InputError:
        shown = self.text if len(self.text) < 200 else self.text[:200] + "..."
        return InputError(f"The expression {shown!r} {problem}")

    def _named(self, node: ast.expr, summary: Summary) -> ast.Name:
        if not self.names_in(summary.part):
            raise self._error("must give max and min 2 or more values, or summarise an output.")
        if any(name.id in _STATISTICS for name in slots_in(summary.part)):
            raise self._error("must summarise each run first, as in mean(max(stress)).")
        name = self._spelled(node)
        self.summaries.setdefault(name, summary)
        slot_name = f"_s{list(self.summaries).index(name)}"
        self.slots[slot_name] = name
        return ast.Name(slot_name, ast.Load())

    def _spelled(self, node: ast.expr) -> str:
        """A part as a user would write it. No known name is the same."""
        try:
            spelled = copy.deepcopy(node)
            for slot in (slot for slot in slots_in(spelled) if slot.id in self.slots):
                name = self.slots[slot.id]
                slot.id = name if name in self.summaries else quoted(name)
            name = ast.unparse(spelled)
        except RecursionError as error:
            raise self._error("is nested too deeply.") from error
        while name in self._known:
            name += " "
        return name

    def _translate(self, token: re.Match[str]) -> str:
        if token["text"]:
            self._texts.append(token["text"][1:-1])
            return repr(token["text"][1:-1])
        if token["number"] or token["other"]:
            return SPELLINGS.get(token[0], token[0])
        name = name_in(token)
        if name is None:
            return "".join(token[0].split())
        functions = list(dict.fromkeys([*self._functions, *(REDUCTIONS if self._arrays else ())]))
        if token["call"] and name in functions:
            self.has_statistics |= name in _STATISTICS
            return f"{name}("
        if token["call"] or name not in self._known:
            if name in _CONSTANTS and not token["call"]:
                return repr(_CONSTANTS[name])
            kind, known = ("function", functions) if token["call"] else ("name", self._known)
            raise self._error(
                f"uses the unknown {kind} {name!r}. {suggestion(name, known)} "
                "A name with spaces or symbols goes between backticks, and a label between quotes."
            )
        slot = f"_{self._known.index(name)}"
        self.slots[slot] = name
        return slot

    def _check(self) -> None:
        pending: list[tuple[ast.AST, int]] = [(self.tree, 1)]
        while pending:
            node, depth = pending.pop()
            if depth > MAX_DEPTH:
                raise self._error(f"is nested deeper than the limit of {MAX_DEPTH} operations.")
            pending.extend((child, depth + 1) for child in self._allowed_children(node))

    def _allowed_children(self, node: ast.AST) -> Iterable[ast.AST]:
        if self._arrays and (summary := summary_of(node)):
            return [summary.part]
        match node:
            case ast.Subscript() if self._arrays:
                raise self._error("must give a position in whole numbers, as in y[-1] or y[2, 5].")
            case ast.Call(func=ast.Name(id="sum" | "average" | "integral" as name)):
                raise self._error(f"must give {name} 1 value: a series, a curve or a field.")
            case ast.Call(func=ast.Name(id="quantile"), args=arguments, keywords=[]):
                match arguments:
                    case [values, ast.Constant(value=int() | float() as level)] if 0 <= level <= 1:
                        return [values]
                raise self._error("must give quantile a value, then a level from 0 to 1.")
            case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]) if (
                name in self._functions
            ):
                several = name in ("min", "max")
                fits = len(arguments) >= 2 if several else len(arguments) == 1
                if not fits:
                    raise self._error(
                        f"must give {name} {'2 or more values' if several else '1 value'}."
                    )
                return arguments
            case ast.Compare(
                ops=[ast.In() | ast.NotIn()],
                comparators=[ast.List(elts=options) | ast.Tuple(elts=options)],
            ):
                return [node.left, *options]
            case ast.Compare(ops=tests) if all(
                type(t) in (*_ORDERS, ast.Eq, ast.NotEq) for t in tests
            ):
                return [node.left, *node.comparators]
            case ast.Constant(value=int() | float() | str()):
                return []
            case _ if isinstance(node, (*_STRUCTURE, *_ARITHMETIC)):
                return ast.iter_child_nodes(node)
        raise self._error(
            "may hold only arithmetic, comparisons, and, or, not, and maths functions."
        )

    def _guarded(
        self, walk: Callable[[ast.expr, Columns], Any], part: ast.expr, columns: Columns
    ) -> Any:
        shape = np.broadcast_shapes(*{column.shape for column in columns.values()})
        try:
            with np.errstate(all="ignore"):
                return np.broadcast_to(walk(part, columns), shape)
        except (TypeError, ValueError) as error:
            raise self._error(
                "uses a label as a number. Compare labels with ==, != or in."
            ) from error
        except (OverflowError, RecursionError) as error:
            raise self._error("holds too large a number, or is nested too deeply.") from error

    def _number(self, node: ast.expr, columns: Columns) -> Any:
        match node:
            case ast.BinOp():
                left = self._number(node.left, columns)
                right = self._number(node.right, columns)
                return _ARITHMETIC[type(node.op)](left, right)
            case ast.UnaryOp(op=ast.Not()):
                return 1.0 * (self._number(node.operand, columns) == 0)
            case ast.UnaryOp():
                return _ARITHMETIC[type(node.op)](self._number(node.operand, columns))
            case ast.BoolOp():
                join = np.logical_and if isinstance(node.op, ast.And) else np.logical_or
                return 1.0 * reduce(
                    join, [self._number(part, columns) != 0 for part in node.values]
                )
            case ast.Call() if self.has_statistics and self.statistics.get(node) in columns:
                return columns[self.statistics[node]]
            case ast.Call(func=ast.Name(id=name)):
                first, *others = [self._number(part, columns) for part in node.args]
                return self._functions[name](np.atleast_1d(first), *others)
            case ast.Compare():
                tests = [self._compare(*link, columns) for link in links(node)]
                return 1.0 * reduce(np.logical_and, tests)
        return np.asarray(self._leaf(node, columns), dtype=float)

    def _leaf(self, node: ast.expr, columns: Columns) -> Any:
        if isinstance(node, ast.Name):
            return columns[self.slots[node.id]]
        if isinstance(node, ast.Constant):
            return np.array(node.value, dtype=object if isinstance(node.value, str) else float)
        return np.asarray(self._number(node, columns))

    def _compare(self, left: ast.expr, test: ast.cmpop, right: ast.expr, columns: Columns) -> Any:
        if not isinstance(test, _MATCHES):
            return _ORDERS[type(test)](self._number(left, columns), self._number(right, columns))
        subject = self._leaf(left, columns)
        compared = self.names_in(left) | self.names_in(right)
        read = [columns[name] for name in compared if name in columns]
        numbers = [np.abs(column) for column in read if column.dtype.kind == "f"]
        size = reduce(np.maximum, numbers, np.zeros(()))
        options = right.elts if isinstance(right, ast.List | ast.Tuple) else [right]
        found = reduce(
            np.logical_or, (_same(subject, self._leaf(o, columns), size) for o in options), False
        )
        return found if isinstance(test, ast.Eq | ast.In) else np.logical_not(found)

    def _gap(self, node: ast.expr, columns: Columns) -> Any:
        if isinstance(node, ast.BoolOp):
            join = np.maximum if isinstance(node.op, ast.And) else np.minimum
            return reduce(join, [self._gap(part, columns) for part in node.values])
        if isinstance(node, ast.Compare) and all(type(test) in _ORDERS for test in node.ops):
            gaps = [
                (self._number(left, columns) - self._number(right, columns))
                * (1 if isinstance(test, ast.Lt | ast.LtE) else -1)
                for left, test, right in links(node)
            ]
            return reduce(np.maximum, gaps)
        return 1.0 * (self._number(node, columns) == 0)


def links(node: ast.Compare) -> list[tuple[ast.expr, ast.cmpop, ast.expr]]:
    sides = pairwise([node.left, *node.comparators])
    return [(left, test, right) for (left, right), test in zip(sides, node.ops, strict=True)]


def _same(left: Array, right: Array, size: Floats) -> Any:
    """Numbers are equal to within the rounding of a sum of terms of this size."""
    if object in (left.dtype, right.dtype):
        return left == right
    against_zero = (left == 0) | (right == 0)
    return np.isclose(left, right, rtol=1e-12, atol=1e-12 * size * against_zero)


def quoted(name: str) -> str:
    """A name as an expression must spell it."""
    plain = re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", name) and name not in KEYWORDS
    return name if plain else "`" + name.replace("`", "``") + "`"
