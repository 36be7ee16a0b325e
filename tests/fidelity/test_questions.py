import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from tests.fidelity.pairs import AB, MESH, SPACE, cost, misleading, new_points, truth, waves
from tests.helpers import allowing, counted, untimed


def bowl(a, b, mesh):
    """The coarse level's optimum is elsewhere, and lower. The truth's is 0 at (0.3, 0.6)."""
    y = 2 - np.cos(9 * (a - 0.3)) - np.cos(7 * (b - 0.6)) + (a - 0.3) ** 2 + (b - 0.6) ** 2
    return y if mesh == "fine" else 0.9 * y + a - 2 * b


def test_exploring_spreads_its_cost_over_the_levels_and_repeats_nothing():
    study = sg.Study(simulator := counted(waves), SPACE)
    runs = study.explore(14)
    assert 13 < cost(runs) <= 14 and (runs["mesh"] == "coarse").sum() > 40
    pd.testing.assert_frame_equal(study.explore(14), runs)
    assert len(simulator.calls) == len(runs) and cost(study.explore(5)) <= 5
    points = new_points()
    assert np.std(study.fit().predict(points)["y"] - truth(points["a"], points["b"])) < 0.02


def test_other_designs_and_given_points_keep_to_the_top_level():
    study = sg.Study(waves, SPACE)
    study.explore(method="factorial")
    study.explore(4, "sobol")
    study.run({"a": 0.1, "b": 0.2})
    assert len(study.runs) == 9 and set(study.runs["mesh"]) == {"fine"}
    assert study.run({"a": 0.1, "b": 0.2, "mesh": "coarse"})["y"].item() == waves(
        0.1, 0.2, "coarse"
    )


def test_a_misleading_level_gets_no_runs_after_the_first_design():
    study = sg.Study(misleading, SPACE)
    result = study.optimize("y", budget=16)
    assert (study.runs["mesh"] == "coarse").sum() == 20
    assert result.best["y"] == pytest.approx(1, abs=1e-3)
    assert "not found to help" in result.notes[-1]


def test_refining_narrows_the_indices_sooner():
    with allowing(sg.SurrogateWarning):
        widths = [
            (frame["ST_high"] - frame["ST_low"]).max()
            for space in (SPACE, sg.Space(*AB))
            for frame in [sg.Study(waves, space).refine(12, 0.04).to_frame()]
        ]
    assert widths[0] < widths[1] / 4


def test_the_optimum_is_the_top_levels():
    study = sg.Study(bowl, SPACE)
    result = study.optimize("y", budget=14)
    assert result.best["mesh"] == "fine" and 0 <= result.best["y"] < 1e-3
    assert cost(study.runs) <= 14 and result.active == ["a", "b"] and not result.fixed
    assert set(study.runs["mesh"][result.confirmations.index]) == {"fine"}


def test_a_front_under_a_constraint_holds_only_top_level_runs():
    def beam(a, b, mesh):
        stress = (1 + np.sin(5 * b) ** 2) / (0.2 + a)
        return {"mass": a + b / 10, "stress": stress * (1 if mesh == "fine" else 0.8 + 0.1 * a)}

    study = sg.Study(beam, SPACE)
    front = study.optimize(["mass", "stress"], subject_to="stress <= 3", budget=15).front
    assert set(front["mesh"]) == {"fine"} and len(front) >= 5 and front["stress"].max() <= 3
    assert np.median(front["stress"] * (0.2 + front["mass"])) < 1.02  # the true front has 1


@pytest.mark.parametrize("level", ["coarse", "fine"])
def test_failures_at_one_level_do_not_stop_the_search(level):
    def fragile(a, b, mesh):
        if mesh == level and (a < 0.4 if level == "coarse" else a > 0.7):
            raise RuntimeError("no convergence")
        return bowl(a, b, mesh)

    study = sg.Study(fragile, SPACE)
    with pytest.warns(sg.FailedRunsWarning):
        result = study.optimize("y", budget=18)
    assert result.best["y"] < 0.02
    assert set(study.runs["mesh"][study.runs["run_status"] == "failed"]) == {level}


def test_a_noisy_search_confirms_at_the_top_level():
    def noisy(a, b, mesh, seed):
        return bowl(a, b, mesh) + np.random.default_rng(seed).normal(0, 0.02)

    best = sg.Study(noisy, SPACE).optimize("y", budget=20).best
    assert best["mesh"] == "fine" and best["run_count"] > 1
    assert bowl(best["a"], best["b"], "fine") < 0.1


def test_an_interrupted_search_ends_the_same(tmp_path):
    calls = []

    def interrupted(a, b, mesh):
        calls.append(mesh)
        if len(calls) in (12, 35):
            raise KeyboardInterrupt
        return bowl(a, b, mesh)

    study = sg.Study(interrupted, SPACE, tmp_path / "study.db")
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            study.optimize("y", budget=11)
    study.optimize("y", budget=11)
    whole = sg.Study(bowl, SPACE)
    whole.optimize("y", budget=11)
    pd.testing.assert_frame_equal(untimed(study.runs), untimed(whole.runs))


def test_ask_hands_out_levels_and_tell_takes_them():
    study = sg.Study(None, SPACE)
    while cost(study.runs) <= 12:
        with allowing(sg.SurrogateWarning):
            asked = study.ask(8, minimize="y", budget=13)
        assert len(asked) == 8 or cost(study.runs) > 8
        study.tell(asked.assign(y=[bowl(a, b, m) for a, m, b in asked[list(SPACE.names)].values]))
    assert study.optimize("y", budget=13).best["y"] < 0.01
    assert len(study.ask(30)) == 30
    assert set(sg.Study(None, SPACE).ask(10)["mesh"]) == {"coarse", "fine"}


