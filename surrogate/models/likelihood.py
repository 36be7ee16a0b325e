"""The marginal likelihood of y = level + a(x) * (process + noise), and its closed-form gradient.

The level and the process variance are profiled out. Replicates enter through their mean and
scatter, which gives the same likelihood as every run would (Binois, Gramacy and Ludkovski, 2018).
The parameters are, in order: log lengths, logit shares, warps and slopes (one of each for every
input), then the log of the nugget.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import expit

from surrogate.arrays import Floats
from surrogate.models.factors import correlation, warped
from surrogate.models.kernel import Kernel, from_middle
from surrogate.models.kernel_loops import kernel_gradient, kernel_matrix, prepared
from surrogate.models.observations import Observations


@dataclass(frozen=True)
class Solution:
    """The process conditioned on the runs. Values here are divided by the amplitude."""

    kernel: Kernel
    nugget: float
    matrix: Floats  # the kernel between the runs, below the diagonal
    cholesky: Floats  # the lower Cholesky factor of kernel plus noise
    trend: Floats  # what a level of 1 adds to each value
    level: float
    residuals: Floats
    weights: Floats
    scatter: Floats  # of each point's replicates, in units of their noise
    variance: float
    cost: float  # minus the log likelihood

    def precision(self) -> Floats:
        """The inverse of kernel plus noise, on and below the diagonal."""
        return np.asarray(lapack.dpotri(self.cholesky.T, lower=False)[0].T)


def unpack(parameters: Floats, matern: bool) -> tuple[Kernel, float]:
    lengths, shares, warps, slopes = parameters[:-1].reshape(4, -1)
    nugget = float(np.exp(parameters[-1]))
    return Kernel(matern, np.exp(lengths), expit(shares), warps, slopes), nugget


def solve(kernel: Kernel, nugget: float, runs: Observations) -> Solution:
    """Raises LinAlgError where rounding leaves the matrix indefinite."""
    count = len(runs.y)
    total = runs.counts.sum()
    positions = kernel.positions(runs.x)
    matrix = kernel_matrix(positions, prepared(positions), kernel.shares, kernel.matern, True)
    matrix.flat[:: count + 1] += nugget * runs.relative_noise / runs.counts
    upper, failed = lapack.dpotrf(matrix.T, lower=False, clean=False)
    if failed:
        raise np.linalg.LinAlgError("The kernel matrix is not positive definite.")
    trend = 1 / kernel.amplitude(runs.x)
    for_trend, for_values = lapack.dpotrs(upper, np.array([trend, trend * runs.y]).T)[0].T
    level = float(trend @ for_values / (trend @ for_trend))
    residuals = trend * (runs.y - level)
    weights = for_values - level * for_trend
    scatter = runs.scatter * trend**2 / (nugget * runs.relative_noise)
    variance = max(float(residuals @ weights + scatter.sum()) / total, 1e-30)
    cost = total * (np.log(2 * np.pi * variance) + 1) / 2 + np.log(upper.diagonal()).sum()
    cost += (
        np.log(nugget * runs.relative_noise) @ (runs.counts - 1) + np.log(runs.counts).sum()
    ) / 2
    cost -= runs.counts @ np.log(trend)
    return Solution(
        kernel, nugget, matrix, upper.T, trend, level, residuals, weights, scatter, variance, cost
    )


def _by_warp(kernel: Kernel, x: Floats) -> Floats:
    """(inputs, points): how the positions move with their warps."""
    inside = from_middle(x)
    warps = kernel.warps
    growth = np.exp(warps * inside)
    small = np.abs(warps) < 1e-5
    curved = (inside * growth - warped(inside + 0.5, warps)) / np.where(small, 1, warps)
    moved = np.where(small, inside**2 / 2, curved) + (x - 0.5 - inside) * inside * growth
    return np.ascontiguousarray((moved / kernel.lengths).T)


def gradient(solution: Solution, runs: Observations, with_warps: bool = True) -> Floats:
    """The derivative of the cost by each parameter."""
    kernel = solution.kernel
    weights = solution.weights
    excess = solution.precision()
    excess -= np.outer(weights, weights / solution.variance)
    by_nugget = solution.nugget * (excess.diagonal() @ (runs.relative_noise / runs.counts)) / 2
    by_nugget += (runs.counts - 1 - solution.scatter / solution.variance).sum() / 2
    excess *= solution.matrix
    positions = kernel.positions(runs.x)
    shifts = _by_warp(kernel, runs.x) if with_warps else positions
    by_length, by_share, by_warp = kernel_gradient(
        positions, shifts, kernel.shares, kernel.matern, excess
    )
    by_share *= kernel.shares * (1 - kernel.shares)
    squares = weights * solution.residuals + solution.scatter
    by_slope = (runs.counts - squares / solution.variance) @ from_middle(runs.x)
    return np.concatenate([by_length, by_share, by_warp * with_warps, by_slope, [by_nugget]])


def sensitivities(solution: Solution, runs: Observations) -> Floats:
    """(runs, parameters): how each parameter moves the fitted values, with the weights held."""
    kernel = solution.kernel
    weights = solution.weights
    positions = kernel.positions(runs.x)
    shifts = _by_warp(kernel, runs.x)
    whole = kernel.between(positions, positions)
    moves = np.zeros((4, len(positions), len(weights)))
    by_length, by_share, by_warp, by_slope = moves
    for j in np.flatnonzero(kernel.shares):
        share = kernel.shares[j]
        apart = positions[j][:, None] - positions[j]
        near = correlation(apart, kernel.matern)
        others = whole / (1 - share + share * near)
        pull = share * others * near * apart
        if kernel.matern:
            reach = np.sqrt(5) * np.abs(apart)
            pull *= 5 * (1 + reach) / (3 + 3 * reach + reach**2)
        by_length[j] = (pull * apart) @ weights
        by_share[j] = share * (1 - share) * (others * (near - 1)) @ weights
        by_warp[j] = pull @ (shifts[j] * weights) - shifts[j] * (pull @ weights)
    offsets = from_middle(runs.x)
    noise = solution.nugget * runs.relative_noise / runs.counts
    spread = offsets * weights[:, None]
    by_slope.T[:] = offsets * solution.residuals[:, None] + whole @ spread + noise[:, None] * spread
    return np.vstack([moves.reshape(-1, len(weights)), noise * weights]).T
