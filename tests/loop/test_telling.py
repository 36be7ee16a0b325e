import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from tests.helpers import ABC, explored, lin, random_table


@pytest.fixture
def study():
    return sg.Study(None, ABC)


def answered(asked):
    return asked.assign(y=lin(asked.a, asked.b, asked.c))


@pytest.mark.parametrize(
    "form",
    [
        lambda t: t,
        lambda t: t[["y"]].reset_index(),
        lambda t: t.reset_index(drop=True),
        lambda t: t.round({"a": 4, "b": 5}).reset_index(drop=True),
    ],
    ids=["index", "ids alone", "inputs alone", "rounded inputs"],
)
def test_results_come_back_in_any_order_and_in_part(study, form):
    asked = study.ask(10)
    study.tell(form(answered(asked).iloc[[9, 0, 4, 2, 7, 1, 5, 8]]))
    runs = study.runs
    assert runs.index[runs.run_status == "pending"].tolist() == [3, 6]
    pd.testing.assert_frame_equal(
        runs[["a", "b", "c", "y"]].dropna(), answered(asked).drop([3, 6]).drop(columns="run_seed")
    )
    assert set(runs.run_source.drop([3, 6])) == {"imported"}


def test_in_a_file_an_empty_cell_waits_and_a_written_failure_fails(study, tmp_path):
    study.ask(5)
    (tmp_path / "r.csv").write_text(
        "Results\nRun ID;y;note\n0;1,5;fine\n1;;\n2;NaN;\n3;diverged;\n", encoding="utf-16"
    )
    study.tell(tmp_path / "r.csv")
    assert study.runs.run_status.tolist() == ["ok", "pending", "failed", "failed", "pending"]
    study.tell({"run_id": 2, "y": 7})
    assert study.runs.y.dropna().to_dict() == {0: 1.5, 2: 7}


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"run_id": 0, "y": 9}, "Row 1 conflicts with run 0"),
        ({"run_id": 0, "y": np.nan}, "Row 1 conflicts with run 0"),
        ({"run_id": 1, "y": 9}, "Row 1 conflicts with run 1.*an earlier row"),
        ({"run_id": 77, "y": 9}, "Row 1 has the run_id 77"),
        ({"run_id": 2, "y": "3 kg"}, "'3 kg' in row 1"),
    ],
)
def test_a_conflicting_result_refuses_the_whole_table(study, row, cause):
    study.ask(3)
    study.tell({"run_id": 0, "y": 1})
    before = study.runs
    with pytest.raises(sg.InputError, match=cause):
        study.tell([{"run_id": 1, "y": 2}, row])
    pd.testing.assert_frame_equal(study.runs, before)


def test_a_file_that_nobody_has_filled_in_yet_changes_nothing(study, tmp_path):
    study.ask(3)
    (tmp_path / "r.csv").write_text("run_id,y\n0,\n1,\n2,\n")
    assert study.tell(tmp_path / "r.csv").empty and set(study.runs.run_status) == {"pending"}


def test_inputs_that_contradict_the_id_are_refused(study):
    with pytest.raises(sg.InputError, match="gives run 0 with 'b'"):
        study.tell(answered(asked := study.ask(4)).assign(b=1 - asked.b))


def test_an_old_table_is_imported_once_and_then_used():
    study = sg.Study(lin, ABC)
    old = random_table(lin, 20)
    for _ in range(2):
        assert study.tell(old).index.tolist() == list(range(20))
    assert set(study.run(old[:3]).run_source) == {"imported"}
    assert study.optimize("y", budget=25).best.y == pytest.approx(0, abs=1e-6)
    with pytest.raises(sg.InputError, match=r"'a' is 2\.0 in row 0"):
        study.tell(old.assign(a=2.0))


@pytest.mark.filterwarnings("ignore::surrogate.FailedRunsWarning")
def test_another_studys_runs_carry_over_to_a_wider_space(tmp_path):
    old = explored(lambda a, b, c: {"y": a, "curve": [a, b]} if a < 0.8 else None, runs=10).runs
    sg.write_table(old, tmp_path / "runs.csv")
    for table in (old, tmp_path / "runs.csv"):
        new = sg.Study(None, sg.Space(sg.Real("a", 0, 2), ABC["b"], ABC["c"]))
        pd.testing.assert_frame_equal(
            new.tell(table).drop(columns="run_source"), old.drop(columns="run_source")
        )


