"""Sparse polynomial chaos (Blatman and Sudret, 2011), with terms chosen by forward selection."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, chunks
from surrogate.models.ensembles import FOLDS
from surrogate.models.factors import products
from surrogate.models.folds import cross_validated
from surrogate.models.polynomials import basis, of_degrees, tabulate
from surrogate.models.products import Block, SumOfProducts
from surrogate.models.protocol import Axis, Fit, Sample, Spread
from surrogate.models.term_selection import select_terms

_MOST_SELECTING_RUNS = 3000


@dataclass(frozen=True)
class Chaos:
    """The coefficients are weights + covariance_root @ N(0, I).

    The omitted terms stand for what was missed.
    """

    terms: Block
    weights: Floats
    covariance_root: Floats
    omitted: Block
    omitted_size: Floats
    residual_variance: float
    name: str = "chaos"

    def mean(self, x: Floats) -> Floats:
        return self.expansion()(x)[:, 0]

    def spread(self, x: Floats) -> Spread:
        mean, variance = np.empty((2, len(x)))
        for part in chunks(len(x), len(self.weights), 1 << 17):
            values = products(x[part], self.terms)
            mean[part] = values @ self.weights
            variance[part] = ((values @ self.covariance_root) ** 2).sum(axis=1)
        return Spread(mean, variance, np.full(len(x), self.residual_variance))

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        return self.draws((), count, 1.0, rng)[0](x) - self.mean(x)[:, None]

    def expansion(self) -> SumOfProducts:
        return SumOfProducts((self.terms,), self.weights[:, None], np.zeros(1))

    def draws(
        self, axes: tuple[Axis, ...], count: int, scale: float, rng: np.random.Generator
    ) -> list[SumOfProducts]:
        chosen = self.covariance_root @ rng.standard_normal((len(self.weights), count))
        missed = self.omitted_size[:, None] * rng.standard_normal((len(self.omitted_size), count))
        weights = np.vstack([self.weights[:, None] + scale * chosen, scale * missed])
        return [SumOfProducts((self.terms, self.omitted), weights, np.zeros(count))]


def train_chaos(sample: Sample) -> Chaos:
    parts = [basis(axis, column) for axis, column in zip(sample.axes, sample.x.T, strict=True)]
    rows = np.random.default_rng(sample.seed).permutation(len(sample.y))[:_MOST_SELECTING_RUNS]
    chosen, runners_up = select_terms(
        *tabulate(parts, sample.x[rows]), sample.labelled, sample.y[rows]
    )
    terms, omitted = (tuple(map(of_degrees, parts, degrees.T)) for degrees in (chosen, runners_up))
    values = products(sample.x, terms)
    covariance_root = np.linalg.pinv(np.linalg.qr(values, mode="r"))
    weights = np.linalg.lstsq(values, sample.y)[0]
    spare = max(len(sample.y) - len(weights), 1)
    residual_variance = max(float(((sample.y - values @ weights) ** 2).sum()) / spare, 1e-20)
    omitted_size = np.full(
        len(runners_up), np.sqrt(residual_variance / max(spare, len(runners_up)))
    )
    return Chaos(
        terms,
        weights,
        np.sqrt(residual_variance) * covariance_root,
        omitted,
        omitted_size,
        residual_variance,
    )


def fit_chaos(sample: Sample) -> Fit:
    # The runs that chose the terms would flatter them, so every fold chooses its own.
    most = 1 if len(sample.y) > _MOST_SELECTING_RUNS else None
    return Fit(train_chaos(sample), cross_validated(train_chaos, sample, FOLDS, most))
