"""Curves and fields in a store."""

import sqlite3
import tracemalloc
from contextlib import closing

import numpy as np
import pytest

import surrogate as sg
from surrogate.runs.record import Outcome, Run
from surrogate.runs.store import Store
from surrogate.runs.values import Curve, Field

CURVE = Curve([0.0, 0.5], [4.2, 3.9])


def grid(number):
    return np.arange(60_000.0).reshape(200, 300) * number


def made(number):
    outputs = {"heat": Field.of(grid(number)), "voltage": CURVE}
    return Run(number, {"x": number}, 0, 1, "given", outcome=Outcome("ok", outputs))


def assert_whole(runs):
    assert [run.id for run in runs] == [0, 1, 2]
    for run in runs:
        assert run.outcome.outputs["voltage"] == CURVE
        np.testing.assert_array_equal(run.outcome.outputs["heat"].array(), grid(run.id))


@pytest.mark.parametrize("name", ["s.db", None])
def test_fields_are_read_only_when_they_are_used(tmp_path, name):
    store = Store(name and tmp_path / name, create=True)
    tracemalloc.start()
    kept = []
    for number in range(3):
        store.save_results([made(number)])
        kept.append(store.as_stored(made(number)))
    runs = store.runs()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < grid(0).nbytes / 2
    assert_whole(runs)
    assert_whole(kept)


def test_fields_wait_beside_a_store_that_is_held(tmp_path, monkeypatch):
    monkeypatch.setattr("surrogate.runs.store._COMMIT_SECONDS", 0.01)
    path = tmp_path / "s.db"
    store = Store(path, create=True)
    store.save([made(0)])
    with closing(sqlite3.connect(path)) as reader:
        reader.executescript("BEGIN; SELECT * FROM runs")
        store.save_results([made(1)])
        with path.with_name("s.db.unsaved").open("a") as file:
            file.write(f"\nfield {made(2).outcome.outputs['heat'].digest} AAAA")
        store.save_results([made(2)])
        assert_whole(waiting := Store(path, create=False).runs())
    assert_whole(Store(path, create=False).runs())
    assert not list(tmp_path.glob("*.unsaved"))
    assert_whole(waiting)


def test_a_missing_field_is_damage():
    with pytest.raises(sg.StoreError, match="damaged"):
        Store(None, create=True).field_bytes("0")
