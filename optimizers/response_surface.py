"""Response-surface steps (Box and Wilson, 1951), for smooth problems with few inputs.

A two-level design gives the slope, and runs follow the steepest path while they improve. When they
no longer do, a central composite design gives a quadratic, and the search goes on from its optimum
in a smaller region. Several objectives are weighted at random, afresh for each climb.
"""

from dataclasses import dataclass
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy import optimize

import surrogate as sg

from .cube import Points, first_points, snapped

_SMALLEST_RADIUS = 1e-4
_MOST_FOR_QUADRATIC = 12  # inputs; beyond them a central composite design is too large
_STARTS = 8  # points, from the best of which a climb begins


@cache
def _coded_design(inputs: int, method: str) -> Points:
    return sg.design(
        sg.Space(*(sg.Real(f"x{j}", -1, 1) for j in range(inputs))), method=method
    ).to_numpy()


def _quadratic_terms(coded: Points) -> Points:
    padded = np.column_stack([np.ones(len(coded)), coded])
    return np.column_stack(
        [
            padded[:, j] * padded[:, k]
            for j, k in combinations_with_replacement(range(padded.shape[1]), 2)
        ]
    )


class _Climb:
    """One descent, which remembers the best point that it has met."""

    def __init__(self, problem: sg.Problem, start: Points, weights: Points) -> None:
        self.problem = problem
        self.weights = weights
        self.best = start
        self.rank = (np.inf, np.inf)
        self.ordered = np.array([variable.ordered for variable in problem.variables])
        self.cell = np.array([1 / (variable.levels or np.inf) for variable in problem.variables])[
            self.ordered
        ]

    def values(self, points: Points) -> Points:
        """The weighted objective, NaN where infeasible.

        Outside the feasible region, the violation.
        """
        points = snapped(self.problem, points)[: self.problem.remaining]
        least_violation, _ = self.rank
        infeasible = least_violation > 0
        if not len(points):
            return np.empty(0)
        objectives, violation = self.problem.evaluate(points)
        values = objectives @ self.weights
        leader = np.lexsort((values, violation))[0]
        if (violation[leader], values[leader]) < self.rank:
            self.best = points[leader]
            self.rank = (violation[leader], values[leader])
        return np.asarray(
            violation / (violation.max() or 1)
            if infeasible
            else np.where(violation > 0, np.nan, values)
        )

    def around(self, centre: Points, radius: float, coded: Points) -> Points:
        points = np.tile(centre, (len(coded), 1))
        points[:, self.ordered] += coded * np.maximum(radius, self.cell)
        return points

    def surface(self, centre: Points, radius: float, method: str) -> tuple[Points, Points]:
        """The coded points that a design really reached, and their values."""
        points = snapped(
            self.problem,
            self.around(centre, radius, _coded_design(int(self.ordered.sum()), method)),
        )
        values = self.values(points)
        coded = ((points - centre)[:, self.ordered] / np.maximum(radius, self.cell))[: len(values)]
        return coded[np.isfinite(values)], values[np.isfinite(values)]

    def try_labels(self) -> None:
        for j in np.flatnonzero(~self.ordered):
            levels = self.problem.variables[j].levels or 1
            points = np.tile(self.best, (levels, 1))
            points[:, j] = (np.arange(levels) + 0.5) / levels
            self.values(points)

    def follow_slope(self, radius: float) -> bool:
        """Whether a step down the slope improved on the design."""
        centre = self.best
        coded, values = self.surface(centre, radius, "fractional")
        slope = np.linalg.lstsq(np.column_stack([np.ones(len(coded)), coded]), values)[0][1:]
        steps = 0
        while slope.any():
            before = self.rank
            self.values(
                self.around(centre, radius, -(steps + 2) * slope[None] / np.abs(slope).max())
            )
            if self.rank == before:
                break
            steps += 1
        return steps > 0

    def fit_quadratic(self, radius: float) -> None:
        centre = self.best
        count = int(self.ordered.sum())
        coded, values = self.surface(centre, radius, "ccd")
        if len(values) > count and np.ptp(values):
            weights = np.linalg.lstsq(
                _quadratic_terms(coded), (values - values.mean()) / np.ptp(values)
            )[0]
            low, high = (
                (end - centre[self.ordered]) / np.maximum(radius, self.cell) for end in (0, 1)
            )
            bounds = optimize.Bounds(np.maximum(low, -2), np.minimum(high, 2))
            found = optimize.minimize(
                lambda x: _quadratic_terms(x[None])[0] @ weights, np.zeros(count), bounds=bounds
            )
            self.values(self.around(centre, radius, found.x[None]))


@dataclass(frozen=True)
class ResponseSurface:
    """Steepest descent and local quadratics, for smooth problems with few inputs.

    Args:
        radius: the half-width of the first design, as a share of each range.
        evaluations: how many predictions each search of an emulator may use.
    """

    radius: float = 0.15
    evaluations: int = 1000

    def __post_init__(self) -> None:
        if not _SMALLEST_RADIUS < self.radius <= 0.5:
            raise sg.InputError(
                f"radius must lie above {_SMALLEST_RADIUS} and up to 0.5, not {self.radius}."
            )

    def search(self, problem: sg.Problem, seed: int) -> None:
        """Search until the problem's budget is spent. The problem keeps what was evaluated.

        Args:
            problem: the unit cube to search, and the function that scores its points.
            seed: the same seed gives the same search.
        """
        rng = np.random.default_rng(seed)
        finest = _SMALLEST_RADIUS if problem.objectives == 1 else self.radius / 3
        first_climb = True
        while problem.remaining:
            starts = (
                first_points(problem, _STARTS, rng)
                if first_climb
                else snapped(problem, rng.random((_STARTS, len(problem.variables))))
            )
            objectives, violation = problem.evaluate(starts := starts[: problem.remaining])
            weights = rng.dirichlet(np.ones(problem.objectives)) / (
                np.ptp(objectives, axis=0) + 1e-12
            )
            start = starts[np.lexsort((objectives @ weights, violation))[0]]
            climb = _Climb(problem, start, weights)
            radius = self.radius
            first_climb = False
            climb.values(start[None])
            while problem.remaining and radius > finest:
                climb.try_labels()
                if not climb.ordered.any():
                    break
                if not climb.follow_slope(radius):
                    if climb.ordered.sum() <= _MOST_FOR_QUADRATIC:
                        climb.fit_quadratic(radius)
                    radius /= 2
