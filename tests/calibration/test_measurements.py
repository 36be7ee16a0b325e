"""What counts as measurements, and the errors for what does not."""

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.calibration.question import read_measurements
from surrogate.calibration.stored import describe, rebuild
from surrogate.runs.values import Curve, Field

SPACE = sg.Space(sg.Real("a", 0, 1), sg.Real("load", 0, 10))
SWITCHED = sg.Space(
    *SPACE, sg.Choice("fan", ["on", "off"]), sg.Real("rpm", 0, 1, when="fan == 'on'")
)
FIVE = [1.0, 2, 3, 4, 5]


def only(observed, **options):
    (output,) = read_measurements(SPACE, observed, 1, **options).outputs
    return output


@pytest.mark.parametrize(
    ("observed", "options", "value", "expected"),
    [
        ({"y": 3}, {}, 7.0, [7]),
        (pd.Series({"y": 3}), {}, 7.0, [7]),
        ({"y": [1, None, 3]}, {}, [7.0, 8, 9], [7, 9]),
        ({"y": np.ma.array([1, 2], mask=[1, 0])}, {}, [7.0, 8], [8]),
        ({"y": pd.Series([1, 2])}, {}, Curve([10, 20], [7, 8]), [7, 8]),
        ({"y": pd.Series([1, 2], [15, 30])}, {}, Curve([10, 20], [7, 8]), [7.5, 8]),
        ({"y": pd.Series([1, 2], [15, 30])}, {}, [7.0, 8], [7, 8]),
        ({"t": [12, 15], "y": [1, 2]}, {"axis": "t"}, Curve([10, 20], [7, 8]), [7.2, 7.5]),
        (
            pd.DataFrame({"y": [1, 2]}, pd.Index([12, 15], name="t")),
            {},
            Curve([10, 20], [7, 8]),
            [7.2, 7.5],
        ),
        (pd.DataFrame({"y": [1, 2]}, [4, 9]), {}, 7.0, [7, 7]),
        (pd.DataFrame({"y": [1], "by": "Ann"}), {"outputs": "y"}, 7.0, [7]),
        ({"y": [[1, np.nan], [3, 4]]}, {}, Field.of(np.array([[6.0, 7], [8, 9]])), [6, 8, 9]),
    ],
)
def test_what_a_run_says_of_each_form(observed, options, value, expected):
    assert only(observed, **options).read(value).tolist() == pytest.approx(expected)


def test_a_series_indexed_by_an_input_holds_experiments():
    found = read_measurements(
        SPACE, {"y": pd.Series([1, 2, None], pd.Index([5, 3, 9], name="load"))}, 1
    )
    assert found.conditions.tolist() == [[3], [5]] and found.experiments.tolist() == [1, 0]


def test_a_file_gives_what_its_table_gives_and_the_store_keeps_it(tmp_path):
    (tmp_path / "m.csv").write_text("load;t;y;sd\n1;0,5;2,5;0,1\n1;1;;0,1\n2;1;3;0,2\n")
    table = {"load": [1, 1, 2], "t": [0.5, 1, 1], "y": [2.5, None, 3]}
    expected = describe(SPACE, read_measurements(SPACE, table, [0.1, 0.1, 0.2], axis="t"))
    assert describe(SPACE, read_measurements(SPACE, tmp_path / "m.csv", "sd", axis="t")) == expected
    assert describe(SPACE, rebuild(SPACE, expected)) == expected
    assert rebuild(sg.Space(SPACE["a"], sg.Real("load", 0, 5)), expected) is None


