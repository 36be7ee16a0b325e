"""Reading a store: the runs and notes of one version of the simulator, as they now stand."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from surrogate.runs.database import Database
from surrogate.runs.record import COLUMNS, Run, point_key, run_from_row
from surrogate.runs.unsaved import Changes, UnsavedFile

_IN_USE = "withdrawn IS NULL AND standing != 'unusable'"


def note_name(version: str, name: str) -> str:
    return f"{name} @{version}" if version else name


class Queries(Database):
    """Runs come in the order of their ids. Withdrawn and unusable ones come only if asked for."""

    def __init__(self, path: Path | None, create: bool) -> None:
        self.version = ""
        self._unsaved = None if path is None else UnsavedFile(path, self.field_bytes)
        super().__init__(path, create)

    def every_run(self) -> list[Run]:
        return self._select("1", (), lambda _: True)

    def runs(self, status: str | None = None, limit: int = -1) -> list[Run]:
        if status is None:
            return self._select(_IN_USE, (), lambda run: run.in_use, limit)
        return self._select(
            f"status = ? AND {_IN_USE}",
            (status,),
            lambda run: run.in_use and run.status == status,
            limit,
        )

    def with_outputs(self, limit: int = -1) -> list[Run]:
        """The good runs, and the failed ones that kept some outputs."""
        return self._select(
            f"outputs != '{{}}' AND {_IN_USE}",
            (),
            lambda run: run.in_use and bool(run.outcome.outputs),
            limit,
        )

    def withdrawn(self) -> list[Run]:
        return self._select("withdrawn IS NOT NULL", (), lambda run: run.withdrawn is not None)

    def every_run_at(self, point: Mapping[str, Any]) -> list[Run]:
        key = point_key(point)
        return self._select("point = ?", (key,), lambda run: point_key(run.point) == key)

    def runs_at(self, point: Mapping[str, Any]) -> list[Run]:
        """The replicates of one point."""
        return [run for run in self.every_run_at(point) if run.in_use]

    def failures(self) -> list[Run]:
        return sorted([*self.runs("failed"), *self.runs("timeout")], key=lambda run: run.id)

    def status_counts(self) -> dict[str, int]:
        counts: Counter[str] = Counter()
        for (version, status, withdrawn), count in self._tally().items():
            if version == self.version:
                counts["withdrawn" if withdrawn else status] += count
        return dict(sorted(counts.items()))

    def version_counts(self) -> Counter[str]:
        """For each version, the runs that a budget counts: all but the cancelled ones."""
        counts: Counter[str] = Counter()
        for (version, status, withdrawn), count in self._tally().items():
            if not (withdrawn and status == "pending"):
                counts[version] += count
        return counts

    def count(self) -> int:
        """The runs that a budget counts."""
        return self.version_counts()[self.version]

    def last_run(self) -> tuple[int, str]:
        """Its id and its version. Ids run from 0 through all versions, without gaps."""
        waiting = [(run.id, run.version) for run in self._waiting().runs.values()]
        with self.transaction() as connection:
            last = connection.execute("SELECT id, version FROM runs ORDER BY id DESC LIMIT 1")
            return max([(-1, ""), *last, *waiting])

    def awaited_by_other_versions(self) -> dict[int, str]:
        """The ids that they handed out and have no result for, each with its version."""
        query = "SELECT id, version FROM runs WHERE status = 'pending' AND elsewhere"
        with self.transaction() as connection:
            awaited = dict(connection.execute(query))
        for run in self._waiting().runs.values():
            awaited.pop(run.id, None)
            if run.elsewhere and run.outcome.status == "pending":
                awaited[run.id] = run.version
        return {number: name for number, name in awaited.items() if name != self.version}

    def next_id(self) -> int:
        return self.last_run()[0] + 1

    def note(self, name: str, default: Any = None) -> Any:
        return self.shared_note(note_name(self.version, name), default)

    def shared_note(self, name: str, default: Any = None) -> Any:
        """One that all versions see."""
        if name in (waiting := self._waiting().notes):
            return json.loads(waiting[name])
        with self.transaction() as connection, self._decoding():
            row = connection.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
            return default if row is None else json.loads(row[0])

    def field_bytes(self, digest: str) -> bytes:
        # In this order, since a field moves from the file to the database.
        if self._unsaved is not None and (waiting := self._unsaved.field_bytes(digest)):
            return waiting
        with self.transaction() as connection:
            query = "SELECT content FROM fields WHERE digest = ?"
            row = connection.execute(query, (digest,)).fetchone()
        if row is None:
            raise self.damaged(f"the field {digest} is missing")
        return bytes(row[0])

    def _tally(self) -> dict[tuple[str, str, bool], int]:
        """How many runs there are of each version and status, withdrawn or not."""
        waiting = self._waiting().runs
        kinds = "version, status, withdrawn IS NOT NULL"
        with self.transaction() as connection:
            if not waiting:
                query = f"SELECT {kinds}, count(*) FROM runs GROUP BY status, version, withdrawn"
                tally: Counter[tuple[str, str, bool]] = Counter()
                for version, status, withdrawn, count in connection.execute(query):
                    tally[version, status, withdrawn] += count
                return tally
            rows = {row[0]: row[1:] for row in connection.execute(f"SELECT id, {kinds} FROM runs")}
        for run in waiting.values():
            rows[run.id] = (run.version, run.outcome.status, run.withdrawn is not None)
        return Counter(rows.values())

    def _select(
        self, condition: str, values: tuple[str, ...], holds: Callable[[Run], bool], limit: int = -1
    ) -> list[Run]:
        """`holds` is the condition again, for the runs that wait."""
        waiting = self._waiting().runs
        query = (
            f"SELECT {', '.join(COLUMNS)} FROM runs WHERE version = ? AND {condition}"
            " ORDER BY id LIMIT ?"
        )
        with self.transaction() as connection:
            most = -1 if waiting else limit
            rows = connection.execute(query, (self.version, *values, most)).fetchall()
        with self._decoding():
            runs = [run_from_row(row, self.field_bytes) for row in rows if row[0] not in waiting]
        if not waiting:
            return runs
        runs += [run for run in waiting.values() if run.version == self.version and holds(run)]
        runs.sort(key=lambda run: run.id)
        return runs if limit < 0 else runs[:limit]

    def _waiting(self) -> Changes:
        """A transaction that writes has put them in the database already."""
        if self._unsaved is None or self._thread.changes is not None:
            return Changes()
        return self._unsaved.read()

    @contextmanager
    def _decoding(self) -> Iterator[None]:
        try:
            yield
        except (ValueError, TypeError) as error:
            raise self.damaged(error) from error
