"""Points of a problem's unit cube."""

import numpy as np
from numpy.typing import NDArray

import surrogate as sg

Points = NDArray[np.float64]


def snapped(problem: sg.Problem, points: Points) -> Points:
    """Inside the cube, and at the middle of its cell wherever a variable has levels."""
    levels = np.array([variable.levels or 0 for variable in problem.variables])
    points = np.clip(points, 0, 1)
    cells = np.maximum(levels, 1)
    return np.where(
        levels > 0, (np.minimum(np.floor(points * cells), cells - 1) + 0.5) / cells, points
    )


def first_points(problem: sg.Problem, count: int, rng: np.random.Generator) -> Points:
    """Up to half are the known good points, and the others are random."""
    known = problem.starts[: count // 2]
    return snapped(
        problem, np.vstack([known, rng.random((count - len(known), len(problem.variables)))])
    )