def test_an_input_that_is_never_active_is_not_calibrated():
    assert read_measurements(SWITCHED, {"y": 1}, 1, {"fan": "off"}).held.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("observed", "options", "words"),
    [
        (FIVE, {}, "as a dict"),
        ({}, {}, "as a dict"),
        (pd.Series(FIVE), {}, "by their output's name"),
        ({"y": "3"}, {}, "must be numbers, not '3'"),
        ({"y": [[1], [1, 2]]}, {}, "must be numbers"),
        ({"y": np.inf}, {}, "must be finite"),
        ({"y": [np.nan]}, {}, "no measurement of 'y'"),
        (
            {"y": pd.Series([1.0], pd.to_datetime(["2020-01-01"]))},
            {},
            "axis of 'y' must be numbers",
        ),
        ({"y": 1}, {"noise": None}, "cannot be estimated from 1"),
        ({"y": 1}, {"noise": 0}, "above 0"),
        ({"y": FIVE}, {"noise": [1, 2]}, "2 values for 5"),
        ({"y": 1}, {"noise": {"z": 1}}, "noise names 'z'"),
        ({"y": 1}, {"noise": "sd"}, "no column 'sd'"),
        ({"y": 0}, {"log_outputs": "y"}, "no logarithm"),
        ({"y": 1}, {"discrepancy": True}, "Give its size"),
        ({"y": 1}, {"discrepancy": -1}, "above 0"),
        ({"y": 1}, {"fixed": {"a": 0, "load": 1}}, "nothing to calibrate"),
        ({"y": FIVE, "load": 3}, {}, "'load' is an input.*fixed="),
        ({"y": [1], "load": [11]}, {}, "load"),
        ({"y": [1], "load": [1]}, {"fixed": {"load": 1}}, "both fixed and a column"),
        (pd.DataFrame({"y": [1, 2], "by": [3, "Ann"]}), {}, "not 'Ann'.*outputs="),
        ({"y": [1, 2], "fan": ["on", "off"]}, {}, "active in only some experiments"),
        ({"y": [1], "fan": ["on"], "rpm": [None]}, {}, "blank in a row where it is active"),
        ({"y": 1}, {"fixed": {"rpm": 1}}, "depends on a calibrated input"),
        ({"y": 1}, {"budget": 2}, "budget"),
    ],
)
def test_a_mistake_is_refused_before_any_run(observed, options, words):
    study = sg.Study(
        lambda **inputs: 1.0, SWITCHED if "fan" in str(observed) or "rpm" in str(options) else SPACE
    )
    with pytest.raises(sg.InputError, match=words):
        study.calibrate(observed, **{"noise": 1} | options)
    assert study.runs.empty


@pytest.mark.parametrize(
    ("observed", "words"),
    [
        ({"flwo": FIVE}, "Did you mean 'flow'"),
        ({"flow": FIVE[:4]}, "is 5 values, but its measurements are 4 values"),
        ({"peak": FIVE}, "rows of a table"),
    ],
)
def test_a_mistake_that_only_a_run_can_show_costs_one(observed, words):
    study = sg.Study(lambda a, load: {"flow": np.full(5, a), "peak": load}, SPACE)
    for _ in range(2):
        with pytest.raises(sg.InputError, match=words):
            study.calibrate(observed, 1)
    assert (study.runs["run_status"] == "ok").sum() == 1


def test_a_noise_is_matched_by_its_index():
    observed = {"y": pd.Series([1, 2], [15, 30])}
    (output,) = read_measurements(SPACE, observed, pd.Series([0.2, 0.1], [30, 15])).outputs
    assert output.noise.tolist() == [0.1, 0.2]
    with pytest.raises(sg.InputError, match="another index"):
        read_measurements(SPACE, observed, pd.Series([0.2, 0.1]))


@pytest.mark.parametrize("column", ["Load", "load (kN)", "LOAD [kN]"])
def test_a_condition_in_another_spelling_is_not_passed_over(column):
    with pytest.warns(sg.SurrogateWarning, match="'load'"):
        found = read_measurements(
            SPACE, pd.DataFrame({column: [3, 5], "y": [1, 2]}), 1, outputs="y"
        )
    assert found.conditions.tolist() == [[3], [5]]


@pytest.mark.parametrize("row", ["#DIV/0!,0.1", "inf,0.1", "2,", "2,0"])
def test_a_bad_cell_of_a_file_is_named_by_its_line(tmp_path, row):
    (tmp_path / "m.csv").write_text(f"y,sd\n1,0.1\n{row}\n3,0.1\n")
    with pytest.raises(sg.InputError, match="line 3"):
        read_measurements(SPACE, tmp_path / "m.csv", "sd")


def test_a_sentinel_is_a_gap():
    with pytest.warns(sg.SurrogateWarning, match="-999"):
        assert only({"y": [*FIVE, -999, 6]}).places.tolist() == [0, 1, 2, 3, 4, 6]


def test_a_file_with_marks_remarks_and_capitals(tmp_path):
    (tmp_path / "m.csv").write_text("Load,Flow,Remarks\n1,0.5,ok\n2,n/a,lost\n4,2.0,\n")
    study = sg.Study(lambda a, load: {"flow": a * load}, SPACE)
    with pytest.warns(sg.SurrogateWarning) as caught:
        found = study.calibrate(tmp_path / "m.csv", 0.05, budget=30)
    assert found.predict()[["load", "measured"]].to_numpy().tolist() == [[1, 0.5], [4, 2]]
    assert found.samples["a"].mean() == pytest.approx(0.5, abs=0.005)
    told = " ".join(str(one.message) for one in caught)
    assert all(word in told for word in ("'Load'", "'Flow'", "'Remarks'"))


def test_a_gap_keeps_its_place_in_its_own_experiments_series():
    output = only({"load": [1, 1, 1, 2, 2, 2], "y": [1, 2, 3, 4, None, 6]})
    assert output.shape == (3,) and output.places.tolist() == [0, 1, 2, 0, 2]
