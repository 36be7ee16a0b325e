"""Steps, log-scaled whole numbers, ordered labels and conditions, through every feature."""

import itertools
import math
import runpy
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from typer.testing import CliRunner

import surrogate as sg
from surrogate.cli.main import app
from tests.helpers import allowing, counted, untimed

SPACE = sg.Space(
    sg.Real("gauge", 1, 3, step=0.25),
    sg.Integer("cells", 2, 512, log=True),
    sg.Choice("grade", ["low", "mid", "high"], ordered=True),
    sg.Choice("pump", ["on", "off"]),
    sg.Real("speed", 0, 1, when="pump == 'on'"),
)
BEST = {"gauge": 2.25, "cells": 6, "grade": "mid", "pump": "on"}
GRADES = {"low": 0.5, "mid": 0.0, "high": 0.3}


def plant(gauge, cells, grade, pump, speed):
    assert gauge % 0.25 == 0
    assert type(cells) is int
    assert (speed is None) == (pump == "off")
    flow = 0.6 if speed is None else 2 * (speed - 0.7) ** 2
    return (gauge - 2.25) ** 2 + 0.1 * math.log(cells / 6) ** 2 + GRADES[grade] + flow


@pytest.fixture(scope="module")
def study():
    study = sg.Study(plant, SPACE)
    study.explore(70)
    return study


@pytest.fixture(scope="module")
def emulator(study):
    return study.fit()


def indices_by_brute_force(emulator, values, weights):
    """First-order, total and second-order shares, from predictions on a full grid."""
    grid = pd.DataFrame(itertools.product(*values.values()), columns=list(values))
    with allowing(sg.ExtrapolationWarning):
        y = emulator.predict(grid)["y"].to_numpy().reshape([len(w) for w in weights])
    weights = np.ix_(*(np.divide(w, np.sum(w)) for w in weights))

    def closed(*kept):
        mean = y
        for j in set(range(y.ndim)) - set(kept):
            mean = (mean * weights[j]).sum(axis=j, keepdims=True)
        mass = math.prod(weights[j] for j in kept)
        return (mass * mean**2).sum() - (mass * mean).sum() ** 2

    every = range(y.ndim)
    first = np.array([closed(j) for j in every]) / closed(*every)
    total = [1 - closed(*(set(every) - {j})) / closed(*every) for j in every]
    return first, total, closed(0, 1) / closed(*every) - first[0] - first[1]


def gauss(low, high, count=24):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low)


@pytest.mark.parametrize("model", ["gp", "chaos", "auto"])
def test_indices_are_exact_under_nested_conditions(model):
    space = sg.Space(
        sg.Choice("pump", ["on", "off", "idle"]),
        sg.Real("speed", 0, 1, when="pump == 'on'"),
        sg.Integer("blades", 1, 6, log=True, when="speed > 0.4"),
        sg.Choice("grade", ["low", "mid", "high"], ordered=True),
        sg.Real("coat", 0, 1, step=0.25, when="grade >= 'mid'"),
    )

    def fan(pump, speed, blades, grade, coat):
        return (speed or 0) * (2 + (coat or 0)) + 0.2 * (blades or 0) + GRADES[grade]

    study = sg.Study(fan, space)
    study.explore(50)
    with allowing(sg.SurrogateWarning):
        emulator = study.fit(model)
        found = sg.sobol(emulator)
        effects = sg.shapley(emulator).to_frame()
    speeds, shares = np.hstack([gauss(0, 0.4), gauss(0.4, 1)])
    blades = np.arange(1, 7)
    values = {
        "pump": space["pump"].labels,
        "speed": speeds,
        "blades": blades,
        "grade": space["grade"].labels,
        "coat": np.linspace(0, 1, 5),
    }
    weights = [np.ones(3), shares, np.log((blades + 0.5) / (blades - 0.5)), np.ones(3), np.ones(5)]
    first, total, pair = indices_by_brute_force(emulator, values, weights)
    assert set(found.to_frame()["method"]) == set(effects["method"]) == {"exact"}
    assert found.first["y"].to_numpy() == pytest.approx(first, abs=1e-5)
    assert found.total["y"].to_numpy() == pytest.approx(total, abs=1e-5)
    assert found.second("y").loc["pump", "speed"] == pytest.approx(pair, abs=1e-5)
    assert (first - 1e-5 <= effects["effect"]).all()
    assert (effects["effect"] <= np.add(total, 1e-5)).all()


