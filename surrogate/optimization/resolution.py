"""Chances and quantiles that are finer than a sample of the uncertain inputs can resolve.

Each of n stratified values stands for 1/n of the distribution, and lies in the middle of its share.
So the sample says nothing of the last 1/2n at either end.
"""

import ast
import copy
from collections.abc import Callable, Collection

import numpy as np

from surrogate.optimization.evidence import Decision, Evidence, uncertain_inputs, uncertain_sample
from surrogate.optimization.goals import Goals
from surrogate.space.expression import Columns, Expression, quoted
from surrogate.space.space import Space, drawn, to_columns


def unresolved(space: Space, goals: Goals, size: int) -> list[str]:
    """The goals and conditions that a sample of this size can never settle. It needs no run."""
    finest = 0.5 / size
    parts = [*(objective.expression for objective in goals.objectives), *goals.constraints]
    middle = to_columns(space, drawn(space, np.full((1, len(space)), 0.5)))
    trial = {name: middle.get(name, np.ones(1)) for name in goals.names}

    def holds(condition: Expression, chance: float) -> bool:
        fixed = _with_chances(condition, (), lambda _: ast.Constant(chance))
        return bool(fixed.holds(trial).all())

    def too_fine(part: Expression) -> bool:
        if _has_far_quantile(part, finest):
            return True
        ends = ((0.0, finest), (1.0, 1 - finest))
        return part.is_condition and any(holds(part, a) and not holds(part, b) for a, b in ends)

    texts = [part.text for part in parts if part.has_statistics and too_fine(part)]
    return [] if texts and _is_census(space, size) else texts


def unproven(evidence: Evidence, decision: Decision) -> list[str]:
    """The conditions that a decision seems to meet only because its sample is too small."""
    if evidence.sample is None or _is_census(evidence.space, len(evidence.sample)):
        return []
    finest = 0.5 / len(evidence.sample)
    columns: Columns = to_columns(evidence.space, evidence.codes[decision.rows]) | {
        name: values[decision.rows] for name, values in evidence.values.items()
    }
    flags = [n for n, v in evidence.values.items() if np.isin(v[evidence.usable], (0, 1)).all()]

    def resolved(chance: ast.expr) -> ast.expr:
        at_least = ast.Call(ast.Name("max"), [chance, ast.Constant(finest)], [])
        return ast.Call(ast.Name("min"), [at_least, ast.Constant(1 - finest)], [])

    return [
        condition.text
        for condition in evidence.goals.constraints
        if condition.has_statistics
        and (
            _has_far_quantile(condition, finest)
            or condition.rewritten(_with_chances(condition, flags, resolved))
            .violation(columns)
            .any()
        )
    ]


def _has_far_quantile(expression: Expression, finest: float) -> bool:
    for node in ast.walk(expression.tree):
        match node:
            case ast.Call(
                func=ast.Name(id="quantile"), args=[_, ast.Constant(float() | int() as p)]
            ):
                if min(p, 1 - p) < finest - 1e-12:
                    return True
    return False


def _with_chances(
    expression: Expression, flags: Collection[str], replaced: Callable[[ast.expr], ast.expr]
) -> Expression:
    """The same, with each mean of a condition, or of an output that is 0 or 1, `replaced`."""

    class Rewriter(ast.NodeTransformer):
        def visit_Name(self, node: ast.Name) -> ast.expr:
            return ast.Name(quoted(expression.slots[node.id]))

        def visit_Call(self, node: ast.Call) -> ast.expr:
            is_chance = ast.unparse(node.func) == "mean" and is_event(node.args[0])
            node.args = [self.visit(argument) for argument in node.args]
            return replaced(node) if is_chance else node

    def is_event(node: ast.expr) -> bool:
        match node:
            case ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not()):
                return True
        return isinstance(node, ast.Name) and expression.slots[node.id] in flags

    text = ast.unparse(Rewriter().visit(copy.deepcopy(expression.tree)))
    return Expression(text, expression.names, True)


def _is_census(space: Space, size: int) -> bool:
    """Whether the sample holds every value that the uncertain inputs can take together."""
    columns = uncertain_inputs(space)
    sample = uncertain_sample(space, size)[:, columns]
    masses = np.ones(size)
    for item, values in zip(np.array(space.inputs, dtype=object)[columns], sample.T, strict=True):
        masses *= item.distribution.pmf(values) if hasattr(item.distribution, "pmf") else 0
    return bool(masses[np.unique(sample, axis=0, return_index=True)[1]].sum() > 1 - 1e-9)
