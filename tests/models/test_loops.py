"""The compiled loops and the quick linear algebra against plain NumPy."""

import numpy as np
import pytest

from surrogate.models.factors import correlation, products
from surrogate.models.kernel import LABEL_LENGTH, Kernel
from surrogate.models.kernel_loops import in_blocks, kernel_derivatives, kernel_matrix, kernel_sum
from surrogate.models.likelihood import solve
from surrogate.models.observations import observe
from surrogate.models.protocol import Sample

pytestmark = pytest.mark.parametrize("matern", [False, True])
COUNTS = [1, 16, 37]  # part of a tile, a whole one, and several


def kernel_of(matern):
    """Long and short length scales, an input that is off, a tiny warp, and a label."""
    return Kernel(
        matern,
        lengths=np.array([12, 3, 0.7, 0.05, 1, LABEL_LENGTH]),
        shares=np.array([0.95, 1e-5, 0.5, 0.3, 0, 0.2]),
        warps=np.array([1e-12, -6, 0, 2, 0, 0]),
        slopes=np.array([1, -2, 0, 0.5, 0, 0]),
    )


def points(count, seed, low=0, high=1):
    rng = np.random.default_rng(seed)
    return np.column_stack([rng.uniform(low, high, (count, 5)), rng.integers(3, size=count)])


def plain_matrix(kernel, positions):
    near = correlation(positions.T[:, None] - positions.T, kernel.matern)
    return (1 - kernel.shares + kernel.shares * near).prod(axis=-1)


@pytest.mark.parametrize("count", COUNTS)
def test_a_sum_is_that_of_the_factors_and_ignores_the_other_points(matern, count):
    kernel = kernel_of(matern)
    centres = points(count, 0)
    weights = np.random.default_rng(1).standard_normal(count)
    x = np.vstack([points(21, 2), points(20, 3, -0.3, 1.3), points(9, 4, -40, 40)])
    settings = np.array([kernel.lengths, kernel.warps, kernel.slopes])
    rest = (0.25, settings, in_blocks(weights), *kernel.centres(kernel.positions(centres))[1:])
    sums = kernel_sum(x, *rest)
    np.testing.assert_allclose(
        sums - 0.25, products(x, kernel.block(centres)) @ weights, atol=1e-12, rtol=0
    )
    assert sums.tolist() == [kernel_sum(point[None], *rest)[0] for point in x]


@pytest.mark.parametrize("count", COUNTS)
def test_a_matrix_is_the_product_over_the_inputs(matern, count):
    kernel = kernel_of(matern)
    positions = kernel.positions(points(count, 0))
    whole = plain_matrix(kernel, positions)
    for lower, expected in ((False, whole), (True, np.tril(whole))):
        found = kernel_matrix(positions, kernel.centres(positions), lower)
        np.testing.assert_allclose(found, expected, atol=2e-14, rtol=0)


@pytest.mark.parametrize("lower", [False, True])
@pytest.mark.parametrize("count", COUNTS)
def test_derivatives_match_finite_differences(matern, count, lower):
    rng = np.random.default_rng(1)
    kernel = kernel_of(matern)
    positions = kernel.positions(points(count, 0))
    shifts = rng.standard_normal(positions.shape)
    weights = rng.standard_normal((count, count))
    matrix = np.tril(plain_matrix(kernel, positions))
    found = kernel_derivatives(
        positions, in_blocks(shifts), kernel.centres(positions), matrix, weights, lower
    ).reshape(3, 6, -1)[..., :count]

    def sums(change):
        length, share, shift = change
        moved = positions * np.exp(-length)[:, None] + shift[:, None] * shifts
        other = Kernel(matern, kernel.lengths, kernel.shares * np.exp(share), *np.zeros((2, 6)))
        return (plain_matrix(other, moved) * (np.tril(weights) if lower else weights)).sum(axis=0)

    expected = [sums(step) - sums(-step) for step in 1e-5 * np.eye(18).reshape(18, 3, 6)]
    np.testing.assert_allclose(found.reshape(18, -1), np.array(expected) / 2e-5, atol=1e-7)


def test_the_precision_is_the_inverse(matern):
    x = points(150, 0)  # enough to be halved twice
    solution = solve(kernel_of(matern), 1e-4, observe(Sample(x, x[:, 0], ()))[0])
    inverse = np.linalg.inv(solution.matrix + np.tril(solution.matrix, -1).T)
    np.testing.assert_allclose(solution.precision(), np.tril(inverse), atol=1e-6)
