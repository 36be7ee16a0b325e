"""Emulators of what a limit compares: a smooth quantity, or just the side that a run fell on."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy.spatial.distance import cdist

from surrogate.analysis.tails.features import Features
from surrogate.arrays import Floats, Ints, Mask
from surrogate.models.metric import matern
from surrogate.models.metric_fit import MetricFit, fit_metric
from surrogate.models.protocol import Spread

_USUAL_DISTANCE = 3.5  # of a run from the medians
_EVALUATIONS = 60
_MOST_TURNING = 10  # coordinates
_MOST_FITTED = 250
_CHECKED_RUNS = 12
_LATEST_RUNS = 6
_CAUTION = 2.0  # on the deviation: a kernel and a warp that were fitted to few runs flatter them
# A side's deviation, over the distance to the nearest run. Midway to the edge the score is then 3.
_SIDE_DOUBT = 0.5
_UNSEEN_SIDE = 4.0  # how far away a side that no run has met is taken to be
_SIDE_LENGTH = 2.0


class Quantity(Protocol):
    """Every method but `warped` takes codes, and answers on the warped scale."""

    @property
    def noise(self) -> float:
        """The deviation of a stochastic simulator's runs; 0 for any other."""

    @property
    def runs(self) -> int: ...

    def warped(self, values: Floats) -> Floats: ...

    def mean(self, codes: Floats) -> Floats: ...

    def spread(self, codes: Floats) -> Spread: ...

    def covariance(self, codes: Floats) -> Floats: ...


@dataclass(frozen=True)
class Smooth:
    """A process whose variance is `widened`. `size` is the deviation of the warped runs."""

    features: Features
    fit: MetricFit
    noisy: bool
    widened: float = 1.0
    size: float = 1.0

    @property
    def runs(self) -> int:
        return len(self.fit.process.weights)

    @property
    def noise(self) -> float:
        return self.scatter * self.size * self.noisy

    @property
    def scatter(self) -> float:
        """The deviation that no input explains, as a share of the runs' own."""
        process = self.fit.process
        kernel = process.kernel
        return float(np.sqrt(process.variance * kernel.rough * kernel.nugget)) / self.size

    @property
    def surprise(self) -> float:
        """The greatest miss of a run that is left out, in deviations."""
        return float(np.abs(self.fit.process.held_out_scores()).max())

    @property
    def _sign(self) -> float:
        """A warp that measures from the top turns the values over."""
        return float(np.sign(self.fit.warp.width))

    def warped(self, values: Floats) -> Floats:
        return self._sign * self.fit.warp.forward(values)

    def unwarped(self, values: Floats) -> Floats:
        return self.fit.warp.backward(self._sign * values)

    def mean(self, codes: Floats) -> Floats:
        return self._sign * self.fit.process.mean(self.features(codes))

    def spread(self, codes: Floats) -> Spread:
        spread = self.fit.process.spread(self.features(codes))
        return Spread(
            self._sign * spread.mean, self.widened * spread.variance, spread.noise_variance
        )

    def covariance(self, codes: Floats) -> Floats:
        return self.widened * self.fit.process.covariance(self.features(codes))


def fit_smooth(
    features: Features, codes: Floats, values: Floats, misses: Floats, noisy: bool
) -> Smooth:
    """From runs in the order of their making. Those with the least `misses` check its error."""
    order = np.argsort(misses, kind="stable")
    if len(order) > _MOST_FITTED:
        half = _MOST_FITTED // 2
        spaced = np.linspace(half, len(order) - 1, half).astype(int)
        order = np.concatenate([order[:half], order[spaced]])
    latest = np.arange(len(codes))[-_LATEST_RUNS:]
    earlier = np.setdiff1d(order, latest)
    may_turn = len(earlier) < 2 * _LATEST_RUNS or _turning_predicts(
        _plain(features, codes[earlier], values[earlier], noisy), codes, values, earlier, latest
    )
    best = _plain(features, codes[order], values[order], noisy)
    best = _turned(best, codes[order], values[order]) if may_turn else best
    surprises = best.fit.process.held_out_scores()[:_CHECKED_RUNS]
    widened = _CAUTION**2 * max(float(np.mean(surprises**2)), 1.0)
    return replace(best, widened=widened, size=float(best.warped(values[order]).std()) or 1.0)


def _turning_predicts(
    plain: Smooth, codes: Floats, values: Floats, fitted: Ints, new: Ints
) -> bool:
    """A metric with many entries can make any few runs look like a quadratic, so new ones judge."""
    turned = _turned(plain, codes[fitted], values[fitted])
    misses = [abs(one.unwarped(one.mean(codes[new])) - values[new]) for one in (turned, plain)]
    return bool(np.median(misses[0]) <= np.median(misses[1]))


def _plain(features: Features, codes: Floats, values: Floats, noisy: bool) -> Smooth:
    options = [features, replace(features, scored=not features.scored)]
    fits = [
        Smooth(option, _fitted(option(codes), values), noisy)
        for option in options[: 1 + features.has_a_choice]
    ]
    return min(fits, key=lambda smooth: smooth.fit.cost)


def _fitted(x: Floats, y: Floats) -> MetricFit:
    return fit_metric(x, y, np.eye(x.shape[1]) / _USUAL_DISTANCE, False, True, _EVALUATIONS)


def _turned(plain: Smooth, codes: Floats, values: Floats) -> Smooth:
    """With a metric that may lie across the inputs, if that is worth its entries."""
    x = plain.features(codes)
    if plain.fit.is_polynomial or not 1 < x.shape[1] <= _MOST_TURNING:
        return plain
    fit = fit_metric(x, values, plain.fit.process.kernel.metric, True, True, _EVALUATIONS)
    return replace(plain, fit=fit) if fit.cost + x.shape[1] < plain.fit.cost else plain


@dataclass(frozen=True)
class Sides:
    """For an outcome of yes or no: how much nearer a point is to a yes than to a no."""

    features: Features
    x: Floats
    held: Mask
    noise = 0.0

    @property
    def runs(self) -> int:
        return len(self.x)

    def warped(self, values: Floats) -> Floats:
        return np.zeros(len(values))

    def mean(self, codes: Floats) -> Floats:
        return self.spread(codes).mean

    def spread(self, codes: Floats) -> Spread:
        distances = cdist(self.features(codes), self.x)
        nearest = distances.min(axis=1)
        yes, no = (
            distances[:, side].min(axis=1) if side.any() else np.maximum(nearest, _UNSEEN_SIDE)
            for side in (self.held, ~self.held)
        )
        return Spread(no - yes, (_SIDE_DOUBT * nearest) ** 2, np.zeros(len(codes)))

    def covariance(self, codes: Floats) -> Floats:
        x = self.features(codes)
        deviation = np.sqrt(self.spread(codes).variance)
        return np.asarray(np.outer(deviation, deviation) * matern(cdist(x, x) / _SIDE_LENGTH))
