"""A run with an undefined output fails, and keeps its other outputs."""

import sys

import numpy as np
import pytest

import surrogate as sg

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.FailedRunsWarning")

LINE = sg.Space(sg.Real("x", 0, 1))


def half_defined(x):
    return {"y": 2 * x, "z": np.where(x < 0.5, x, np.nan)}


def program():
    code = "x = {{x}}; print('y =', 2 * x); x < 0.5 and print('z =', x)"
    return sg.Command([sys.executable, "-c", code], outputs={"y": r"y = (\S+)", "z": r"z = (\S+)"})


@pytest.mark.parametrize("simulator", [half_defined, sg.vectorized(half_defined), program()])
def test_the_other_outputs_are_kept(simulator, tmp_path):
    runs = sg.Study(simulator, LINE, tmp_path / "study.db").run({"x": [0.25, 0.75]})
    assert runs["run_status"].tolist() == ["ok", "failed"]
    assert runs["y"].tolist() == [0.5, 1.5]
    assert runs["z"].count() == 1
    assert "'z'" in runs["run_error"][1]


def test_a_function_round_a_program_keeps_none_of_its_unconverted_outputs(tmp_path):
    study = sg.Study(lambda x: {"y": 1000 * program()(x=x)["y"]}, LINE, tmp_path / "study.db")
    assert study.run({"x": [0.25, 0.75]})["y"].dropna().tolist() == [500]


def test_further_attempts_lose_no_value():
    answers = iter([{"y": 1, "z": None}, None, None, None, {"y": 1, "z": 2}])
    study = sg.Study(lambda x: next(answers), LINE, retries=1)
    assert study.run({"x": 0})["y"].tolist() == [1]
    assert study.retry_failed()[["y", "run_status"]].values.tolist() == [[1, "failed"]]
    assert study.retry_failed()[["z", "run_status"]].values.tolist() == [[2, "ok"]]


def test_each_output_is_fitted_on_the_runs_that_have_it():
    study = sg.Study(lambda x: {"y": abs(x - 0.5), "z": x if x < 0.5 else None, "w": None}, LINE)
    assert (study.explore(24)["run_status"] == "failed").all()
    emulator = study.fit("gp")
    with pytest.warns(sg.ExtrapolationWarning, match="'z'"):
        assert emulator(x=0.9)["y"] == pytest.approx(0.4, abs=0.02)
    assert emulator(x=0.3)["z"] == pytest.approx(0.3, abs=0.02)
