"""The fast forms of the emulator and the likelihood, against slow and obvious ones."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import surrogate as sg
from surrogate.calibration import kernel
from surrogate.calibration.calibrate import make_rule
from surrogate.calibration.fitting import fit_posterior
from surrogate.calibration.question import read_measurements
from surrogate.loop.front import runner_of


def test_the_kernels_gradient(monkeypatch):
    rng = np.random.default_rng(0)
    x = rng.random((15, 4))
    errors = []

    def compare(cost, start, **_):
        at = start + 0.3 * rng.random(len(start))
        at[-3:-1] = -0.6
        slow = optimize.approx_fprime(at, lambda steps: cost(steps)[0], 1e-7)
        errors.append(np.abs(cost(at)[1] - slow).max() / np.abs(slow).max())
        return optimize.OptimizeResult(x=start)

    monkeypatch.setattr(optimize, "minimize", compare)
    kernel.tuned_kernel(x[:, :3], x[:, 3:], np.sin(3 * x), rng.random(15) * 2, noisy=False)
    assert errors[0] < 1e-4


@pytest.mark.parametrize("discrepancy", [False, 0.3])
def test_the_likelihood_is_a_dense_normals(discrepancy):
    space = sg.Space(sg.Real("a", 0, 2), sg.Real("b", 0, 2), sg.Real("c", 0, 1))
    study = sg.Study(lambda a, b, c: np.sin(a * np.arange(3) + b * c), space)
    study.explore(14)
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"c": np.repeat([0.2, 0.9], 3), "y": rng.random(6)})
    measurements = read_measurements(
        space, table, rng.uniform(0.1, 0.2, 6), discrepancy=discrepancy
    )
    rule = make_rule(runner_of(study), measurements, None, None)
    posterior = fit_posterior(rule.evidence(rule.runner.store.runs()))
    points = rng.random((5, 2))
    noise = (
        np.diag(posterior.noise.deviations**2) + posterior.noise.shared @ posterior.noise.shared.T
    )
    shape = posterior.process.error_shape
    variances = posterior.assess(points).variance + posterior.roughness
    slow = [
        stats.multivariate_normal(mean, noise + variance * shape @ shape.T).logpdf(table["y"])
        for mean, variance in zip(posterior.means(points), variances, strict=True)
    ]
    assert np.ptp(posterior.log_density(points) - slow) < 1e-4
