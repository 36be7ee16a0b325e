"""A search claims no more than its runs show, and keeps what they have shown."""

import math

import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from tests.helpers import ABC, allowing

BEAM = sg.Space(sg.Real("size", 1, 6), sg.Uncertain("load", stats.norm(3, 0.5)))


def beam(size, load):
    return {"use": load / size, "broken": float(load > size)}


@pytest.mark.parametrize(
    ("condition", "reason"),
    [
        ("mean(use > 1) <= 0", "no run meets"),
        ("quantile(use, 1) <= 1", "cannot confirm"),
        ("mean(broken) <= 1e-4", "cannot confirm"),
    ],
)
def test_a_limit_that_no_runs_can_show_is_never_reported_as_met(condition, reason):
    with pytest.warns(sg.SurrogateWarning) as said:
        # In this range no value of the sample breaks it, wherever so short a search ends.
        study = sg.Study(beam, sg.Space(sg.Real("size", 3.9, 6), BEAM["load"]))
        result = study.optimize("size", subject_to=condition, budget=24, batch=8)
    assert result.front.empty and not result.feasible and not result.closest["feasible"]
    assert condition in str(said[-1].message) and reason in result.notes[0]


def test_a_sample_of_every_value_does_resolve_a_chance_of_zero():
    space = sg.Space(BEAM["size"], sg.Uncertain("load", stats.randint(2, 4)))
    best = sg.Study(beam, space).optimize("size", subject_to="mean(use > 1) <= 0", budget=25).best
    assert 3 <= best["size"] < 3.3


def test_a_robust_budget_raised_in_steps_keeps_its_point_until_a_better_is_confirmed():
    study = sg.Study(lambda size, load: abs(size - 2.2) ** 1.5 + 0.1 * size * load, BEAM)
    budgets = range(12, 34, 3)
    values = [study.optimize("mean(y)", budget=budget).best["mean(y)"] for budget in budgets]
    assert len(study.runs) == budgets[-1]
    assert values == sorted(values, reverse=True) and values[-1] < values[0]


def test_a_noisy_budget_raised_in_steps_goes_on_searching():
    def simulator(x, seed):
        return (x - 0.4) ** 2 + np.random.default_rng(seed).normal(0, 0.01)

    study = sg.Study(simulator, sg.Space(sg.Real("x", 0, 1)))
    for budget in range(20, 37, 4):
        assert study.optimize("y", budget=budget).best["run_count"] > 1
    assert study.runs["x"].nunique() >= 26


def test_each_output_is_searched_on_the_runs_that_have_it():
    def simulator(a, b, c):
        return {"y": (a - 0.8) ** 2, "extra": math.sqrt(0.5 - a) if a < 0.5 else math.nan}

    study = sg.Study(simulator, ABC)
    with allowing(sg.FailedRunsWarning):
        alone = study.optimize("y", budget=20)
        both = study.optimize("y", subject_to="extra >= 0", budget=30)
    assert alone.best["a"] == pytest.approx(0.8, abs=0.01)
    assert alone.best["run_status"] == "failed" and "in some outputs" in " ".join(alone.notes)
    assert 0.45 < both.best["a"] < 0.5


def test_an_output_that_the_first_runs_lack_is_no_misspelling():
    def simulator(a, b, c):
        return {"y": a if a > 0.8 else math.nan, "z": b}

    with allowing(sg.FailedRunsWarning):
        assert sg.Study(simulator, ABC).optimize(maximize="y", budget=20).best["a"] > 0.9


def test_an_equality_is_met_within_the_tolerance_that_the_notes_state():
    study = sg.Study(lambda a, b, c: {"y": a + b, "gap": a * b - 0.2}, ABC)
    result = study.optimize("y", subject_to="gap == 0", budget=30)
    tolerance = float(result.notes[0].split("within ")[1].split(". ")[0])
    assert abs(result.best["gap"]) <= tolerance < 0.002 and result.best["y"] < 0.92


def test_a_value_that_a_distribution_never_takes_is_not_run():
    space = sg.Space(sg.Uncertain("d", stats.rv_discrete(values=([0.5, 2], [0.5, 0.5]))))
    with pytest.raises(sg.InputError, match="never takes"):
        sg.Study(lambda d: d, space).run({"d": 1})


def test_under_noise_no_lucky_run_stands_for_the_best():
    def simulator(x, seed):
        return (x - 0.4) ** 2 + np.random.default_rng(seed).normal(0, 0.02)

    study = sg.Study(simulator, sg.Space(sg.Real("x", 0, 1)))
    result = study.optimize("y", budget=30, batch=10)
    assert result.closest.name == result.best.name
    assert study.runs["y"].min() < -0.02 < result.progress["best"].iloc[-1] < 0.02
