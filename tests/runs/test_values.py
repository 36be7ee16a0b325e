"""Curves and fields, from the simulator to the table of runs."""

import copy
import pickle
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.runs import cells
from surrogate.runs.outputs import read_outputs
from tests.helpers import counted

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.FailedRunsWarning")

X = sg.Space(sg.Real("x", 1, 2))


def both(x):
    time = np.linspace(0, x, int(4 * x))
    return {"v": pd.Series(4 - x * time, index=time), "t": x * np.arange(6.0).reshape(2, 3)}


def assert_as_simulated(runs):
    assert (runs["run_status"] == "ok").all()
    for x, curve, field in zip(runs["x"], runs["v"], runs["t"], strict=True):
        assert isinstance(curve, np.ndarray) and isinstance(field, np.ndarray)
        np.testing.assert_array_equal(curve, both(x)["v"])
        np.testing.assert_array_equal(curve.axis, both(x)["v"].index)
        np.testing.assert_array_equal(field, both(x)["t"])


@pytest.mark.parametrize("options", [{}, {"workers": 2, "timeout": 60}], ids=["here", "workers"])
def test_each_run_keeps_its_axis_and_its_shape(options, tmp_path):
    sg.Study(both, X, path=tmp_path / "s.db", **options).explore(4)
    assert_as_simulated(sg.Study(None, path=tmp_path / "s.db").runs)


def test_they_come_back_from_an_executor():
    with ThreadPoolExecutor(1) as executor:
        assert_as_simulated(sg.Study(both, X, executor=executor).explore(3))


def test_a_vectorized_simulator_gives_a_curve_or_a_field_for_each_row():
    @sg.vectorized
    def rows(x):
        return {
            "v": [both(each)["v"] for each in x],
            "t": np.array([both(each)["t"] for each in x]),
            "shared": pd.DataFrame(np.outer(x, [1, 2]), columns=[0.5, 3.0]),
        }

    runs = sg.Study(rows, X).explore(4)
    assert_as_simulated(runs)
    assert runs["shared"][2].axis.tolist() == [0.5, 3.0]


@pytest.mark.parametrize(
    "index", [[3, 2, 1], ["a", "b", "c"], [0, np.nan, 1], pd.date_range("2020", periods=3)]
)
def test_only_an_increasing_numeric_index_is_an_axis(index):
    named = index[0] == "a"  # names were never meant as an axis
    with nullcontext() if named else pytest.warns(sg.SurrogateWarning, match="only its values"):
        runs = sg.Study(lambda x: {"v": pd.Series([x, 5, 6], index)}, X).run({"x": 1})
    assert type(runs["v"][0]) is np.ndarray and runs["v"][0].tolist() == [1, 5, 6]


def test_a_bare_series_is_a_curve_or_names_outputs_and_a_table_holds_curves():
    def outputs(returned):
        return sg.Study(lambda x: returned, X).run({"x": 1}).iloc[0]

    assert outputs(pd.Series([1.0, 2], [0, 0.5]))["y"].axis.tolist() == [0, 0.5]
    assert outputs(pd.Series({"p": 1, "q": 2}))[["p", "q"]].tolist() == [1, 2]
    assert outputs(pd.DataFrame({"p": [1, 2, 3]}, [2, 4, 4]))["p"].axis.tolist() == [2, 4, 4]


def test_a_curves_axis_survives_copies_and_no_arithmetic():
    curve = sg.Study(both, X).run({"x": 1})["v"][0]
    for twin in (copy.deepcopy(curve), pickle.loads(pickle.dumps(curve))):  # noqa: S301
        np.testing.assert_array_equal(twin.axis, curve.axis)
    assert type(curve[::-1]) is type(2 * curve) is np.ndarray
    assert type(curve.max()) is np.float64


def test_large_fields_are_read_only_when_they_are_used(tmp_path, monkeypatch):
    monkeypatch.setattr(cells, "_MOST_READ_AT_ONCE", 100_000)
    study = sg.Study(lambda x: np.full((300, 300), x), X, path=tmp_path / "s.db")
    study.explore(10)
    tracemalloc.start()
    runs = study.runs
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 300 * 300
    field, x = runs.loc[3, ["y", "x"]]
    assert field.shape == (300, 300) and field[5, 5] == field.max() == x
    np.testing.assert_array_equal(2 * field - np.asarray(field), np.full((300, 300), x))
    assert np.stack(runs["y"][:2]).shape == (2, 300, 300)


