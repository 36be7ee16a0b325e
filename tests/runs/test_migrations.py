"""The mechanism of migration, with made-up steps from format 2 to format 4."""

import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

import surrogate as sg
from surrogate.runs import migrations
from surrogate.runs.store import Store

LINE = sg.Space(sg.Real("x", 0, 1))


def double_outputs(connection):
    connection.execute("UPDATE runs SET outputs = json_object('y', 2 * (outputs ->> 'y'))")


def add_column(connection):
    connection.execute("ALTER TABLE runs ADD COLUMN remark TEXT")


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as connection:
        return connection.execute(statement).fetchall()


def content(path):
    with closing(sqlite3.connect(path)) as connection:
        return [migrations.format_of(connection), *connection.iterdump()]


def outputs(path):
    return sg.Study(None, path=path).runs["y"].tolist()


@pytest.fixture
def old(tmp_path, monkeypatch):
    monkeypatch.setattr(migrations, "STEPS", {1: migrations.STEPS[1]})
    sg.Study(None, LINE, tmp_path / "s.db").tell({"x": [0.25, 0.5], "y": [1, 2]})
    (tmp_path / "s.db.lock").unlink(missing_ok=True)
    migrations.STEPS.update({2: double_outputs, 3: add_column})
    return tmp_path / "s.db"


def write(path):
    sg.Study(None, path=path).tell({"x": 1, "y": 7})


def test_the_steps_are_numbered_from_one_without_gaps():
    assert list(migrations.STEPS) == list(range(1, migrations.current_format()))


def test_reading_sees_the_new_format_and_changes_nothing(old):
    before = old.read_bytes()
    assert outputs(old) == sg.Study(lambda x: x, LINE, old).runs["y"].tolist() == [2, 4]
    assert old.read_bytes() == before and list(old.parent.iterdir()) == [old]


def test_the_first_write_migrates_once_and_leaves_a_copy(old):
    before = content(old)
    reader = sg.Study(None, path=old)
    write(old)
    write(old)
    assert reader.runs["y"].tolist() == [2, 4, 7]
    assert [content(copy) for copy in old.parent.glob("*format*")] == [before]
    new = sg.Study(None, LINE, old.with_name("new.db")).path
    for query in ("PRAGMA user_version", "SELECT sql FROM sqlite_schema"):
        assert execute(old, query) == execute(new, query)
    assert content(old)[0] == 4


def test_a_reader_follows_an_older_release_that_still_writes(old):
    reader = sg.Study(None, path=old)
    execute(old, f"UPDATE runs SET outputs = '{{\"y\": 5}}', traceback = '{'.' * 9000}'")
    assert reader.runs["y"].tolist() == [10, 10]


def test_a_store_that_another_study_writes_is_not_migrated(old):
    with Store(old, create=False).sole_writer(), pytest.raises(sg.StoreError, match="another"):
        Store(old, create=False).save_note("a", 1)
    assert content(old)[0] == 2


def test_unsaved_changes_wait_for_the_first_write(old):
    old.with_name("s.db.unsaved").write_text('{"runs": [], "notes": {"a": "1"}}')
    assert Store(old, create=False).note("a") == 1 and content(old)[0] == 2
    write(old)
    assert execute(old, "SELECT value FROM notes WHERE name = 'a'") == [("1",)]


def test_an_earlier_copy_is_not_replaced(old):
    before = content(old)
    old.with_name("s.db.format-2").write_text("mine")
    write(old)
    assert old.with_name("s.db.format-2").read_text() == "mine"
    assert content(old.with_name("s.db.format-2.2")) == before


@pytest.mark.parametrize("step", [lambda _: int("x"), lambda c: c.executescript("SELECT 1")])
def test_a_step_that_fails_or_commits_undoes_the_steps_before_it(old, step):
    before = old.read_bytes()
    study = sg.Study(None, path=old)
    migrations.STEPS[3] = step
    with pytest.raises(sg.StoreError):
        study.tell({"x": 1, "y": 7})
    assert old.read_bytes() == before


def test_a_store_that_a_newer_release_migrates_meanwhile_is_refused(old):
    study = sg.Study(None, path=old)
    execute(old, "PRAGMA user_version = 5")
    with pytest.raises(sg.StoreError, match="newer release"):
        study.ask(1)


KILLED = """
import pathlib, sys, time
from surrogate.runs import migrations
from surrogate.runs.store import Store

def step(connection):
    connection.execute("PRAGMA cache_spill = 1")  # so that half of the work reaches the file
    connection.execute("PRAGMA cache_size = 1")
    connection.execute("UPDATE runs SET outputs = '{}', traceback = zeroblob(3000000)")
    print(flush=True)
    time.sleep(60)

migrations.STEPS = {1: migrations.STEPS[1], 2: step}
Store(pathlib.Path(sys.argv[1]), create=False).save_note("a", 1)
"""


def test_a_kill_in_the_middle_of_a_step_loses_nothing(old):
    before = content(old)
    with subprocess.Popen([sys.executable, "-c", KILLED, old], stdout=subprocess.PIPE) as process:
        assert process.stdout.readline()
        process.kill()
    assert old.with_name("s.db-journal").exists()
    assert outputs(old) == [2, 4] and content(old) == before
    write(old)
    assert outputs(old) == [2, 4, 7]
    assert [content(copy) for copy in old.parent.glob("*format*")] == [before]
