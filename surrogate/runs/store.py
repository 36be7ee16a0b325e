"""The runs of a study, and its notes, kept in a database.

What cannot be committed waits in a file beside the database. Reads see it there, and the next
writer takes it in.
"""

import json
import sqlite3
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

from surrogate.errors import StoreError, warn
from surrogate.runs.database import WAIT_SECONDS, Database, LockedError, set_wait
from surrogate.runs.record import COLUMNS, Run, point_key, run_from_row, run_to_row
from surrogate.runs.unsaved import Changes, UnsavedFile

# Long enough for a passing reader. One that stays does not hold the study up.
_COMMIT_SECONDS = 2.0
_RETRY_SECONDS = 0.02
_SAVE_RUN = (
    f"INSERT INTO runs ({', '.join(COLUMNS)}) VALUES ({', '.join('?' * len(COLUMNS))}) "
    f"ON CONFLICT (id) DO UPDATE SET {', '.join(f'{n} = excluded.{n}' for n in COLUMNS[3:])}"
)


class Store(Database):
    def __init__(self, path: Path | None, create: bool) -> None:
        self._unsaved = None if path is None else UnsavedFile(path)
        super().__init__(path, create)
        if self._unsaved is None or not (waiting := self._unsaved.read()):
            return
        if not self._continues_with(waiting):
            warn(
                f"{self._unsaved.path} holds runs of another store than {path}. They were not taken"
                f" in, and the file is now {self._unsaved.set_aside()}."
            )
        if not self.opened_as_old:  # reading must not migrate it
            with suppress(StoreError), super().sole_writer():
                self._take_in(_RETRY_SECONDS)

    def runs(self, status: str | None = None, limit: int = -1) -> list[Run]:
        """In the order of their ids."""
        return self._select(
            "status = coalesce(?, status)",
            status,
            lambda run: status in (None, run.outcome.status),
            limit,
        )

    def with_outputs(self, limit: int = -1) -> list[Run]:
        """The good runs, and the failed ones that kept some outputs, in the order of their ids."""
        return self._select("outputs != ?", "{}", lambda run: bool(run.outcome.outputs), limit)

    def runs_at(self, point: Mapping[str, Any]) -> list[Run]:
        """The replicates of one point."""
        key = point_key(point)
        runs = self._select("point = ?", key, lambda run: point_key(run.point) == key)
        return sorted(runs, key=lambda run: run.replicate)

    def failures(self) -> list[Run]:
        return sorted([*self.runs("failed"), *self.runs("timeout")], key=lambda run: run.id)

    def status_counts(self) -> dict[str, int]:
        if self._waiting():
            return dict(sorted(Counter(run.outcome.status for run in self.runs()).items()))
        with self.transaction() as connection:
            return dict(connection.execute("SELECT status, count(*) FROM runs GROUP BY status"))

    def count(self) -> int:
        """Ids run from 0 without gaps, so this is also the next one."""
        waiting = self._waiting().runs
        with self.transaction() as connection:
            (last,) = connection.execute("SELECT coalesce(max(id), -1) FROM runs").fetchone()
        return int(max([last, *waiting])) + 1

    def note(self, name: str, default: Any = None) -> Any:
        if name in (waiting := self._waiting().notes):
            return json.loads(waiting[name])
        with self.transaction() as connection, self._decoding():
            row = connection.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
            return default if row is None else json.loads(row[0])

    def save(self, runs: Sequence[Run]) -> None:
        """Add these runs, or bring them up to date, in one transaction."""
        if runs:
            self._save(Changes({run.id: run for run in runs}), WAIT_SECONDS)

    def save_note(self, name: str, value: Any) -> None:
        self._save(Changes(notes={name: json.dumps(value)}), WAIT_SECONDS)

    def save_results(self, runs: Sequence[Run]) -> None:
        """As `save`, for runs that were paid for: whatever stops the commit, they are kept."""
        if not runs:
            return
        changes = Changes({run.id: run for run in runs})
        try:
            self._save(changes, _COMMIT_SECONDS)
        except StoreError as error:
            if not self._kept(changes):
                first = runs[0]
                raise StoreError(
                    f"{error} Earlier runs are safe. Not stored: run {first.id} at {first.point}"
                    f" gave {first.outcome.outputs!r:.2000}."
                ) from error
            if not isinstance(error, LockedError):
                raise StoreError(f"{error} No result is lost: {self._where_kept()}") from error

    def room_reserved(self) -> AbstractContextManager[None]:
        return nullcontext() if self._unsaved is None else self._unsaved.room_reserved()

    @contextmanager
    def sole_writer(self) -> Iterator[None]:
        outermost = not self._thread.writing
        with super().sole_writer():
            yield
            if outermost and not self._take_in(_COMMIT_SECONDS):
                warn(f"Another program is holding the store {self.path}, so {self._where_kept()}")

    @contextmanager
    def transaction(
        self, mode: str = "DEFERRED", wait: float = WAIT_SECONDS
    ) -> Iterator[sqlite3.Connection]:
        if mode == "DEFERRED" or self._unsaved is None or self._thread.changes is not None:
            with super().transaction(mode, wait) as connection:
                yield connection
            return
        up_to_date = self._take_in(_RETRY_SECONDS)
        changes = Changes()
        finished = False
        try:
            self._thread.changes = changes
            with super().transaction(mode, wait) as connection:
                _write(connection, self._unsaved.read())
                yield connection
                finished = True
                if up_to_date:
                    set_wait(connection, _COMMIT_SECONDS)
                else:  # the file must hold the latest changes, or it would undo them
                    connection.rollback()
        except LockedError:
            if not finished:
                raise
            up_to_date = False
        finally:
            self._thread.changes = None
        if changes and not up_to_date:
            self._unsaved.append(changes)

    def _save(self, changes: Changes, wait: float) -> None:
        with self.transaction("IMMEDIATE", wait) as connection:
            _write(connection, changes)
            if self._thread.changes is not None:
                self._thread.changes.runs |= changes.runs
                self._thread.changes.notes |= changes.notes

    def _select(
        self, condition: str, value: object, holds: Callable[[Run], bool], limit: int = -1
    ) -> list[Run]:
        """`holds` is the condition again, for the runs that wait."""
        waiting = self._waiting().runs
        query = f"SELECT {', '.join(COLUMNS)} FROM runs WHERE {condition} ORDER BY id LIMIT ?"
        with self.transaction() as connection:
            rows = connection.execute(query, (value, -1 if waiting else limit)).fetchall()
        with self._decoding():
            runs = [run_from_row(row) for row in rows if row[0] not in waiting]
        if not waiting:
            return runs
        runs = sorted([*runs, *filter(holds, waiting.values())], key=lambda run: run.id)
        return runs if limit < 0 else runs[:limit]

    def _waiting(self) -> Changes:
        """A transaction that writes has put them in the database already."""
        if self._unsaved is None or self._thread.changes is not None:
            return Changes()
        return self._unsaved.read()

    def _take_in(self, wait: float) -> bool:
        """Commit what waits. Returns False if another program is still in the way."""
        if self._unsaved is not None and self._unsaved.path.exists():
            try:
                with super().transaction("IMMEDIATE", wait) as connection:
                    _write(connection, self._unsaved.read())
            except LockedError:
                return False
            self._unsaved.remove()
        return True

    def _kept(self, changes: Changes) -> bool:
        if self._unsaved is not None:
            with suppress(StoreError):
                self._unsaved.append(changes)
                return True
        return False

    def _where_kept(self) -> str:
        assert self._unsaved is not None
        return (
            f"the latest runs are in {self._unsaved.path}. Keep that file with the store, which"
            " takes them in when it is next opened."
        )

    def _continues_with(self, waiting: Changes) -> bool:
        """False if the database was deleted or replaced, and the file beside it was left."""
        with self.transaction() as connection:
            stored = dict(connection.execute("SELECT id, point FROM runs"))
        ids = stored.keys() | waiting.runs.keys()
        points = {run.id: point_key(run.point) for run in waiting.runs.values()}
        return (
            not self.is_new
            and len(ids) == max(ids, default=-1) + 1
            and all(stored.get(number, point) == point for number, point in points.items())
        )

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError) as error:
            raise self.damaged(error) from error


def _write(connection: sqlite3.Connection, changes: Changes) -> None:
    connection.executemany(_SAVE_RUN, map(run_to_row, changes.runs.values()))
    connection.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", changes.notes.items())
