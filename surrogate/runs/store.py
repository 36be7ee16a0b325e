"""The runs of a study, and its notes, kept in a database."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from surrogate.runs.database import Database
from surrogate.runs.record import Outcome, Run, point_key

_COLUMNS = (
    "id, point, replicate, seed, purpose, elsewhere, "
    "status, outputs, error, traceback, seconds, source"
)


def _run(row: Sequence[Any]) -> Run:
    number, point, replicate, seed, purpose, elsewhere, status, outputs, *rest = row
    outcome = Outcome(status, json.loads(outputs), *rest)
    return Run(number, json.loads(point), replicate, seed, purpose, bool(elsewhere), outcome)


def _row(run: Run) -> tuple[Any, ...]:
    outcome = run.outcome
    return (
        *(run.id, point_key(run.point), run.replicate, run.seed, run.purpose, run.elsewhere),
        *(outcome.status, json.dumps(outcome.outputs), outcome.error, outcome.traceback),
        *(outcome.seconds, outcome.source),
    )


class Store(Database):
    def runs(self, status: str | None = None, limit: int = -1) -> list[Run]:
        """In the order of their ids."""
        query = (
            f"SELECT {_COLUMNS} FROM runs WHERE status = coalesce(?, status) ORDER BY id LIMIT ?"
        )
        with self.transaction() as connection:
            rows = connection.execute(query, (status, limit)).fetchall()
        return [_run(row) for row in rows]

    def with_outputs(self, limit: int = -1) -> list[Run]:
        """The good runs, and the failed ones that kept some outputs, in the order of their ids."""
        query = f"SELECT {_COLUMNS} FROM runs WHERE outputs != '{{}}' ORDER BY id LIMIT ?"
        with self.transaction() as connection:
            rows = connection.execute(query, (limit,)).fetchall()
        return [_run(row) for row in rows]

    def failures(self) -> list[Run]:
        return sorted([*self.runs("failed"), *self.runs("timeout")], key=lambda run: run.id)

    def status_counts(self) -> dict[str, int]:
        with self.transaction() as connection:
            return dict(connection.execute("SELECT status, count(*) FROM runs GROUP BY status"))

    def count(self) -> int:
        """Ids run from 0 without gaps, so this is also the next one."""
        with self.transaction() as connection:
            return int(
                connection.execute("SELECT coalesce(max(id), -1) + 1 FROM runs").fetchone()[0]
            )

    def runs_at(self, point: Mapping[str, Any]) -> list[Run]:
        """The replicates of one point."""
        query = f"SELECT {_COLUMNS} FROM runs WHERE point = ? ORDER BY replicate"
        with self.transaction() as connection:
            return [_run(row) for row in connection.execute(query, (point_key(point),))]

    def save(self, runs: Sequence[Run]) -> None:
        """Add these runs, or bring them up to date, in one transaction."""
        changing = _COLUMNS.split(", ")[3:]
        query = (
            f"INSERT INTO runs ({_COLUMNS}) VALUES ({', '.join('?' * 12)}) ON CONFLICT (id) "
            f"DO UPDATE SET {', '.join(f'{name} = excluded.{name}' for name in changing)}"
        )
        if runs:
            with self.transaction("IMMEDIATE") as connection:
                connection.executemany(query, map(_row, runs))

    def note(self, name: str, default: Any = None) -> Any:
        with self.transaction() as connection:
            row = connection.execute("SELECT value FROM notes WHERE name = ?", (name,)).fetchone()
        return default if row is None else json.loads(row[0])

    def save_note(self, name: str, value: Any) -> None:
        with self.transaction("IMMEDIATE") as connection:
            connection.execute(
                "INSERT OR REPLACE INTO notes VALUES (?, ?)", (name, json.dumps(value))
            )
