"""The SQLite file behind a store: its format, its transactions, its lock and its faults.

The journal is SQLite's default rollback journal. WAL needs memory shared between all readers and
writers, which the network disks of clusters cannot give.
"""

import sqlite3
import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any

from surrogate.errors import StoreError
from surrogate.runs.unsaved import Changes

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"SgLb")
WAIT_SECONDS = 60.0
_SCHEMA = (
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
    "CREATE TABLE notes (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE runs (
        id INTEGER PRIMARY KEY, point TEXT NOT NULL, replicate INTEGER NOT NULL, seed INTEGER,
        purpose TEXT NOT NULL, elsewhere INTEGER NOT NULL, status TEXT NOT NULL,
        outputs TEXT NOT NULL, error TEXT NOT NULL, traceback TEXT NOT NULL, seconds REAL,
        source TEXT NOT NULL, UNIQUE (point, replicate))""",
)
_NOT_A_STORE = "is not a run store. Choose another path; the file has not been changed."
_CANNOT_WRITE = "cannot be opened or written. Check that it and its folder exist and are writable."
_DAMAGED = "is damaged. Restore a copy, or try .recover in the sqlite3 program."
_FAULTS = {
    sqlite3.SQLITE_NOTADB: _NOT_A_STORE,
    sqlite3.SQLITE_CORRUPT: _DAMAGED,
    sqlite3.SQLITE_FULL: "cannot grow: the disk is full. Free some space and run again.",
    sqlite3.SQLITE_IOERR: "met a disk error. Check for a full disk or quota, and run again.",
    sqlite3.SQLITE_READONLY: "is read-only, or its folder is. Copy it to a writable folder.",
    sqlite3.SQLITE_CANTOPEN: _CANNOT_WRITE,
    sqlite3.SQLITE_BUSY: "is locked by another program. Close that program and run again.",
}


class LockedError(StoreError):
    """Another program holds the database."""


class _ThreadState(threading.local):
    connection: sqlite3.Connection | None = None
    writing = False
    changes: Changes | None = None  # those of the transaction in progress


def set_wait(connection: sqlite3.Connection, seconds: float) -> None:
    """How long the next statements wait for another program's lock."""
    connection.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")


class Database:
    """Each thread opens the file for itself, and only while it is in use.

    With no path, the data lives in memory, in one connection that threads take in turns.
    """

    def __init__(self, path: Path | None, create: bool) -> None:
        self.path = path
        self._in_memory: sqlite3.Connection | None = None
        self._make_locks()
        if path is None:
            self._in_memory = sqlite3.connect(
                ":memory:", isolation_level=None, check_same_thread=False
            )
            weakref.finalize(self, self._in_memory.close)
        elif not path.exists():
            self._make_file(path, create)
        with self.transaction() as connection:
            self.is_new = self._check_format(connection)
            self._check_whole(connection)
        if self.is_new and not create:
            raise self._error(_NOT_A_STORE)
        if self.is_new:
            with Database.transaction(self, "IMMEDIATE") as connection:
                for statement in _SCHEMA if self._check_format(connection) else ():
                    connection.execute(statement)

    def __getstate__(self) -> dict[str, Any]:
        locks = ("_thread", "_writer_lock", "_memory_lock")
        return {name: value for name, value in vars(self).items() if name not in locks}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._make_locks()

    @contextmanager
    def transaction(
        self, mode: str = "DEFERRED", wait: float = WAIT_SECONDS
    ) -> Iterator[sqlite3.Connection]:
        """All or nothing. One inside another is part of the outer one."""
        turn = self._memory_lock if self.path is None else nullcontext()
        with turn, self._connected() as connection:
            if connection.in_transaction:
                yield connection
                return
            set_wait(connection, wait)
            with connection:
                connection.execute(f"BEGIN {mode}")
                yield connection

    @contextmanager
    def sole_writer(self) -> Iterator[None]:
        """Refuse a second writer. The system drops the lock when its holder dies.

        Threads that share this object wait for each other instead.
        """
        with self._writer_lock, ExitStack() as stack:
            if self.path is not None and not self._thread.writing:
                import filelock

                try:
                    stack.enter_context(filelock.FileLock(f"{self.path}.lock", blocking=False))
                except filelock.Timeout as error:
                    raise self._error(
                        "is being written by another study. Wait for it to end; reading is safe."
                    ) from error
                except (OSError, NotImplementedError) as error:
                    raise self._error(f"{_CANNOT_WRITE} ({error})") from error
                self._thread.writing = True
                stack.callback(setattr, self._thread, "writing", False)
            stack.enter_context(self._connected())
            yield

    def damaged(self, detail: object) -> StoreError:
        return self._error(f"{_DAMAGED} ({detail})")

    def _make_locks(self) -> None:
        self._thread = _ThreadState()
        self._writer_lock = threading.RLock()
        self._memory_lock = threading.RLock()

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            with ExitStack() as stack:
                connection = self._in_memory or self._thread.connection
                if connection is None:
                    assert self.path is not None
                    connection = sqlite3.connect(
                        f"{self.path.as_uri()}?mode=rw",
                        timeout=WAIT_SECONDS,
                        isolation_level=None,
                        uri=True,
                    )
                    self._thread.connection = stack.enter_context(closing(connection))
                    stack.callback(setattr, self._thread, "connection", None)
                    # A long transaction then needs readers out of the way only to commit.
                    connection.execute("PRAGMA cache_spill = OFF")
                yield connection
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            kind = LockedError if code == sqlite3.SQLITE_BUSY else StoreError
            problem = _FAULTS.get(code, "cannot be used.")
            raise kind(f"The store {self.path} {problem} ({error})") from error

    def _check_whole(self, connection: sqlite3.Connection) -> None:
        """SQLite reads the missing end of a page as zeros, and may not notice."""
        if self.path is None or self.is_new:
            return
        (pages,) = connection.execute("PRAGMA page_count").fetchone()
        (page_size,) = connection.execute("PRAGMA page_size").fetchone()
        (journal,) = connection.execute("PRAGMA journal_mode").fetchone()
        missing = pages * page_size - self.path.stat().st_size
        if missing > 0 and journal != "wal":  # which another program may have chosen
            raise self.damaged(f"it was cut short, by {missing:,} bytes")
        (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        if verdict != "ok":
            raise self.damaged(verdict.splitlines()[-1])

    def _make_file(self, path: Path, create: bool) -> None:
        if not create:
            raise self._error("does not exist. Check the path, or run the study first.")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch()
        except OSError as error:
            raise self._error(
                f"cannot be created: {error.strerror}. Choose a writable folder."
            ) from error

    def _check_format(self, connection: sqlite3.Connection) -> bool:
        """Whether the file is still empty."""
        owner, version, schema = (
            connection.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "schema_version")
        )
        # SQLite takes a file of one byte for an empty database.
        stray = self.path is not None and self.path.stat().st_size == 1
        if (owner, version, schema) == (0, 0, 0) and not stray:
            return True
        if owner != _APPLICATION_ID:
            raise self._error(_NOT_A_STORE)
        if version > FORMAT_VERSION:
            raise self._error(
                f"comes from a newer release: its format is {version}, and this release reads up "
                f"to {FORMAT_VERSION}. Upgrade surrogate-lab."
            )
        return False

    def _error(self, problem: str) -> StoreError:
        return StoreError(f"The store {self.path} {problem}")