def test_a_condition_that_makes_no_boxes_gets_sampled_indices():
    space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1), sg.Real("c", -1, 1, when="a < b"))
    study = sg.Study(lambda a, b, c: c or 0, space)
    study.explore(40)
    found = sg.sobol(study.fit("chaos"))
    assert set(found.to_frame()["method"]) == {"sampled"}
    assert found.first["y"].tolist() == pytest.approx([0, 0, 0.5], abs=0.03)
    assert found.total["y"].tolist() == pytest.approx([1 / 3, 1 / 3, 1], abs=0.03)


@pytest.mark.parametrize("model", ["auto", "gp", "chaos", RandomForestRegressor(30)])
def test_each_model_learns_them_and_ignores_an_idle_input(study, model):
    points = sg.design(SPACE, 40, seed=5)
    truth = [
        plant(**p) for p in points.astype(object).where(points.notna(), None).to_dict("records")
    ]
    with allowing(sg.SurrogateWarning):
        emulator = study.fit(model)
        predicted = emulator.predict(points)["y"]
        assert emulator.predict(points.fillna(0.9))["y"].equals(predicted)
    assert np.corrcoef(predicted, truth)[0, 1] > (0.99 if isinstance(model, str) else 0.8)


def test_a_saved_or_exported_emulator_predicts_the_same(emulator, tmp_path):
    points = sg.design(SPACE, 12, seed=3)
    expected = emulator.predict(points)["y"].to_numpy()
    emulator.save(tmp_path / "plant.emulator")
    loaded = sg.load(tmp_path / "plant.emulator")
    assert loaded.space.inputs == SPACE.inputs
    assert loaded.predict(points)["y"].to_numpy() == pytest.approx(expected)
    emulator.export(tmp_path / "plant.py")
    predict = runpy.run_path(str(tmp_path / "plant.py"))["predict"]
    for table in (points, points.fillna(0.9)):
        assert predict(**{name: table[name].to_numpy() for name in table})["y"] == pytest.approx(
            expected
        )
    off = BEST | {"pump": "off"}
    assert predict(**off)["y"] == pytest.approx(emulator(**off, speed=None)["y"])
    with pytest.raises(ValueError, match="'speed' is active"):
        predict(**BEST)


def test_an_idle_input_never_makes_two_runs():
    simulator = counted(plant)
    study = sg.Study(simulator, SPACE)
    study.run([BEST | {"pump": "off", "speed": speed} for speed in (None, 0.1, 0.9)])
    study.run(BEST | {"pump": "off"})
    assert simulator.calls == [BEST | {"pump": "off", "speed": None}]
    assert study.runs["speed"].isna().all()


def is_sound(runs):
    inputs = runs[list(SPACE.names)]
    return (runs["run_status"] == "ok").all() and not inputs.duplicated().any()


def test_the_search_finds_the_best_values():
    study = sg.Study(plant, SPACE)
    best = study.optimize("y", budget=60).best
    assert best[list(BEST)].to_dict() == BEST
    assert best["speed"] == pytest.approx(0.7, abs=0.02)
    assert is_sound(study.runs)


@pytest.mark.parametrize("optimizer", ["nsga2", "harmony", "optuna", "response_surface"])
@pytest.mark.parametrize("model", ["chaos", None])
def test_every_optimizer_keeps_to_them(optimizer, model):
    study = sg.Study(plant, SPACE)
    with allowing(sg.SurrogateWarning):
        result = study.optimize("y", budget=26, optimizer=optimizer, model=model)
    assert is_sound(study.runs)
    assert result.best["y"] == study.runs["y"].min()


def test_the_best_may_have_an_idle_input_and_still_be_reported(tmp_path):
    space = sg.Space(*SPACE.inputs[3:], sg.Real("x", 0, 1))

    def costs(pump, speed, x):
        return {
            "power": (x - 0.3) ** 2 + (0 if speed is None else 1 + speed),
            "heat": 1 - (speed or 0),
        }

    study = sg.Study(costs, space)
    result = study.optimize("power", subject_to="speed >= 0.9", budget=25)
    assert result.best["pump"] == "off"
    assert pd.isna(result.best["speed"])
    assert result.best["x"] == pytest.approx(0.3, abs=0.02)
    front = study.optimize(["power", "heat"], budget=35)
    assert set(front.front["pump"]) == {"on", "off"}
    sg.report(study, tmp_path / "report.html")
    assert "could not be drawn" not in (tmp_path / "report.html").read_text()
    sg.plot.parallel(front)
    sg.plot.design(study, "speed", "x")


