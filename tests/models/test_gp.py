"""The fast Gaussian process against GPyTorch, and against slow, obvious calculations."""

from dataclasses import replace

import gpytorch
import numpy as np
import pytest
import torch
from linear_operator import to_linear_operator

from surrogate.models.exact import condition, leave_one_out
from surrogate.models.factors import correlation
from surrogate.models.hyperparameters import Form
from surrogate.models.kernel import Kernel
from surrogate.models.kernel_loops import kernel_matrix
from surrogate.models.likelihood import gradient, sensitivities, solve, unpack
from surrogate.models.observations import noise_features, observe
from surrogate.models.protocol import Sample
from surrogate.models.sparse import condition_sparse
from surrogate.models.tiles import prepared
from surrogate.models.variational import ShareKernel

RNG = np.random.default_rng(0)
LABELLED = np.array([False, False, True])
X = np.column_stack([RNG.uniform(-0.4, 1.4, (25, 2)), RNG.integers(3, size=25)])
X = np.vstack([X, X[:4], X[:2]])  # some points have replicates
Y = np.sin(3 * X[:, 0]) + X[:, 1] * X[:, 2] + 0.1 * RNG.standard_normal(len(X))
NEW = np.column_stack([RNG.random((9, 2)), RNG.integers(3, size=9)])
PARAMETERS = np.array([-0.9, -0.3, np.log(1e-3), 0.5, -1, 0.2, 0.8, -1.2, 0, 0.6, -0.4, 0, -4])
NOISE_SLOPES = np.array([0.7, 0, 0, 0, -0.5, 0])
RUNS = replace(observe(Sample(X, Y, ()))[0], noise_slopes=NOISE_SLOPES)
FREE = Form(warped=True, scaled=True).free(LABELLED, PARAMETERS)

pytestmark = pytest.mark.parametrize("matern", [False, True])


def reference_kernel(parameters, matern, left, right):
    """Built from GPyTorch's own one-input kernels."""
    lengths, shares, warps, slopes = parameters[:-1].reshape(4, -1)
    left = torch.tensor(left)
    right = torch.tensor(right)
    unit = (
        gpytorch.kernels.MaternKernel(nu=2.5) if matern else gpytorch.kernels.RBFKernel()
    ).double()
    unit.raw_lengthscale.data[:] = np.log(np.e - 1)

    def position(x, j):
        inside = (x - 0.5).clamp(-0.75, 0.75)
        growth = torch.exp(warps[j] * inside)
        return (((growth - 1) / warps[j] + (x - 0.5 - inside) * growth) / lengths[j].exp())[:, None]

    def amplitude(x):
        return torch.exp((x - 0.5).clamp(-0.75, 0.75) @ slopes)

    product = amplitude(left)[:, None] * amplitude(right)
    for j, share in enumerate(shares.sigmoid()):
        same = (left[:, j, None] == right[:, j]).double()
        near = (
            same if LABELLED[j] else unit.forward(position(left[:, j], j), position(right[:, j], j))
        )
        product = product * (1 - share + share * near)
    return product


def reference_noise(parameters, matern, x):
    size = reference_kernel(parameters, matern, x, x).diagonal()
    return parameters[-1].exp() * size * torch.tensor(np.exp(noise_features(x) @ NOISE_SLOPES))


def test_likelihood_and_gradient_match_gpytorch(matern):
    ours = solve(*unpack(PARAMETERS, matern), RUNS)
    parameters = torch.tensor(PARAMETERS, requires_grad=True)
    profiled = torch.tensor([ours.level, ours.variance], dtype=torch.float64, requires_grad=True)
    covariance = (
        reference_kernel(parameters, matern, X, X) + reference_noise(parameters, matern, X).diag()
    )
    normal = gpytorch.distributions.MultivariateNormal(
        profiled[0].expand(len(X)), profiled[1] * covariance
    )
    cost = -normal.log_prob(torch.tensor(Y))
    cost.backward()
    assert ours.cost == pytest.approx(cost.item(), rel=1e-8)
    np.testing.assert_allclose(profiled.grad, 0, atol=1e-6)
    np.testing.assert_allclose(
        gradient(ours, RUNS)[FREE], parameters.grad[FREE], rtol=1e-5, atol=1e-6
    )


