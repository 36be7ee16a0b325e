"""The statistics of an uncertainty analysis, and the share of each input in a sample."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats

RESAMPLES = 400


@dataclass(frozen=True)
class Questions:
    quantiles: Sequence[float]
    limits: Mapping[str, Sequence[float]]

    def labels(self, output: str) -> list[str]:
        limits = (f"P(> {limit:.12g})" for limit in self.limits.get(output, ()))
        return ["mean", "std", *(f"q{100 * level:g}" for level in self.quantiles), *limits]

    def answers(self, output: str, values: Floats, weights: Floats) -> Floats:
        """(statistics, samples), from values (rows,) under weights (samples, rows)."""
        order = np.argsort(values, kind="stable")
        values = values[order]
        weights = weights[:, order] / weights.sum(axis=1, keepdims=True)
        mean = weights @ values
        spare = np.maximum(1 - (weights**2).sum(axis=1), 1e-300)
        deviation = np.sqrt((weights * (values - mean[:, None]) ** 2).sum(axis=1) / spare)
        middles = np.cumsum(weights, axis=1) - weights / 2
        quantiles = np.array([np.interp(self.quantiles, row, values) for row in middles]).T
        chances = [weights @ (values > limit) for limit in self.limits.get(output, ())]
        return np.vstack([mean, deviation, *quantiles, *chances])

    def widened(
        self, output: str, low: Floats, value: Floats, high: Floats, effective: float
    ) -> Floats:
        """(3, statistics). Chances get Wilson's interval, which stays open at a count of 0."""
        first = 2 + len(self.quantiles)
        z2 = 1.96**2 / effective
        share = value[first:]
        half = np.sqrt(z2 * np.clip(share * (1 - share), 0, 1) + z2**2 / 4) / (1 + z2)
        ends = np.array([np.minimum(low, value), value, np.maximum(high, value)])
        ends[0, first:] = np.clip(
            np.minimum(ends[0, first:], (share + z2 / 2) / (1 + z2) - half), 0, 1
        )
        ends[2, first:] = np.clip(
            np.maximum(ends[2, first:], (share + z2 / 2) / (1 + z2) + half), 0, 1
        )
        ends[0, 1] = max(ends[0, 1], 0)
        return ends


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
