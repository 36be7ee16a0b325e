"""Constraints in a form that the page evaluates, or the reason why it cannot."""

import ast
from collections.abc import Iterator
from typing import Any

import numpy as np

from surrogate.report.regions import learnt_region
from surrogate.report.slots import Slots
from surrogate.space.constraints import Constraint
from surrogate.space.expression import Expression
from surrogate.space.logic import clause_of, comparisons_in
from surrogate.space.space import to_columns


def constraint_data(slots: Slots, rule: Constraint) -> dict[str, Any]:
    """A `note` says what a reader should know of how it is checked."""
    described: dict[str, Any] = {"text": rule.text, "reads": []}
    if not isinstance(rule, Expression):
        space = slots.space
        region = learnt_region(
            space, lambda codes: rule.violation(to_columns(space, codes)) > 0, rule.names
        )
        note = (
            f"The constraint {rule.text} is a Python function, which a browser cannot run. The"
            " page follows a decision tree learnt from it, so its edge is rough. On new points,"
            f" allowed or not, the tree was right {np.floor(100 * region.agreement):.0f}% of the"
            " time or more."
        )
        return described | {"region": region.tree, "rough": True, "note": note}
    if reason := _why_unchecked(slots, rule):
        return unchecked(rule.text, reason)
    return described | {
        "node": slots.node(rule, rule.tree),
        "reads": slots.reads(set(rule.names)),
        "rough": any(map(slots.is_rough, rule.names)),
    }


def unchecked(text: str, reason: str) -> dict[str, Any]:
    return {"text": text, "unchecked": True, "note": f"{text} is not checked here: {reason}."}


def _why_unchecked(slots: Slots, rule: Expression) -> str | None:
    if rule.has_statistics:
        return "it is about all values of the uncertain inputs, and not about one point"
    if missing := [name for name in rule.names if name not in slots.names]:
        return f"the page cannot predict {missing[0]}"
    parts = comparisons_in(clause_of(rule))
    if any(part.is_equality and slots.reads(part.names) for part in parts):
        return "a prediction never equals a number exactly, so compare it with the dashed line"
    return None


def limits_in(rule: Expression) -> Iterator[tuple[str, float]]:
    """Each name that it compares with a constant, and that constant."""
    for part in comparisons_in(clause_of(rule)):
        for side, other in ((part.left, part.right), (part.right, part.left)):
            is_label = isinstance(getattr(other, "value", None), str)
            plain = not (
                rule.names_in(other) or is_label or isinstance(other, ast.List | ast.Tuple)
            )
            if isinstance(side, ast.Name) and plain and np.isfinite(limit := rule.constant(other)):
                yield rule.slots[side.id], limit
