"""Models whose variance is the disagreement of members that each left out one fold of the runs.

Networks are trained by PyTorch but kept as arrays, so they predict and load without it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints, chunks
from surrogate.models.products import SumOfProducts
from surrogate.models.protocol import Axis, Fit, Sample, Spread

FOLDS = 5
_MOST_DISAGREEMENT = 0.75  # of the held-out variance, so that some is always left for noise
_MOST_CELLS = 1 << 24  # of one-hot columns at a time


def feature_chunks(x: Floats, labels: Ints, most_rows: int = 8192) -> Iterator[slice]:
    return chunks(len(x), max(int(labels.sum()), _MOST_CELLS // most_rows), _MOST_CELLS)


def one_hot(x: Floats, labels: Ints) -> Floats:
    columns = zip(x.T[:, :, None], labels, strict=True)
    return np.asarray(
        np.hstack([column == np.arange(count) if count else column for column, count in columns])
        * 1.0
    )


def _contrasts(members: int, count: int, rng: np.random.Generator) -> Floats:
    """(members, count): combinations that have mean 0 and the members' own variance."""
    mixing = rng.standard_normal((members, count))
    return np.asarray((mixing - mixing.mean(axis=0)) / np.sqrt(members - 1))


@dataclass(frozen=True)
class Ensemble:
    """`residual_variance` is the held-out variance beyond the members' disagreement."""

    name: str
    residual_variance: float

    def members(self, x: Floats) -> Floats:
        """(points, members)"""
        raise NotImplementedError

    def mean(self, x: Floats) -> Floats:
        return np.asarray(self.members(x).mean(axis=1))

    def spread(self, x: Floats) -> Spread:
        return Spread(
            self.mean(x),
            self.members(x).var(axis=1, ddof=1),
            np.full(len(x), self.residual_variance),
        )

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        members = self.members(x)
        return members @ _contrasts(members.shape[1], count, rng)


@dataclass(frozen=True)
class SeparableNetworks(Ensemble):
    functions: SumOfProducts

    def members(self, x: Floats) -> Floats:
        return self.functions(x)

    def expansion(self) -> SumOfProducts:
        return self._mixed(np.zeros((len(self.functions.offset), 1)))

    def draws(
        self, axes: tuple[Axis, ...], count: int, scale: float, rng: np.random.Generator
    ) -> list[SumOfProducts]:
        return [self._mixed(scale * _contrasts(len(self.functions.offset), count, rng))]

    def _mixed(self, contrasts: Floats) -> SumOfProducts:
        mixing = contrasts + 1 / len(contrasts)
        each = self.functions
        return SumOfProducts(each.blocks, each.weights @ mixing, each.offset @ mixing)


@dataclass(frozen=True)
class Perceptrons(Ensemble):
    labels: Ints
    # For each layer: weights (members, in, out) and biases (members, 1, out).
    layers: tuple[tuple[Floats, Floats], ...]

    def members(self, x: Floats) -> Floats:
        return np.vstack([self._forward(x[part]) for part in feature_chunks(x, self.labels, 2048)])

    def _forward(self, x: Floats) -> Floats:
        values = 2 * one_hot(x, self.labels) - 1
        for weights, biases in self.layers[:-1]:
            values = values @ weights + biases
            values = values * (1 + np.tanh(values / 2)) / 2  # SiLU
        weights, biases = self.layers[-1]
        return np.asarray((values @ weights + biases)[:, :, 0].T)


@dataclass(frozen=True)
class Regressors(Ensemble):
    """A scikit-learn regressor fitted to every run, and copies fitted to the folds."""

    labels: Ints
    whole: Any
    folds: tuple[Any, ...]

    def members(self, x: Floats) -> Floats:
        return np.column_stack([self._predict(regressor, x) for regressor in self.folds])

    def mean(self, x: Floats) -> Floats:
        return self._predict(self.whole, x)

    def _predict(self, regressor: Any, x: Floats) -> Floats:
        if not len(x):
            return np.empty(0)
        parts = feature_chunks(x, self.labels)
        return np.concatenate(
            [np.ravel(regressor.predict(one_hot(x[p], self.labels))) for p in parts]
        )


def validated(model: Ensemble, sample: Sample, fold_of_run: Ints) -> Fit:
    """Give an ensemble its residual variance, from each member's errors on its unseen fold."""
    members = model.members(sample.x)
    held_out = members[np.arange(len(members)), fold_of_run]
    variance = max(float(np.mean((held_out - sample.y) ** 2)), 1e-20)
    mean_variance = min(float(members.var(axis=1, ddof=1).mean()), _MOST_DISAGREEMENT * variance)
    spread = Spread(
        held_out,
        np.full(len(members), mean_variance),
        np.full(len(members), variance - mean_variance),
    )
    return Fit(replace(model, residual_variance=variance - mean_variance), spread)