def test_posterior_matches_gpytorch(matern):
    ours = condition(PARAMETERS, RUNS, LABELLED, Form(matern)).model
    parameters = torch.tensor(PARAMETERS)

    class Reference(gpytorch.models.ExactGP):
        def forward(self, x):
            # A vast constant term is the same as an unknown level.
            covariance = (
                ours.variance * reference_kernel(parameters, matern, x.numpy(), x.numpy()) + 1e6
            )
            return gpytorch.distributions.MultivariateNormal(
                torch.zeros(len(x), dtype=x.dtype), to_linear_operator(covariance.detach())
            )

    noise = (ours.variance * reference_noise(parameters, matern, X)).detach()
    likelihood = gpytorch.likelihoods.FixedNoiseGaussianLikelihood(noise)
    posterior = Reference(torch.tensor(X), torch.tensor(Y), likelihood).eval()(torch.tensor(NEW))
    spread = ours.spread(NEW)
    np.testing.assert_allclose(spread.mean, posterior.mean.detach(), atol=1e-5)
    np.testing.assert_allclose(spread.variance, posterior.variance.detach(), rtol=1e-4)
    drawn = np.cov(ours.deviations(NEW, 100_000, np.random.default_rng(0)))
    np.testing.assert_allclose(
        drawn, posterior.covariance_matrix.detach(), atol=0.02 * spread.variance.max()
    )


def test_the_variational_models_kernel_is_the_same_kernel(matern):
    kernel, _ = unpack(PARAMETERS, matern)
    theirs = ShareKernel(PARAMETERS, matern).forward(torch.tensor(X), torch.tensor(NEW)).detach()
    np.testing.assert_allclose(
        kernel.between(kernel.positions(X), kernel.positions(NEW)), theirs, rtol=1e-9
    )


def test_leave_one_out_matches_leaving_each_point_out(matern):
    held_out = leave_one_out(solve(*unpack(PARAMETERS, matern), RUNS), RUNS, np.zeros_like(FREE))
    for point in range(len(RUNS.y)):
        others = RUNS.take(np.arange(len(RUNS.y)) != point)
        model = condition(PARAMETERS, others, LABELLED, Form(matern)).model
        assert held_out.mean[point] == pytest.approx(model.mean(RUNS.x[[point]])[0], abs=1e-8)


def test_sensitivities_match_finite_differences(matern):
    solution = solve(*unpack(PARAMETERS, matern), RUNS)

    def fitted(parameters):
        kernel, nugget = unpack(parameters, matern)
        positions = kernel.positions(RUNS.x)
        size = kernel.amplitude(RUNS.x)
        matrix = kernel.between(positions, positions) + np.diag(
            nugget * RUNS.relative_noise / RUNS.counts
        )
        return solution.trend * size * (matrix @ (size * solution.trend * solution.weights))

    steps = 1e-6 * np.eye(len(PARAMETERS))[FREE]
    expected = (
        np.array([fitted(PARAMETERS + step) - fitted(PARAMETERS - step) for step in steps]).T / 2e-6
    )
    np.testing.assert_allclose(sensitivities(solution, RUNS)[:, FREE], expected, atol=1e-6)


def test_a_sparse_process_on_every_point_is_the_exact_one(matern):
    exact = condition(PARAMETERS, RUNS, LABELLED, Form(matern)).model
    sparse = condition_sparse("sparse", *unpack(PARAMETERS, matern), RUNS, 0).model
    np.testing.assert_allclose(sparse.mean(NEW), exact.mean(NEW), atol=1e-5)
    variances = [model.spread(NEW).variance / model.variance for model in (sparse, exact)]
    np.testing.assert_allclose(*variances, rtol=1e-4)


@pytest.mark.parametrize("farthest", [0.8, 10, 150])  # each takes another path
def test_the_compiled_kernel_is_accurate_at_every_distance(matern, farthest):
    apart = np.linspace(0, farthest, 5001)
    reach = np.sqrt(5) * apart
    expected = (1 + reach + reach**2 / 3) * np.exp(-reach) if matern else np.exp(-(apart**2) / 2)
    ours = kernel_matrix(np.zeros((1, 1)), prepared(apart[None], np.ones(1), matern), False)[0]
    np.testing.assert_allclose(ours, expected, rtol=1e-13, atol=3e-16)


def test_the_compiled_kernel_is_exact_to_rounding_at_every_length_scale(matern):
    x = np.random.default_rng(0).random((40, 1))
    for length in np.geomspace(0.002, 50, 40):
        for share in (1.0, 1e-4):
            kernel = Kernel(matern, np.array([length]), np.array([share]), *np.zeros((2, 1)))
            positions = kernel.positions(x)
            expected = 1 - share + share * correlation(positions.T - positions, matern)
            tolerance = 1e-13 if matern else 1e-15  # Matérn multiplies two large exponentials
            assert np.abs(kernel.between(positions, positions) - expected).max() < tolerance


def test_it_conditions_however_steep_the_noise(matern):
    x = np.linspace(0, 1, 300)[:, None]
    runs = replace(observe(Sample(x, x[:, 0], ()))[0], noise_slopes=np.array([200.0, 0]))
    model = condition(np.array([3.0, 0, 0, 0, -9]), runs, np.array([False]), Form(matern)).model
    np.testing.assert_allclose(model.mean(x[:100]), x[:100, 0], atol=1e-2)
