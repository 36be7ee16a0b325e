"""The SQLite file behind a store: its transactions, its lock and its faults.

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
from surrogate.runs import migrations
from surrogate.runs.unsaved import Changes

WAIT_SECONDS = 60.0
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
    migrated_copy: migrations.MigratedCopy | None = None
    changes: Changes | None = None  # those of the transaction in progress


def set_wait(connection: sqlite3.Connection, seconds: float) -> None:
    """How long the next statements wait for another program's lock."""
    connection.execute(f"PRAGMA busy_timeout = {round(1000 * seconds)}")


class Database:
    """Each thread opens the file for itself, and only while it is in use.

    With no path, the data lives in memory, in one connection that threads take in turns.
    A file of an older format is read through a migrated copy, until something is written to it.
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
        with self._begun("DEFERRED", WAIT_SECONDS) as connection:
            self.is_new = self._check_format(connection)
            self.opened_as_old = not self.is_new and self._is_old(connection)
            self._check_whole(connection)
        if self.is_new and not create:
            raise self._error(_NOT_A_STORE)
        if self.is_new:
            with self._begun("IMMEDIATE", WAIT_SECONDS) as connection:
                if self._check_format(connection):  # another process may have been quicker
                    migrations.create_schema(connection)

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
        """All or nothing. One inside another is part of the outer one. DEFERRED ones only read."""
        with self._begun(mode, wait) as connection:
            if not self._is_old(connection):
                self._thread.migrated_copy = None
                yield connection
                return
            if mode == "DEFERRED":
                yield self._migrated_copy(connection)
                return
        self._migrate_file(wait)
        with self._begun(mode, wait) as connection:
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
    def _begun(self, mode: str, wait: float) -> Iterator[sqlite3.Connection]:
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
        if owner != migrations.APPLICATION_ID:
            raise self._error(_NOT_A_STORE)
        return False

    def _is_old(self, connection: sqlite3.Connection) -> bool:
        """Asked in every transaction, since another process may migrate the file."""
        version = migrations.format_of(connection)
        current = migrations.current_format()
        if version > current:
            raise self._error(
                f"comes from a newer release: its format is {version}, and this release reads up "
                f"to {current}. Upgrade surrogate-lab."
            )
        if version < 1:
            raise self.damaged(f"its format is {version}")
        return version < current

    def _migrated_copy(self, connection: sqlite3.Connection) -> sqlite3.Connection:
        assert self.path is not None
        if self._thread.migrated_copy is None or self._thread.migrated_copy.is_stale():
            with self._migrating():
                self._thread.migrated_copy = migrations.MigratedCopy(connection, self.path)
        return self._thread.migrated_copy.connection

    def _migrate_file(self, wait: float) -> None:
        """One transaction spans the copy and the steps, so nothing is written between them."""
        assert self.path is not None
        with Database.sole_writer(self), self._begun("DEFERRED", wait) as connection:
            if self._is_old(connection):
                with self._migrating():
                    migrations.keep_copy(connection, self.path)
                    migrations.migrate(connection)

    @contextmanager
    def _migrating(self) -> Iterator[None]:
        try:
            yield
        except (OSError, ValueError, TypeError, LookupError) as error:
            raise self._error(
                f"cannot be brought to format {migrations.current_format()}, and has not been"
                f" changed. ({error})"
            ) from error

    def _error(self, problem: str) -> StoreError:
        return StoreError(f"The store {self.path} {problem}")