def test_an_uncertain_input_may_be_conditional_in_a_robust_search():
    load = sg.Uncertain("load", stats.norm(0, 1), when="pump == 'on'")
    space = sg.Space(SPACE["pump"], load, sg.Real("x", 0, 1))
    study = sg.Study(
        lambda pump, load, x: (x - 0.4) ** 2 + (0.2 if load is None else load**2), space
    )
    with allowing(sg.SurrogateWarning):
        best = study.optimize("mean(y)", budget=50).best
    assert best["pump"] == "off"
    assert best["mean(y)"] == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ({"minimize": "y + speed"}, "no value while it is idle"),
        ({"minimize": "y", "fixed": {"speed": 0.3}}, "Fix 'pump' too"),
    ],
)
def test_a_search_that_cannot_work_is_refused_before_any_run(question, cause):
    study = sg.Study(plant, SPACE)
    with pytest.raises(sg.InputError, match=cause):
        study.optimize(**question, budget=20)
    assert study.runs.empty


def test_ask_and_tell_through_a_file_follow_the_same_path(tmp_path):
    here = sg.Study(plant, SPACE)
    here.explore(14)
    elsewhere = sg.Study(None, SPACE)
    path = tmp_path / "runs.csv"
    here.runs[[*SPACE.names, "y"]].to_csv(path, index=False)
    elsewhere.tell(path)
    assert elsewhere.runs[[*SPACE.names, "y"]].equals(here.runs[[*SPACE.names, "y"]])
    asked = elsewhere.ask(4, minimize="y")
    assert asked["speed"].isna().equals(asked["pump"] == "off")
    asked.assign(y=1.0).drop(columns="pump").to_csv(path)
    elsewhere.tell(path)
    assert is_sound(elsewhere.runs)
    assert len(elsewhere.runs) == 18


def test_the_other_analyses_allow_for_an_idle_input():
    space = sg.Space(*SPACE.inputs[2:], sg.Real("x", 0, 1))
    study = sg.Study(
        lambda grade, pump, speed, x: x + (0 if speed is None else 4 * speed - 2), space
    )
    study.explore(30)
    effects = sg.regression(study, terms="main").effects["effect"]
    assert effects[["speed", "x"]].tolist() == pytest.approx([2, 0.5])
    emulator = study.fit("chaos")
    for fixed, variance in ((None, 1 / 12 + 2 / 3), ({"pump": "on"}, 1 / 12 + 4 / 3)):
        spread = sg.uncertainty(emulator, fixed=fixed).summary["y"]["std"]
        assert spread**2 == pytest.approx(variance, rel=0.01)
    assert "speed" in sg.screen(study, "morris").important
    with pytest.raises(sg.InputError, match="Use the method 'morris'"):
        sg.screen(study)


def test_a_vectorised_simulator_gets_nan_for_an_idle_number():
    study = sg.Study(
        sg.vectorized(lambda pump, speed: np.nan_to_num(2 * speed)), sg.Space(*SPACE.inputs[3:])
    )
    assert study.run({"pump": ["on", "off"], "speed": [0.25, None]})["y"].tolist() == [0.5, 0]


def test_the_study_file_declares_them_and_a_template_takes_them(tmp_path):
    (tmp_path / "deck.in").write_text(
        "print('y =', {{gauge}} * {{cells:d}} + {{speed:.9f|-1}}) # {{grade}} {{pump}}"
    )
    (tmp_path / "study.toml").write_text(f"""
        explore = 8
        [command]
        arguments = [{sys.executable!r}, "deck.py"]
        templates = {{ "deck.py" = "deck.in" }}
        outputs = {{ y = 'y = (\\S+)' }}
        [inputs]
        gauge = {{ low = 1, high = 3, step = 0.25 }}
        cells = {{ type = "integer", low = 2, high = 512, log = true }}
        grade = {{ labels = ["low", "mid", "high"], ordered = true }}
        pump = {{ labels = ["on", "off"] }}
        speed = {{ low = 0, high = 1, when = "pump == 'on'" }}
    """)
    with allowing(sg.SurrogateWarning):
        ended = CliRunner().invoke(app, ["run", str(tmp_path / "study.toml")])
    assert ended.exit_code == 0, ended.output
    stored = sg.Study(None, path=tmp_path / "study-results/study.db")
    assert stored.space.inputs == SPACE.inputs
    runs = untimed(stored.runs)
    expected = runs["gauge"] * runs["cells"] + runs["speed"].fillna(-1)
    assert runs["y"].to_numpy() == pytest.approx(expected.to_numpy())


@pytest.mark.parametrize("labels", [["on", "off"], ["off", "on"]])
def test_a_surface_shows_a_conditional_input_where_it_is_active(labels):
    space = sg.Space(sg.Choice("pump", labels), SPACE["speed"], sg.Real("x", 0, 1))
    study = sg.Study(lambda pump, speed, x: x + 5 * (speed or 0), space)
    study.explore(20)
    mesh = sg.plot.surface(study.fit("chaos"), "speed", "x").collections[0]
    assert np.ptp(mesh.get_array()) == pytest.approx(6, abs=0.01)
