"""The runs of a study, and its notes, kept in a database.

What cannot be committed waits in a file beside the database. Reads see it there, and the next
writer takes it in.
"""

import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from surrogate.errors import StoreError, warn
from surrogate.runs.database import WAIT_SECONDS, LockedError, set_wait
from surrogate.runs.queries import Queries, note_name
from surrogate.runs.record import COLUMNS, Run, point_key, run_to_row
from surrogate.runs.unsaved import Changes
from surrogate.runs.values import Field, fields_of

# Long enough for a passing reader. One that stays does not hold the study up.
_COMMIT_SECONDS = 2.0
_RETRY_SECONDS = 0.02
_SAVE_RUN = (
    f"INSERT INTO runs ({', '.join(COLUMNS)}) VALUES ({', '.join('?' * len(COLUMNS))}) "
    f"ON CONFLICT (id) DO UPDATE SET {', '.join(f'{n} = excluded.{n}' for n in COLUMNS[1:])}"
)


class Store(Queries):
    def __init__(self, path: Path | None, create: bool) -> None:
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

    def save(self, runs: Sequence[Run]) -> None:
        """Add these runs, or bring them up to date, in one transaction."""
        if runs:
            self._save(self._changes_to(runs), WAIT_SECONDS)

    def save_note(self, name: str, value: Any) -> None:
        self.save_shared_note(note_name(self.version, name), value)

    def save_shared_note(self, name: str, value: Any) -> None:
        self._save(Changes(notes={name: json.dumps(value)}), WAIT_SECONDS)

    def as_stored(self, run: Run) -> Run:
        """A run that was saved, without its fields' bytes."""
        if not fields_of(run.outcome.outputs):
            return run
        outputs = {
            name: replace(value, fetch=partial(self.field_bytes, value.digest))
            if isinstance(value, Field)
            else value
            for name, value in run.outcome.outputs.items()
        }
        return replace(run, outcome=replace(run.outcome, outputs=outputs))

    def save_results(self, runs: Sequence[Run]) -> None:
        """As `save`, for runs that were paid for: whatever stops the commit, they are kept."""
        if not runs:
            return
        changes = self._changes_to(runs)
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

    def _changes_to(self, runs: Sequence[Run]) -> Changes:
        own = (r if r.version == self.version else replace(r, version=self.version) for r in runs)
        return Changes({run.id: run for run in own})

    def _save(self, changes: Changes, wait: float) -> None:
        with self.transaction("IMMEDIATE", wait) as connection:
            for item in changes.fields():
                _write_field(connection, item)
            _write(connection, changes)
            if self._thread.changes is not None:
                self._thread.changes.runs |= changes.runs
                self._thread.changes.notes |= changes.notes

    def _take_in(self, wait: float) -> bool:
        """Commit what waits. Returns False if another program is still in the way."""
        if self._unsaved is not None and self._unsaved.path.exists():
            try:
                for item in self._unsaved.read().fields():  # one at a time, to spare the memory
                    with super().transaction("IMMEDIATE", wait) as connection:
                        _write_field(connection, item)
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
            stored = dict(
                connection.execute("SELECT id, coalesce(original_point, point) FROM runs")
            )
        ids = stored.keys() | waiting.runs.keys()
        points = {run.id: point_key(run.planned_point) for run in waiting.runs.values()}
        return (
            not self.is_new
            and len(ids) == max(ids, default=-1) + 1
            and all(stored.get(number, point) == point for number, point in points.items())
        )


def _write(connection: sqlite3.Connection, changes: Changes) -> None:
    connection.executemany(_SAVE_RUN, map(run_to_row, changes.runs.values()))
    connection.executemany("INSERT OR REPLACE INTO notes VALUES (?, ?)", changes.notes.items())


def _write_field(connection: sqlite3.Connection, item: Field) -> None:
    if not connection.execute("SELECT 1 FROM fields WHERE digest = ?", (item.digest,)).fetchone():
        connection.execute("INSERT INTO fields VALUES (?, ?)", (item.digest, item.fetch()))
