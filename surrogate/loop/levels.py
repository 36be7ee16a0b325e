"""A study's levels of fidelity, and what a run at each costs. Most studies have one."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError
from surrogate.runs.record import Run
from surrogate.runs.store import Store
from surrogate.space.inputs import Fidelity
from surrogate.space.tokens import mentioned_names

_DROPPED = "dropped levels"


@dataclass(frozen=True)
class Levels:
    """`dropped` has the costs of levels that the study once had, over the present top level's."""

    fidelity: Fidelity | None
    dropped: Mapping[Any, float] = field(default_factory=dict)

    @classmethod
    def stored(cls, fidelity: Fidelity | None, store: Store) -> "Levels":
        return cls(fidelity, dict(store.note(_DROPPED, [])))

    @cached_property
    def costs(self) -> Floats:
        """Over the top level's."""
        costs = np.array(list(self.fidelity.costs.values()) if self.fidelity else [1.0])
        return np.asarray(costs / costs[-1])

    @property
    def top(self) -> int:
        return len(self.costs) - 1

    def of(self, runs: Sequence[Run]) -> Ints:
        """-1 for a run whose level was dropped from the space."""
        if self.fidelity is None:
            return np.zeros(len(runs), dtype=int)
        places = {label: place for place, label in enumerate(self.fidelity.labels)}
        name = self.fidelity.name
        return np.array([places.get(run.point.get(name), -1) for run in runs], dtype=int)  # type: ignore[arg-type]

    def at_top(self, runs: Sequence[Run]) -> list[Run]:
        return [run for run, level in zip(runs, self.of(runs), strict=True) if level == self.top]

    def refuse_fixing(self, fixed: object) -> None:
        if self.fidelity is not None and isinstance(fixed, Mapping) and self.fidelity.name in fixed:
            raise InputError(
                f"{self.fidelity.name!r} is a Fidelity, so answers are always of its top level,"
                " and it cannot be fixed. To keep to one level, make it a Choice of that one."
            )

    def refuse_reading(self, conditions: Iterable[str]) -> None:
        for text in conditions:
            if self.fidelity is not None and self.fidelity.name in mentioned_names(text):
                raise InputError(
                    f"{text!r} names the Fidelity {self.fidelity.name!r}. Answers are always of its"
                    " top level, so leave it out."
                )

    def running_cost(self, runs: Sequence[Run]) -> Floats:
        """After each run. It is rounded, so that twenty twentieths make 1."""
        levels = self.of(runs)
        costs = self.costs[levels]
        for at in np.flatnonzero(levels < 0).tolist():
            assert self.fidelity is not None
            costs[at] = self.dropped.get(runs[at].point.get(self.fidelity.name), 1.0)
        return np.round(np.cumsum(costs), 9)

    def cost(self, runs: Sequence[Run]) -> float:
        return float(self.running_cost(runs)[-1]) if runs else 0.0

    def within(self, runs: Sequence[Run], budget: float) -> list[Run]:
        """The first ones, as far as they cost no more."""
        return list(runs[: int(np.sum(self.running_cost(runs) <= budget))])


def keep_dropped_costs(store: Store, before: Fidelity | None, now: Fidelity | None) -> None:
    """Costs are in any unit, so the old ones are scaled by the highest level that stays."""
    if before is None or now is None:
        return
    old = Levels.stored(before, store)
    costs = {**old.dropped, **dict(zip(before.labels, old.costs.tolist(), strict=True))}
    pairs = zip(now.labels, Levels(now).costs.tolist(), strict=True)
    scale = [1.0, *(cost / costs[label] for label, cost in pairs if label in costs)][-1]
    dropped = [[label, cost * scale] for label, cost in costs.items() if label not in now.labels]
    store.save_note(_DROPPED, dropped)
