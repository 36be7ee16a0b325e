import moocore
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from surrogate_simulators.problems import PROBLEMS, hidden
from tests.helpers import ABC, allowing, counted, explored, lin

X = sg.Space(sg.Real("x", 0, 1))
LOADED = sg.Space(sg.Real("x", 0, 1), sg.Uncertain("u", stats.norm(0, 1)))


def two_bowls(x):
    return {"near": x**2, "far": -((x - 2) ** 2)}


@pytest.fixture(scope="module")
def bowls():
    study = sg.Study(two_bowls, sg.Space(sg.Real("x", -5, 5)))
    return study, study.optimize(minimize=["near"], maximize=["far"], budget=30)


def test_the_front_is_the_non_dominated_runs_in_the_users_signs(bowls):
    study, result = bowls
    runs = study.runs
    expected = runs[
        moocore.is_nondominated(runs[["near", "far"]].to_numpy(), maximise=[False, True])
    ]
    pd.testing.assert_frame_equal(result.front.sort_index(), expected, check_exact=True)
    assert len(result.front) >= 15 and result.front.x.between(-0.1, 2.1).all()
    assert all(
        two_bowls(row.x) == {"near": row.near, "far": row.far} for row in result.front.itertuples()
    )


def test_the_result_explains_itself(bowls):
    study, result = bowls
    assert result.stop_reason == "The budget of 30 runs is spent."
    assert result.rounds.runs.sum() == result.confirmations.index.tolist() == list(range(10, 30))
    assert result.rounds.active.tolist() == [["x"]] * 4
    assert result.confirmations.far_simulated.equals(study.runs.far[10:])
    np.testing.assert_allclose(result.confirmations.far_predicted, study.runs.far[10:], atol=0.05)
    assert (
        result.progress.hypervolume.is_monotonic_increasing
        and 0.7 < result.progress.hypervolume.iloc[-1] < 1
    )
    assert result.compromise.x == pytest.approx(1, abs=0.15)
    with pytest.raises(sg.InputError, match="no run is best"):
        _ = result.best


def test_runs_that_tie_on_either_side_of_an_optimum_do_not_hide_it():
    study = sg.Study(two_bowls, sg.Space(sg.Real("x", -5, 5)))
    study.run({"x": [-5, -4, -3, -2, -1, 0, 1, 3, 4, 5]})
    assert study.optimize("near", "far", budget=25).front.far.max() > -0.1


def test_three_objectives_get_an_even_front_with_its_corners():
    def plane(a, b, c):
        return {"f1": a * b + c, "f2": a * (1 - b) + c, "f3": 1 - a + c}

    front = sg.Study(plane, ABC).optimize(["f1", "f2", "f3"], budget=40).front
    # The whole plane f1 + f2 + f3 = 1 dominates 1.1**3 - 1 / 6.
    assert moocore.hypervolume(front[["f1", "f2", "f3"]], ref=[1.1] * 3) > 0.9 * (1.1**3 - 1 / 6)
    assert len(front) >= 25


def test_hidden_inputs_are_dropped_and_the_front_is_found():
    problem = hidden(PROBLEMS["zdt1"], 12)
    result = sg.Study(problem.simulate, problem.space).optimize(problem.minimize, budget=60)
    assert set(result.active) == set(PROBLEMS["zdt1"].space.names) and len(result.fixed) == 6
    volumes = [
        moocore.hypervolume(front, ref=[1.1, 1.1])
        for front in (result.front[["f1", "f2"]].to_numpy(), problem.optimum)
    ]
    assert volumes[0] > 0.95 * volumes[1]


def test_reduction_keeps_inputs_that_only_interact():
    space = sg.Space(*(sg.Real(name, -1, 1) for name in "abc"))
    result = explored(lambda a, b, c: a * b, space).optimize("y", budget=35)
    assert result.active == ["a", "b"] and result.best.y == -1


def test_reduction_keeps_an_input_that_matters_only_to_a_constraint():
    study = explored(lambda a, b, c: {"y": a, "limit": b})
    assert study.optimize("y", subject_to="limit >= 0.9", budget=35).active == ["a", "b"]


@pytest.mark.parametrize("constraint", ["a <= b", lambda a, b: a <= b])
def test_reduction_works_inside_the_feasible_region(constraint):
    study = explored(lin, sg.Space(*ABC, constraints=[constraint]))
    result = study.optimize("y", budget=40)
    assert result.active == ["a", "b"] and list(result.fixed) == ["c"]
    assert (study.runs.a <= study.runs.b).all() and result.best.y < 0.01


def test_an_idle_input_that_blocks_a_busy_one_is_searched():
    result = explored(lambda a, b, c: a, sg.Space(*ABC, constraints=["a <= c"])).optimize(
        maximize="y", budget=40
    )
    assert result.active == ["a", "c"] and result.best.y > 0.995


