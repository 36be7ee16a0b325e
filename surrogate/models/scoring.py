"""Tuning a kernel by Newton's method, with the average information for second derivatives.

On hundreds of runs the information is a good guide, and a few steps do the work of dozens of
L-BFGS-B's. Parameters are measured in their priors' steps.
"""

from collections import deque
from collections.abc import Iterable

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.hyperparameters import Form, priors
from surrogate.models.likelihood import Solution, gradient, information, solve, unpack
from surrogate.models.observations import Observations

_EVALUATIONS_A_STEP = 2  # a step with its trials costs about two of L-BFGS-B's
_LEAST_GAIN = 0.1  # in log posterior, that Newton's step must promise
# A gain for each run is about the share by which errors shrink. A few steps must make this much.
_LEAST_PROGRESS = 0.003
_PATIENCE = 3  # steps
_REMEMBERED = 4  # steps, whose changes of gradient correct the information
_STEPS_AN_INFORMATION = 3  # it costs as much as the gradient, and changes slowly
_FIRST_RADIUS = 0.5
_LARGEST_RADIUS = 2.0
_LEAST_RADIUS = 1e-3
_DAMPINGS = np.append(0, np.geomspace(0.05, 1e12, 76))


@np.errstate(all="ignore")  # a trial that overflows is refused like any other
def by_scoring(
    runs: Observations, labelled: Mask, form: Form, start: Floats, evaluations: int
) -> tuple[Floats, float]:
    """As `most_probable`: the parameters, and minus their log posterior."""
    free = form.free(labelled, start)
    *others, unit = priors(len(labelled))[:, free]
    centre, width, low, high = others / unit

    def parameters(point: Floats) -> Floats:
        every = start.copy()
        every[free] = point * unit
        return every

    def evaluated(point: Floats) -> tuple[float, Solution | None]:
        try:
            solution = solve(*unpack(parameters(point), form.matern), runs)
        except np.linalg.LinAlgError:
            return np.inf, None
        return solution.cost + (((point - centre) / width) ** 2).sum() / 2, solution

    def slope_at(point: Floats, solution: Solution) -> Floats:
        by_prior = (point - centre) / width**2
        return np.asarray(unit * gradient(solution, runs, form.warped)[free] + by_prior)

    point = np.clip(start[free] / unit, low, high)
    cost, solution = evaluated(point)
    while solution is None and point[-1] < high[-1]:  # more runs may need a larger nugget
        point[-1] += 1
        cost, solution = evaluated(point)
    radius = _FIRST_RADIUS
    visited: deque[tuple[Floats, Floats]] = deque(maxlen=_REMEMBERED + 1)
    costs = [np.inf] * _PATIENCE
    for taken in range(evaluations // _EVALUATIONS_A_STEP):
        if solution is None or costs[-_PATIENCE] - cost < _LEAST_PROGRESS * len(runs.y):
            break
        costs.append(cost)
        slope = slope_at(point, solution)
        visited.append((point, slope))
        if taken % _STEPS_AN_INFORMATION == 0:
            known = information(solution, runs, free) * np.outer(unit, unit) + np.diag(width**-2.0)
        curvature = _corrected(known, np.diff(visited, axis=0))
        movable = np.where(slope > 0, point > low, point < high)
        steps = _damped_steps(curvature, slope, movable)
        if -steps[0] @ slope / 2 < _LEAST_GAIN:
            break
        solution = None
        while solution is None and radius > _LEAST_RADIUS:
            trial = np.clip(
                point + steps[(np.abs(steps).max(axis=1) <= radius).argmax()], low, high
            )
            step = trial - point
            found, tried = evaluated(trial)
            radius = _next_radius(
                radius, step, cost - found, -step @ (slope + curvature @ step / 2)
            )
            if found < cost:
                point = trial
                cost = found
                solution = tried
    return parameters(point), float(cost)


def _corrected(curvature: Floats, changes: Iterable[Floats]) -> Floats:
    """BFGS updates for changes of point and of slope, with Powell's damping to stay convex."""
    for step, change in changes:
        expected = curvature @ step
        bend = step @ expected
        blend = 0.8 * bend / max(bend - step @ change, 0.8 * bend)
        damped = blend * change + (1 - blend) * expected
        curvature = curvature + np.outer(damped, damped) / (step @ damped)
        curvature -= np.outer(expected, expected) / bend
    return curvature


def _damped_steps(curvature: Floats, slope: Floats, movable: Mask) -> Floats:
    """(dampings, parameters): Newton's step, then ever shorter ones (Levenberg and Marquardt)."""
    steps = np.zeros((len(_DAMPINGS), len(slope)))
    sizes, directions = np.linalg.eigh(curvature[np.ix_(movable, movable)])
    along = slope[movable] @ directions / (np.maximum(sizes, 1e-6) + _DAMPINGS[:, None])
    steps[:, movable] = -along @ directions.T
    return steps


def _next_radius(radius: float, step: Floats, gain: float, expected: float) -> float:
    """How far the next step may move any parameter."""
    size = min(float(np.abs(step).max()), radius)
    if not gain > 0.25 * abs(expected):
        return size / 2 if gain > 0 else size / 4
    return min(max(radius, 2 * size), _LARGEST_RADIUS) if gain > 0.6 * expected else radius
