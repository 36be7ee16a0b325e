import itertools
import math

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import surrogate as sg
from surrogate_simulators.functions import FUNCTIONS
from tests.helpers import ABC, explored, lin


def linear_effects(weights, covariance):
    """The closed form, where conditional means are linear: Shapley's sum over every subset."""
    count = len(weights)

    def explained(known):
        link = covariance[known] @ weights
        return link @ np.linalg.pinv(covariance[np.ix_(known, known)]) @ link if known else 0

    effects = np.zeros(count)
    for order in map(list, itertools.permutations(range(count))):
        effects[order] += np.diff([explained(order[:k]) for k in range(count + 1)])
    return effects / math.factorial(count) / explained(list(range(count)))


def check(emulator, expected, method):
    table = sg.shapley(emulator).to_frame()
    np.testing.assert_allclose(table.effect, expected, atol=0.003 if method == "exact" else 0.02)
    assert set(table.method) == {method} and table.effect.sum() == pytest.approx(1)
    assert ((table.low - 0.005 <= expected) & (expected <= table.high + 0.005)).all() and (
        table.high - table.low
    ).max() < 0.15


def test_independent_inputs_share_each_interaction_equally():
    ishigami = FUNCTIONS["ishigami"]
    check(
        explored(ishigami.simulate, ishigami.space, 100).fit(),
        [0.3139 + 0.2437 / 2, 0.4424, 0.2437 / 2],
        "exact",
    )
    space = sg.Space(*(sg.Real(name, -1, 1) for name in "abc"))
    emulator = explored(lambda a, b, c: a + 3 * a * b * c, space, 60).fit("gp")
    check(emulator, [2 / 3, 1 / 6, 1 / 6], "exact")
    assert list(sg.shapley(emulator).effects.index) == ["a", "b", "c"]


@pytest.mark.parametrize("model", ["auto", LinearRegression()])
def test_a_linear_function_of_correlated_normals_has_its_closed_form(model):
    correlation = np.array([[1, 0.7, -0.2], [0.7, 1, 0.3], [-0.2, 0.3, 1]])
    sizes = np.array([1, 2, 3])
    weights = np.array([1, 0, 0.5])
    inputs = (
        sg.Uncertain(name, stats.norm(5, size)) for name, size in zip("abc", sizes, strict=True)
    )
    space = sg.Space(*inputs, copulas={("a", "b", "c"): sg.GaussianCopula(correlation)})
    emulator = explored(lambda a, b, c: weights @ [a, b, c], space).fit(model)
    check(emulator, linear_effects(weights, correlation * np.outer(sizes, sizes)), "sampled")


@pytest.mark.parametrize(
    ("constraint", "covariance"),
    [("a <= b", [[2, 1, 0], [1, 2, 0], [0, 0, 3]]), ("a + b + c == 1", 3 * np.eye(3) - 1)],
)
def test_constraints_are_respected(constraint, covariance):
    emulator = explored(lin, sg.Space(*ABC, constraints=[constraint])).fit()
    check(emulator, linear_effects(np.array([1, 2, 0]), np.array(covariance)), "sampled")