def test_a_held_input_is_still_polished_to_its_optimum():
    result = explored(lambda a, b, c: (a - 0.3) ** 2 + 0.005 * (b - 0.9) ** 2).optimize(
        "y", budget=45
    )
    assert result.active == ["a"] and result.best.b == pytest.approx(0.9, abs=0.02)


def test_a_poor_emulator_drops_nothing():
    assert explored(lambda a, b, c: np.sin(1e4 * a), runs=15).optimize("y", budget=16).active == [
        "a",
        "b",
        "c",
    ]


@pytest.mark.parametrize(
    ("reduce", "active"), [(True, "ab"), (False, "abc"), (0.3, "b"), (["c", "a"], "ac")]
)
def test_reduction_can_be_set(reduce, active):
    assert explored(lin).optimize("y", budget=32, reduce=reduce).active == list(active)


def test_a_fixed_input_is_fixed_in_every_reported_run():
    result = explored(lin).optimize("y", budget=40, fixed={"b": 0.75})
    assert result.fixed["b"] == result.best.b == 0.75 and result.best.y == pytest.approx(
        1.5, abs=1e-3
    )


@pytest.mark.parametrize("optimizer", ["nsga2", "harmony", "optuna"])
def test_mixed_inputs_are_searched_and_no_point_is_run_twice(optimizer):
    space = sg.Space(
        sg.Real("r (Ω)", 1, 1e4, log=True), sg.Integer("k", 0, 9), sg.Choice("c", ["p", "q", 3])
    )
    study = sg.Study(
        lambda **x: {
            "loss,dB": (np.log10(x["r (Ω)"]) - 1) ** 2 + (x["k"] - 6) ** 2 / 9 + (x["c"] != 3)
        },
        space,
    )
    best = study.optimize(
        "loss,dB", subject_to="`loss,dB` < 99", budget=35, optimizer=optimizer
    ).best
    assert (best["r (Ω)"], best.k, best.c) == (pytest.approx(10, rel=0.1), 6, 3) and isinstance(
        best.k, int
    )
    assert not study.runs.duplicated(list(space.names)).any()


@pytest.mark.parametrize("optimizer", ["nsga2", "harmony", "optuna"])
def test_every_optimizer_works_on_the_neural_emulator(optimizer):
    study = explored(lambda a, b, c: (a - 0.3) ** 2 + (b - 0.6) ** 2, runs=40)
    before = study.runs.y.min()
    assert study.optimize(
        "y", budget=45, model="neural", optimizer=optimizer, reduce=0.05
    ).best.y < min(before, 1e-3)


def test_an_output_that_spans_decades_is_warped_by_itself():
    result = sg.Study(lambda a, b, c: np.exp(30 * ((a - 0.3) ** 2 + (b - 0.6) ** 2)), ABC).optimize(
        "y", budget=35
    )
    assert result.best.y < 1.005


def test_a_region_that_crashes_is_learned_and_never_fitted():
    study = sg.Study(lambda x: x if x >= 0.2 else 1 / 0, X)
    with pytest.warns(sg.FailedRunsWarning):
        result = study.optimize("y", budget=40)
    assert 0.2 <= result.best.x < 0.21
    assert (study.runs.run_status[10:] == "ok").mean() > 0.5
    np.testing.assert_allclose(result.confirmations.y_predicted, study.runs.x[10:], atol=1e-3)


def test_a_small_grid_is_exhausted_and_says_so():
    study = sg.Study(
        simulator := counted(lambda i, j: (i - 1) ** 2 + j),
        sg.Space(sg.Integer("i", 0, 2), sg.Integer("j", 0, 2)),
    )
    result = study.optimize("y", budget=20)
    assert (
        len(simulator.calls) == 9
        and result.best.y == 0
        and "Every feasible point" in result.stop_reason
    )


def test_a_constraint_that_nothing_meets_gives_the_closest_run():
    with pytest.warns(sg.SurrogateWarning, match="no run meets 'y >= 5'"):
        result = sg.Study(lin, ABC).optimize("y", subject_to=["y >= 5"], budget=20)
    assert result.front.empty and not result.feasible
    assert result.closest.y == pytest.approx(3, abs=0.01) and not result.closest.feasible


def test_an_optimum_on_an_output_constraint_is_reached_from_inside():
    best = (
        sg.Study(lambda a, b, c: {"y": a + b, "area": a * b}, ABC)
        .optimize("y", subject_to="area >= 0.25", budget=40)
        .best
    )
    assert best.area >= 0.25 and best.y < 1.002


@pytest.mark.parametrize("seed", range(3))
def test_under_noise_the_answer_is_a_replicated_mean_and_not_the_luckiest_draw(seed):
    study = sg.Study(
        lambda x, seed: (x - 0.5) ** 2 + np.random.default_rng(seed).normal(0, 0.05), X, seed=seed
    )
    best = study.optimize("y", budget=60).best
    replicates = study.runs.y[study.runs.x == best.x]
    assert best.x == pytest.approx(0.5, abs=0.12) and len(study.runs) == 60
    assert (best.run_count, best.y, best.y_se) == pytest.approx(
        (len(replicates), replicates.mean(), replicates.sem())
    )
    assert (
        best.run_count >= 5 and best.y > study.runs.y.min() + 0.04 and abs(best.y_predicted) < 0.04
    )


