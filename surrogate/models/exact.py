"""Conditioning a Gaussian process on every run, with its leave-one-out predictions."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from surrogate.arrays import Floats, Mask
from surrogate.models.hyperparameters import Form, priors
from surrogate.models.likelihood import Solution, sensitivities, solve, unpack
from surrogate.models.observations import Observations
from surrogate.models.process import LARGEST_SQUARED_WEIGHTS, Process
from surrogate.models.protocol import Fit, Spread

# Beyond this many runs for each parameter, one run hardly moves the parameters.
_RUNS_A_PARAMETER = 25
# One Newton step falls short once the effective parameters are over this share of the runs. The
# growth was fitted to the true errors on twelve test functions, at 3 to 16 runs for each input.
_OVERFIT_ONSET = 0.25
_OVERFIT_GROWTH = 10.0


def condition(parameters: Floats, runs: Observations, labelled: Mask, form: Form) -> Fit:
    solution = _stable_solution(parameters, runs, form)
    trend = linalg.solve_triangular(solution.cholesky, solution.trend, lower=True)
    size = np.linalg.norm(trend)
    process = Process(
        name=form.name,
        kernel=solution.kernel,
        centres=runs.x,
        weights=solution.weights,
        level=solution.level,
        variance=solution.variance,
        cholesky=np.ascontiguousarray(solution.cholesky),
        low_rank=trend[None] / size,
        low_rank_offset=np.array([1 / size]),
        nugget=solution.nugget,
        noise_slopes=runs.noise_slopes,
    )
    return Fit(process, leave_one_out(solution, runs, form.free(labelled, parameters)))


def _stable_solution(parameters: Floats, runs: Observations, form: Form) -> Solution:
    kernel, nugget = unpack(parameters, form.matern)
    while True:
        try:
            solution = solve(kernel, nugget, runs)
            if solution.weights @ solution.weights < LARGEST_SQUARED_WEIGHTS or nugget > 1:
                return solution
        except np.linalg.LinAlgError:
            if nugget > 1:
                raise
        nugget *= 3


def leave_one_out(solution: Solution, runs: Observations, free: Mask) -> Spread:
    """Dubrule's (1983) closed form, with each error widened for the run's pull on the parameters.

    The closed form keeps the parameters that all the runs chose, which flatters a flexible kernel.
    The widening is one Newton step towards the parameters that the other runs would choose.
    """
    precision = solution.precision().T  # only its upper half is kept and read
    for_trend = blas.dsymv(1.0, precision, solution.trend)
    precision = blas.dsyr(
        -1 / (for_trend @ solution.trend), for_trend, a=precision, overwrite_a=True
    )
    diagonal = np.maximum(precision.diagonal(), 1e-30)
    errors = solution.weights / diagonal / solution.trend
    if 0 < len(errors) < _RUNS_A_PARAMETER * free.sum():
        moves = sensitivities(solution, runs)[:, free]
        felt = blas.dsymm(1.0, precision, moves) / np.sqrt(solution.variance)
        information = moves.T @ felt / (2 * np.sqrt(solution.variance))
        prior = np.diag(priors(runs.x.shape[1])[1, free] ** -2.0)
        covariance = np.linalg.pinv(information + prior, hermitian=True)
        pull = felt / np.sqrt(diagonal)[:, None]
        errors *= 1 + np.maximum(np.einsum("ip,ip->i", pull @ covariance, pull), 0)
        crowding = np.clip(np.trace(covariance @ information) / len(errors), 0, 1)
        errors *= np.exp(_OVERFIT_GROWTH * max(crowding - _OVERFIT_ONSET, 0) ** 2)
    scale = solution.variance / solution.trend**2
    noise = solution.nugget * runs.relative_noise
    mean_variance = np.maximum(1 / diagonal - noise / runs.counts, 0)
    return Spread(runs.y - errors, scale * mean_variance, scale * noise)
