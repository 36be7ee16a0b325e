"""The SQLite file behind a store: its format, its transactions, its lock and its faults.

The journal is SQLite's default rollback journal. WAL needs memory shared between all readers and
writers, which the network disks of clusters cannot give.
"""

import sqlite3
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from surrogate.errors import StoreError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"SgLb")
_WAIT_SECONDS = 60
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
_FAULTS = {
    sqlite3.SQLITE_NOTADB: _NOT_A_STORE,
    sqlite3.SQLITE_CORRUPT: "is damaged. Restore a copy, or try .recover in the sqlite3 program.",
    sqlite3.SQLITE_FULL: "cannot grow: the disk is full. Free some space and run again.",
    sqlite3.SQLITE_IOERR: "met a disk error. Check for a full disk or quota, and run again.",
    sqlite3.SQLITE_READONLY: "is read-only, or its folder is. Copy it to a writable folder.",
    sqlite3.SQLITE_CANTOPEN: _CANNOT_WRITE,
    sqlite3.SQLITE_BUSY: "is locked by another program. Close that program and run again.",
}


class Database:
    """A file is open only while it is in use. With no path, the data lives in memory."""

    def __init__(self, path: Path | None, create: bool) -> None:
        self.path = path
        self._connection: sqlite3.Connection | None = None
        self._writing = False
        if path is None:
            self._connection = sqlite3.connect(
                ":memory:", isolation_level=None, check_same_thread=False
            )
            weakref.finalize(self, self._connection.close)
        elif not path.exists():
            self._make_file(path, create)
        with self.transaction() as connection:
            fresh = self._check_format(connection)
        if fresh and not create:
            raise self._error(_NOT_A_STORE)
        if fresh:
            with self.transaction("IMMEDIATE") as connection:
                for statement in _SCHEMA if self._check_format(connection) else ():
                    connection.execute(statement)

    @contextmanager
    def transaction(self, mode: str = "DEFERRED") -> Iterator[sqlite3.Connection]:
        """All or nothing. One inside another is part of the outer one."""
        with self._connected() as connection:
            if connection.in_transaction:
                yield connection
                return
            with connection:
                connection.execute(f"BEGIN {mode}")
                yield connection

    @contextmanager
    def sole_writer(self) -> Iterator[None]:
        """Refuse a second writer. The system drops the lock when its holder dies."""
        with ExitStack() as stack:
            if self.path is not None and not self._writing:
                import filelock

                try:
                    stack.enter_context(filelock.FileLock(f"{self.path}.lock", blocking=False))
                except filelock.Timeout as error:
                    raise self._error(
                        "is being written by another study. Wait for it to end; reading is safe."
                    ) from error
                except (OSError, NotImplementedError) as error:
                    raise self._error(f"{_CANNOT_WRITE} ({error})") from error
                self._writing = True
                stack.callback(setattr, self, "_writing", False)
            stack.enter_context(self._connected())
            yield

    @contextmanager
    def _connected(self) -> Iterator[sqlite3.Connection]:
        try:
            with ExitStack() as stack:
                if self._connection is None and self.path is not None:
                    address = f"{self.path.as_uri()}?mode=rw"
                    opened = sqlite3.connect(
                        address,
                        _WAIT_SECONDS,
                        isolation_level=None,
                        check_same_thread=False,
                        uri=True,
                    )
                    self._connection = stack.enter_context(closing(opened))
                    stack.callback(setattr, self, "_connection", None)
                assert self._connection is not None
                yield self._connection
        except sqlite3.DatabaseError as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            raise self._error(f"{_FAULTS.get(code, 'cannot be used.')} ({error})") from error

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
