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
    study, old = sg.Study(lin, ABC), random_table(lin, 20)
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
