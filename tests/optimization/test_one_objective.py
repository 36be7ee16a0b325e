"""The local, restart and global rules, on problems whose optima are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from surrogate.loop.front import runner_of
from surrogate.optimization.optimize import make_rule
from surrogate.optimization.restart import Restart
from surrogate_simulators.functions import cube
from tests.helpers import ABC, explored, untimed

TURN = stats.special_ortho_group(3, seed=0).rvs()


def valley(a, b, c):
    """A thousand times as long as it is wide, along no input, and no quadratic."""
    z = (np.array([a, b, c]) - [0.3, 0.6, 0.45]) @ TURN
    return (np.expm1(z) ** 2) @ [1, 1e3, 1e6]


def test_a_narrow_turned_valley_is_followed_to_its_end():
    best = sg.Study(valley, ABC).optimize("y", budget=90).best
    assert (best.a, best.b, best.c) == pytest.approx((0.3, 0.6, 0.45), abs=3e-3)


def test_an_optimum_on_two_curved_constraints_is_reached_from_inside():
    def simulator(a, b, c):
        return {"y": a + b + c, "volume": a * b * c, "radius": np.hypot(a, b)}

    # The KKT point has a = b on the circle, and the c that then gives the volume.
    limits = ["volume >= 0.09", "radius <= 0.5"]
    best = sg.Study(simulator, ABC).optimize("y", subject_to=limits, budget=55).best
    assert best.volume >= 0.09 and best.radius <= 0.5
    assert best.y == pytest.approx(0.5**0.5 + 0.72, abs=1e-4)


@pytest.mark.parametrize(
    ("constraint", "tolerance"),
    [("a + b + c == 1", 1e-6), ("a + b + c <= 1", 1e-6), (lambda a, b, c: a + b + c <= 1, 0.02)],
)
def test_an_optimum_on_a_constraint_between_inputs_is_its_projection(constraint, tolerance):
    space = sg.Space(*ABC, constraints=[constraint])
    study = sg.Study(lambda a, b, c: (a - 0.7) ** 2 + (b - 0.5) ** 2 + (c - 0.4) ** 2, space)
    assert study.optimize("y", budget=35).best.y == pytest.approx(3 * 0.2**2, abs=tolerance)


def test_continuous_inputs_make_up_for_a_whole_number_at_a_limit():
    space = sg.Space(sg.Integer("bolts", 1, 12), sg.Real("size", 0.1, 10, log=True))
    study = sg.Study(lambda bolts, size: {"y": bolts + 3 * size, "grip": bolts * size}, space)
    best = study.optimize("y", subject_to="grip >= 9", budget=35).best
    assert best.y == pytest.approx(min(n + 27 / n for n in range(1, 13)), abs=1e-3)


def test_a_better_label_is_tried_although_the_best_run_has_another():
    space = sg.Space(sg.Real("x", 0, 1), sg.Choice("kind", ["plain", "finned"]))
    study = sg.Study(lambda x, kind: (2 - x) * (0.8 if kind == "finned" else 1), space)
    study.run({"x": [*np.linspace(0.1, 1, 7), 0, 0.2, 0.4], "kind": ["plain"] * 7 + ["finned"] * 3})
    assert study.optimize("y", budget=15).best.y < 0.9


def test_a_region_grows_out_of_a_huddle_of_runs():
    study = sg.Study(lambda a, b, c: (a - 0.5) ** 2 + (b - 0.4) ** 2 + (c - 0.3) ** 2, ABC)
    study.run(dict(zip("abc", 0.1 + 1e-4 * np.random.default_rng(0).random((3, 15)), strict=True)))
    assert study.optimize("y", budget=30).best.y < 1e-9


@pytest.mark.parametrize("wells", [1, 2])
@pytest.mark.parametrize(
    ("inputs", "runs", "reduce", "wide"), [(2, 25, True, False), (14, 50, False, True)]
)
def test_a_restart_goes_to_another_well_only_if_there_is_one(wells, inputs, runs, reduce, wide):
    def simulator(x1, x2, **_):
        centres = [(0.2, 0.25), (0.8, 0.7)][:wells]
        return min((x1 - a) ** 2 + (x2 - b) ** 2 + 0.02 * k for k, (a, b) in enumerate(centres))

    study = explored(simulator, cube(inputs), runs=runs)
    study.run({**{name: [0.5] for name in study.space.names}, "x1": [0.2], "x2": [0.25]})
    rule = make_rule(runner_of(study), "y", reduce=reduce)
    state = rule.round(rule.evidence())
    picks = Restart(state).propose(2, np.empty((0, inputs)), np.random.default_rng(0))
    assert state.is_wide == wide and len(picks.codes) == 2 * (wells - 1)
    assert (np.linalg.norm(picks.codes[:, :2] - [0.8, 0.7], axis=1) < 0.2).all()


def test_runs_in_flight_are_kept_clear_of():
    study = explored(lambda a, b, c: np.cosh(3 * (a - 0.3)) + abs(b - c), runs=12)
    asked = pd.concat([study.ask(1, minimize="y") for _ in range(6)])[["a", "b", "c"]].to_numpy()
    distances = np.linalg.norm(asked[:, None] - asked, axis=2)
    assert distances[np.triu_indices(6, 1)].min() > 1e-3


def test_a_resumed_search_of_reduced_inputs_equals_an_unbroken_one(tmp_path):
    def simulator(x1, x2, **_):
        return np.cosh(x1 - 0.3) + (x2 - x1) ** 2

    whole = sg.Study(simulator, cube(12))
    whole.optimize("y", budget=50)
    for budget in (40, 45, 50):
        parts = sg.Study(simulator, cube(12), path=tmp_path / "study.db")
        result = parts.optimize("y", budget=budget)
    pd.testing.assert_frame_equal(untimed(parts.runs), untimed(whole.runs), check_exact=True)
    assert result.active == ["x1", "x2"] and result.best.y < 1 + 1e-5


def test_two_inputs_are_found_among_a_hundred():
    study = explored(lambda x7, x60, **_: np.cos(5 * x7) + (x60 - 0.4) ** 2, cube(100), runs=35)
    result = study.optimize("y", budget=50)
    assert result.active == ["x7", "x60"] and result.best.y < -0.999


def test_many_runs_are_thinned_but_for_the_best():
    rule = make_rule(runner_of(explored(valley, runs=400)), "y")
    state = rule.round(rule.evidence())
    fitted = state.forecast.outputs["y"]
    values = fitted.warp.backward(fitted.response.observed[:, 0])
    assert len(values) == 300
    np.testing.assert_allclose(np.sort(values)[:150], np.sort(state.evidence.values["y"])[:150])
