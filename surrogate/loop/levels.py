"""A study's levels of fidelity, and what a run at each costs. Most studies have one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError
from surrogate.runs.record import Run
from surrogate.space.inputs import Fidelity


@dataclass(frozen=True)
class Levels:
    fidelity: Fidelity | None

    @cached_property
    def costs(self) -> Floats:
        """Over the top level's."""
        costs = np.array(list(self.fidelity.costs.values()) if self.fidelity else [1.0])
        return np.asarray(costs / costs[-1])

    @property
    def top(self) -> int:
        return len(self.costs) - 1

    def of(self, runs: Sequence[Run]) -> Ints:
        """A run whose level was dropped from the space is not used, and costs as a top one."""
        if self.fidelity is None:
            return np.zeros(len(runs), dtype=int)
        places = {label: place for place, label in enumerate(self.fidelity.labels)}
        name = self.fidelity.name
        return np.array([places.get(run.point.get(name), self.top) for run in runs], dtype=int)  # type: ignore[arg-type]

    def at_top(self, runs: Sequence[Run]) -> list[Run]:
        return [run for run, level in zip(runs, self.of(runs), strict=True) if level == self.top]

    def refuse_fixing(self, fixed: object) -> None:
        if self.fidelity is not None and isinstance(fixed, Mapping) and self.fidelity.name in fixed:
            raise InputError(
                f"{self.fidelity.name!r} is a Fidelity, so answers are always of its top level,"
                " and it cannot be fixed. To keep to one level, make it a Choice of that one."
            )

    def running_cost(self, runs: Sequence[Run]) -> Floats:
        """After each run. It is rounded, so that twenty twentieths make 1."""
        return np.round(np.cumsum(self.costs[self.of(runs)]), 9)

    def cost(self, runs: Sequence[Run]) -> float:
        return float(self.running_cost(runs)[-1]) if runs else 0.0

    def within(self, runs: Sequence[Run], budget: float) -> list[Run]:
        """The first ones, as far as they cost no more."""
        return list(runs[: int(np.sum(self.running_cost(runs) <= budget))])
