import moocore
import numpy as np
import pytest

import surrogate as sg
from surrogate.models.limits import MAX_LABELS, MAX_OUTPUTS, check_outputs
from surrogate.models.polynomials import basis
from surrogate.models.protocol import Axis
from surrogate.optimization.goals import MAX_OBJECTIVES
from surrogate.optimization.pareto import hypervolume
from surrogate_simulators.functions import cube
from tests.helpers import ABC


def parts(count):
    return sg.Space(sg.Real("x", 0, 1), sg.Choice("part", list(range(count))))


def test_a_few_runs_among_thousands_of_labels_get_orthonormal_terms():
    axis = Axis(np.arange(5000.0), np.full(5000, 1 / 5000), labelled=True)
    table = basis(axis, np.array([7.0, 4999, 7, 12]))["table"]
    np.testing.assert_allclose(table.T @ table / 5000, np.eye(4), atol=1e-12)
    assert np.linalg.matrix_rank(table[[7, 12, 4999, 0]]) == 4


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
def test_thousands_of_labels_are_fitted():
    runs = sg.design(parts(5000), 30).assign(y=lambda table: 2 * table.x)
    emulator = sg.fit(runs, space=parts(5000), model="chaos")
    assert emulator.predict({"x": 0.25, "part": 4321}).y.item() == pytest.approx(0.5)


def test_too_many_labels_outputs_or_objectives_are_refused():
    space = parts(MAX_LABELS + 1)
    with pytest.raises(sg.InputError, match="100,001 labels"):
        sg.fit(sg.design(space, 5).assign(y=range(5)), space=space)
    check_outputs(MAX_OUTPUTS, "auto")
    with pytest.raises(sg.InputError, match="10,001 outputs"):
        check_outputs(MAX_OUTPUTS + 1, "auto")
    goals = [f"y{i}" for i in range(MAX_OBJECTIVES + 1)]
    with pytest.raises(sg.InputError, match="256 objectives"):
        sg.Study(lambda a, b, c: a, ABC).optimize(goals, budget=10)


@pytest.mark.parametrize("method", ["lhs", "sobol", "random", "uniform", "grid"])
@pytest.mark.parametrize(("inputs", "points"), [(1, 10**9), (1, 10**400), (900, 10**6)])
def test_a_design_too_large_to_make_is_refused(method, inputs, points):
    with pytest.raises(sg.InputError, match="limit"):
        sg.design(cube(inputs), points, method)


@pytest.mark.parametrize("method", ["lhs", "random"])
def test_a_small_space_is_listed_however_many_points_are_asked_for(method):
    with pytest.warns(sg.SurrogateWarning, match="only 4 points"):
        assert sorted(sg.design(sg.Space(sg.Integer("k", 0, 3)), 10**9, method).k) == [0, 1, 2, 3]


def front(points, objectives):
    directions = np.abs(np.random.default_rng(0).standard_normal((points, objectives)))
    return 0.9 * directions / np.linalg.norm(directions, axis=1, keepdims=True)


@pytest.mark.parametrize(("points", "objectives"), [(80, 6), (40, 8), (25, 10), (15, 12), (8, 31)])
def test_an_approximate_hypervolume_is_near_the_exact_one(points, objectives):
    corner = np.ones(objectives)
    for shape in (front(points, objectives), 0.9 - front(points, objectives)):
        exact = moocore.hypervolume(shape, ref=corner)
        assert hypervolume(shape, 0 * corner, corner) == pytest.approx(exact, rel=0.03)


def test_the_hypervolume_of_ten_objectives_never_falls():
    points = front(20, 10)
    volumes = [hypervolume(points[:count], np.zeros(10), np.ones(10)) for count in range(21)]
    assert volumes == sorted(volumes)
