import moocore
import numpy as np
import pytest
from scipy import integrate, stats

import surrogate as sg
from surrogate.emulator.failures import success_model
from surrogate.optimization.candidates import log_expected_improvement
from surrogate.optimization.pareto import floors, reference_box
from surrogate.optimization.selection import Coverage
from surrogate.optimization.settings import DEFAULT_SETTINGS as SETTINGS
from surrogate.optimization.warps import choose_warp
from tests.helpers import ABC

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("count", [1, 2, 3])
def test_gains_are_in_proportion_to_the_exact_hypervolume(count):
    front = 0.3 + 0.6 * RNG.random((6, count))
    candidates = 0.6 * RNG.random((20, count))
    coverage = Coverage(np.zeros(count), np.ones(count), 1, RNG)
    coverage.add(front[:, None], np.zeros((6, 1)))
    gains = coverage.gains(candidates[:, None], np.zeros((20, 1)))

    def volume(points):
        return 1 - points.min() if count == 1 else moocore.hypervolume(points, ref=np.ones(count))

    exact = np.array([volume(np.vstack([front, point])) - volume(front) for point in candidates])
    np.testing.assert_allclose(gains / gains.max(), exact / exact.max(), atol=0.02)
    assert not coverage.gains(candidates[:, None], np.ones((20, 1))).any()


@pytest.mark.parametrize("gap", [3, 0, -4, -10.1, -30])
def test_expected_improvement_matches_its_integral(gap):
    exact = integrate.quad(lambda gain: gain * stats.norm.pdf(gain, gap, 2), 0, 50, epsabs=0)[0]
    assert log_expected_improvement(np.array([gap]), np.array([2.0]))[0] == pytest.approx(
        np.log(exact), abs=0.01
    )


def test_the_reference_point_lies_just_beyond_the_feasible_front():
    points = np.array([[0, 2], [1, 0], [5, 5], [-9, 90]])
    ideal, reference = reference_box(points, np.array([0, 0, 0, 1]), SETTINGS)
    np.testing.assert_allclose([ideal, reference], [[0, 0], [1.1, 2.2]])


def test_a_floor_shows_as_a_tie_between_different_points():
    assert floors(np.array([[0, 1], [0, 0.6], [0.5, 0.4], [1, 0.1]]), SETTINGS).tolist() == [
        0,
        -np.inf,
    ]


def test_a_wild_run_does_not_make_the_others_look_tied():
    assert (floors(np.array([[1, 1], [2, 0.6], [3, 0.4], [1e6, 0.1]]), SETTINGS) == -np.inf).all()


@pytest.mark.parametrize(
    ("function", "kind"),
    [
        (lambda s: np.exp(6 * s), "log"),
        (lambda s: 5 - np.exp(6 * s), "log"),
        (lambda s: s, "none"),
        (lambda s: np.sinh(9 * (s - 1)), "asinh"),
    ],
)
def test_a_warp_is_chosen_only_where_it_helps_and_is_undone_exactly(function, kind):
    x = np.random.default_rng(1).random((40, 3))
    warp = choose_warp(x, y := function(x[:, 0] + x[:, 1]), np.zeros(3, dtype=bool), SETTINGS)
    assert (warp.kind == "none") == (kind == "none")
    np.testing.assert_allclose(warp.backward(warp.forward(y)), y)


@pytest.mark.parametrize(
    "works",
    [lambda x: x[:, 0] + x[:, 1] > 0.7, lambda x: np.hypot(x[:, 0] - 0.5, x[:, 1] - 0.5) > 0.3],
)
def test_the_region_of_failure_is_learned(works):
    seen, new = np.random.default_rng(2).random((2, 150, 3))
    assert np.mean((success_model(ABC, seen, works(seen), 0)(new) > 0.6) == works(new)) > 0.88


def test_the_contract_catches_optimizers_that_break_it():
    class Random:
        def __init__(self, draw):
            self.draw = draw

        def search(self, problem, seed):
            problem.evaluate(
                self.draw(np.random.default_rng(seed), (problem.remaining, len(problem.variables)))
            )

    assert "seeds" in sg.check_optimizer(Random(lambda rng, shape: rng.random(shape)))
    for draw, fault in [
        (lambda rng, shape: rng.normal(size=shape), "left the bounds"),
        (lambda rng, shape: rng.random((shape[0] + 1, shape[1])), "overran its budget"),
        (lambda rng, shape: np.random.default_rng().random(shape), "same seed gave other points"),
        (lambda rng, shape: np.zeros(shape), "nowhere near"),
    ]:
        with pytest.raises(sg.InputError, match=fault):
            sg.check_optimizer(Random(draw))
