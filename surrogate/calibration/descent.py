"""Least squares on the emulator, from several starts at once."""

from collections.abc import Callable

import numpy as np

from surrogate.arrays import Floats
from surrogate.calibration.posterior import Posterior

Cost = Callable[[Floats], Floats]

_DAMPINGS = np.concatenate([[0], np.geomspace(1e-7, 10, 9)])  # shares of the largest curvature
_FRACTIONS = np.array([1, 0.4])  # of each step
_GUESSES = 12
_MOST_STEPS = 15
_PATIENCE = 2


def confidence_bound(posterior: Posterior, optimism: float, wary: bool = False) -> Cost:
    """Minus twice the log posterior that a run would have, less `optimism` times its deviation.

    The mean counts the emulator's variance, which keeps a step where the emulator can be trusted.
    If `wary`, no point may have a failed run as its nearest.
    """

    def cost(points: Floats) -> Floats:
        at = posterior.assess(points)
        mean, deviation = posterior.likelihood.misfit(at.residuals, at.variance)
        # On the scale of the norm, which is nearer to normal and cannot fall below 0.
        norm = np.sqrt(mean) + 1e-150
        bound = np.maximum(norm - optimism * deviation / (2 * norm), 0) ** 2 - 2 * at.log_prior
        return np.where(wary and posterior.barriers.risky(at.x), np.inf, bound)

    return cost


def curvatures(posterior: Posterior, slopes: Floats) -> Floats:
    """(points, inputs, inputs): the Gauss-Newton precision, in deviations of the prior."""
    scaled = slopes * posterior.prior.deviations[:, None]
    return np.asarray(scaled @ scaled.transpose(0, 2, 1))


def descend(
    posterior: Posterior, cost: Cost, starts: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The ends and their costs. Each step is the best of Levenberg-Marquardt's and some guesses.

    The guesses move what has no slope: labels, and points at the edge of a constraint.
    """
    points = starts.copy()
    costs = cost(points)
    idle = np.zeros(len(points), dtype=int)
    for _ in range(_MOST_STEPS):
        if not len(active := np.flatnonzero(idle < _PATIENCE)):
            break
        trials = _trials(posterior, points[active], rng)
        found = cost(trials.reshape(-1, points.shape[1])).reshape(trials.shape[:2])
        least = found.min(axis=1)
        gained = least * (1 + 1e-4 * np.sign(least)) + 0.005 < costs[active]
        idle[active] = np.where(gained, 0, idle[active] + 1)
        better = least < costs[active]
        points[active[better]] = trials[better, found.argmin(axis=1)[better]]
        costs[active[better]] = least[better]
    return points, costs


def _trials(posterior: Posterior, points: Floats, rng: np.random.Generator) -> Floats:
    prior = posterior.prior
    residuals, slopes = posterior.linearised(points)
    gradient = np.einsum("pik,pk->pi", slopes, residuals) + points * prior.scored
    blocked = np.where(gradient > 0, points <= prior.low, points >= prior.high)
    gradient = gradient * ~blocked * prior.deviations
    curvature = curvatures(posterior, slopes * ~blocked[..., None]) + np.diag(prior.scored)
    sizes, axes = np.linalg.eigh(curvature)
    sizes = np.maximum(sizes, 0)[:, None]
    damped = sizes + _DAMPINGS[:, None] * sizes[..., -1:] + 1e-3
    steps = -(gradient[:, None] @ axes) / damped
    reach = 10 ** rng.uniform(-1, 1.5, (len(points), _GUESSES, 1))
    guesses = rng.standard_normal((len(points), _GUESSES, len(prior))) / np.sqrt(
        sizes / reach**2 + 4
    )
    moves = np.hstack([*(fraction * steps for fraction in _FRACTIONS), guesses])
    trials = points[:, None] + moves @ axes.transpose(0, 2, 1) * prior.deviations
    if prior.steps.any():  # a neighbouring level may be many deviations away
        hops = rng.integers(-1, 2, guesses.shape) * prior.steps
        hops = np.where(prior.labelled, rng.random(guesses.shape) - points[:, None], hops)
        hops *= rng.random(guesses.shape) < 1.5 / np.count_nonzero(prior.steps)
        trials = np.hstack([trials, points[:, None] + hops])
    if prior.space.constraints:  # the line through two runs stays in a thin region
        runs = posterior.evidence.points
        first, second = runs[rng.integers(len(runs), size=(2, *guesses.shape[:2]))]
        along = (first - second) * 10 ** rng.uniform(-3, 0, reach.shape)
        trials = np.hstack([trials, points[:, None] + along])
    return np.asarray(np.clip(trials, prior.low, prior.high))
