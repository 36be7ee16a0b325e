"""Changes that a store could not commit, kept beside it as lines of JSON until it can."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path

from surrogate.errors import StoreError
from surrogate.runs.record import Run, run_from_row, run_to_row

# Given back when the disk fills. It holds about 50,000 numbers.
_RESERVE_BYTES = 1 << 20


@dataclass
class Changes:
    runs: dict[int, Run] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # as JSON

    def __bool__(self) -> bool:
        return bool(self.runs or self.notes)


class UnsavedFile:
    """Each line is one transaction. Only the store's sole writer may change the file."""

    def __init__(self, store: Path) -> None:
        self.path = store.with_name(f"{store.name}.unsaved")
        self._reserve = store.with_name(f"{store.name}.reserve")
        self._version_read: object = None
        self._changes = Changes()

    def read(self) -> Changes:
        try:
            status = self.path.stat()
            version = (status.st_ino, status.st_size, status.st_mtime_ns)
            if version != self._version_read:
                self._changes = _parsed(self.path.read_bytes())
                self._version_read = version
        except FileNotFoundError:
            return Changes()
        except OSError as error:
            raise StoreError(f"Cannot read {self.path}: {error.strerror}.") from error
        return self._changes

    def append(self, changes: Changes) -> None:
        rows = [run_to_row(run) for run in changes.runs.values()]
        line = json.dumps({"runs": rows, "notes": changes.notes})
        with self._changing():
            self._reserve.unlink(missing_ok=True)
            with self.path.open("ab") as file:
                file.write(f"\n{line}".encode())  # a line that was cut short cannot spoil the next
                file.flush()
                os.fsync(file.fileno())

    def remove(self) -> None:
        with self._changing():
            self.path.unlink(missing_ok=True)

    def set_aside(self) -> Path:
        with self._changing():
            return self.path.rename(f"{self.path}.{secrets.token_hex(3)}")

    @contextmanager
    def room_reserved(self) -> Iterator[None]:
        """Hold a little of the disk, so that results can be kept when the rest is full."""
        with suppress(OSError):
            self._reserve.write_bytes(bytes(_RESERVE_BYTES))
        try:
            yield
        finally:
            with suppress(OSError):
                self._reserve.unlink()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"Cannot write {self.path}: {error.strerror}.") from error


def _parsed(content: bytes) -> Changes:
    changes = Changes()
    for line in content.splitlines():
        # A line that is not whole is a transaction that never ended.
        with suppress(ValueError, TypeError, KeyError):
            entry = json.loads(line)
            changes.runs |= {run.id: run for run in map(run_from_row, entry["runs"])}
            changes.notes |= entry["notes"]
    return changes