def test_ask_and_tell_optimise_with_no_simulator(study):
    for _ in range(7):
        asked = study.ask(5, minimize="y")
        # One is always late.
        study.tell(asked[1:].assign(y=(asked.a - 0.3) ** 2 + (asked.b - 0.6) ** 2))
    assert not study.runs.duplicated(["a", "b", "c"]).any()
    assert study.optimize("y", budget=35).best.y < 1e-5
    with pytest.raises(sg.InputError, match="no simulator"):
        study.optimize("y", budget=40)
    with pytest.raises(sg.InputError, match="Did you mean 'minimize'"):
        study.ask(1, minimise="y")


def uneven(a, b, c):
    """Some runs fail, and some lack one output."""
    return None if a > 0.85 else {"y": a + b, "z": c if b < 0.7 else np.nan}


@pytest.mark.filterwarnings("ignore::surrogate.FailedRunsWarning")
@pytest.mark.parametrize("columns", [None, ["a", "b", "c", "y", "z"]], ids=["all", "values"])
@pytest.mark.parametrize("digits", ["frame", "xlsx", "%.6g", "%.3g", "%.2f"])
def test_a_studys_own_runs_add_nothing(tmp_path, digits, columns):
    study = explored(uneven, runs=20)
    before = study.runs
    table = before if columns is None else before[columns].reset_index(drop=True)[::-1]
    if digits == "xlsx":
        sg.write_table(table, table := tmp_path / "runs.xlsx")
    elif digits != "frame":
        table.to_csv(table := tmp_path / "runs.csv", float_format=digits)
    study.tell(table)
    pd.testing.assert_frame_equal(study.runs, before, check_exact=True)


def test_a_round_point_near_a_stored_run_is_a_new_run():
    study = sg.Study(None, sg.Space(sg.Real("a", 0, 1)))
    study.tell({"a": 0.5004, "y": 1.04})
    study.tell({"a": 0.5, "y": 1})
    assert study.runs.y.tolist() == [1.04, 1]


def test_replicates_are_recognised_in_any_order(study):
    table = pd.DataFrame({"a": 0.5, "b": 0.5, "c": 0.5, "y": [1, 2, 3]})
    study.tell(table[:2])
    study.tell(table[::-1])
    assert study.runs.y.tolist() == [1, 2, 3]


def test_a_blank_is_not_measured_and_a_failure_spares_the_other_outputs(study, tmp_path):
    study.ask(4)
    (path := tmp_path / "r.csv").write_text("run_id,y,z\n0,1,5\n1,2,\n2,3,NaN\n3,4,diverged\n")
    runs = study.tell(path)
    assert runs.run_status.tolist() == ["ok", "ok", "failed", "failed"]
    assert runs.y.tolist() == [1, 2, 3, 4] and "'z'" in runs.run_error[2]
    study.tell(study.runs)
    pd.testing.assert_frame_equal(study.runs, runs)
    later = study.tell([{"run_id": 1, "z": 6}, {"run_id": 2, "z": 7}])
    assert later[["y", "z", "run_status"]].to_numpy().tolist() == [[2, 6, "ok"], [3, 7, "ok"]]


def test_in_a_dataframe_a_nan_fails_a_run_only_if_it_stands_alone(study):
    runs = study.tell(study.ask(3).assign(y=[1, 2, np.nan], z=[5, np.nan, np.nan]))
    assert runs.run_status.tolist() == ["ok", "ok", "failed"]


def test_a_side_column_never_fails_a_run(study):
    side = {"Comment": ["crashed", None, "3"], "cpu_time": [1, "failed", None], "job": [7, 8, 9]}
    runs = study.tell(answered(study.ask(3)).assign(**side, cost=["n/a", 2, "-"]))
    assert set(runs.run_status) == {"ok"} and list(runs)[3:6] == ["y", "cpu_time", "cost"]


def test_a_retyped_name_is_matched_or_pointed_out(study):
    study.tell(study.ask(1).assign(mass=1, sag=1))
    with pytest.warns(sg.SurrogateWarning, match="'Mass ' as 'mass'"):
        study.tell(study.ask(1).assign(**{"Mass ": 2, "sag": 1}))
    assert study.runs.mass.tolist() == [1, 2]
    with pytest.warns(sg.SurrogateWarning, match="lacks the study's 'mass'"):
        study.tell(study.ask(1).assign(mas=3, sag=1))


