"""A study whose space changes."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from surrogate.loop.chronicle import standing_notes
from surrogate.loop.front import runner_of
from surrogate.loop.standing import growth
from tests.helpers import ABC, allowing, counted, explored, lin

STORED = Path(__file__).parents[1] / "stored"
A, B, C = ABC
D = sg.Real("d", 0, 1)


@pytest.fixture
def path(tmp_path):
    return explored(lin, runs=12, path=tmp_path / "s.db").path


def changed(simulator, space, path, words="has changed", **options):
    """The study, which must warn just once, and never again."""
    with pytest.warns(sg.SurrogateWarning, match=words) as warnings:
        sg.Study(simulator, space, path, **options)
    assert len(warnings) == 1
    before = path.read_bytes()
    study = sg.Study(simulator, space, path, **options)
    assert path.read_bytes() == before
    return study


@pytest.mark.parametrize(
    ("space", "words", "inside"),
    [
        (sg.Space(A, sg.Real("b", 0, 2), C), "'b' had high = 1.0 and now has 2.0", "a < 2"),
        (sg.Space(A, sg.Real("b", 0.5, 1), C), "'b' had low = 0.0", "b >= 0.5"),
        (sg.Space(A, B, sg.Uncertain("c", stats.uniform(0, 0.5))), "'c' had type", "c <= 0.5"),
        (sg.Space(A, B, C, constraints=["a <= b"]), "constraint 'a <= b' is new", "a <= b"),
        (sg.Space(A, B, C, constraints=[lambda a, b: a <= b]), "constraint .* is new", "a <= b"),
        (sg.Space(A, B, sg.Real("c", 0, 1, step=0.25)), "'c' had step = None", "c % 0.25 == 0"),
        (sg.Space(A, B, sg.Integer("c", 0, 1)), "'c' had type = 'real'", "c % 1 == 0"),
    ],
)
def test_a_changed_space_keeps_every_run_and_says_which_are_outside(path, space, words, inside):
    before = sg.Study(None, path=path).runs
    for study in (changed(lin, space, path, words), sg.Study(None, path=path)):
        runs = study.runs
        expected = before.eval(inside)
        if not expected.all():
            assert runs.pop("run_inside").equals(expected)
        pd.testing.assert_frame_equal(runs, before, check_exact=True)
    pd.testing.assert_frame_equal(changed(lin, ABC, path).runs, before, check_exact=True)


def test_an_edited_function_of_a_constraint_is_noticed(tmp_path):
    def space(limit):
        return sg.Space(A, B, C, constraints=[lambda a: a < limit])

    path = explored(lin, space(0.9), 10, path=tmp_path / "s.db").path
    runs = changed(lin, space(0.5), path, "function judges runs").runs
    assert runs["run_inside"].equals(runs["a"] < 0.5)


def test_runs_outside_teach_the_emulator_but_never_reach_the_front(path):
    study = changed(lin, sg.Space(sg.Real("a", 0.9, 1), sg.Real("b", 0.9, 1), C), path)
    assert not study.runs["run_inside"].any()
    with allowing(sg.ExtrapolationWarning):
        assert study.fit("gp")(a=0.95, b=0.95, c=0.5)["y"] == pytest.approx(2.85, abs=0.01)
    with pytest.warns(sg.SurrogateWarning, match="no run lies in the present space"):
        assert study.optimize("y", budget=12).front.empty
    result = study.optimize("y", budget=22, model="gp")
    assert len(study.runs) == 22 and study.runs["run_inside"][12:].all()
    assert result.best["y"] == pytest.approx(2.7, abs=0.02)
    assert result.progress["best"][:12].isna().all()
    assert sg.fit(study.runs, "y", model="gp").space.names == ("a", "b", "c")


def test_values_with_no_code_stay_in_the_table(tmp_path):
    def simulator(x, metal):
        return x + len(metal)

    metals = sg.Choice("metal", ["tin", "iron", "steel"])
    study = explored(simulator, sg.Space(sg.Real("x", -1, 3), metals), 24, path=tmp_path / "s.db")
    before = study.runs
    asked = study.ask(6)
    space = sg.Space(sg.Real("x", 1, 3, log=True), sg.Choice("metal", ["zinc", "steel", "iron"]))
    newer = changed(simulator, space, study.path, "Not used")
    pd.testing.assert_frame_equal(newer.runs[before.columns][:24], before)
    pd.testing.assert_frame_equal(study.runs[before.columns][:24], before)
    assert len(newer.fit("gp").runs) == len(before.query("x > 0 and metal != 'tin'"))
    assert "tin" in set(asked["metal"])
    told = newer.tell(asked.assign(y=7.0))
    assert told.index.equals(asked.index) and told["metal"].equals(asked["metal"])
    assert len(newer.tell(newer.runs)) == len(newer.runs) == 30
    for call in (study.explore, study.ask):
        with pytest.raises(sg.StoreError, match="changed after this study opened it"):
            call(40)


def test_a_new_input_needs_its_value_in_the_earlier_runs(path):
    simulator = counted(lambda a, b, c, d: lin(a, b, c) + d - 0.5)
    space = sg.Space(A, B, C, D)
    before = path.read_bytes()
    with pytest.raises(sg.StoreError, match=r'assume={"d": ...}.*assume = { "d" = ... }'):
        sg.Study(simulator, space, path)
    for assume, words in [({"e": 1}, "never had"), ({"d": "x"}, "a number"), ({"d": ...}, "Give")]:
        with pytest.raises(sg.InputError, match=words):
            sg.Study(simulator, space, path, assume=assume)
    assert path.read_bytes() == before
    changed(simulator, space, path, "'d' is 0.4 in the runs", assume={"d": 0.4})
    study = changed(simulator, space, path, "0.5 in .* no longer 0.4", assume={"d": 0.5})
    assert (sg.Study(simulator, space, path).runs["d"] == 0.5).all()
    assert study.run(study.runs[:3]).index.tolist() == [0, 1, 2] and not simulator.calls
    assert study.optimize("y", budget=25, model="gp").best["d"] < 0.1


def test_a_dropped_input_keeps_the_runs_at_its_value_and_may_return(tmp_path):
    path = tmp_path / "s.db"
    sg.Study(lin, ABC, path).run({"a": [0.1, 0.2, 0.2], "b": [0.5, 0.5, 0.9], "c": [0, 0, 0]})
    without = counted(lambda a, c: lin(a, 0.5, c))
    with pytest.raises(sg.StoreError, match="'b' is dropped"):
        sg.Study(without, sg.Space(A, C), path)
    study = changed(without, sg.Space(A, C), path, "Not used.*run 2", assume={"b": 0.5})
    assert study.run({"a": [0.2, 0.3], "c": [0, 0]}).index.tolist() == [1, 3]
    assert study.runs["b"].tolist() == [0.5, 0.5, 0.9, 0.5]
    assert study.runs["run_inside"].tolist() == [True, True, False, True]
    assert len(study.tell(study.runs)) == 4
    with pytest.raises(sg.InputError, match="that input was dropped"):
        study.tell({"a": 0.7, "b": 0.1, "c": 0, "y": 1})
    study.tell({"a": 0.7, "c": 0, "y": 1.7})
    runs = changed(lin, ABC, path, "'b' is new").runs
    assert runs["b"].tolist() == [0.5, 0.5, 0.9, 0.5, 0.5] and "run_inside" not in runs


def test_a_script_that_assumes_also_runs_on_a_new_path(tmp_path):
    for _ in range(2):
        study = explored(lin, runs=3, path=tmp_path / "s.db", assume={"c": 0.5, "gone": 1})
    assert list(study.runs) == list(explored(lin, runs=3).runs)


def test_a_run_with_a_value_that_is_now_idle_teaches_but_confirms_nothing(tmp_path):
    def simulator(on, x):
        return 1 if x is None else x + on / 2

    def space(when):
        return sg.Space(sg.Choice("on", [False, True]), sg.Real("x", 0, 1, when=when))

    path = tmp_path / "s.db"
    sg.Study(simulator, space(None), path).run({"on": [False, False, True], "x": [0.1, 0.2, 0.3]})
    study = changed(simulator, space("on == True"), path, "now idle had a value in runs 0, 1")
    assert study.run({"on": False, "x": 0.9})["y"].to_dict() == {3: 1}
    assert study.runs["run_inside"].tolist() == [False, False, True, True]
    assert study.optimize("y", budget=4).best.name == 2
    runs = changed(simulator, space(None), path, "Not used.*run 3").runs
    np.testing.assert_array_equal(runs["x"], [0.1, 0.2, 0.3, np.nan])


def test_a_new_output_is_blank_in_older_runs_and_can_be_a_goal_at_once(path):
    simulator = counted(lambda a, b, c: {"y": lin(a, b, c), "z": 1 - a})
    with pytest.warns(sg.SurrogateWarning, match="simulator has changed.*version"):
        study = sg.Study(simulator, ABC, path)
    result = study.optimize("y", subject_to="z <= 0.5", budget=32, model="gp")
    assert study.runs["z"].isna().tolist() == [True] * 12 + [False] * 20
    assert result.best["y"] == pytest.approx(0.5, abs=0.05)


def test_a_misspelt_goal_after_an_edit_costs_one_run(path):
    simulator = counted(lin)
    with allowing(sg.SurrogateWarning):
        study = sg.Study(simulator, ABC, path)
    for _ in range(2):
        with pytest.raises(sg.InputError, match="'yy' is not an output"):
            study.optimize("yy", budget=40)
    assert len(simulator.calls) == 1


def test_unmade_runs_outside_are_cancelled_and_failed_ones_are_not_retried(tmp_path):
    def simulator(a):
        if a == 0.7:
            raise KeyboardInterrupt
        return a if a < 0.5 else None

    path = tmp_path / "s.db"
    with pytest.raises(KeyboardInterrupt):
        sg.Study(simulator, sg.Space(A), path).run({"a": [0.1, 0.6, 0.7, 0.2]})
    study = changed(simulator, sg.Space(sg.Real("a", 0, 0.5)), path, "Cancelled.*run 2")
    assert study.retry_failed().empty
    study.optimize("y", budget=3)
    assert study.runs["run_status"].tolist() == ["ok", "failed", "withdrawn", "ok"]
    with pytest.raises(sg.InputError, match="cannot be restored"):
        study.restore(2)


def test_a_store_of_format_1_changes_and_keeps_every_run(tmp_path):
    path = Path(shutil.copy(STORED / "format-1/study.db", tmp_path))
    old = sg.Study(None, path=path)
    before = old.runs
    space = sg.Space(*old.space, sg.Real("added", 0, 1), constraints=old.space.constraints)
    runs = changed(None, space, path, assume={"added": 0.5}).runs
    pd.testing.assert_frame_equal(runs.drop(columns="added"), before, check_exact=True)
    pd.testing.assert_frame_equal(sg.Study(None, path=f"{path}.format-1").runs, before)


def test_a_search_moves_into_a_widened_range(tmp_path):
    def bowl(a, b):
        return (a - 1.6) ** 2 + (b - 0.4) ** 2

    sg.Study(bowl, sg.Space(A, B), tmp_path / "s.db").optimize("y", budget=15, model="gp")
    study = changed(bowl, sg.Space(sg.Real("a", 0, 2), B), tmp_path / "s.db")
    result = study.optimize("y", budget=28, model="gp")
    assert result.best["y"] < 0.005
    assert min(min(runs) for runs in result.rounds["runs"]) > 15


@pytest.mark.parametrize(
    ("before", "now", "share"),
    [
        (A, sg.Real("a", 0, 4), 0.75),
        (A, sg.Real("a", 0.2, 0.4), 0),
        (sg.Choice("a", [1, 2]), sg.Choice("a", [1, 2, 3]), 1 / 3),
        (sg.Uncertain("a", stats.norm()), sg.Uncertain("a", stats.norm(2.576)), 0.5),
    ],
)
def test_growth_is_the_share_of_the_space_that_is_new(before, now, share):
    assert growth(sg.Space(before, B), sg.Space(now, B)) == pytest.approx(share, abs=0.04)


def test_refine_learns_a_new_input(tmp_path):
    def simulator(a, b, c=0.5):
        return a + 2 * b + 3 * c

    sg.Study(simulator, sg.Space(A, B), tmp_path / "s.db").refine(30, model="gp")
    study = changed(simulator, ABC, tmp_path / "s.db", assume={"c": 0.5})
    total = study.refine(50, model="gp").total["y"]
    np.testing.assert_allclose(total, np.array([1, 4, 9]) / 14, atol=0.01)


def test_rows_of_format_1_that_wait_beside_a_store_are_carried_too(tmp_path):
    path = Path(shutil.copy(STORED / "format-1/study.db", tmp_path))
    with closing(sqlite3.connect(path)) as connection:
        row = list(connection.execute("SELECT * FROM runs WHERE status = 'pending'").fetchone())
    row[6:8] = ["ok", '{"y": 7.5}']
    Path(f"{path}.unsaved").write_text(json.dumps({"runs": [row], "notes": {}}))
    space = sg.Space(*sg.Study(None, path=path).space, D)
    runs = changed(None, space, path, assume={"d": 0.5}).runs
    assert runs.loc[row[0], ["y", "d"]].tolist() == [7.5, 0.5]
    assert not Path(f"{path}.unsaved").exists()


def test_a_change_is_kept_while_another_program_holds_the_store(path, monkeypatch):
    monkeypatch.setattr("surrogate.runs.store._COMMIT_SECONDS", 0.01)
    with closing(sqlite3.connect(path)) as reader, allowing(sg.SurrogateWarning):
        reader.executescript("BEGIN; SELECT * FROM runs")
        study = sg.Study(lambda **x: 1, sg.Space(A, B, C, D), path, assume={"d": 0.5})
        study.withdraw(0)
        study.explore(14)
        held = sg.Study(None, path=path).runs
        assert Path(f"{path}.unsaved").exists()
    assert sg.Study(None, path=path).runs.equals(held) and not Path(f"{path}.unsaved").exists()
    assert held["run_status"].tolist() == ["withdrawn"] + ["ok"] * 13
    assert (held["d"] == 0.5).sum() == 12


@pytest.mark.parametrize(("mark", "workers"), [(None, 1), (None, 2), (sg.vectorized, 1)])
def test_a_dropped_input_is_simulated_at_its_assumed_value(tmp_path, mark, workers):
    def plain(a, b=0.5):
        return a + 10 * b

    simulator = mark(plain) if mark else plain
    path = tmp_path / "s.db"
    sg.Study(simulator, sg.Space(A, B), path).explore(2)
    study = changed(simulator, sg.Space(A), path, assume={"b": 0.8}, workers=workers)
    assert study.run({"a": [0, 1]})["y"].tolist() == [8, 9]
    assert study.runs["b"].tolist()[2:] == [0.8, 0.8]


def test_analyses_of_a_studys_runs_describe_its_present_space(tmp_path):
    def bent(a, b):
        return 0.1 * a + b + 10 * max(a - 0.5, 0)

    sg.Study(bent, sg.Space(A, B), tmp_path / "s.db").explore(20)
    study = changed(bent, sg.Space(sg.Real("a", 0, 0.5), B), tmp_path / "s.db")
    with pytest.warns(sg.SurrogateWarning, match="Left out, being outside"):
        effects = sg.regression(study).effects["effect"]
    assert effects[["a", "b"]].tolist() == pytest.approx([0.025, 0.5])


def test_a_failed_run_outside_is_not_said_to_teach_emulators(tmp_path):
    path = tmp_path / "s.db"
    sg.Study(None, sg.Space(A), path).tell({"a": [0.1, 0.7, 0.9], "y": [1, 2, np.inf]})
    study = changed(None, sg.Space(sg.Real("a", 0, 0.5)), path, r"as best: run 1\.")
    used, unused = standing_notes(runner_of(study).store)
    assert used.endswith("emulators: run 1.") and unused.endswith("not used: run 2.")


def test_a_renamed_input_is_not_just_sent_to_assume(path):
    with pytest.raises(sg.StoreError, match="only renamed, keep its old name"):
        sg.Study(None, sg.Space(A, B, D), path)
