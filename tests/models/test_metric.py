"""The process of a neighbourhood, against formulas and finite differences."""

import numpy as np
import pytest
from scipy import optimize, stats

from surrogate.models.metric_fit import Posterior, fit_metric
from surrogate.models.power import PowerWarp

RNG = np.random.default_rng(0)
X, NEW = RNG.normal(0, 0.6, (2, 30, 3))
TURN = stats.special_ortho_group(3, seed=1).rvs()


@pytest.mark.parametrize("turning", [True, False])
def test_the_gradient_matches_finite_differences(turning):
    posterior = Posterior(X, np.exp(X[:, 0]) + np.sin(X[:, 1:].sum(axis=1)), TURN, turning, True)
    at = posterior.centre + np.random.default_rng(1).normal(0, 0.3, len(posterior.centre))
    numeric = optimize.approx_fprime(at, lambda parameters: posterior(parameters)[0], 1e-6)
    np.testing.assert_allclose(posterior(at)[1], numeric, rtol=1e-3, atol=2e-3)


def test_a_narrow_turned_quadratic_is_reproduced():
    def valley(x):
        return (((x - 0.2) @ TURN * [1, 10, 100]) ** 2).sum(axis=1)

    fit = fit_metric(X, valley(X), np.eye(3), False, True)
    assert fit.is_polynomial
    np.testing.assert_allclose(fit.warp.backward(fit.process.mean(NEW)), valley(NEW), atol=0.01)


def test_the_metric_turns_across_a_ridge():
    metric = fit_metric(X, np.sin(3 * X @ TURN[0]), np.eye(3), True, False).process.kernel.metric
    assert abs(np.linalg.svd(metric)[0][:, 0] @ TURN[0]) > 0.99


def test_predictions_and_draws_follow_the_textbook_formulas():
    y = np.abs(X).sum(axis=1)
    fit = fit_metric(X, y, np.eye(3), True, True)
    process = fit.process
    kernel = process.kernel
    new = NEW @ kernel.metric
    own = kernel.between(process.centres, process.centres)
    cross = kernel.between(new, process.centres)
    solved = np.linalg.solve(own + kernel.rough * kernel.nugget * np.eye(len(X)), cross.T).T
    covariance = process.variance * (kernel.between(new, new) - solved @ cross.T)
    spread = process.spread(NEW)
    np.testing.assert_allclose(spread.mean, solved @ fit.warp.forward(y), atol=1e-6)
    np.testing.assert_allclose(spread.variance, covariance.diagonal(), rtol=1e-4)
    draws = process.deviations(NEW, 20_000, np.random.default_rng(0))
    np.testing.assert_allclose(np.cov(draws), covariance, atol=0.05 * covariance.max())


@pytest.mark.parametrize("power", [-0.8, 1e-9, 0.5, 2])
@pytest.mark.parametrize("width", [2.0, -2.0])
def test_a_power_warp_is_box_and_coxs_and_is_undone_beyond_its_ends_too(power, width):
    warp = PowerWarp(5.0, width, 3.0, power, 1.0)
    scaled = np.linspace(0, 3, 7)
    np.testing.assert_allclose(warp.forward(5 + width * scaled), stats.boxcox(scaled + 1, power))
    y = np.linspace(-20, 30, 51)
    np.testing.assert_allclose(warp.backward(warp.forward(y)), y, atol=1e-9)
