import json

import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from surrogate.space.inputs import domain
from surrogate.space.space import describe_space, feasible, from_unit, rebuild_space, to_features

HISTOGRAM = stats.rv_histogram(([1, 3, 2], [0, 1, 2, 4]), density=False)
LISTED = stats.rv_discrete(values=([0.5, 2, 7], [0.2, 0.5, 0.3]))
DISTRIBUTIONS = [
    stats.norm(3, 2), stats.lognorm(1.2, scale=5), stats.beta(0.5, 2), stats.triang(0.3, 1, 4),
    stats.poisson(4), stats.bernoulli(0.3), HISTOGRAM, LISTED,
]  # fmt: skip


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sg.Real("depth", -1, 1, log=True), "above 0"),
        (lambda: sg.Real("depth", 10, 1), "Swap"),
        (lambda: sg.Real("depth", 1, 1), "Choice"),
        (lambda: sg.Real("depth", 0, np.inf), "finite"),
        (lambda: sg.Real("depth", "0", 1), "finite numbers"),
        (lambda: sg.Integer("depth", 0.5, 3), "whole"),
        (lambda: sg.Choice("depth", []), "no labels"),
        (lambda: sg.Choice("depth", "abc"), "as a list"),
        (lambda: sg.Choice("depth", ["a", "a"]), "twice"),
        (lambda: sg.Choice("depth", [None]), "text or a finite number"),
        (lambda: sg.Uncertain("depth", 3.0), "frozen"),
        (lambda: sg.Uncertain("depth", stats.norm(0, -1)), "scale"),
        (lambda: sg.Space(sg.Real("depth", 0, 1), sg.Integer("depth", 0, 1)), "Two inputs"),
    ],
)
def test_a_bad_input_is_refused_by_name(make, cause):
    with pytest.raises(sg.InputError, match=cause) as error:
        make()
    assert "depth" in str(error.value)


def test_a_column_of_the_table_of_runs_cannot_name_an_input():
    with pytest.raises(sg.InputError, match="run_status"):
        sg.Space(sg.Real("run_status", 0, 1))


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_quadrature_gives_a_distributions_mean_and_variance(distribution):
    values, weights = domain(sg.Uncertain("u", distribution)).quadrature()
    mean = weights @ values
    assert mean == pytest.approx(distribution.mean(), rel=1e-3)
    assert weights @ (values - mean) ** 2 == pytest.approx(distribution.var(), rel=2e-3)


@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
def test_a_described_space_comes_back_with_the_same_features(distribution):
    space = sg.Space(
        sg.Uncertain("u", distribution), sg.Real("r", 1, 9, log=True), sg.Choice("c", [2, "x"])
    )
    again = rebuild_space(json.loads(json.dumps(describe_space(space))))
    codes = from_unit(space, np.random.default_rng(0).random((50, 3)))
    np.testing.assert_allclose(to_features(again, codes), to_features(space, codes), atol=1e-9)


def test_a_space_contains_its_inputs_and_their_names():
    space = sg.Space(sg.Real("a", 0, 1))
    assert "a" in space and sg.Real("a", 0, 1) in space and "b" not in space


def test_both_ends_of_a_range_are_reached_exactly():
    space = sg.Space(sg.Real("r", 0.1, 0.7, log=True), sg.Integer("k", -1, 6))
    assert from_unit(space, np.array([[0.0, 0], [1, 1]])).tolist() == [[0.1, -1], [0.7, 6]]


@pytest.mark.parametrize(
    "constraint",
    ["a <= b", lambda a, b: a <= b, lambda p: p["a"] <= p["b"], lambda **p: p["a"] <= p["b"]],
)
def test_a_constraint_is_an_expression_or_a_function(constraint):
    space = sg.Space(
        sg.Real("a", 0, 1), sg.Real("b", 0, 1), sg.Real("c", 0, 1), constraints=[constraint]
    )
    assert feasible(space, np.array([[0.2, 0.3, 0], [0.3, 0.3, 0], [0.4, 0.3, 0]])).tolist() == [
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("constraint", "cause"),
    [
        ("widht <= 1", "Did you mean 'width'"),
        ("width + 1", "compares nothing"),
        ("kind == 'stele'", "Did you mean 'steel'"),
        ("kind + 1 < 2", "label as a number"),
        (lambda width, depth: True, "'depth', which is not an input"),
        (lambda width: width - 1, "True where a point is allowed"),
    ],
)
def test_a_bad_constraint_names_its_fault(constraint, cause):
    with pytest.raises(sg.InputError, match=cause):
        space = sg.Space(
            sg.Real("width", 0, 1), sg.Choice("kind", ["steel", "wood"]), constraints=[constraint]
        )
        feasible(space, np.zeros((1, 2)))
