"""Withdrawing, restoring, correcting and repeating runs, and versions of a simulator."""

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.loop.chronicle import chronicle
from surrogate.loop.front import runner_of
from tests.helpers import ABC, counted, explored, lin

LINE = sg.Space(sg.Real("x", 0, 1))


def events(study):
    return [event for _, event in chronicle(runner_of(study).store)]


@pytest.fixture
def told():
    study = sg.Study(None, LINE)
    study.tell({"x": [0.1, 0.5, 0.9], "y": [1.0, 5.0, 9.0], "z": [2.0, 3.0, 4.0]})
    return study


def test_a_withdrawn_run_is_shown_and_counted_but_not_used():
    study = explored(simulator := counted(lin), runs=12)
    before = study.runs
    first, second = before["y"].nsmallest(2).index
    for _ in range(2):
        row = study.withdraw(np.array([first]), reason="bad mesh").loc[first]
    assert (row["run_status"], row["run_error"]) == ("withdrawn", "Withdrawn: bad mesh")
    assert row["y"] == before["y"][first] and list(study.runs) == list(before)
    result = study.optimize("y", budget=12, model="gp")
    assert result.best.name == second and first not in result.progress.index
    assert len(study.explore(12)) == len(simulator.calls) == 12
    assert len(study.fit("gp").runs) == 11
    with pytest.warns(sg.FailedRunsWarning, match="'withdrawn'"):
        assert len(sg.fit(study.runs, "y", model="gp").runs) == 11
    study.restore(first)
    assert study.runs.equals(before) and study.optimize("y", budget=12).best.name == first
    assert events(study) == [f"Withdrew run {first}: bad mesh.", f"Restored run {first}."]


def test_predictions_are_paired_with_their_own_runs_after_a_withdrawal():
    study = explored(lin, runs=12)
    study.withdraw([0, 1])
    pairs = study.optimize("y", budget=18, model="gp").confirmations
    assert len(pairs) and pairs["y_simulated"].equals(study.runs["y"][pairs.index])


def test_a_cancelled_run_frees_its_place_and_a_late_result_is_kept():
    study = sg.Study(None, LINE)
    study.withdraw(study.ask(4, minimize="y", budget=4)[:2])
    assert study.ask(2, minimize="y", budget=4).index.tolist() == [4, 5]
    with pytest.warns(sg.SurrogateWarning, match="not used until restored"):
        assert study.tell({"run_id": 0, "y": 3})["run_status"].item() == "withdrawn"
    assert study.restore([0, 1])["run_status"].tolist() == ["ok", "pending"]
    assert events(study)[0] == "Cancelled runs 0, 1."


@pytest.mark.parametrize("ids", [[0, 7], -1, "0", [True], [0.5], None, pd.DataFrame({0: [1]})])
def test_a_wrong_id_withdraws_nothing(told, ids):
    with pytest.raises(sg.InputError):
        told.withdraw(ids)
    assert (told.runs["run_status"] == "ok").all() and not events(told)


def test_telling_a_table_again_does_not_bring_a_withdrawn_run_back(told):
    table = told.runs[["x", "y", "z"]].reset_index(drop=True)
    told.withdraw(1)
    assert told.tell(table)["run_status"].tolist() == ["ok", "withdrawn", "ok"]
    assert len(told.tell(told.runs)) == len(sg.Study(None, LINE).tell(told.runs)) == 2
    assert told.tell({"x": 0.5, "y": 6.0, "z": 3.0}).index.tolist() == [3]


@pytest.mark.parametrize("row", [{"run_id": 1}, {"x": 0.5}])
def test_replace_corrects_a_result_and_keeps_the_old_one(told, row):
    with pytest.raises(sg.InputError, match="conflicts='replace'"):
        told.tell(row | {"y": 6.0})
    for _ in range(2):
        told.tell(row | {"y": 6.0}, conflicts="replace")
    assert told.runs[["y", "z"]].to_numpy().tolist() == [[1, 2], [6, 3], [9, 4]]
    assert events(told) == ["Replaced run 1: corrected by a table. Run 1 had y = 5, z = 3."]
    failed = told.tell(row | {"run_status": "failed"}, conflicts="replace")
    assert failed["run_status"].item() == "failed" and len(events(told)) == 2


@pytest.mark.parametrize("row", [{"run_id": 1, "x": 0.5}, {"x": 0.5}])
def test_replicate_adds_each_measurement_once(told, row):
    rows = [row | {"y": 6.0}, {"x": 0.7, "y": 7.0}, row | {"y": 4.0}]
    for _ in range(2):
        told.tell(rows, conflicts="replicate")
    assert sorted(told.runs.query("x == 0.5")["y"]) == [4, 5, 6] and len(told.runs) == 6
    with pytest.raises(sg.InputError, match="could replace any of runs"):
        told.tell({"x": 0.5, "y": 0.0}, conflicts="replace")


def test_rows_that_contradict_each_other_replace_nothing(told):
    with pytest.raises(sg.InputError, match="an earlier row"):
        told.tell({"run_id": [1, 1], "y": [6.0, 7.0]}, conflicts="replace")
    with pytest.raises(sg.InputError, match="'replace'"):
        told.tell({"run_id": 1, "y": 6.0}, conflicts="replaced")
    assert told.runs["y"][1] == 5