def test_the_space_settles_labels_and_thousands(tmp_path):
    space = sg.Space(sg.Choice("k", ["2.1", "2.10", "07", "7"]), sg.Real("rpm", 500, 3000))
    (path := tmp_path / "r.csv").write_text("k;rpm;y\n2.10;1.200;1\n2.1;1.500;2\n07;2.250;3\n")
    runs = sg.Study(None, space).tell(path)
    assert runs.k.tolist() == ["2.10", "2.1", "07"] and runs.rpm.tolist() == [1200, 1500, 2250]


@pytest.mark.parametrize("limit", ["a + b + c <= 1", lambda a, b, c: a + b + c <= 1])
def test_rounding_alone_may_miss_a_constraint_or_a_bound(limit):
    space = sg.Space(sg.Real("a", 0, 2 / 3), ABC["b"], ABC["c"], constraints=[limit])
    study = sg.Study(None, space)
    assert study.tell({"a": 0.6667, "b": 0.1667, "c": 0.1667, "y": 1}).a.tolist() == [2 / 3]
    for b, c in ((0.2511, 0.2501), (0.3, 0.3)):
        with pytest.raises(sg.InputError, match="breaks the constraint"):
            study.tell({"a": 0.5001, "b": b, "c": c, "y": 1})


def test_a_row_with_no_result_and_no_run_is_pointed_out(study, tmp_path):
    (path := tmp_path / "r.csv").write_text("a,b,c,y\n0.1,0.2,0.3,1\n0.4,0.5,0.6,\n")
    with pytest.warns(sg.SurrogateWarning, match="no result yet.*row 3"):
        assert len(study.tell(path)) == 1


def test_rounded_shares_meet_an_equality():
    study = sg.Study(None, sg.Space(*ABC, constraints=["a + 2 * b + c == 1"]))
    assert len(study.tell({"a": 0.143, "b": 0.286, "c": 0.287, "y": 1, "meta": {"by": "me"}})) == 1
    with pytest.raises(sg.InputError, match="breaks the constraint"):
        study.tell({"a": 0.143, "b": 0.286, "c": 0.288, "y": 1})


def test_long_whole_numbers_may_come_back_rounded(tmp_path):
    study = explored(lambda k: k / 7, sg.Space(sg.Integer("k", 10**6, 10**8)), runs=5)
    study.runs[["k", "y"]].astype(float).to_csv(tmp_path / "r.csv", index=False, float_format="%g")
    assert study.tell(tmp_path / "r.csv").index.tolist() == study.runs.index.tolist() == [*range(5)]


@pytest.mark.parametrize("header", ["a [m]", "a(mm)", "a / kg/s", "a, %", "a in m"])
def test_an_input_that_gained_a_unit_is_still_checked_against_its_id(study, header):
    table = answered(study.ask(6)).rename(columns={"a": header})
    with pytest.raises(sg.InputError, match="but that run has"):
        study.tell(table.assign(**{header: table[header].to_numpy()[::-1]}))
    with pytest.warns(sg.SurrogateWarning, match="taken as the input 'a'"):
        runs = study.tell(table)
    assert header not in runs and runs.y.tolist() == table.y.tolist()


@pytest.mark.parametrize(("header", "factor"), [("a [mm]", 1000), ("a_m", 1), ("a (worn)", 1)])
def test_a_column_that_only_may_be_an_input_is_pointed_out(study, header, factor):
    table = answered(study.ask(6))
    table[header] = factor * table.pop("a")
    with pytest.warns(sg.SurrogateWarning, match="not checked against run_id"):
        assert study.tell(table).y.tolist() == table.y.tolist()


def test_an_output_may_be_named_like_an_input(study):
    table = study.ask(3)[[]].assign(**{"a [m]": [0.1, 0.2, 0.3], "b_max": 1.0})
    assert study.tell(table, ["a [m]", "b_max"])["a [m]"].tolist() == [0.1, 0.2, 0.3]


def test_an_input_that_lost_its_unit_is_matched():
    study = sg.Study(None, sg.Space(sg.Real("d [m]", 0, 1)))
    with pytest.warns(sg.SurrogateWarning, match="taken as the input"):
        assert study.tell({"d": 0.5, "y": 2})["d [m]"].tolist() == [0.5]
