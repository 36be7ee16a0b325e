"""What every model is given, and what it gives back."""

from dataclasses import dataclass, replace
from typing import Protocol, runtime_checkable

import numpy as np

from surrogate.arrays import Array, Floats, Ints, Mask
from surrogate.models.products import SumOfProducts


@dataclass(frozen=True)
class Axis:
    """One input's distribution, as features and the weights that integrate over them."""

    nodes: Floats
    weights: Floats
    labelled: bool = False

    def quantile(self, unit: Floats) -> Floats:
        position = np.searchsorted(np.cumsum(self.weights), unit)
        return self.nodes[np.minimum(position, len(self.nodes) - 1)]


@dataclass(frozen=True)
class Crowds:
    """For each run, the size of its crowd and the share of the space that it stands for.

    Both are 1 for a run that stands alone.
    """

    sizes: Floats
    weights: Floats


@dataclass(frozen=True)
class Sample:
    """Runs to learn from: features x (runs, inputs), and one standardised output y (runs,)."""

    x: Floats
    y: Floats
    axes: tuple[Axis, ...]
    seed: int = 0
    crowds: Crowds | None = None  # None if the runs are spread evenly

    @property
    def labelled(self) -> Mask:
        return np.array([axis.labelled for axis in self.axes])

    @property
    def labels(self) -> Ints:
        """For each input, its number of labels; 0 for a number."""
        return np.array([len(axis.nodes) if axis.labelled else 0 for axis in self.axes])

    def take(self, rows: Array) -> "Sample":
        crowds = self.crowds and Crowds(self.crowds.sizes[rows], self.crowds.weights[rows])
        return replace(self, x=self.x[rows], y=self.y[rows], crowds=crowds)


@dataclass(frozen=True)
class Spread:
    """A prediction: `variance` is that of the mean, and `noise_variance` a run's around it."""

    mean: Floats
    variance: Floats
    noise_variance: Floats

    @property
    def deviation(self) -> Floats:
        return np.sqrt(self.variance + self.noise_variance)

    def take(self, rows: Array) -> "Spread":
        return Spread(self.mean[rows], self.variance[rows], self.noise_variance[rows])


class Model(Protocol):
    """A fitted model of one output. Every x is (points, inputs)."""

    @property
    def name(self) -> str: ...

    def mean(self, x: Floats) -> Floats: ...

    def spread(self, x: Floats) -> Spread: ...

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """(points, count): joint draws of how far the truth may lie from the mean."""


@runtime_checkable
class Separable(Protocol):
    """A model whose mean is a sum of products, so that its Sobol' indices are exact."""

    def expansion(self) -> SumOfProducts: ...

    def draws(
        self, axes: tuple[Axis, ...], count: int, scale: float, rng: np.random.Generator
    ) -> list[SumOfProducts]:
        """`count` plausible truths in all, their distances from the mean multiplied by `scale`."""


@dataclass(frozen=True)
class Fit:
    """A model, and its prediction of each run when that run was held out (NaN if it never was)."""

    model: Model
    held_out: Spread
    outliers: tuple[int, ...] = ()  # runs that it was not fitted to

    def loss(self, y: Floats, weights: Floats | None = None) -> float:
        """A typical held-out error.

        A root mean square would hang on one or two runs at the edges.
        """
        roots = np.sqrt(np.abs(self.held_out.mean - y))
        if weights is not None:
            roots = roots * weights / weights[np.isfinite(roots)].mean()
        return float(np.nanmean(roots) ** 2) + 1e-15
