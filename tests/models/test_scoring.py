"""Newton's method on the average information, against L-BFGS-B and the definition."""

from dataclasses import replace

import numpy as np
import pytest

from surrogate.models.hyperparameters import Form, most_probable, priors, starting_point
from surrogate.models.likelihood import information, solve, unpack
from surrogate.models.observations import observe
from surrogate.models.protocol import Sample
from surrogate.models.scoring import by_scoring

LABELLED = np.array([False, False, False, True])
START = starting_point(LABELLED, 0.5, 1e-3)


def sample_of(noise, replicates=1, count=150):
    rng = np.random.default_rng(0)
    x = np.column_stack([rng.random((count, 3)), rng.integers(3, size=count)]).repeat(replicates, 0)
    y = np.sin(6 * x[:, 0] ** 2) * np.exp(x[:, 1]) + 0.3 * x[:, 3] * x[:, 1]
    return Sample(x, y + noise * rng.standard_normal(len(y)), ())


@pytest.mark.parametrize("form", [Form(), Form(matern=True, warped=True, scaled=True)])
@pytest.mark.parametrize(("noise", "replicates"), [(1e-3, 1), (0.1, 1), (0.1, 3)])
def test_it_ends_about_as_low_as_a_long_search(form, noise, replicates):
    runs = observe(sample_of(noise, replicates))[0]
    parameters, cost = by_scoring(runs, LABELLED, form, START, 120)
    _, lowest = most_probable(runs, LABELLED, form, START, 400)
    assert cost < lowest + 2
    free = form.free(LABELLED, START)
    centre, width, low, high, _ = priors(4)[:, free]
    prior = (((parameters[free] - centre) / width) ** 2).sum() / 2
    assert cost == pytest.approx(solve(*unpack(parameters, form.matern), runs).cost + prior)
    assert np.all((low - 1e-9 <= parameters[free]) & (parameters[free] <= high + 1e-9))
    assert np.array_equal(parameters[~free], START[~free])


def test_it_raises_a_nugget_that_leaves_the_matrix_indefinite():
    runs = replace(observe(sample_of(0))[0], noise_factors=np.full(150, 1e-9))
    start = starting_point(LABELLED, 30, 1e-10)
    with pytest.raises(np.linalg.LinAlgError):
        solve(*unpack(start, False), runs)
    assert np.isfinite(by_scoring(runs, LABELLED, Form(), start, 30)[1])


@pytest.mark.parametrize("replicates", [1, 3])
def test_the_information_matches_its_definition_on_every_run(replicates):
    sample = sample_of(0.1, replicates, 30)
    runs = observe(sample)[0]
    form = Form(warped=True, scaled=True)
    free = form.free(LABELLED, START)
    best, _ = most_probable(runs, LABELLED, form, START, 10)
    solution = solve(*unpack(best, False), runs)

    def covariance(parameters):
        kernel, nugget = unpack(parameters, False)
        positions = kernel.positions(sample.x)
        matrix = kernel.between(positions, positions) + nugget * np.eye(len(sample.y))
        size = kernel.amplitude(sample.x)
        return solution.variance * np.outer(size, size) * matrix

    whole = covariance(best)
    changes = [
        (covariance(best + h) - covariance(best - h)) / 2e-5 for h in 1e-5 * np.eye(17)[free]
    ]
    moves = np.array([*changes, whole]) @ np.linalg.solve(whole, sample.y - solution.level)
    joint = moves @ np.linalg.solve(whole, moves.T) / 2
    profiled = joint[:-1, :-1] - np.outer(joint[-1, :-1], joint[-1, :-1]) / joint[-1, -1]
    np.testing.assert_allclose(information(solution, runs, free), profiled, atol=1e-5)
