"""One level of fidelity on top of another. A sum of sums of products is still one."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.models.blend import draw_counts
from surrogate.models.products import SumOfProducts, combine
from surrogate.models.protocol import Axis, Spread


@dataclass(frozen=True)
class Autoregressive:
    """A weighted mean of members: offset + rho * below(x) + size * difference(x).

    The arrays and `differences` have an entry for each member. `scale` multiplies the deviations of
    the model `below`, which errs by itself, and whose noise is its own level's.
    """

    below: Any
    scale: float
    differences: tuple[Any, ...]
    rhos: Floats
    sizes: Floats
    offsets: Floats
    weights: Floats

    @property
    def name(self) -> str:
        return f"{self.differences[0].name} on a cheaper level's {self.below.name}"

    def _members(self, below: Floats, differences: list[Floats]) -> Floats:
        """(members, points)"""
        return np.asarray(
            self.offsets + np.outer(below, self.rhos) + self.sizes * np.transpose(differences)
        ).T

    def mean(self, x: Floats) -> Floats:
        differences = [difference.mean(x) for difference in self.differences]
        return np.asarray(self.weights @ self._members(self.below.mean(x), differences))

    def spread(self, x: Floats) -> Spread:
        below = self.below.spread(x)
        spreads = [difference.spread(x) for difference in self.differences]
        members = self._members(below.mean, [spread.mean for spread in spreads])
        mean = self.weights @ members
        shares = self.weights * self.sizes**2
        variance = self.weights @ (members - mean) ** 2 + shares @ [s.variance for s in spreads]
        variance += self.weights @ self.rhos**2 * self.scale**2 * below.variance
        return Spread(mean, variance, shares @ [spread.noise_variance for spread in spreads])

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        members = self._members(self.below.mean(x), [each.mean(x) for each in self.differences])
        draws = [
            (members[k] - self.weights @ members)[:, None]
            + self.rhos[k] * self.scale * self.below.deviations(x, share, rng)
            + self.sizes[k] * self.differences[k].deviations(x, share, rng)
            for k, share in enumerate(draw_counts(self.weights, count))
            if share
        ]
        return np.asarray(rng.permutation(np.hstack(draws), axis=1))


class SeparableAutoregressive(Autoregressive):
    """Of models that are sums of products."""

    def expansion(self) -> SumOfProducts:
        parts = [model.expansion() for model in (self.below, *self.differences)]
        factors = np.append(self.weights @ self.rhos, self.weights * self.sizes)
        whole = combine(parts, factors[:, None])
        return SumOfProducts(
            whole.blocks, whole.weights, whole.offset + self.weights @ self.offsets
        )

    def draws(
        self, axes: tuple[Axis, ...], count: int, scale: float, rng: np.random.Generator
    ) -> list[SumOfProducts]:
        below = self.below.draws(axes, count, scale * self.scale, rng)
        drawn = [
            (k, part)
            for k, share in enumerate(draw_counts(self.weights, count))
            if share
            for part in self.differences[k].draws(axes, share, scale, rng)
        ]
        members, differences = zip(*drawn, strict=True)
        sums = []
        for start, stop in pairwise(np.union1d(_bounds(below), _bounds(differences))):
            _, lower = _functions(below, start, stop)
            place, upper = _functions(differences, start, stop)
            k = members[place]
            weights = np.vstack([self.rhos[k] * lower.weights, self.sizes[k] * upper.weights])
            offset = self.offsets[k] + self.rhos[k] * lower.offset + self.sizes[k] * upper.offset
            sums.append(SumOfProducts(lower.blocks + upper.blocks, weights, offset))
        return sums


def _bounds(sums: Any) -> list[int]:
    """Where each sum's functions start among them all, and where the last ends."""
    return [0, *np.cumsum([len(each.offset) for each in sums]).tolist()]


def _functions(sums: Any, start: int, stop: int) -> tuple[int, SumOfProducts]:
    """Those from `start` to `stop` among them all, after the place of the sum that they lie in."""
    bounds = _bounds(sums)
    place = int(np.searchsorted(bounds, start, "right")) - 1
    columns = slice(start - bounds[place], stop - bounds[place])
    whole = sums[place]
    return place, SumOfProducts(whole.blocks, whole.weights[:, columns], whole.offset[columns])
