"""The marginal likelihood of y = level + a(x) * (process + noise), and its closed-form gradient.

The level and the process variance are profiled out. Replicates enter through their mean and
scatter, which gives the same likelihood as every run would (Binois, Gramacy and Ludkovski, 2018).
The parameters are, in order: log lengths, logit shares, warps and slopes (one of each for every
input), then the log of the nugget.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas, lapack
from scipy.special import expit

from surrogate.arrays import Floats, Mask
from surrogate.models.kernel import Kernel
from surrogate.models.kernel_loops import in_blocks, kernel_derivatives, kernel_matrix
from surrogate.models.observations import Observations
from surrogate.models.tiles import Centres

_LEAST_TO_HALVE = 64


@dataclass(frozen=True)
class Solution:
    """The process conditioned on the runs. Values here are divided by the amplitude."""

    kernel: Kernel
    nugget: float
    positions: Floats
    centres: Centres
    matrix: Floats  # kernel plus noise between the runs, on and below the diagonal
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
        return np.asarray(lapack.dlauum(_inverse(self.cholesky.T), overwrite_c=True)[0].T)


def _inverse(upper: Floats) -> Floats:
    """Of a triangular matrix, by halves. LAPACK's own way makes poor use of the processor."""
    if len(upper) <= _LEAST_TO_HALVE:
        return np.asarray(lapack.dtrtri(upper)[0])
    half = len(upper) // 16 * 8
    inverse = np.zeros(upper.shape, order="F")
    first = inverse[:half, :half] = _inverse(upper[:half, :half])
    second = inverse[half:, half:] = _inverse(upper[half:, half:])
    corner = blas.dtrmm(-1.0, first, upper[:half, half:])
    inverse[:half, half:] = blas.dtrmm(1.0, second, corner, side=1, overwrite_b=True)
    return inverse


def unpack(parameters: Floats, matern: bool) -> tuple[Kernel, float]:
    lengths, shares, warps, slopes = parameters[:-1].reshape(4, -1)
    nugget = float(np.exp(parameters[-1]))
    return Kernel(matern, np.exp(lengths), expit(shares), warps, slopes), nugget


def solve(kernel: Kernel, nugget: float, runs: Observations) -> Solution:
    """Raises LinAlgError where rounding leaves the matrix indefinite."""
    count = len(runs.y)
    total = runs.counts.sum()
    positions = kernel.positions(runs.x)
    centres = kernel.centres(positions)
    matrix = kernel_matrix(positions, centres, True)
    matrix.flat[:: count + 1] += nugget * runs.relative_noise / runs.counts
    upper, failed = lapack.dpotrf(matrix.T, lower=False, clean=False)
    if failed:
        raise np.linalg.LinAlgError("The kernel matrix is not positive definite.")
    trend = np.exp(-(runs.offsets @ kernel.slopes))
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
        kernel,
        nugget,
        positions,
        centres,
        matrix,
        upper.T,
        trend,
        level,
        residuals,
        weights,
        scatter,
        variance,
        cost,
    )


def _by_warp(kernel: Kernel, runs: Observations) -> Floats:
    """(inputs, points): how the positions move with their warps."""
    inside = runs.offsets
    warps = kernel.warps
    growth = np.expm1(warps * inside)
    small = np.abs(warps) < 1e-5
    divisors = np.where(small, 1, warps)
    steepness = inside * (growth + 1)
    curved = (steepness - growth / divisors) / divisors
    moved = np.where(small, inside**2 / 2, curved) + (runs.x - 0.5 - inside) * steepness
    return np.ascontiguousarray((moved / kernel.lengths).T)


def _derivatives(
    solution: Solution, runs: Observations, weights: Floats, lower: bool, with_warps: bool = True
) -> Floats:
    """(3 * inputs, runs): `kernel_derivatives`, by the log lengths, logit shares and warps."""
    kernel = solution.kernel
    positions = solution.positions
    shifts = _by_warp(kernel, runs) if with_warps else np.zeros_like(positions)
    sums = kernel_derivatives(
        positions, in_blocks(shifts), solution.centres, solution.matrix, weights, lower
    )
    sums[1] *= 1 - kernel.shares[:, None, None]
    return sums.reshape(3 * len(positions), -1)[:, : len(runs.y)]


def gradient(solution: Solution, runs: Observations, with_warps: bool = True) -> Floats:
    """The derivative of the cost by each parameter."""
    weights = solution.weights
    excess = blas.dsyr(-1 / solution.variance, weights, a=solution.precision().T, overwrite_a=1).T
    by_nugget = solution.nugget * (excess.diagonal() @ (runs.relative_noise / runs.counts)) / 2
    by_nugget += (runs.counts - 1 - solution.scatter / solution.variance).sum() / 2
    by_kernel = _derivatives(solution, runs, excess, True, with_warps).sum(axis=1)
    squares = weights * solution.residuals + solution.scatter
    by_slope = (runs.counts - squares / solution.variance) @ runs.offsets
    return np.concatenate([by_kernel, by_slope, [by_nugget]])


def sensitivities(solution: Solution, runs: Observations) -> Floats:
    """(runs, parameters): how each parameter moves the fitted values, with the weights held."""
    weights = solution.weights
    by_row = np.broadcast_to(weights[:, None], solution.matrix.shape)
    moves = _derivatives(solution, runs, np.ascontiguousarray(by_row), lower=False)
    offsets = runs.offsets
    noise = solution.nugget * runs.relative_noise / runs.counts
    spread = offsets * weights[:, None]
    by_slope = offsets * solution.residuals[:, None] + blas.dsymm(1.0, solution.matrix.T, spread)
    return np.column_stack([moves.T, by_slope, noise * weights])


def information(solution: Solution, runs: Observations, free: Mask) -> Floats:
    """The average information (Gilmour, Thompson and Cullis, 1995) about the free parameters.

    It estimates the cost's second derivatives, for far less work than they would take.
    """
    moves = np.column_stack([sensitivities(solution, runs)[:, free], solution.residuals])
    whitened = blas.dtrsm(1.0, solution.cholesky.T, moves, trans_a=1)
    # How each parameter, and last the variance, moves the log of the replicates' noise.
    by_kernel = np.zeros((len(runs.y), 3 * runs.x.shape[1]))
    logs = np.column_stack([by_kernel, 2 * runs.offsets, np.ones((len(runs.y), 2))])
    logs = logs[:, np.append(free, True)]
    whole = (whitened.T @ whitened + (logs.T * solution.scatter) @ logs) / (2 * solution.variance)
    shared = whole[-1, :-1]
    return np.asarray(whole[:-1, :-1] - np.outer(shared, shared) / max(whole[-1, -1], 1e-300))
