"""Harmony search (Geem, Kim and Loganathan, 2001), and two of its variants.

"improved" (Mahdavi et al., 2007) adjusts pitch ever more often and ever more finely.
"global-best" (Omran and Mahdavi, 2008) adjusts a note by taking it from the best harmony.
"""

from dataclasses import dataclass
from typing import Literal, get_args

import moocore
import numpy as np

import surrogate as sg

from .cube import Points, first_points, snapped

Variant = Literal["original", "improved", "global-best"]
_LAST_PITCH_RATE = 0.99
_FINEST_PITCH = 1e-3
_EMULATED_BATCH = 50  # an emulator scores many points in the time of one


@dataclass(frozen=True)
class Harmony:
    """Harmony search, which builds each new point from the values of the best ones so far.

    Args:
        variant: "original"; "improved", which adjusts ever more often and more finely; or
            "global-best", which adjusts a value by taking it from the best point.
        memory: how many points are remembered.
        memory_rate: the chance that a value comes from memory, and is not random.
        pitch_rate: the chance that such a value is then adjusted.
        pitch: the largest adjustment, as a share of the range.
        batch: how many points are made at a time. By default 1 on the simulator, and 50 on an
            emulator.
        evaluations: how many predictions each search of an emulator may use.
    """

    variant: Variant = "original"
    memory: int = 50
    memory_rate: float = 0.75
    pitch_rate: float = 0.5
    pitch: float = 0.25
    batch: int | None = None
    evaluations: int = 2000

    def __post_init__(self) -> None:
        if self.variant not in get_args(Variant):
            raise sg.InputError(
                f"variant must be one of {get_args(Variant)}, not {self.variant!r}."
            )
        for name in ("memory_rate", "pitch_rate", "pitch"):
            if not 0 <= getattr(self, name) <= 1:
                raise sg.InputError(f"{name} must lie from 0 to 1, not {getattr(self, name)}.")
        if self.memory < 1 or (self.batch is not None and self.batch < 1):
            raise sg.InputError("memory and batch must each be at least 1.")

    def search(self, problem: sg.Problem, seed: int) -> None:
        """Search until the problem's budget is spent. The problem keeps what was evaluated.

        Args:
            problem: the unit cube to search, and the function that scores its points.
            seed: the same seed gives the same search.
        """
        rng = np.random.default_rng(seed)
        memory = np.empty((0, len(problem.variables)))
        objectives = np.empty((0, problem.objectives))
        violation = np.empty(0)
        fresh = first_points(problem, self.memory, rng)
        while problem.remaining:
            fresh = fresh[: problem.remaining]
            fresh_objectives, fresh_violation = problem.evaluate(fresh)
            memory = np.vstack([memory, fresh])
            objectives = np.vstack([objectives, fresh_objectives])
            violation = np.append(violation, fresh_violation)
            kept, leading = _survivors(memory, objectives, violation, self.memory)
            memory = memory[kept]
            objectives = objectives[kept]
            violation = violation[kept]
            fresh = self._improvise(problem, memory, leading, rng)

    def _improvise(
        self, problem: sg.Problem, memory: Points, leading: int, rng: np.random.Generator
    ) -> Points:
        shape = (self.batch or (1 if problem.costly else _EMULATED_BATCH), memory.shape[1])
        levels = np.array([variable.levels or np.inf for variable in problem.variables])
        ordered = np.array([variable.ordered for variable in problem.variables])
        done = 1 - problem.remaining / problem.budget
        rate = self.pitch_rate
        pitch = self.pitch
        if self.variant != "original":
            rate += (_LAST_PITCH_RATE - rate) * done
            pitch *= (_FINEST_PITCH / max(pitch, _FINEST_PITCH)) ** done
        notes = memory[rng.integers(len(memory), size=shape), np.arange(shape[1])]
        if self.variant == "global-best":
            adjusted = memory[rng.integers(leading, size=shape[0])]
        else:
            steps = pitch * rng.uniform(-1, 1, shape)
            steps = np.sign(steps) * np.maximum(np.abs(steps), 1 / levels)
            adjusted = np.where(ordered, notes + steps, rng.random(shape))
        notes = np.where(rng.random(shape) < rate, adjusted, notes)
        return snapped(
            problem, np.where(rng.random(shape) < self.memory_rate, notes, rng.random(shape))
        )


def _crowding(objectives: Points) -> Points:
    """Deb's crowding distance: large where a point has a stretch of its front to itself."""
    distance = np.zeros(len(objectives))
    for column in objectives.T:
        order = np.argsort(column, kind="stable")
        distance[order[1:-1]] += (column[order[2:]] - column[order[:-2]]) / (np.ptp(column) or 1)
        distance[order[[0, -1]]] = np.inf
    return distance


def _survivors(
    memory: Points, objectives: Points, violation: Points, size: int
) -> tuple[list[int], int]:
    """The best distinct harmonies, best first, and how many of them share the first rank."""
    rows = np.sort(np.unique(memory, axis=0, return_index=True)[1])
    objectives = objectives[rows]
    violation = violation[rows]
    feasible = violation <= 0
    rank, crowding = np.zeros((2, len(rows)))
    if objectives.shape[1] == 1:
        rank = np.where(feasible, objectives[:, 0], 0)
    elif feasible.any():
        rank[feasible] = moocore.pareto_rank(objectives[feasible])
        for level in np.unique(rank[feasible]):
            members = feasible & (rank == level)
            crowding[members] = _crowding(objectives[members])
    order = np.lexsort((-crowding, rank, violation))[:size]
    leading = (rank[order] == rank[order[0]]) & (violation[order] == violation[order[0]])
    return rows[order].tolist(), int(leading.sum())
