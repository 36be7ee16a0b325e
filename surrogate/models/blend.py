"""A weighted mean of models. A blend of sums of products is still one."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.models.process import Process
from surrogate.models.products import SumOfProducts, combine
from surrogate.models.protocol import Axis, Fit, Spread

# A model with 12% more held-out error than another gets half its weight.
_SHARPNESS = 6
_LEAST_WEIGHT = 0.05


def _mixture(spreads: Sequence[Spread], models: Sequence[Any], weights: Floats) -> Spread:
    """Where the members disagree, the variance grows. Only processes follow varying noise."""
    mean = weights @ np.array([spread.mean for spread in spreads])
    variance = weights @ np.array(
        [spread.variance + (spread.mean - mean) ** 2 for spread in spreads]
    )
    noise_weights = weights * [1 if isinstance(model, Process) else 1e-12 for model in models]
    return Spread(
        mean,
        variance,
        np.average([spread.noise_variance for spread in spreads], axis=0, weights=noise_weights),
    )


def draw_counts(weights: Floats, count: int) -> list[int]:
    """How many of `count` draws each member gives."""
    return list(np.diff(np.rint(count * np.cumsum(weights)), prepend=0).astype(int))


@dataclass(frozen=True)
class Blend:
    members: tuple[Any, ...]  # each is a Model and Separable
    weights: Floats

    @property
    def name(self) -> str:
        return " + ".join(
            f"{w:.2f} {m.name}" for w, m in zip(self.weights, self.members, strict=True)
        )

    def mean(self, x: Floats) -> Floats:
        return np.asarray(self.weights.dot([member.mean(x) for member in self.members]))

    def spread(self, x: Floats) -> Spread:
        return _mixture([member.spread(x) for member in self.members], self.members, self.weights)

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        shares = zip(self.members, draw_counts(self.weights, count), strict=True)
        draws = [m.mean(x)[:, None] + m.deviations(x, share, rng) for m, share in shares if share]
        return np.asarray(rng.permutation(np.hstack(draws), axis=1) - self.mean(x)[:, None])

    def expansion(self) -> SumOfProducts:
        return combine([member.expansion() for member in self.members], self.weights[:, None])

    def draws(
        self, axes: tuple[Axis, ...], count: int, scale: float, rng: np.random.Generator
    ) -> list[SumOfProducts]:
        shares = zip(self.members, draw_counts(self.weights, count), strict=True)
        return [draw for m, share in shares if share for draw in m.draws(axes, share, scale, rng)]


def blend(fits: Sequence[Fit], y: Floats, run_weights: Floats | None = None) -> Fit:
    """Weights fall with held-out error. Least squares on those errors would overfit few runs."""
    losses = np.array([fit.loss(y, run_weights) for fit in fits])
    weights = (losses.min() / losses) ** _SHARPNESS
    kept = [
        i for i in np.argsort(losses, kind="stable") if weights[i] >= _LEAST_WEIGHT * weights.sum()
    ]
    if len(kept) == 1:
        return fits[int(kept[0])]
    weights = weights[kept] / weights[kept].sum()
    model = Blend(tuple(fits[i].model for i in kept), weights)
    return Fit(model, _mixture([fits[i].held_out for i in kept], model.members, weights))
