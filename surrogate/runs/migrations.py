"""The store's format: its first schema, and the numbered steps that lead on from it.

A step must leave `run_from_row` able to read the rows of earlier formats, since those may still
wait in the file of unsaved changes.
"""

import filecmp
import itertools
import shutil
import sqlite3
import weakref
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path

APPLICATION_ID = int.from_bytes(b"SgLb")
_FORMAT_1 = (
    f"PRAGMA application_id = {APPLICATION_ID}",
    "PRAGMA user_version = 1",
    "CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE runs (
        id INTEGER PRIMARY KEY, point TEXT NOT NULL, replicate INTEGER NOT NULL, seed INTEGER,
        purpose TEXT NOT NULL, elsewhere INTEGER NOT NULL, status TEXT NOT NULL,
        outputs TEXT NOT NULL, error TEXT NOT NULL, traceback TEXT NOT NULL, seconds REAL,
        source TEXT NOT NULL, UNIQUE (point, replicate))""",
)
_TO_FORMAT_2 = (
    "CREATE TABLE fields (digest TEXT PRIMARY KEY, content BLOB NOT NULL)",
    "ALTER TABLE runs RENAME TO old_runs",
    # A point and a replicate no longer name one run: there are versions, and points that merged.
    """CREATE TABLE runs (
        id INTEGER PRIMARY KEY, point TEXT NOT NULL, replicate INTEGER NOT NULL, seed INTEGER,
        purpose TEXT NOT NULL, elsewhere INTEGER NOT NULL, status TEXT NOT NULL,
        outputs TEXT NOT NULL, error TEXT NOT NULL, traceback TEXT NOT NULL, seconds REAL,
        source TEXT NOT NULL, version TEXT NOT NULL, withdrawn TEXT, standing TEXT NOT NULL,
        original_point TEXT)""",
    "INSERT INTO runs SELECT *, '', NULL, 'inside', NULL FROM old_runs",
    "DROP TABLE old_runs",
    "CREATE INDEX runs_by_point ON runs (point, version)",
    "CREATE INDEX runs_by_status ON runs (status, version, withdrawn)",
)


def _to_format_2(connection: sqlite3.Connection) -> None:
    for statement in _TO_FORMAT_2:
        connection.execute(statement)


# STEPS[n] turns format n into format n + 1. All run in one transaction, so none may commit, as
# `executescript` does. A step that has been released never changes.
STEPS: dict[int, Callable[[sqlite3.Connection], None]] = {1: _to_format_2}


def current_format() -> int:
    return len(STEPS) + 1


def format_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def create_schema(connection: sqlite3.Connection) -> None:
    """A new store takes every step too, so that it cannot differ from a migrated one."""
    for statement in _FORMAT_1:
        connection.execute(statement)
    migrate(connection)


def migrate(connection: sqlite3.Connection) -> None:
    """Take the steps that are due, inside the caller's transaction."""
    connection.set_authorizer(_refuse_commits)
    try:
        for number in range(format_of(connection), current_format()):
            STEPS[number](connection)
            connection.execute(f"PRAGMA user_version = {number + 1}")
    finally:
        connection.set_authorizer(None)


def _refuse_commits(action: int, *_: object) -> int:
    return sqlite3.SQLITE_DENY if action == sqlite3.SQLITE_TRANSACTION else sqlite3.SQLITE_OK


def keep_copy(connection: sqlite3.Connection, path: Path) -> None:
    """Copy the store to a name such as beam.db.format-1. It is whole, and replaces no other."""
    name = f"{path}.format-{format_of(connection)}"
    partial = Path(f"{name}.partial")
    try:
        partial.unlink(missing_ok=True)
        partial.touch()
        shutil.copymode(path, partial)
        with closing(sqlite3.connect(partial)) as copy:
            copy.execute("PRAGMA journal_mode = OFF")
            connection.backup(copy)
        names = itertools.chain([name], (f"{name}.{n}" for n in itertools.count(2)))
        for target in map(Path, names):
            if not target.exists() or filecmp.cmp(partial, target, shallow=False):
                partial.replace(target)
                return
    finally:
        with suppress(OSError):
            partial.unlink()


class MigratedCopy:
    """An old store in the current format, in memory and only for reading."""

    def __init__(self, original: sqlite3.Connection, path: Path) -> None:
        self._path = path
        self._stamp = _stamp(path)
        self.connection = sqlite3.connect(":memory:", isolation_level=None, check_same_thread=False)
        weakref.finalize(self, self.connection.close)
        original.backup(self.connection)
        with self.connection:
            self.connection.execute("BEGIN")
            migrate(self.connection)
        self.connection.execute("PRAGMA query_only = ON")

    def is_stale(self) -> bool:
        """An older release may still be adding runs to the file."""
        return _stamp(self._path) != self._stamp


def _stamp(path: Path) -> list[tuple[int, int, int]]:
    stamp = []
    for file in (path, Path(f"{path}-wal")):  # another program may have chosen that journal
        with suppress(FileNotFoundError):
            status = file.stat()
            stamp.append((status.st_ino, status.st_size, status.st_mtime_ns))
    return stamp