def test_goals_may_be_targets_or_expressions():
    def simulator(a, b, c):
        return {"p": a + b, "q": a * b}

    assert sg.Study(simulator, ABC).optimize(targets={"p": 0.7}, budget=20).best.p == pytest.approx(
        0.7, abs=1e-3
    )
    goal = "-abs(p - 0.9)**2 - 0.5 * abs(q - 0.2)**2"
    best = sg.Study(simulator, ABC).optimize(maximize=goal, budget=35).best
    assert (best.p, best.q, best[goal]) == pytest.approx((0.9, 0.2, 0), abs=0.005)


def test_uncertain_inputs_are_held_at_their_medians():
    result = explored(lambda x, u: (x - 0.3) ** 2 + u, LOADED, 20).optimize("y", budget=30)
    assert result.best.u == result.fixed["u"] == 0 and result.best.x == pytest.approx(0.3, abs=0.01)
    assert "held at their medians" in repr(result)


@pytest.mark.parametrize(
    ("goal", "optimum", "statistic"),
    [
        ("mean(y)", 0.4, np.mean),
        ("std(y)", 0, lambda y: np.std(y, ddof=1)),
        ("quantile(y, 0.9)", 0.8 / (1 + 2.706), lambda y: np.quantile(y, 0.9, method="hazen")),
    ],
)
def test_a_robust_optimum_is_confirmed_over_a_sample(goal, optimum, statistic):
    study = sg.Study(lambda x, u: (x - 0.8) ** 2 + (x * u) ** 2, LOADED)
    best = study.optimize(goal, budget=65).best
    sample = study.runs[
        (study.runs.x == best.x) & np.isin(study.runs.u, stats.norm.ppf((np.arange(20) + 0.5) / 20))
    ]
    assert best.x == pytest.approx(optimum, abs=0.04) and len(study.runs) <= 65
    assert best.run_count == len(sample) == 20 and best[goal] == pytest.approx(statistic(sample.y))


def test_a_robust_front_trades_the_mean_against_the_spread():
    result = sg.Study(lambda x, u: 1 - x + x * u, LOADED).optimize(["mean(y)", "std(y)"], budget=70)
    assert len(result.front) == 3 and (result.front.run_count == 10).all()
    np.testing.assert_allclose(result.front["mean(y)"] + result.front["std(y)"], 1, atol=0.02)


@pytest.mark.parametrize("optimizer", ["nsga2", "harmony", "optuna"])
@pytest.mark.parametrize("reduce", [True, False])
def test_any_optimizer_can_search_the_simulator_itself(optimizer, reduce):
    study = explored(simulator := counted(lin), sg.Space(*ABC, constraints=["a <= b"]), 20)
    result = study.optimize("y", budget=120, model=None, optimizer=optimizer, reduce=reduce)
    assert len(simulator.calls) == 120 and (study.runs.a <= study.runs.b).all()
    assert (study.runs.c[20:].nunique() == 1) == reduce and result.best.y < study.runs.y[:20].min()


@pytest.mark.parametrize(
    ("options", "cause", "runs"),
    [
        ({}, "no goal", 0),
        ({"minimize": "y", "maximize": "y"}, "both", 0),
        ({"minimize": "y", "subject_to": "y = 1"}, "cannot be read", 0),
        ({"minimize": "y", "optimizer": "nsga"}, "Did you mean 'nsga2'", 0),
        ({"minimize": "y", "model": "gpp"}, "Did you mean 'gp'", 0),
        ({"minimize": "y", "fixed": {"a": 7}}, "'a' is 7", 0),
        ({"minimize": "mean(y)"}, "Uncertain", 0),
        ({"minimize": "yy"}, "Did you mean 'y'", 1),
        ({"minimize": "y", "subject_to": "z < 1"}, "unknown name 'z'", 1),
        ({"minimize": "curve"}, "is a series", 1),
    ],
)
def test_a_mistaken_goal_costs_at_most_one_run(options, cause, runs):
    simulator = counted(lambda a, b, c: {"y": a, "curve": [a, b]})
    with pytest.raises(sg.InputError, match=cause):
        sg.Study(simulator, ABC).optimize(**options)
    assert len(simulator.calls) == runs


@pytest.mark.parametrize("budget", [1, 2, 3, 7])
def test_a_tiny_budget_or_a_flat_output_still_gives_an_answer(budget):
    for simulator in (lin, lambda a, b, c: 1.0):
        study = sg.Study(simulator, ABC)
        with allowing(sg.PoorEmulatorWarning):
            assert study.optimize("y", budget=budget).best.y == study.runs.y.min()
        assert len(study.runs) == budget
