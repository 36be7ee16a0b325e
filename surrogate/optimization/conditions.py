"""A constraint on outputs, and how far a run is from meeting it.

No real output ever equals a number, so an equality has a tolerance. And misses in different units
can be compared only after each has been divided by a scale of its own.
"""

import ast
from collections.abc import Collection, Iterator
from functools import reduce
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.space.expression import FAR, LEAST_VIOLATION, Columns, Expression
from surrogate.space.logic import Clause, Comparison, clause_of, comparisons_in

# An equality is met within the smaller of these: a share of its value, and of a near run's miss.
# The second serves a target of 0, and an output that varies little beside its size.
SHARE_OF_TARGET = 1e-3
SHARE_OF_MISS = 1e-2
_NEAR_RUN = 0.25  # the quantile of the misses, which a few wild runs cannot stretch
_WHOLE_TOLERANCE = 0.1  # counts must be equal, but an emulator never predicts a whole number


def _needs_tolerance(part: Comparison, outputs: Collection[str]) -> bool:
    """Labels can be matched exactly, and so can a count of runs such as mean(y > 1)."""
    exact = any(
        isinstance(node, ast.Compare) or isinstance(getattr(node, "value", None), str)
        for side in (part.left, part.right)
        for node in ast.walk(side)
    )
    return part.is_equality and not exact and not part.names.isdisjoint(outputs)


class Condition(Expression):
    """An entry of `subject_to`.

    Args:
        expression: the parsed condition.
        outputs: the names of the outputs. Only an equality that reads one has a tolerance.
        alone: whether it is the only constraint, so that its units are compared with no others.
        runs: columns (runs, 1) to take the scales from. Without them, each limit is its own scale.
    """

    def __init__(
        self,
        expression: Expression,
        outputs: Collection[str],
        alone: bool,
        runs: Columns | None = None,
    ) -> None:
        vars(self).update(vars(expression))
        self._arguments = (expression, outputs, alone, runs)
        self._clause = clause_of(expression)
        parts = list(comparisons_in(self._clause))
        measured = [*outputs, *expression.summaries]
        self._tolerant = [part for part in parts if _needs_tolerance(part, measured)]
        # Both ends of a range such as 2 <= y <= 3 are in the same units.
        self._one_unit = alone and bool(set.intersection(*({p.left, p.right} for p in parts)))
        self._scales: dict[Comparison, float] = {}
        self._tolerances: dict[Comparison, float] = {}
        for part in parts:
            if runs is not None and part.has_distance(runs):
                self._measure(part, runs)

    def __reduce__(self) -> tuple[Any, ...]:
        return Condition, self._arguments

    def scaled_to(self, runs: Columns) -> "Condition":
        expression, outputs, alone, _ = self._arguments
        return Condition(expression, outputs, alone, runs)

    def _measure(self, part: Comparison, runs: Columns) -> None:
        excess = part.excess(runs)
        excess = excess[np.isfinite(excess)]
        if not excess.any():
            return
        lower, upper = np.quantile(excess, [0.25, 0.75])
        self._scales[part] = float(upper - lower or np.ptp(excess) or abs(excess[0]))
        near_miss = np.quantile(np.abs(excess[excess != 0]), _NEAR_RUN)
        tolerance = float(f"{SHARE_OF_MISS * near_miss:.2g}")  # so that a note can state it
        whole = all(np.all(side[np.isfinite(side)] % 1 == 0) for side in part.sides(runs))
        self._tolerances[part] = float(min(tolerance, _WHOLE_TOLERANCE) if whole else tolerance)

    def violation(self, columns: Columns) -> Floats:
        """0 where it is met. Elsewhere the miss, in its scale unless there is only one."""
        with np.errstate(all="ignore"):
            miss = np.nan_to_num(self._miss(self._clause, columns), nan=FAR, posinf=FAR)
        return np.where(self.holds(columns), 0.0, miss)

    def notes(self) -> Iterator[str]:
        """A sentence on the tolerance of each of its equalities."""
        for part in self._tolerant:
            limit = self._limit(part)
            cap = self._tolerances.get(part, np.inf)
            if limit is None:
                within = f"{SHARE_OF_TARGET:.1%}" + (f", and {cap:g}" if cap < np.inf else "")
            else:
                within = f"{float(self._tolerance(part, np.array(limit))):g}"
            target = "" if limit is None or len(self._tolerant) == 1 else f" of {limit:g}"
            yield (
                f"The equality in {self.text!r} counts as met within {within}{target}. For another"
                " tolerance, give a range such as '2.9 <= y <= 3.1'."
            )

    def _miss(self, clause: Clause, columns: Columns) -> Floats:
        if not isinstance(clause, Comparison):
            join = np.fmin if clause.any_of else np.maximum
            return reduce(join, [self._miss(part, columns) for part in clause.parts])
        holds = clause.holds(columns)
        if not clause.has_distance(columns):
            return np.asarray(~holds, dtype=float)
        miss = clause.excess(columns)
        if clause.is_equality:
            miss = np.abs(miss)
        if clause in self._tolerant:
            limit = self._limit(clause)
            size = np.abs(clause.sides(columns)).max(axis=0) if limit is None else np.array(limit)
            miss = miss - self._tolerance(clause, size)
            holds = holds | (miss <= 0)
        scale = 1 if self._one_unit else self._scales.get(clause) or abs(self._limit(clause) or 1)
        return np.where(holds, 0.0, np.maximum(miss / scale, LEAST_VIOLATION))

    def _tolerance(self, part: Comparison, size: Floats) -> Floats:
        relative = SHARE_OF_TARGET * np.abs(size)
        if part not in self._tolerances:
            return relative
        return np.minimum(np.where(size == 0, np.inf, relative), self._tolerances[part])

    def _limit(self, part: Comparison) -> float | None:
        """The value of the side that is a constant, if one is."""
        constants = [side for side in (part.right, part.left) if not self.names_in(side)]
        return self.constant(constants[0]) if constants else None
