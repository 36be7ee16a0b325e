"""What the page's constraints read: the inputs' codes, the outputs, then summaries of arrays."""

import ast
import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.emulator.export.conditions import as_lists
from surrogate.report.output_data import PageOutput
from surrogate.space.expression import Expression
from surrogate.space.inputs import Real, unconditional
from surrogate.space.space import Space


@dataclass(frozen=True)
class Slots:
    """`expressions` are all that the questions asked, each of which may hold summaries."""

    space: Space
    outputs: Mapping[str, PageOutput]
    expressions: Sequence[Expression]

    @cached_property
    def summaries(self) -> dict[str, Expression]:
        """Those that the page can compute, the innermost first, with an expression of each."""
        found: dict[str, Expression] = {}
        for expression in self.expressions:
            for name, summary in expression.summaries.items():
                read = expression.names_in(summary.part)
                known = read <= {*self.space.names, *self.outputs, *found}
                if known and self._suits(expression, name):
                    found.setdefault(name, expression)
        return found

    @cached_property
    def names(self) -> list[str]:
        return [*self.space.names, *self.outputs, *self.summaries]

    def arrays_in(self, expression: Expression, name: str) -> list[PageOutput]:
        read = expression.names_in(expression.summaries[name].part)
        return [o for o in self.outputs.values() if o.name in read and o.whole.series]

    def _suits(self, expression: Expression, name: str) -> bool:
        summary = expression.summaries[name]
        arrays = self.arrays_in(expression, name)
        if not arrays or not all(np.array_equal(a.places, arrays[0].places) for a in arrays):
            return False
        if summary.kind == "at":
            return _place(arrays[0], summary.position) is not None
        ragged_sum = summary.kind == "sum" and arrays[0].whole.span  # it counts a run's own steps
        return not (ragged_sum or (arrays[0].is_thinned and len(arrays[0].whole.layout.shape) > 2))

    def node(self, expression: Expression, part: ast.expr) -> Any:
        own = copy.copy(expression)
        own.tree = part
        own.names = tuple(sorted(expression.names_in(part)))
        return as_lists(own, self._as_space)

    def reads(self, names: set[str]) -> list[int]:
        """Their slots, without the inputs'."""
        return sorted(self.names.index(name) for name in names - set(self.space.names))

    def is_rough(self, name: str) -> bool:
        """Whether it is a summary of other points than the simulator gives."""
        if name not in self.summaries:
            return False
        expression = self.summaries[name]
        inner = expression.names_in(expression.summaries[name].part)
        altered = any(a.is_thinned or a.whole.span for a in self.arrays_in(expression, name))
        at = expression.summaries[name].kind == "at"
        return (altered and not at) or any(map(self.is_rough, inner))

    @cached_property
    def _as_space(self) -> Space:
        others = (Real(name, 0, 1) for name in self.names[len(self.space) :])
        return Space(*map(unconditional, self.space), *others)


def _place(output: PageOutput, position: tuple[int, ...]) -> int | None:
    """Where among its places a position lies. Ragged curves share only their two ends."""
    shape = output.whole.layout.shape
    if output.whole.span:
        return position[0] if position in ((0,), (-1,)) else None
    if len(position) != len(shape) or any(
        not -n <= p < n for p, n in zip(position, shape, strict=True)
    ):
        return None
    found = np.flatnonzero(output.places == np.ravel_multi_index(position, shape, mode="wrap"))
    return int(found[0]) if len(found) else None


def summary_data(slots: Slots, name: str) -> dict[str, Any]:
    expression = slots.summaries[name]
    summary = expression.summaries[name]
    arrays = slots.arrays_in(expression, name)
    same_unit = isinstance(summary.part, ast.Name) and summary.kind != "integral"
    return {
        "name": name,
        "kind": summary.kind,
        "part": slots.node(expression, summary.part),
        "place": _place(arrays[0], summary.position) if summary.kind == "at" else None,
        "arrays": slots.reads({array.name for array in arrays}),
        "reads": slots.reads(expression.names_in(summary.part)),
        "unitOf": arrays[0].name if same_unit else None,
        "rough": summary.kind != "at",  # its band summarises the two ends of the array's
        "trust": "from the points drawn" if slots.is_rough(name) else "",
    }
