"""For each special rule of the search, something that holds with it and fails without it."""

from dataclasses import replace

import numpy as np
import pytest

import surrogate as sg
from surrogate.loop.front import runner_of
from surrogate.optimization.confirmation import confirming_runs
from surrogate.optimization.optimize import make_rule
from surrogate.optimization.proposal import next_batch
from surrogate.optimization.settings import DEFAULT_SETTINGS
from tests.helpers import allowing, explored

POINTS = np.random.default_rng(0).random((400, 3))
X = sg.Space(sg.Real("x", 0, 1))


def round_of(study, settings, *goals, **options):
    rule = make_rule(runner_of(study), *goals, settings=settings, **options)
    return rule.round(rule.evidence())


def small_values_of_a_long_tailed_output_are_predicted(settings):
    def simulator(a, b, c):
        return np.exp(12 * np.hypot(a, b))

    low = POINTS[POINTS[:, :2].max(axis=1) < 0.5]
    predicted = round_of(explored(simulator), settings, "y").forecast.predicted(low)["y"]
    return np.median(np.abs(predicted / simulator(*low.T) - 1)) < 0.1


def runs_past_a_cliff_do_not_blur_the_good_side(settings):
    def simulator(a, b, c):
        return {"y": -30.0, "margin": -9.0} if b + c > 1.2 else {"y": a + b, "margin": 2 + a}

    state = round_of(explored(simulator, runs=40), settings, "y", subject_to="margin >= 0")
    good = POINTS[POINTS[:, 1:].sum(axis=1) < 1.2]
    return np.abs(state.forecast.predicted(good)["y"] - good[:, :2].sum(axis=1)).max() < 0.05


def nothing_is_expected_below_a_floor(settings):
    study = explored(lambda a, b, c: {"cost": a + b, "spill": max(0.8 - a - b**2, 0)})
    scenarios = round_of(study, settings, ["cost", "spill"]).forecast.scenarios(POINTS)
    return np.mean(scenarios.objectives[:, :, 1] < -1e-4) < 0.02


def a_floor_that_is_only_a_tie_gives_way(settings):
    study = sg.Study(lambda x: {"f": (x - 0.5) ** 2, "g": x}, X)
    study.run({"x": [0, 0.0625, 0.125, 0.1875, 0.25, 0.75, 0.8125, 0.875, 0.9375, 1]})
    forecast = round_of(study, settings, ["f", "g"]).forecast
    return forecast.central(np.array([[0.5]])).objectives[0, 0] < 0.01


def a_batch_lies_near_a_front_in_many_inputs(settings):
    def simulator(x0, **others):
        return {"f": x0, "g": 1 - x0 + sum(others.values())}

    space = sg.Space(*(sg.Real(f"x{j}", 0, 1) for j in range(10)))
    batch = next_batch(
        round_of(explored(simulator, space), settings, ["f", "g"], reduce=False), 5
    ).codes
    return batch[:, 1:].sum(axis=1).mean() < 0.3


def one_objective_keeps_an_input_while_the_error_could_hide_it(settings):
    study = explored(lambda a, b, c: a + 0.16 * np.sin(1e5 * a), runs=15)
    return len(round_of(study, replace(settings, most_brief_inputs=0), "y").active) == 3


def a_held_input_still_moves_to_its_optimum(settings):
    study = explored(lambda a, b, c: {"f": a, "g": 1 - a + 0.03 * (b - 0.9) ** 2})
    batch = next_batch(round_of(study, settings, ["f", "g"]), 5).codes
    return abs(np.median(batch[:, 1]) - 0.9) < 0.02


def a_batch_keeps_out_of_where_runs_fail(settings):
    with allowing(sg.FailedRunsWarning):
        study = explored(lambda a, b, c: {"f": a + c, "g": 1 - a + b} if b > 0.4 else None)
    return next_batch(round_of(study, settings, ["f", "g"]), 5).codes[:, 1].min() > 0.38


def the_leader_to_confirm_is_clear_of_a_noisy_limit(settings):
    def simulator(x, seed):
        return {"y": x, "load": x + np.random.default_rng(seed).normal(0, 0.1)}

    state = round_of(explored(simulator, X, 60), settings, "y", subject_to="load >= 0.5")
    mean, deviation = state.forecast.outputs["load"].spread(confirming_runs(state, 4))
    return (mean - 0.5 > deviation).all()


@pytest.mark.parametrize(
    ("holds", "off"),
    [
        (small_values_of_a_long_tailed_output_are_predicted, {"warp_gain": np.inf}),
        (runs_past_a_cliff_do_not_blur_the_good_side, {"cliff_deviations": np.inf}),
        (nothing_is_expected_below_a_floor, {"floor_apart": np.inf}),
        (a_floor_that_is_only_a_tie_gives_way, {"floor_deviations": 1e12}),
        (a_batch_lies_near_a_front_in_many_inputs, {"front_polish_evaluations": 0}),
        (one_objective_keeps_an_input_while_the_error_could_hide_it, {"hidden_effect": 0.0}),
        (a_held_input_still_moves_to_its_optimum, {"polish_held": False}),
        (a_batch_keeps_out_of_where_runs_fail, {"likely_to_succeed": 0.0}),
        (the_leader_to_confirm_is_clear_of_a_noisy_limit, {"confirm_quantile": 0.5}),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_it_holds_only_with_its_rule(holds, off):
    assert holds(DEFAULT_SETTINGS)
    assert not holds(replace(DEFAULT_SETTINGS, **off))
