import copy

import numpy as np
import pytest

import surrogate as sg
from surrogate.optimization.goals import GoalSpec
from surrogate.runs.record import Outcome, Run

SPACE = sg.Space(sg.Real("a", 0, 1))
SPREAD = np.linspace(0, 1, 10)


def goals_for(conditions, **outputs):
    rows = [dict(zip(outputs, row, strict=True)) for row in zip(*outputs.values(), strict=True)]
    runs = [
        Run(i, {"a": 0.5}, 0, 0, "told", outcome=Outcome("ok", row)) for i, row in enumerate(rows)
    ]
    return (
        GoalSpec.of("a", None, None, conditions).parse(SPACE, list(outputs)).scaled_to(SPACE, runs)
    )


def violations(goals, **outputs):
    columns = {name: np.array(values, dtype=float)[:, None] for name, values in outputs.items()}
    return goals.score(columns | {"a": np.zeros((1, 1))})[1]


def test_an_equality_is_met_within_its_stated_tolerance_and_missed_by_distance():
    goals = copy.deepcopy(goals_for("y == 3", y=10 * SPREAD))
    found = violations(goals, y=[2.9971, 3.0029, 3.0031, 2.9, 4, -5, np.nan])
    assert found[:2].tolist() == [0, 0] and (np.diff(found[1:]) > 0).all()
    assert "'y == 3' counts as met within 0.003." in goals.notes[0]


@pytest.mark.parametrize(("unit", "target"), [(1e-9, 0), (1e9, 0), (1, 1e6)])
def test_the_tolerance_follows_the_outputs_spread(unit, target):
    goals = goals_for(f"y == {target}", y=target + unit * (SPREAD - 0.3))
    found = violations(goals, y=target + unit * np.array([5e-4, -5e-4, 5e-3]))
    assert (found > 0).tolist() == [False, False, True]


def test_later_runs_do_not_change_the_tolerance():
    first = SPREAD - 0.3
    assert goals_for("y == 0", y=first).notes == goals_for("y == 0", y=[*first, *first / 99]).notes


def test_a_count_must_be_equal():
    goals = goals_for("y == 5000", y=np.rint(9000 * SPREAD))
    assert (violations(goals, y=[5000, 5001]) > 0).tolist() == [False, True]


def test_each_of_several_allowed_values_has_a_tolerance():
    goals = goals_for("y in [2, 6]", y=10 * SPREAD)
    assert (violations(goals, y=[2.001, 5.999, 4]) > 0).tolist() == [False, False, True]


@pytest.mark.parametrize("joined", [True, False])
@pytest.mark.parametrize("pascal", [1e-6, 1, 1e6])
def test_the_closest_run_does_not_depend_on_units(pascal, joined):
    conditions = [f"stress <= {100 * pascal}", "sag <= 0.001"]
    goals = goals_for(
        " and ".join(conditions) if joined else conditions,
        stress=pascal * (50 + 100 * SPREAD),
        sag=0.01 * SPREAD,
    )
    stress = pascal * np.array([101, 90, 140])
    assert np.argsort(violations(goals, stress=stress, sag=[0, 0.009, 0])).tolist() == [0, 2, 1]


def test_a_lone_inequality_is_missed_by_its_own_units():
    goals = goals_for("2 <= y <= 3", y=10 * SPREAD)
    assert violations(goals, y=[0, 2.5, 7]).tolist() == [2, 0, 4] and not goals.notes


def test_a_search_meets_an_equality_at_the_least_cost():
    space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))
    study = sg.Study(lambda a, b: {"cost": a**2 + b**2, "y": 2 * a + 4 * b}, space)
    result = study.optimize("cost", subject_to="y == 3", budget=20)
    assert result.feasible and result.best.y == pytest.approx(3, abs=0.003)
    assert result.best.cost == pytest.approx(9 / 20, abs=0.005)
