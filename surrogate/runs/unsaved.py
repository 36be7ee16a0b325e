"""Changes that a store could not commit, kept beside it as lines of JSON until it can."""

import base64
import json
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import BinaryIO

from surrogate.errors import StoreError
from surrogate.runs.record import Run, run_from_row, run_to_row
from surrogate.runs.values import Field, fields_of

# Given back when the disk fills. It holds about 50,000 numbers.
_RESERVE_BYTES = 1 << 20
_FIELD = b"field "


@dataclass
class Changes:
    runs: dict[int, Run] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)  # as JSON

    def __bool__(self) -> bool:
        return bool(self.runs or self.notes)

    def fields(self) -> list[Field]:
        return [item for run in self.runs.values() for item in fields_of(run.outcome.outputs)]


class UnsavedFile:
    """Each line is one transaction, or the bytes of a field that a later line names.

    Only the store's sole writer may change the file. `fetch` finds a field's bytes wherever they
    are by then.
    """

    def __init__(self, store: Path, fetch: Callable[[str], bytes]) -> None:
        self.path = store.with_name(f"{store.name}.unsaved")
        self._reserve = store.with_name(f"{store.name}.reserve")
        self._fetch = fetch
        self._version_read: object = None
        self._changes = Changes()
        self._field_starts: dict[str, int] = {}

    def read(self) -> Changes:
        with self._reading():
            status = self.path.stat()
            version = (status.st_ino, status.st_size, status.st_mtime_ns)
            if version != self._version_read:
                with self.path.open("rb") as file:
                    self._changes, self._field_starts = _parsed(file, self._fetch)
                self._version_read = version
            return self._changes
        return Changes()

    def field_bytes(self, digest: str) -> bytes | None:
        if self.read() and digest in self._field_starts:
            with self._reading(), self.path.open("rb") as file:
                file.seek(self._field_starts[digest])
                line = file.readline()
                if line.startswith(start := _field_start(digest)):  # the file may be a new one
                    return base64.b64decode(line[len(start) : -2])
        return None

    def append(self, changes: Changes) -> None:
        rows = [run_to_row(run) for run in changes.runs.values()]
        line = json.dumps({"runs": rows, "notes": changes.notes})
        with self._changing():
            self._reserve.unlink(missing_ok=True)
            with self.path.open("ab") as file:
                for item in changes.fields():
                    content = base64.b64encode(item.fetch())
                    file.write(b"\n%b%b." % (_field_start(item.digest), content))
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
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            pass
        except OSError as error:
            raise StoreError(f"Cannot read {self.path}: {error.strerror}.") from error

    @contextmanager
    def _changing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise StoreError(f"Cannot write {self.path}: {error.strerror}.") from error


def _field_start(digest: str) -> bytes:
    return b"%b%b " % (_FIELD, digest.encode())


def _parsed(file: BinaryIO, fetch: Callable[[str], bytes]) -> tuple[Changes, dict[str, int]]:
    """The changes, and where the line of each field starts."""
    changes = Changes()
    field_starts = {}
    for line in iter(file.readline, b""):
        if line.startswith(_FIELD) and line.endswith(b".\n"):
            field_starts[line.split(b" ", 2)[1].decode()] = file.tell() - len(line)
            continue
        # A line that is not whole is a transaction that never ended.
        with suppress(ValueError, TypeError, KeyError):
            entry = json.loads(line)
            changes.runs |= {row[0]: run_from_row(row, fetch) for row in entry["runs"]}
            changes.notes |= entry["notes"]
    return changes, field_starts