def test_each_version_has_its_own_runs_budget_and_space(tmp_path):
    path = tmp_path / "s.db"
    first = explored(lin, runs=6, path=path)
    second = sg.Study(lambda x: -x, LINE, path, version="mesh-2")
    assert sg.Study(None, path=path).runs.empty
    result = second.optimize("y", budget=8, model="gp")
    assert second.runs.index.tolist() == list(range(6, 14)) == result.progress.index.tolist()
    assert result.best["y"] == second.runs["y"].min() == second.runs["y"][result.best.name]
    assert sg.Study(None, path=path).runs.equals(second.runs)
    assert sg.Study(lin, ABC, path).runs.equals(sg.Study(None, path=path, version="").runs)
    assert first.explore(7).index[-1] == 14 and len(sg.Study(None, path=path).runs) == 7
    with pytest.raises(sg.InputError, match="another version"):
        second.withdraw(0)
    with pytest.raises(sg.InputError, match=r"no version 'mesh2', only '', 'mesh-2'.*unnamed"):
        sg.Study(None, path=path, version="mesh2")


def test_a_version_starts_from_the_latest_space_and_is_not_left_in_silence(tmp_path):
    path = explored(lin, runs=3, path=tmp_path / "s.db", version=1).path
    assert sg.Study(lin, path=path, version="2").space.names == ABC.names
    with pytest.warns(sg.SurrogateWarning, match="belong to the version '1', '2'"):
        assert sg.Study(lin, ABC, path).runs.empty


def test_a_result_cannot_be_told_to_the_wrong_version(tmp_path):
    asked = sg.Study(None, LINE, tmp_path / "s.db", version="old").ask(2)
    newer = sg.Study(None, LINE, tmp_path / "s.db", version="new")
    with pytest.raises(sg.InputError, match="handed out by the version 'old'"):
        newer.tell(asked.assign(y=1.0))


def test_a_decision_loop_starts_afresh_and_keeps_its_earlier_iterations():
    study = sg.Study(lambda x: x, LINE)
    sg.DecisionLoop(study, "y").iterate("Which is least?")
    study.withdraw(0)
    loop = sg.DecisionLoop(study, "y")
    with pytest.warns(sg.SurrogateWarning, match="starts afresh"):
        assert loop.resume() is None
    assert loop.iterate("Which is least?").number == len(loop.iterations) == 2


@pytest.mark.parametrize("model", ["gp", None])
def test_only_a_request_makes_a_withdrawn_point_again(model):
    space = sg.Space(sg.Integer("n", 0, 19))
    study = sg.Study(simulator := counted(lambda n: n), space)
    study.run({"n": 0})
    study.withdraw(0)
    result = study.optimize("y", budget=30, model=model)
    assert result.best["n"] == 1 and simulator.calls.count({"n": 0}) == 1
    again = study.run({"n": 0})
    assert again.index[0] > 0 and again["run_seed"].item() != study.runs["run_seed"][0]


def test_a_budget_spent_on_withdrawn_runs_says_so(told):
    told.withdraw(told.runs)
    with pytest.raises(sg.InputError, match=r"withdrawn.*Raise the budget"):
        told.optimize("y", budget=3)


def test_a_new_output_may_be_told_alone_if_it_is_listed(told):
    with pytest.raises(sg.InputError, match="list them in outputs"):
        told.tell({"run_id": 1, "w": 8.0})
    told.tell({"run_id": 1, "w": 8.0}, outputs="w")
    np.testing.assert_array_equal(told.runs["w"], [np.nan, 8, np.nan])


def test_replicated_curves_are_averaged_only_on_a_shared_axis():
    def simulator(x, seed):
        noise = np.random.default_rng(seed).random()
        same = pd.Series([x, noise], index=[0, 2.5])
        return {"y": x + noise, "same": same, "ragged": same.set_axis([0, 1 + noise])}

    study = sg.Study(simulator, LINE)
    runs = study.run({"x": 0.5}, replicates=3)
    best = study.optimize("y", budget=3).best
    np.testing.assert_allclose(best["same"], np.mean(list(runs["same"]), axis=0))
    assert best["same"].axis.tolist() == [0, 2.5] and np.isnan(best["ragged"])


@pytest.mark.parametrize("word", [np.inf, "diverged"])
def test_replacing_one_output_by_a_failure_keeps_the_others(told, word):
    for _ in range(2):
        row = told.tell({"run_id": 1, "y": word}, conflicts="replace").loc[1]
        assert (row["run_status"], row["z"]) == ("failed", 3) and "y" not in row.dropna()
    assert len(events(told)) == 1


def test_correcting_a_run_that_failed_in_part_keeps_its_other_outputs(told):
    told.tell({"x": 0.3, "y": 3.0, "z": 2.5, "w": np.inf}, outputs=["y", "z", "w"])
    with pytest.warns(sg.SurrogateWarning, match="had failed"):
        row = told.tell({"run_id": 3, "y": 3.5}, conflicts="replace").loc[3]
    assert (row["y"], row["z"]) == (3.5, 2.5)


def test_a_second_reason_is_not_dropped_in_silence(told):
    told.withdraw(0, reason="bad mesh")
    with pytest.warns(sg.SurrogateWarning, match="earlier reason stays: run 0"):
        rows = told.withdraw([0, 1], reason="leak")
    assert rows["run_error"].tolist() == ["Withdrawn: bad mesh", "Withdrawn: leak"]
