"""max, min, sum, average, integral and [i], in goals and in the analyses."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from surrogate.loop.front import runner_of
from surrogate.optimization.goals import GoalSpec
from tests.helpers import counted, explored

X = sg.Space(sg.Real("x", 0, 4))


def outputs(x):
    return {
        "v": pd.Series([4, 3, x], index=[0, 1, 1 + x]),
        "i": pd.Series([1, 1, 2], index=[0, 1, 1 + x]),
        "s": [1, -5, x],
        "t [K]": np.array([[1, 2], [3, 5 * x]]),
        "y": x,
    }


def scored(goal, simulator=outputs):
    study = sg.Study(simulator, X)
    study.run({"x": 2})
    runs = runner_of(study).store.runs()
    goals = GoalSpec.of(goal, None, None, None).parse(X, list(runs[0].outcome.outputs))
    goals = pickle.loads(pickle.dumps(goals))  # noqa: S301
    columns = goals.values(X, runs) | {"x": np.array([2.0])}
    return goals.score(columns)[0].item()


@pytest.mark.parametrize(
    ("goal", "value"),
    [
        ("max(v)", 4),
        ("min(s)", -5),
        ("sum(`t [K]`)", 16),
        ("average(`t [K]`)", 4),
        ("average(s)", -2 / 3),
        ("integral(s)", -3.5),
        ("integral(v)", 3.5 + 5),
        ("average(v)", 8.5 / 3),
        ("integral(v * i)", 3.5 + 7),
        ("v[-1] + s[1]", -3),
        ("`t [K]`[1, -1]", 10),
        ("max(abs(s))", 5),
        ("min(v - v[0] - x * y)", -6),
        ("sum(s > 0)", 2),
        ("max(y, 3)", 3),
        ("max(max(s, 7))", 7),
        ("min(max(v), y, x + 1)", 2),
    ],
)
def test_each_summary_is_of_the_runs_own_values(goal, value):
    assert scored(goal) == pytest.approx(value)


def test_an_output_that_is_named_as_a_summary_is_still_that_output():
    def simulator(x):
        return {"s": [1, 2], "s[0]": 7, "max(s)": 9}

    assert [scored(g, simulator) for g in ("s[0]", "max(s) + 1", "max( s ) + max(s)")] == [
        7,
        10,
        11,
    ]


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("v", r"as in max\(v\)"),
        ("max(v, 1)", "is a series"),
        ("max(y)", "is a single number"),
        ("max(x)", "reads only inputs"),
        ("s[3]", r"shape \(3,\)"),
        ("`t [K]`[0]", "each dimension"),
        ("s[0.5]", "whole numbers"),
        ("s[1:]", "whole numbers"),
        ("sum(s, v)", "1 value"),
        ("integral(`t [K]`)", "a field has none"),
        ("max(s + `t [K]`)", "differ in their shapes"),
        ("max(mean(v))", r"mean\(max"),
        ("mean(v)", r"average\(...\)"),
    ],
)
def test_a_faulty_summary_is_refused_by_the_first_run(goal, message):
    simulator = counted(outputs)
    with pytest.raises(sg.InputError, match=message):
        sg.Study(simulator, X).optimize(goal, budget=20)
    assert len(simulator.calls) <= 1


def test_an_output_may_be_named_as_a_summary_of_an_input():
    result = sg.Study(lambda x: {"x[0]": x}, X).optimize("x[0]", budget=10)
    assert result.best["x[0]"] < 0.1


def test_constraints_between_inputs_take_no_summaries():
    with pytest.raises(sg.InputError, match="2 or more values"):
        sg.Space(sg.Real("x", 0, 1), constraints=["max(x) < 1"])


@pytest.mark.parametrize("model", ["auto", None])
def test_a_search_meets_limits_on_a_field_and_a_curve(model):
    limits = ["max(`t [K]`) <= 15", "v[-1] >= 1"]
    result = sg.Study(outputs, X).optimize(
        maximize="integral(v)", subject_to=limits, budget=20 if model else 200, model=model
    )
    best = result.best
    assert 2.9 < best["x"] <= 3
    assert best["integral(v)"] == np.trapezoid(best["v"], best["v"].axis)


def test_an_equality_on_a_summary_has_a_tolerance():
    result = sg.Study(outputs, X).optimize("y", subject_to="v[-1] == 1.2345", budget=20)
    assert result.best["x"] == pytest.approx(1.2345, rel=1e-3)


def test_a_robust_goal_summarises_each_run_first():
    space = sg.Space(sg.Real("x", 0, 4), sg.Uncertain("u", stats.norm(0, 0.1)))
    result = sg.Study(lambda x, u: [-1, (x - 1 - u) ** 2], space).optimize(
        "mean(max(y))", subject_to="mean(y[1] > 1) <= 0.3", budget=36, samples=6
    )
    assert result.best["x"] == pytest.approx(1, abs=0.1)


def test_the_analyses_take_summaries():
    study = explored(outputs, X, 12)
    assert study.fit("chaos", outputs="v[0] - v[-1]")(x=1)["v[0] - v[-1]"] == pytest.approx(3)
    for source in (study.fit("chaos", outputs="s"), study):
        found = sg.uncertainty(source, "sum(s)", limits={"sum(s)": -1})
        assert found.summary["sum(s)"][["mean", "P(> -1)"]].tolist() == pytest.approx(
            [-2, 0.25], abs=0.02
        )
    with pytest.raises(sg.InputError, match="unknown name 'ss'"):
        sg.uncertainty(study, "sum(ss)")
    assert sg.regression(study, "s[-1]").predict({"x": [3]})["s[-1]"][0] == pytest.approx(3)


@pytest.mark.parametrize(("goal", "best"), [("max(v)", 2), ("v[2]", 3)])
def test_runs_whose_curves_are_too_short_are_not_left_out_in_silence(goal, best):
    study = sg.Study(lambda x: {"v": pd.Series(x + np.arange(x), index=np.arange(x))}, X)
    study.run({"x": [1, 2, 3, 4]})
    with pytest.warns(sg.SurrogateWarning, match="too short for it"):
        assert study.optimize(goal, budget=4, model="gp").best["x"] == best
