"""The chances and far quantiles in the goals, which no affordable sample of runs could measure."""

import ast
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from surrogate.analysis.tails.estimate import LEAST_CHANCE
from surrogate.optimization.goals import Goals
from surrogate.space.expression import Columns, Expression
from surrogate.space.space import Space, drawn, to_columns

FAR_LEVEL = 0.05  # a quantile beyond it, at either end, is far
_HUGE = 1e12


@dataclass(frozen=True)
class TailTerm:
    """A call of mean or quantile in `expression`. `worse` is 1 if more of it is worse, else -1."""

    expression: Expression
    node: ast.Call
    worse: float
    in_a_condition: bool

    @property
    def name(self) -> str:
        return self.expression.statistics[self.node]

    @property
    def level(self) -> float | None:
        """None for a chance."""
        return level_of(self.node)


def level_of(node: ast.expr) -> float | None:
    match node:
        case ast.Call(func=ast.Name(id="quantile"), args=[_, ast.Constant(float() | int() as p)]):
            return float(p)
    return None


def is_chance(node: ast.expr) -> bool:
    match node:
        case ast.Call(
            func=ast.Name(id="mean"),
            args=[ast.Compare() | ast.BoolOp() | ast.UnaryOp(op=ast.Not())],
        ):
            return True
    return False


def is_tail(expression: Expression, node: ast.Call) -> bool:
    """Whether it is a chance or a far quantile, of something that a single run has."""
    if any(inner in expression.statistics for inner in ast.walk(node.args[0])):
        return False
    level = level_of(node)
    return is_chance(node) if level is None else LEAST_CHANCE <= min(level, 1 - level) < FAR_LEVEL


def trial_columns(space: Space, goals: Goals) -> Columns:
    """Any values at all, to see how the goals behave before there is a run."""
    middle = to_columns(space, drawn(space, np.full((1, len(space)), 0.5)))
    return {name: middle.get(name, np.ones(1)) for name in goals.names}


def tail_terms(space: Space, goals: Goals) -> tuple[TailTerm, ...]:
    """Each once. A condition says which way is worse before an objective does."""
    found: dict[str, TailTerm] = {}
    for term in _terms(goals, trial_columns(space, goals)):
        found.setdefault(term.name, term)
    return tuple(found.values())


def _terms(goals: Goals, trial: Columns) -> Iterator[TailTerm]:
    parts = [(condition, 0.0) for condition in goals.constraints]
    for part, sign in [*parts, *((o.expression, o.sign) for o in goals.objectives)]:
        for node, name in part.statistics.items():
            if not is_tail(part, node):
                continue
            level = level_of(node)
            ends = np.array([[0.0], [1.0]] if level is None else [[-_HUGE], [_HUGE]])
            columns = {**trial, name: ends}
            less, more = (sign * part.value(columns) if sign else part.violation(columns))[:, 0]
            usual = 1.0 if level is None else float(np.sign(level - 0.5))
            worse = 1.0 if more > less else -1.0 if more < less else usual
            yield TailTerm(part, node, worse, not sign)