@pytest.mark.parametrize("bad", ["high", 1j, {"a": 1}, [[1], [1, 2]], object(), ["a", "b"]])
def test_an_output_that_can_never_be_used_stops_the_study_after_one_run(bad):
    simulator = counted(lambda x: {"y": x, "bad": bad})
    study = sg.Study(simulator, X)
    with pytest.raises(sg.SimulatorError, match=r"never be used. Output 'bad' is"):
        study.explore(20)
    assert len(simulator.calls) == 1
    assert study.runs["y"].count() == 1 and study.runs["run_status"][0] == "failed"


@pytest.mark.parametrize("returned", ["1.5", {1: 2.0}])
def test_so_does_a_result_with_no_usable_name_or_number(returned):
    with pytest.raises(sg.SimulatorError, match="stopped after run 0"):
        sg.Study(lambda x: returned, X).explore(20)


@pytest.mark.parametrize("bad", [np.nan, None, pd.NA, [1, None], [], np.full((2, 2), np.inf)])
def test_an_undefined_value_fails_only_its_run(bad):
    runs = sg.Study(lambda x: {"y": x, "z": bad if x == 1 else x}, X).run({"x": [1, 1.5, 2]})
    assert runs["run_status"].tolist() == ["failed", "ok", "ok"]


def test_text_after_a_good_run_fails_only_its_run():
    runs = sg.Study(lambda x: "diverged" if x == 1.5 else x, X).run({"x": [1, 1.5, 2]})
    assert runs["run_status"].tolist() == ["ok", "failed", "ok"]


def program(code, **outputs):
    return sg.Command([sys.executable, "-c", f"x = {{{{x}}}}\n{code}"], outputs=outputs)


def test_a_program_gives_a_curve_in_two_columns_and_a_field_in_npy():
    code = (
        "import numpy; numpy.save('t.npy', numpy.asfortranarray([[x, 2], [3, 4]], 'f4'))\n"
        "open('v.csv', 'w').write(f'time,volts\\n0,4\\n0.5,3.5\\n{x},3\\n')"
    )
    command = program(code, v={"file": "v.csv", "csv": "volts", "axis": "time"}, t={"npy": "t.npy"})
    run = sg.Study(command, X).run({"x": 1.5}).iloc[0]
    assert (run["v"].axis.tolist(), run["v"].tolist()) == ([0, 0.5, 1.5], [4, 3.5, 3])
    assert run["t"].tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("import numpy; numpy.save('t.npy', numpy.array([x, None]))", "not a whole .npy file"),
        ("open('t.npy', 'w').write('1 2 3')", "not a whole .npy file"),
        ("", "wrote no file t.npy"),
    ],
)
def test_a_pickled_or_missing_array_fails_the_run(code, message):
    (error,) = sg.Study(program(code, t={"npy": "t.npy"}), X).run({"x": 1})["run_error"]
    assert message in error


def test_an_axis_that_goes_back_fails_the_run():
    command = program("print('t,v\\n0,1\\n2,2\\n1,3')", v={"csv": "v", "axis": "t"})
    (error,) = sg.Study(command, X).run({"x": 1})["run_error"]
    assert "its axis 't' falls from 2.0 to 1.0 at step 3" in error


@pytest.mark.parametrize(
    "spec",
    [{"npy": "a", "pick": 0}, {"npy": 1}, {"csv": "v", "axis": "t", "pick": 0}, {"axis": "t"}],
)
def test_a_faulty_reader_is_refused_at_once(spec):
    with pytest.raises(sg.InputError, match="Output 'v'"):
        sg.Command(["solver"], outputs={"v": spec})


@pytest.mark.parametrize("name", ["runs.csv", "runs.xlsx"])
def test_a_written_table_gives_back_curves_and_fields(name, tmp_path):
    study = sg.Study(lambda x: both(x) | {"big": np.full((40, 40), x)}, X)
    study.explore(8)
    sg.write_table(study.runs, tmp_path / name)
    assert len(list((tmp_path / f"{name}.fields").iterdir())) == 8
    runs = sg.fit(tmp_path / name, space=X, model="chaos").runs
    assert_as_simulated(runs.assign(run_status="ok"))
    np.testing.assert_array_equal(runs["big"][2], np.full((40, 40), runs["x"][2]))


def test_a_curve_that_is_padded_with_nan_is_not_told_to_fill_it():
    with pytest.raises(sg.SimulatorError, match="pad a curve that has ended, leave them out"):
        read_outputs(pd.Series([4.0, 3.0, np.nan, np.nan], [0, 1, 2, 3]), ())
