"""Importance sampling of a small chance, from a mixture of unit normals that EM moves onto it.

The mixture starts wide, where every failure region is met, and narrows in stages. As in the
cross-entropy method (Kurtz and Song, 2013), each stage is fitted to the weighted draws of the last.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from surrogate.analysis.tails.scores import normal_points
from surrogate.arrays import Floats

_WIDTHS = (3.0, 2.0, 1.4, 1.0, 1.0)  # of the first draws, and of the density at each stage
_STAGE_POINTS = 2048
_COMPONENTS = 16
_EM_STEPS = 4
_LEAST_LEADERS = 48  # weights are cut to that of this draw, so that no few decide a stage
_WIDE_SHARE = 0.125  # of each stage's draws, which go on looking everywhere


@dataclass(frozen=True)
class Sample:
    """Sums over its `points` under `weights` are integrals under the standard normal."""

    points: Floats
    weights: Floats

    def joined(self, other: "Sample") -> "Sample":
        sizes = np.array([len(self.points), len(other.points)])
        first, second = sizes / sizes.sum()
        weights = np.concatenate([first * self.weights, second * other.weights])
        return Sample(np.vstack([self.points, other.points]), weights)


@dataclass(frozen=True)
class Mixture:
    """Round normals."""

    means: Floats
    widths: Floats
    shares: Floats

    def log_parts(self, points: Floats) -> Floats:
        """(points, components): each one's share times its density, but for powers of 2π."""
        squares = (points**2).sum(axis=1)[:, None] - 2 * points @ self.means.T
        squares += (self.means**2).sum(axis=1)
        scales = np.log(self.shares) - points.shape[1] * np.log(self.widths)
        return np.asarray(scales - squares / (2 * self.widths**2))

    def log_density(self, points: Floats) -> Floats:
        parts = self.log_parts(points)
        top = parts.max(axis=1)
        return np.asarray(top + np.log(np.exp(parts - top[:, None]).sum(axis=1)))

    def draws(self, count: int, rng: np.random.Generator) -> Floats:
        """Each component takes a stretch of one Sobol' sequence, so its own draws lie evenly."""
        which = systematic(self.shares, count, rng)
        normals = normal_points(count, self.means.shape[1], rng)
        return np.asarray(self.means[which] + self.widths[which, None] * normals)

    def sample(self, count: int, rng: np.random.Generator) -> Sample:
        points = self.draws(count, rng)
        logs = -(points**2).sum(axis=1) / 2 - self.log_density(points)
        return Sample(points, np.exp(logs) / count)


def systematic(weights: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """Positions drawn in proportion to the weights, with the least scatter."""
    totals = np.cumsum(weights)
    places = (np.arange(count) + rng.random()) / count * totals[-1]
    return np.asarray(np.searchsorted(totals, places, side="right").clip(max=len(weights) - 1))


def tail_mixture(
    log_chance: Callable[[Floats], Floats], dimensions: int, rng: np.random.Generator
) -> Mixture:
    """One that is about the standard normal times the chance that the event holds at a point."""
    origin = np.zeros((1, dimensions))
    mixture = Mixture(origin, np.array(_WIDTHS[:1]), np.ones(1))
    means = None
    for width in _WIDTHS[1:]:
        points = mixture.draws(_STAGE_POINTS * (2 if means is None else 1), rng)
        logs = log_chance(points) - (points**2).sum(axis=1) / (2 * width**2)
        logs -= mixture.log_density(points)
        cut = np.partition(logs, -_LEAST_LEADERS)[-_LEAST_LEADERS]
        hits = logs > logs.max() - 1e6  # the others are surely safe
        cut = max(cut, logs[hits].min())
        weights = np.exp(np.minimum(logs - cut, 0))
        kept = weights > 1e-6
        means, masses = _fitted(points[kept], weights[kept], width, rng)
        shares = np.sqrt(masses)  # a lesser region must not die out by chance
        mixture = Mixture(
            np.vstack([means, origin, origin]),
            np.array([*[width] * len(means), 1.0, _WIDTHS[0]]),
            np.array([*(1 - _WIDE_SHARE) * shares / shares.sum(), *[_WIDE_SHARE / 2] * 2]),
        )
    return mixture


def _fitted(
    points: Floats, weights: Floats, width: float, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """The components' means and masses. They start far apart, as in k-means++."""
    seeds = [int(systematic(weights, 1, rng)[0])]
    apart = np.full(len(points), np.inf)
    for _ in range(_COMPONENTS - 1):
        apart = np.minimum(apart, ((points - points[seeds[-1]]) ** 2).sum(axis=1))
        seeds.append(int(systematic(np.sqrt(weights) * apart**2, 1, rng)[0]))
    means = points[np.unique(seeds)]
    masses = np.ones(len(means))
    for _ in range(_EM_STEPS):
        mixture = Mixture(means, np.full(len(means), width), masses)
        owned = special.softmax(mixture.log_parts(points), axis=1) * weights[:, None]
        masses = owned.sum(axis=0) + 1e-300
        means = owned.T @ points / masses[:, None]
    return means, masses
