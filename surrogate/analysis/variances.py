"""The exact variance decomposition of a sum of products of independent inputs.

For input j, let m_j and C_j be the mean vector and covariance matrix of the terms' factors, and
M_j = m_j m_j'. Every Sobol' variance is a quadratic form of the weights in element-wise products of
these matrices. Nothing is subtracted, since the weights can be large and nearly cancel.
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from surrogate.arrays import Floats, chunks
from surrogate.emulator.axes import SlicedAxis
from surrogate.models.products import SumOfProducts
from surrogate.models.protocol import Axis


class Decomposition:
    """Every result has a last axis over the functions of the sum."""

    def __init__(self, function: SumOfProducts, axes: Sequence[Axis]) -> None:
        boxes = len(axes[0].idle) if isinstance(axes[0], SlicedAxis) else 1
        # With conditional inputs each term counts once in each box, and is 0 outside it.
        self._weights = np.tile(function.weights, (boxes, 1)) if boxes > 1 else function.weights
        means = []
        self._roots = []
        for j, axis in enumerate(axes):
            if not (function.uses(j) or isinstance(axis, SlicedAxis)):
                axis = Axis(axis.nodes[:1], np.ones(1))
            values = function.factors(j, axis.nodes)
            if isinstance(axis, SlicedAxis):
                values = axis.in_each_box(values, function.factors(j, axis.resting))
            means.append(axis.weights @ values)
            self._roots.append(_compressed(np.sqrt(axis.weights)[:, None] * (values - means[-1])))
        self._means = np.array(means)

    def first(self) -> Floats:
        """(inputs, functions): the variance of each main effect."""
        effects = (root @ self._averaged([j]) for j, root in enumerate(self._roots))
        return np.array([self._products(effect, effect) for effect in effects])

    def second(self) -> Floats:
        """(inputs, inputs, functions): the variance of each interaction of exactly two inputs."""
        count = len(self._roots)
        variances = np.zeros((count, count, self._weights.shape[1]))
        for j, k in combinations(range(count), 2):
            for column, weights in enumerate(self._averaged([j, k]).T):
                effect = (self._roots[j] * weights) @ self._roots[k].T
                variances[j, k, column] = variances[k, j, column] = (effect**2).sum()
        return variances

    def shapley(self) -> Floats:
        """(inputs, functions): each interaction's variance, shared equally among its inputs.

        Damped by t, an interaction of k inputs counts t**(k - 1) times, whose integral is 1 / k.
        """
        nodes, weights = np.polynomial.legendre.leggauss((len(self._roots) + 1) // 2)
        return np.tensordot(weights / 2, [self.totals((node + 1) / 2)[0] for node in nodes], axes=1)

    def totals(self, damping: float = 1.0) -> tuple[Floats, Floats]:
        """Each input's total effect (inputs, functions), and the whole variance (functions,)."""
        used = [j for j, root in enumerate(self._roots) if root.any()]
        steady_part = np.delete(self._means, used, axis=0).prod(axis=0)
        totals = np.zeros((len(self._roots) + 1, *self._shape))
        for rows in self._strips() if used else ():
            covariances, squares = self._moments(rows, used)
            for covariance in covariances if damping != 1 else ():
                covariance *= damping
            after = [np.ones_like(squares[0])]
            for covariance, square in zip(covariances[:0:-1], squares[:0:-1], strict=True):
                after.append(after[-1] * (covariance + square))
            steady = np.outer(steady_part[rows], steady_part[: rows.stop])
            varying = np.zeros_like(steady)
            for j, covariance, square in zip(used, covariances, squares, strict=True):
                reaching = (varying + steady) * covariance
                totals[j] += self._form(rows, reaching * after.pop())
                varying = varying * square + reaching
                steady = steady * square
            totals[-1] += self._form(rows, varying)
        return self._valid(totals[:-1]) / damping, totals[-1]

    def group(self, members: Sequence[int]) -> tuple[Floats, Floats]:
        """The variance due to these inputs alone, and all the variance that involves them."""
        others = [j for j in range(len(self._roots)) if j not in members]
        closed, total = np.zeros((2, *self._shape))
        for rows in self._strips():
            inside, _ = _product_moments(*self._moments(rows, members))
            varying, steady = _product_moments(*self._moments(rows, others))
            closed += self._form(rows, inside * steady)
            total += self._form(rows, inside * (varying + steady))
        return self._valid(closed), self._valid(total)

    def _averaged(self, kept: list[int]) -> Floats:
        """The weights once every input but the kept ones is integrated out."""
        return np.asarray(
            np.delete(self._means, kept, axis=0).prod(axis=0)[:, None] * self._weights
        )

    def _strips(self) -> Iterator[slice]:
        return chunks(len(self._weights), len(self._weights), 1 << 15)

    def _moments(self, rows: slice, inputs: Sequence[int]) -> tuple[list[Floats], list[Floats]]:
        """These rows of each C_j and M_j, up to the diagonal: the rest follows by symmetry."""
        seen = slice(rows.stop)
        return (
            [self._roots[j][:, rows].T @ self._roots[j][:, seen] for j in inputs],
            [np.outer(self._means[j, rows], self._means[j, seen]) for j in inputs],
        )

    def _form(self, rows: slice, strip: Floats) -> Floats:
        weights = self._weights
        split = rows.start
        applied = 2 * (strip[:, :split] @ weights[:split]) + strip[:, split:] @ weights[rows]
        return self._products(weights[rows], applied)

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._weights.shape[1:]

    def _products(self, left: Floats, right: Floats) -> Floats:
        return np.asarray(np.einsum("ik,ik->k", left, right))

    def _valid(self, variances: Floats) -> Floats:
        return np.maximum(variances, 0)


class JointDecomposition(Decomposition):
    """`first`, `totals` and `group` as covariances, with two last axes over the functions."""

    @property
    def _shape(self) -> tuple[int, ...]:
        return self._weights.shape[1:] * 2

    def _products(self, left: Floats, right: Floats) -> Floats:
        products = left.T @ right
        return np.asarray((products + products.T) / 2)

    def _valid(self, variances: Floats) -> Floats:
        return variances


def _product_moments(covariances: list[Floats], squares: list[Floats]) -> tuple[Floats, Floats]:
    """The C and M of a product of independent factors."""
    varying = np.zeros(())
    steady = np.ones(())
    for covariance, square in zip(covariances, squares, strict=True):
        varying = varying * square + (varying + steady) * covariance
        steady = steady * square
    return varying, steady


def _compressed(root: Floats) -> Floats:
    """Fewer rows with the same root' root. Smooth factors span only a few directions."""
    if len(root) <= 32:
        return root
    sketch = root @ np.random.default_rng(0).standard_normal((root.shape[1], 32))
    basis = np.linalg.qr(sketch)[0]
    reduced = basis.T @ root
    lost = np.abs(root - basis @ reduced).max(axis=0)
    return reduced if np.all(lost <= 1e-14 + 1e-11 * np.abs(root).max(axis=0)) else root
