"""A sparse Gaussian process whose kernel GPyTorch tunes on Titsias's (2009) variational bound."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import gpytorch
import numpy as np
import torch
from linear_operator.utils.errors import NanError, NotPSDError

from surrogate.arrays import Floats, Mask
from surrogate.models.factors import WARP_REACH
from surrogate.models.gp import TunedKernel, tuned_kernels
from surrogate.models.hyperparameters import priors
from surrogate.models.likelihood import unpack
from surrogate.models.observations import Observations, observe
from surrogate.models.process import Process
from surrogate.models.protocol import Fit, Sample
from surrogate.models.sparse import condition_sparse, inducing_points

# Autograd keeps several arrays of runs by inducing points for each input.
_TUNING_CELLS = 6_000_000
_TUNING_POINTS = 200
_TUNING_STEPS = 15
_LEAST_TUNING_NUGGET = 1e-7


class ShareKernel(gpytorch.kernels.Kernel):  # type: ignore[misc]
    """The library's kernel without its amplitude, on the parameters of `likelihood`."""

    def __init__(self, parameters: Floats, matern: bool) -> None:
        super().__init__()
        self.matern = matern
        self.packed = torch.nn.Parameter(torch.tensor(parameters))

    def positions(self, x: torch.Tensor) -> torch.Tensor:
        lengths, _, warps, _ = self.packed[:-1].reshape(4, -1)
        inside = (x - 0.5).clamp(-WARP_REACH, WARP_REACH)
        warps = warps + 1e-7 * (warps.abs() < 1e-7)
        growth = torch.expm1(warps * inside)
        return torch.div(growth / warps + (x - 0.5 - inside) * (growth + 1), lengths.exp())

    def forward(
        self, x1: torch.Tensor, x2: torch.Tensor, diag: bool = False, **_: Any
    ) -> torch.Tensor:
        left = self.positions(x1)
        right = self.positions(x2)
        product = torch.ones((), dtype=x1.dtype)
        for j, share in enumerate(self.packed[:-1].reshape(4, -1)[1].sigmoid()):
            apart = (left[:, j] if diag else left[:, j, None]) - right[:, j]
            if self.matern:
                reach = (5**0.5 * apart.abs()).clamp(max=60)
                near = (1 + reach + reach**2 / 3) * torch.exp(-reach)
            else:
                near = torch.exp(-(apart**2 / 2).clamp(max=60))
            product = product * (1 - share + share * near)
        return product


class _Regression(gpytorch.models.ExactGP):  # type: ignore[misc]
    def __init__(
        self, x: torch.Tensor, y: torch.Tensor, kernel: ShareKernel, centres: Floats
    ) -> None:
        least = gpytorch.constraints.GreaterThan(
            1e-10, transform=torch.exp, inv_transform=torch.log
        )
        super().__init__(x, y, gpytorch.likelihoods.GaussianLikelihood(noise_constraint=least))
        self.sparse = gpytorch.kernels.InducingPointKernel(
            kernel, torch.tensor(centres), self.likelihood
        )
        self.sparse.inducing_points.requires_grad_(False)

    def forward(self, x: torch.Tensor) -> Any:
        return gpytorch.distributions.MultivariateNormal(
            torch.zeros(len(x), dtype=x.dtype), self.sparse(x)
        )


def _better_parameters(tuned: TunedKernel, runs: Observations, labelled: Mask, seed: int) -> Floats:
    """Lengths, shares, warps and nugget at a better bound.

    The rest stay as the exact fit left them.
    """
    process = tuned.fit.model
    assert isinstance(process, Process)
    most = max(_TUNING_CELLS // (_TUNING_POINTS * len(labelled)), _TUNING_POINTS)
    runs = runs.take(np.random.default_rng(seed).permutation(len(runs.y))[:most])
    values = (runs.y - process.level) / process.kernel.amplitude(runs.x) / np.sqrt(process.variance)
    x = torch.tensor(runs.x)
    y = torch.tensor(values)
    kernel = ShareKernel(tuned.parameters, tuned.form.matern)
    model = _Regression(
        x, y, kernel, inducing_points(process.kernel, runs.x, _TUNING_POINTS, seed)
    ).double()
    model.likelihood.noise = max(process.nugget, _LEAST_TUNING_NUGGET)
    bound = gpytorch.mlls.ExactMarginalLogLikelihood(model.likelihood, model)
    free = replace(tuned.form, scaled=False).free(labelled, tuned.parameters)
    centre, width, low, high, _ = priors(len(labelled))
    trainable = [parameter for parameter in model.parameters() if parameter.requires_grad]
    optimizer = torch.optim.LBFGS(trainable, max_iter=_TUNING_STEPS, line_search_fn="strong_wolfe")

    def cost() -> Any:
        optimizer.zero_grad()
        every_score = (kernel.packed - torch.tensor(centre)) / torch.tensor(width)
        prior_scores = every_score[torch.tensor(free)]
        value = prior_scores @ prior_scores / (2 * len(y)) - bound(model(x), y)
        value.backward()
        assert kernel.packed.grad is not None
        kernel.packed.grad *= torch.tensor(free)
        return value

    with (
        warnings.catch_warnings(action="ignore"),
        suppress(NanError, NotPSDError),
        torch.enable_grad(),
    ):
        optimizer.step(cost)  # type: ignore[no-untyped-call]
    found = np.append(kernel.packed.detach().numpy()[:-1], model.likelihood.noise.log().item())
    return np.where(free & np.isfinite(found), np.clip(found, low, high), tuned.parameters)


def fit_variational(sample: Sample) -> Fit:
    """The tuned kernel or the one that it started from, whichever predicts better."""
    runs, point_of_run = observe(sample)
    tuned = tuned_kernels(runs, sample.labelled, sample.seed)[0]
    runs = replace(runs, noise_slopes=tuned.runs.noise_slopes)
    fits = [
        condition_sparse("variational", *unpack(parameters, tuned.form.matern), runs, sample.seed)
        for parameters in (
            tuned.parameters,
            _better_parameters(tuned, runs, sample.labelled, sample.seed),
        )
    ]
    best = min(fits, key=lambda fit: fit.loss(runs.y))
    return Fit(best.model, best.held_out.take(point_of_run))
