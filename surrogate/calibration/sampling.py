"""Draws from a posterior, by sequential Monte Carlo from Laplace's approximation at its modes.

The particles' weights carry each mode's mass, which chains that stay in one mode cannot do.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from surrogate.arrays import Floats
from surrogate.calibration.descent import curvatures
from surrogate.calibration.posterior import Posterior

_FREEDOM = 4  # of each Student's t, whose tails must be longer than the posterior's
_MOST_STAGES = 25
_FORGOTTEN = 0.15  # a correlation
_JUMP_SHARE = 0.25  # of the moves are fresh draws, which can change mode


@dataclass(frozen=True)
class Mixture:
    """Student's t about each centre. `roots` are (centres, inputs, inputs) factors of the scale."""

    centres: Floats
    roots: Floats

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        chosen = rng.integers(len(self.centres), size=count)
        scores = rng.standard_normal((count, self.centres.shape[1]))
        scores *= np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (count, 1)))
        return np.asarray(
            self.centres[chosen] + np.einsum("pij,pj->pi", self.roots[chosen], scores)
        )

    def log_density(self, points: Floats) -> Floats:
        scores = (points - self.centres[:, None]) @ np.linalg.inv(self.roots).transpose(0, 2, 1)
        each = -(_FREEDOM + points.shape[1]) / 2 * np.log1p(np.sum(scores**2, axis=2) / _FREEDOM)
        each -= np.linalg.slogdet(self.roots)[1][:, None]
        return np.asarray(np.logaddexp.reduce(each, axis=0))


def laplace(posterior: Posterior, modes: Floats, temperature: float = 1.0) -> Mixture:
    """Modes within a deviation of an earlier one are left out."""
    prior = posterior.prior
    residuals, slopes = posterior.linearised(modes)
    # Against a bound, the posterior falls at its slope, not at its curvature.
    falls = np.einsum("pik,pk->pi", slopes, residuals) * prior.deviations / temperature
    falls *= (modes <= prior.low) | (modes >= prior.high)
    precisions = curvatures(posterior, slopes) / temperature + falls[..., None] ** 2 / 4 * np.eye(
        len(prior)
    )
    sizes, axes = np.linalg.eigh(precisions)
    scales = axes / (np.maximum(sizes, 0) + 2)[:, None] @ axes.transpose(0, 2, 1)
    scales = scales * np.outer(prior.deviations, prior.deviations) + np.diag(prior.steps**2 / 8)
    sizes, axes = np.linalg.eigh(scales)
    roots = axes * np.sqrt(np.maximum(sizes, 1e-16 * sizes[:, -1:]))[:, None]
    kept: list[int] = []
    for index, mode in enumerate(modes):
        if all(np.linalg.norm(np.linalg.solve(roots[k], mode - modes[k])) > 1 for k in kept):
            kept.append(index)
    return Mixture(modes[kept], roots[kept])


def sample(
    posterior: Posterior,
    modes: Floats,
    count: int,
    moves: int,
    rng: np.random.Generator,
    temperature: float = 1.0,
) -> Floats:
    """`count` draws. A stage moves them until they forget their starts, at most `moves` times."""
    start = laplace(posterior, modes, temperature)

    def densities(points: Floats) -> Floats:
        return np.stack([start.log_density(points), posterior.log_density(points, temperature)])

    points = np.vstack([start.centres, start.draw(4 * count, rng)])
    if np.count_nonzero(posterior.prior.allows(posterior.prior.codes(points))) < count // 20:
        points = np.vstack([points, posterior.prior.scattered(count, rng)])  # a thin region
    logs = densities(points)
    if (possible := np.isfinite(logs[1])).any():
        points = points[possible]
        logs = logs[:, possible]
    else:
        return np.repeat(modes[:1], count, axis=0)
    reached = 0.0
    for stage in range(1, _MOST_STAGES + 1):
        ratios = logs[1] - logs[0]
        step = 1 - reached if stage == _MOST_STAGES else _next_step(ratios, 1 - reached, count / 2)
        last = step == 1 - reached
        reached += step
        cumulative = np.cumsum(special.softmax(step * ratios))
        chosen = np.searchsorted(
            cumulative, (np.arange(count) + rng.random()) / count * cumulative[-1]
        )
        chosen = rng.permutation(chosen)
        points = points[chosen]
        logs = logs[:, chosen]
        began = points.copy()
        for move in range(moves if last else moves // 3):
            if move and not move % 4 and _memory(began, points) < (_FORGOTTEN if last else 0.5):
                break
            trials, jumped = _trials(points, start, rng)
            found = densities(trials)
            change = found - logs
            gain = (1 - reached - jumped) * change[0] + max(reached, 1e-300) * change[1]
            accepted = gain > -rng.exponential(size=count)
            points[accepted] = trials[accepted]
            logs[:, accepted] = found[:, accepted]
        if last:
            break
    return np.asarray(points)


def _memory(before: Floats, after: Floats) -> float:
    """The largest correlation that any direction has kept."""
    left, right = (np.linalg.qr(one - one.mean(axis=0))[0] for one in (before, after))
    return float(np.linalg.norm(left.T @ right, 2))


def _next_step(ratios: Floats, room: float, wanted: float) -> float:
    """The step in the exponent that leaves `wanted` effective particles."""
    wanted = min(wanted, len(ratios) / 2)

    def surplus(step: float) -> float:
        return float(1 / np.sum(special.softmax(step * ratios) ** 2) - wanted)

    return room if surplus(room) >= 0 else float(optimize.brentq(surplus, 0, room, rtol=1e-3))


def _trials(points: Floats, start: Mixture, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Differential evolution (ter Braak 2006) at many scales, and some independent draws."""
    count, inputs = points.shape
    differences = points[rng.permutation(count)] - points[rng.permutation(count)]
    scales = 2.4 / np.sqrt(2 * inputs) * 10 ** rng.uniform(-1, 0.15, (count, 1))
    trials = points + scales * differences
    jumped = np.asarray(rng.random(count) < _JUMP_SHARE)
    trials[jumped] = start.draw(int(jumped.sum()), rng)
    return trials, jumped.astype(float)