def test_a_free_worker_gets_a_run_at_either_level():
    study = sg.Study(bowl, SPACE)
    assert study.optimize("y", budget=10, asynchronous=True).best["y"] < 0.01
    assert 9 < cost(study.runs) <= 10


def test_a_study_gains_a_cheap_level(tmp_path):
    first = sg.Study(waves, sg.Space(*AB), tmp_path / "study.db")
    first.explore(8)
    with pytest.warns(sg.SurrogateWarning, match="'mesh' is new"):
        study = sg.Study(waves, SPACE, tmp_path / "study.db", assume={"mesh": "fine"})
    runs = study.explore(12)
    assert (runs["mesh"] == "coarse").sum() >= 20 and cost(runs) <= 12
    assert sg.Study(None, path=tmp_path / "study.db").space["mesh"] == MESH


def test_a_posterior_is_the_top_levels():
    times = np.linspace(0, 3, 8)

    def decay(a, b, mesh):
        return {"y": (1 + b) * np.exp(-times * (0.5 + a) * (1 if mesh == "fine" else 1.2))}

    measured = decay(0.4, 0.5, "fine")["y"]
    study = sg.Study(decay, SPACE)
    found = study.calibrate({"y": measured}, noise=0.03, budget=30)
    a, b = np.reshape(np.meshgrid(*[np.linspace(0, 1, 301)] * 2), (2, -1, 1))
    weights = np.exp(-np.sum((decay(a, b, "fine")["y"] - measured) ** 2, axis=1) / (2 * 0.03**2))
    for name, grid in (("a", a[:, 0]), ("b", b[:, 0])):
        mean = np.average(grid, weights=weights)
        deviation = np.sqrt(np.average((grid - mean) ** 2, weights=weights))
        assert abs(found.samples[name].mean() - mean) < 0.2 * deviation
        assert found.samples[name].std() == pytest.approx(deviation, rel=0.15)
    assert list(found.samples) == ["a", "b"] and found.best["mesh"] == "fine" and found.settled
    assert (study.runs["mesh"] == "coarse").sum() > (study.runs["mesh"] == "fine").sum()


LOADS = sg.Space(sg.Uncertain("a", stats.norm()), sg.Uncertain("b", stats.norm()), MESH)


def test_a_chance_is_the_top_levels():
    def stress(a, b, mesh):
        return np.exp((a + b) / 5) * (1 if mesh == "fine" else 0.85 + 0.01 * a)

    study = sg.Study(stress, LOADS)
    risk = study.reliability("y > exp(1)", budget=30)
    true = stats.norm.sf(5 / np.sqrt(2))
    assert risk.settled and risk.low <= true <= risk.high < 1.1 * true
    assert set(study.runs["mesh"][risk.regions["run_id"]]) == {"fine"}
    assert cost(study.runs) < 16


def test_a_stochastic_chance_keeps_to_the_top_level():
    study = sg.Study(lambda a, b, mesh, seed: a + np.random.default_rng(seed).normal(), LOADS)
    with pytest.warns(sg.SurrogateWarning) as warned:
        study.reliability("y > 2", budget=12)
    assert "only top-level runs" in str(warned[0].message) and set(study.runs["mesh"]) == {"fine"}


@pytest.mark.parametrize(
    "question",
    [
        lambda study, **more: study.optimize("y", budget=1, **more),
        lambda study, **more: study.calibrate({"y": 1.0}, 0.1, budget=3, **more),
        lambda study, **more: study.reliability("y > 1", budget=3, **more),
    ],
)
def test_a_question_needs_the_top_level(question):
    study = sg.Study(None, SPACE)
    study.tell(new_points(60).assign(mesh="coarse", y=np.arange(60.0)))
    with pytest.raises(sg.InputError, match="No run at the top level, mesh = 'fine'"):
        question(study)
    with pytest.raises(sg.InputError, match="cannot be fixed"):
        question(study, fixed={"mesh": "coarse"})


def test_analyses_of_the_simulator_itself_keep_to_the_top_level():
    study = sg.Study(lambda a, b, mesh: a + 2 * b + 50 * (mesh == "coarse"), SPACE)
    assert sg.uncertainty(study, n=16).summary["y"]["mean"] == pytest.approx(1.5, abs=0.05)
    screening = sg.screen(study)
    assert list(screening.effects.index) == ["a", "b"] and "mesh" in screening.space
    assert set(sg.DecisionLoop(study, "y").controls) == {"a", "b"}
    assert set(study.runs["mesh"]) == {"fine"}
    study.run(new_points(5).assign(mesh="coarse"))
    for source, options in ((study, {}), (study.runs, {"space": SPACE})):
        with pytest.warns(sg.SurrogateWarning, match="leaves out 5 cheaper"):
            assert "mesh" not in str(sg.regression(source, "y", **options))


def test_a_hybrid_simulates_at_the_top_level():
    study = sg.Study(waves, SPACE)
    study.explore(9)
    hybrid = sg.Hybrid(study.fit(), waves, tolerance=1e-12)
    assert hybrid(a=0.2, b=0.7)["y"] == truth(0.2, 0.7)
    assert len(hybrid.emulator.runs) == len(study.runs) + 1
