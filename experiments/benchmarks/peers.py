"""Other libraries' emulators, with their defaults except where no user would keep them.

Each takes inputs scaled to about [0, 1] and one output, and returns a function that predicts.
"""

import multiprocessing
from collections.abc import Callable
from typing import Any

import numpy as np

from surrogate.space.inputs import domain

Predictor = Callable[[np.ndarray], np.ndarray]
CAP_SECONDS = 120


def _in_chunks(predict: Predictor, rows: int = 2048) -> Predictor:
    return lambda x: np.concatenate(
        [np.ravel(predict(x[at : at + rows])) for at in range(0, len(x), rows)]
    )


def scikit_learn_model(x: np.ndarray, y: np.ndarray) -> Any:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    kernel = kernels.ConstantKernel() * kernels.RBF(np.ones(x.shape[1])) + kernels.WhiteKernel()
    return GaussianProcessRegressor(kernel, normalize_y=True).fit(x, y)


def scikit_learn(x: np.ndarray, y: np.ndarray) -> Predictor:
    return _in_chunks(scikit_learn_model(x, y).predict)


def botorch(x: np.ndarray, y: np.ndarray) -> Predictor:
    import torch
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from gpytorch.mlls import ExactMarginalLogLikelihood
    from gpytorch.settings import skip_posterior_variances

    torch.manual_seed(0)
    model = SingleTaskGP(torch.tensor(x), torch.tensor(y)[:, None])
    fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))

    def predict(points: np.ndarray) -> np.ndarray:
        with torch.no_grad(), skip_posterior_variances():
            return model.posterior(torch.tensor(points)).mean.numpy()

    return _in_chunks(predict, 512)


def smt(x: np.ndarray, y: np.ndarray) -> Predictor:
    from smt.surrogate_models import KRG

    model = KRG(print_global=False)
    model.set_training_values(x, y)
    model.train()
    return _in_chunks(model.predict_values, 512)


def openturns_indices(values: np.ndarray, y: np.ndarray, space: Any) -> np.ndarray:
    """From the coefficients of a sparse chaos by LARS, under the inputs' own distributions."""
    import openturns as ot

    ot.Log.Show(ot.Log.NONE)
    marginals = [_marginal(item) for item in space]
    terms = ot.LinearEnumerateFunction(len(space))
    families = [ot.StandardDistributionPolynomialFactory(marginal) for marginal in marginals]
    # The highest total degree, up to 10, whose basis has at most about 1,000 terms.
    degree = max(k for k in range(1, 11) if terms.getBasisSizeFromTotalDegree(k) <= 1001 or k == 1)
    basis = ot.FixedStrategy(
        ot.OrthogonalProductPolynomialFactory(families, terms),
        terms.getBasisSizeFromTotalDegree(degree),
    )
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    chaos = ot.FunctionalChaosAlgorithm(
        values,
        y[:, None],
        ot.JointDistribution(marginals),
        basis,
        ot.LeastSquaresStrategy(selection),
    )
    chaos.run()
    indices = ot.FunctionalChaosSobolIndices(chaos.getResult())
    return np.array(
        [
            [get(j) for j in range(len(space))]
            for get in (indices.getSobolIndex, indices.getSobolTotalIndex)
        ]
    )


def _marginal(item: Any) -> Any:
    import openturns as ot

    if not hasattr(item, "distribution"):
        return ot.Uniform(item.low, item.high)
    given = domain(item).describe()["distribution"]
    loc = given["loc"]
    scale = given["scale"]
    match given["family"]:
        case "norm":
            return ot.Normal(loc, scale)
        case "lognorm":
            return ot.LogNormal(np.log(scale), given["s"], loc)
        case "gumbel_r":
            return ot.Gumbel(scale, loc)
        case "triang":
            return ot.Triangular(loc, loc + given["c"] * scale, loc + scale)
    return ot.TruncatedNormal(
        loc, scale, loc + given["a"] * scale, loc + min(given["b"], 9) * scale
    )


def capped(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result, or None if it takes longer than the cap."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(work, arguments).get(CAP_SECONDS)
        except multiprocessing.TimeoutError:
            return None


EMULATORS = {"scikit-learn": scikit_learn, "BoTorch": botorch, "SMT": smt}
