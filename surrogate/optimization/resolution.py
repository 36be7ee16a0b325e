"""Limits that are finer than the runs can resolve.

Each of n stratified values stands for 1/n of the distribution, and lies in the middle of its share.
So a sample says nothing of the last 1/2n at either end. Tail terms reach much further.
"""

import ast

import numpy as np

from surrogate.analysis.tails.estimate import LEAST_CHANCE
from surrogate.optimization.evidence import Decision, Evidence, uncertain_inputs, uncertain_sample
from surrogate.optimization.goals import Goals
from surrogate.optimization.tail_terms import (
    TailTerm,
    is_chance,
    is_tail,
    level_of,
    tail_terms,
    trial_columns,
)
from surrogate.space.expression import Expression
from surrogate.space.space import Space


def estimated_terms(space: Space, goals: Goals, size: int) -> tuple[TailTerm, ...]:
    """All tail terms, but for a chance that must be 0: a sample of every value does show that."""
    terms = tail_terms(space, goals)
    exact = [term for term in terms if _needs_certainty(space, goals, term.expression, size)]
    return tuple(t for t in terms if t not in exact) if exact and _is_census(space, size) else terms


def unresolved(space: Space, goals: Goals, size: int) -> list[str]:
    """The goals and conditions that can never be settled, with a sample of this size."""
    parts = [*(objective.expression for objective in goals.objectives), *goals.constraints]
    texts = [
        part.text
        for part in parts
        if _has_far_quantile(part, size) or _needs_certainty(space, goals, part, size)
    ]
    return [] if texts and _is_census(space, size) else texts


def unproven(evidence: Evidence, decision: Decision) -> list[str]:
    """The conditions that a decision seems to meet only because its sample is too small."""
    if evidence.sample is None or _is_census(evidence.space, size := len(evidence.sample)):
        return []
    columns = evidence.columns_of(decision.rows)
    columns |= {name: ends[:1] for name, ends in decision.estimates.items()}
    flags = [n for n, v in evidence.values.items() if np.isin(v[evidence.usable], (0, 1)).all()]

    def is_counted(part: Expression, node: ast.Call) -> bool:
        """Whether it is a chance that only the sample gives, such as the mean of a flag."""
        if part.statistics[node] in decision.estimates or ast.unparse(node.func) != "mean":
            return False
        value = node.args[0]
        return is_chance(node) or (isinstance(value, ast.Name) and part.slots[value.id] in flags)

    def may_be_broken(condition: Expression) -> bool:
        resolved = {
            name: np.clip(condition.value(columns, node), 0.5 / size, 1 - 0.5 / size)
            for node, name in condition.statistics.items()
            if is_counted(condition, node)
        }
        return bool(resolved and condition.violation(columns | resolved).any())

    conditions = evidence.goals.constraints
    return [
        part.text for part in conditions if _has_far_quantile(part, size) or may_be_broken(part)
    ]


def _has_far_quantile(part: Expression, size: int) -> bool:
    levels = (level_of(node) for node in part.statistics if not is_tail(part, node))
    return any(p is not None and min(p, 1 - p) < 0.5 / size - 1e-12 for p in levels)


def _needs_certainty(space: Space, goals: Goals, part: Expression, size: int) -> bool:
    """Whether a condition holds at a chance of 0 or 1, but not at the nearest that can be shown."""
    finest = {
        name: LEAST_CHANCE if is_tail(part, node) else 0.5 / size
        for node, name in part.statistics.items()
        if is_chance(node)
    }
    if not (finest and part.is_condition):
        return False
    ends = {name: np.array([[0], [1], [least], [1 - least]]) for name, least in finest.items()}
    holds = part.holds({**trial_columns(space, goals), **ends})[:, 0]
    return bool((holds[:2] & ~holds[2:]).any())


def _is_census(space: Space, size: int) -> bool:
    """Whether the sample holds every value that the uncertain inputs can take together."""
    columns = uncertain_inputs(space)
    sample = uncertain_sample(space, size)[:, columns]
    masses = np.ones(size)
    for item, values in zip(np.array(space.inputs, dtype=object)[columns], sample.T, strict=True):
        masses *= item.distribution.pmf(values) if hasattr(item.distribution, "pmf") else 0
    return bool(masses[np.unique(sample, axis=0, return_index=True)[1]].sum() > 1 - 1e-9)
