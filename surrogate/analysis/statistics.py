"""The statistics of an uncertainty analysis, and the share of each input in a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats

MOMENTS = 2  # the mean and the deviation, which come before the quantiles and the chances
_DEVIATION = 1
_RESAMPLES = 400


@dataclass(frozen=True)
class Statistics:
    """Those that were asked for: two moments, quantiles, and the chances of passing limits."""

    quantiles: Sequence[float]
    limits: Mapping[str, Sequence[float]]

    def labels(self, output: str) -> list[str]:
        limits = (f"P(> {limit:.12g})" for limit in self.limits.get(output, ()))
        return ["mean", "std", *(f"q{100 * level:g}" for level in self.quantiles), *limits]

    def evaluate(self, output: str, values: Floats, weights: Floats) -> Floats:
        """(statistics, samples), from values (rows,) under weights (samples, rows)."""
        order = np.argsort(values, kind="stable")
        values = values[order]
        weights = weights[:, order] / weights.sum(axis=1, keepdims=True)
        mean = weights @ values
        unbiasing = np.maximum(1 - (weights**2).sum(axis=1), 1e-300)
        deviation = np.sqrt((weights * (values - mean[:, None]) ** 2).sum(axis=1) / unbiasing)
        middles = np.cumsum(weights, axis=1) - weights / 2
        quantiles = np.array([np.interp(self.quantiles, row, values) for row in middles]).T
        chances = [weights @ (values > limit) for limit in self.limits.get(output, ())]
        return np.vstack([mean, deviation, *quantiles, *chances])

    def widened(
        self, output: str, low: Floats, value: Floats, high: Floats, effective: float
    ) -> Floats:
        """(3, statistics). Chances get Wilson's interval, which stays open at a count of 0."""
        low = np.minimum(low, value)
        high = np.maximum(high, value)
        chances = slice(MOMENTS + len(self.quantiles), None)
        least, most = _wilson_interval(value[chances], effective)
        low[chances] = np.clip(np.minimum(low[chances], least), 0, 1)
        high[chances] = np.clip(np.maximum(high[chances], most), 0, 1)
        low[_DEVIATION] = max(low[_DEVIATION], 0)
        return np.array([low, value, high])

    def bootstrapped(self, output: str, values: Floats, weights: Floats, seed: int) -> Floats:
        """(3, statistics), from values (points, replicates). Points are resampled whole."""
        counts = np.random.default_rng(seed).exponential(size=(_RESAMPLES, len(values)))
        every = np.repeat(np.vstack([weights, weights * counts]), values.shape[1], axis=1)
        given = np.isfinite(values.ravel())
        found = self.evaluate(output, values.ravel()[given], every[:, given])
        low, high = np.quantile(found[:, 1:], [0.025, 0.975], axis=1)
        effective = weights.sum() ** 2 / (weights @ weights)
        return self.widened(output, low, found[:, 0], high, effective)


@dataclass(frozen=True)
class OutputSample:
    values: Floats  # (points, replicates)
    estimates: Floats  # (3, statistics): the low end, the value and the high end
    noise_variance: float


def _wilson_interval(share: Floats, count: float) -> tuple[Floats, Floats]:
    z2 = 1.96**2 / count
    centre = (share + z2 / 2) / (1 + z2)
    half = np.sqrt(z2 * np.clip(share * (1 - share), 0, 1) + z2**2 / 4) / (1 + z2)
    return centre - half, centre + half


def explained_shares(codes: Floats, values: Floats) -> Floats:
    """For each input, the share of variance between the means of its bins, less chance."""
    shares = np.zeros(codes.shape[1])
    count = len(values)
    bins = int(np.clip(np.sqrt(count) / 2, 2, 60))
    for j, column in enumerate(codes.T if np.ptp(values) else ()):
        levels, cell = np.unique(column, return_inverse=True)
        if len(levels) > 2 * bins:
            edges = np.quantile(column, np.arange(1, bins) / bins)
            levels, cell = np.unique(np.searchsorted(edges, column), return_inverse=True)
        within = values - (np.bincount(cell, values) / np.bincount(cell))[cell]
        if count > len(levels):
            shares[j] = 1 - within @ within / (count - len(levels)) / values.var(ddof=1)
    return np.clip(shares, 0, 1)
