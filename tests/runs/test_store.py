import os
import pickle
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from tests.helpers import ABC, counted, explored, lin, untimed

A, B, C = ABC


@pytest.fixture
def path(tmp_path):
    return explored(lin, runs=12, path=tmp_path / "a #1?.db").path


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def edited(simulator, path, space=ABC):
    with pytest.warns(sg.SurrogateWarning, match="simulator has changed"):
        return sg.Study(simulator, space, path=path)


def committed(path):
    return execute(path, "SELECT count(*) FROM runs WHERE status = 'ok'")[0][0]


def test_a_store_reopens_whole_and_repeats_nothing(path):
    study = edited(simulator := counted(lin), path, sg.Space(C, B, A))
    study.explore(12)
    assert study.run(study.runs[3:5]).index.tolist() == [3, 4] and simulator.calls == []
    assert list(study.runs) == [
        "c",
        "b",
        "a",
        "y",
        "run_status",
        "run_error",
        "run_seed",
        "run_seconds",
        "run_source",
    ]
    pd.testing.assert_frame_equal(
        untimed(sg.Study(None, path=path).runs),
        untimed(explored(lin, runs=12).runs),
        check_exact=True,
    )
    assert execute(path, "PRAGMA user_version") == [(2,)] and execute(
        path, "PRAGMA journal_mode"
    ) == [("delete",)]


def test_the_same_distribution_may_be_spelled_another_way(tmp_path):
    explored(lambda u: u, sg.Space(sg.Uncertain("u", stats.norm(0, 2))), 3, path=tmp_path / "s.db")
    assert (
        len(
            sg.Study(
                None, sg.Space(sg.Uncertain("u", stats.norm(scale=2.0))), path=tmp_path / "s.db"
            ).runs
        )
        == 3
    )
    with pytest.warns(sg.SurrogateWarning, match="'u' had distribution"):
        sg.Study(None, sg.Space(sg.Uncertain("u", stats.norm(0, 3))), path=tmp_path / "s.db")


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda path: path.write_text("a,b\n1,2\n" * 50), "not a run store"),
        (lambda path: path.write_text("\n"), "not a run store"),
        (lambda path: execute(path, "PRAGMA application_id = 0"), "not a run store"),
        (lambda path: execute(path, "PRAGMA user_version = 3"), "newer release"),
        (lambda path: path.write_bytes(path.read_bytes()[:5000]), "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:-1]), "cut short"),
        (lambda path: path.write_bytes(path.read_bytes()[:-900] + bytes(900)), "damaged"),
        (lambda path: execute(path, "UPDATE runs SET outputs = '{'"), "damaged"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_and_left_as_it_is(path, spoil, cause):
    spoil(path)
    before = path.read_bytes()
    with pytest.raises(sg.StoreError, match=cause):
        sg.Study(lin, ABC, path=path).explore(20)
    assert path.read_bytes() == before


def test_while_a_study_writes_another_may_read_but_not_write(path):
    def simulator(a, b, c):
        other = sg.Study(None, ABC, path=path)
        with pytest.raises(sg.StoreError, match="being written by another study"):
            other.ask(99)
        return (other.runs.run_status == "ok").sum()

    assert edited(simulator, path).explore(15).y[12:].tolist() == [12, 13, 14]


def test_a_full_disk_gives_a_clear_error_and_loses_no_run(path, monkeypatch):
    connect = sqlite3.connect

    def with_little_room(*arguments, **options):
        (connection := connect(*arguments, **options)).execute("PRAGMA max_page_count = 12")
        return connection

    study = edited(simulator := counted(lambda a, b, c: {"curve": [a / 3] * 300}), path)
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", with_little_room)
        with pytest.raises(sg.StoreError, match=r"disk is full.*No result is lost"):
            study.explore(30)
    reopened = sg.Study(None, path=path)
    assert (reopened.runs.run_status == "ok").sum() == 12 + len(simulator.calls) == committed(path)
    assert (study.explore(30).run_status == "ok").all() and len(simulator.calls) == 18


@pytest.mark.skipif(sys.platform == "win32", reason="it uses POSIX permissions")
def test_a_read_only_folder_can_be_read_and_refuses_writing_before_any_run(path):
    script = """
import os, sys, tempfile, shutil, filelock, surrogate as sg
sg.Study(lambda x: 1, sg.Space(sg.Real("x", 0, 1))).explore(2)  # import everything first
with tempfile.TemporaryDirectory() as folder:
    shutil.copy(sys.argv[1], folder + "/s.db")
    os.chmod(folder, 0o555)
    owner = os.geteuid()
    os.seteuid(owner or 65534)  # permissions do not bind root
    study = sg.Study(lambda a, b, c: print("simulated"), path=folder + "/s.db")
    print(len(study.explore(12)))
    new = folder + "/new.db"
    for write in (lambda: study.explore(13), lambda: sg.Study(None, study.space, path=new)):
        try:
            write()
        except sg.StoreError as error:
            print("writable" in str(error))
    os.seteuid(owner)
"""
    done = subprocess.run(
        [sys.executable, "-c", script, os.fspath(path)], capture_output=True, text=True, check=False
    )
    assert done.stdout.split() == ["12", "True", "True"], done.stderr


@pytest.mark.parametrize("name", ["s.db", None])
def test_threads_may_read_and_write_one_study(tmp_path, name):
    study = sg.Study(lambda a: 2 * a, sg.Space(A), path=name and tmp_path / name)
    with ThreadPoolExecutor(2) as threads:
        writes = [threads.submit(study.run, {"a": step / 40}) for step in range(40)]
        while not writes[-1].done():
            runs = study.runs.query("run_status == 'ok'")
            assert runs.empty or runs["y"].equals(2 * runs["a"])
    assert [write.result()["y"].item() for write in writes] == [step / 20 for step in range(40)]


def test_a_study_with_a_path_can_be_sent_to_another_process(path):
    assert len(pickle.loads(pickle.dumps(sg.Study(lin, path=path))).explore(13)) == 13  # noqa: S301


@pytest.fixture
def held_back(path, monkeypatch):
    """The table of a study that went on while another program kept a cursor open."""
    monkeypatch.setattr("surrogate.runs.store._COMMIT_SECONDS", 0.01)
    study = sg.Study(lin, path=path)
    with closing(sqlite3.connect(path)) as reader, closing(reader.execute("SELECT * FROM runs")):
        with pytest.warns(sg.SurrogateWarning, match="Another program is holding"):
            runs = study.explore(16)
        assert committed(path) == 12
        assert sg.Study(None, path=path).runs.equals(runs)
    return runs


def test_a_reader_that_stays_costs_no_run(path, held_back):
    with open(f"{path}.unsaved", "a") as file:  # noqa: PTH123
        file.write('\n{"runs": [[16, "{')
    assert sg.Study(None, path=path).runs.equals(held_back)
    assert committed(path) == 16
    assert not list(path.parent.glob("*.unsaved"))


def test_runs_left_by_a_deleted_store_do_not_enter_a_new_one(path, held_back):
    path.unlink()
    with pytest.warns(sg.SurrogateWarning, match="runs of another store"):
        assert sg.Study(lin, ABC, path=path).runs.empty
