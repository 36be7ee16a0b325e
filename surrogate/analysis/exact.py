"""Exact indices of a response whose components are sums of products."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.analysis.indices import Groups, as_shares
from surrogate.analysis.maps import FieldMap
from surrogate.analysis.variances import Decomposition, JointDecomposition
from surrogate.arrays import Floats, chunks
from surrogate.emulator.response import NORMAL_95, Component, Response
from surrogate.emulator.validation import held_out_scores
from surrogate.models.compute import across_cores
from surrogate.models.ensembles import Ensemble
from surrogate.models.products import SumOfProducts, combine
from surrogate.models.protocol import Axis, Separable

DRAWS = 200
_DRAWS_BY_STEP = 40
_SPARSE_RUNS = 4  # for each input


def variances(function: SumOfProducts, axes: tuple[Axis, ...], groups: Groups) -> Floats:
    """(3, rows, functions): each row's first-order and total variance, and the whole."""
    parts = Decomposition(function, axes)
    total, whole = parts.totals()
    if groups is None:
        first = parts.first()
        whole = np.maximum(whole, first.sum(axis=0))
    else:
        first, total = np.array([parts.group(members) for members in groups]).swapaxes(0, 1)
    return np.array([first, total, np.broadcast_to(whole, first.shape)])


def separable(component: Component) -> Separable:
    assert isinstance(component.model, Separable)
    return component.model


def importance(response: Response) -> Floats:
    """Each component's weight in the variance summed over the steps. Their rows are orthogonal."""
    return np.asarray(((response.basis / np.abs(response.basis).max()) ** 2).sum(axis=1))


def interval(draws: Floats, response: Response, inputs: int) -> Floats:
    """(kinds, 2, ...): the ends of the 95% interval of shares (kinds, ..., draws)."""
    low, middle, high = np.quantile(draws, [0.025, 0.5, 0.975], axis=-1, method="weibull")
    rows = np.isfinite(response.held_out).all(axis=1)
    unexplained = min(1 - held_out_scores(response)[0], 1.0)
    # No share is known better than if the held-out errors were plain noise.
    least = NORMAL_95 * np.sqrt(middle * (1 - middle) * unexplained / rows.sum())
    low = np.minimum(low, middle - least)
    high = np.maximum(high, middle + least)
    # Draws keep the model's own structure. With few runs for each input that may be wrong by as
    # much as the held-out error, and an ensemble can share a blind spot with any number of runs.
    blind = isinstance(response.components[0].model, Ensemble)
    missed = unexplained * (1.0 if blind else min(_SPARSE_RUNS * inputs / rows.sum(), 1.0))
    return np.asarray(
        np.clip(np.stack([low * (1 - missed), high + missed * (1 - high)], axis=1), 0, 1)
    )


@dataclass(frozen=True)
class Exact:
    """For a series, the indices of the variance summed over its steps (Lamboni et al., 2011)."""

    name: str
    response: Response
    axes: tuple[Axis, ...]
    seed: int
    method = "exact"

    @property
    def columns(self) -> list[Any]:
        return [self.name]

    def shares(self, groups: Groups) -> Floats:
        means = [separable(component).expansion() for component in self.response.components]
        return as_shares(*self._summed([variances(mean, self.axes, groups) for mean in means]))

    def bounds(self, groups: Groups) -> Floats:
        return interval(
            self.drawn_shares(self.draws(DRAWS), groups), self.response, len(self.axes)
        )[..., None]

    def draws(self, count: int) -> list[list[SumOfProducts]]:
        """For each component, sums that hold `count` plausible truths between them."""
        rng = np.random.default_rng(self.seed)
        return [
            separable(c).draws(self.axes, count, c.scale, rng) for c in self.response.components
        ]

    def drawn_shares(self, draws: list[list[SumOfProducts]], groups: Groups) -> Floats:
        """(2, rows, draws)"""
        each = [
            across_cores(lambda part: variances(part, self.axes, groups), sums) for sums in draws
        ]
        return as_shares(*self._summed([np.concatenate(parts, axis=-1) for parts in each]))

    def second(self) -> Floats:
        parts = [
            Decomposition(separable(c).expansion(), self.axes) for c in self.response.components
        ]
        pairs = self._summed([p.second() for p in parts])
        whole = self._summed([p.totals()[1] for p in parts])
        return as_shares(pairs, pairs, whole)[0, :, :, 0]

    def covariances(self, groups: Groups) -> Floats:
        means = [separable(component).expansion() for component in self.response.components]
        parts = JointDecomposition(combine(means, np.eye(len(means))), self.axes)
        total, whole = parts.totals()
        if groups is None:
            first = parts.first()
        else:
            first, total = np.array([parts.group(members) for members in groups]).swapaxes(0, 1)
        return np.array([first, total, np.broadcast_to(whole, first.shape)])

    def by_step(self) -> "ExactSteps | FieldMap | None":
        if self.response.field_scores is not None:
            return FieldMap(self, self.response, self.response.field_scores.unexplained)
        return (
            ExactSteps(self.name, self.response, self.axes, self.seed)
            if self.response.series
            else None
        )

    def _summed(self, by_component: list[Floats]) -> Floats:
        return np.tensordot(importance(self.response), np.array(by_component), axes=1)


class ExactSteps(Exact):
    @property
    def columns(self) -> list[Any]:
        return list(range(len(self.response.centre)))

    def shares(self, groups: Groups) -> Floats:
        means = [separable(component).expansion() for component in self.response.components]
        return as_shares(*variances(combine(means, self._basis()), self.axes, groups))

    def bounds(self, groups: Groups) -> Floats:
        # Steps mix the components, so each one's draws must share terms: its leading member's.
        leading = [sums[0] for sums in self.draws(6 * _DRAWS_BY_STEP)]
        leading = [
            replace(
                s,
                weights=s.weights[:, np.arange(_DRAWS_BY_STEP) % len(s.offset)],
                offset=np.zeros(1),
            )
            for s in leading
        ]
        blocks = tuple(block for s in leading for block in s.blocks)
        parts = []
        for steps in chunks(len(self.columns), _DRAWS_BY_STEP, 2000):
            pairs = zip(leading, self._basis()[:, steps], strict=True)
            weights = np.vstack([np.kron(row, s.weights) for s, row in pairs])
            drawn = SumOfProducts(blocks, weights, np.zeros(weights.shape[1]))
            shares = as_shares(*variances(drawn, self.axes, groups))
            parts.append(shares.reshape(*shares.shape[:2], -1, _DRAWS_BY_STEP))
        return interval(np.concatenate(parts, axis=2), self.response, len(self.axes))

    def _basis(self) -> Floats:
        sizes = np.abs(self.response.basis).max(axis=0)
        return np.asarray(self.response.basis / np.where(sizes > 0, sizes, 1))
