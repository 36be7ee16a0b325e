"""A program's output on its way to a file, so that none of it can be lost unnoticed."""

import os
import threading
from contextlib import suppress
from pathlib import Path
from typing import IO

from surrogate.runs.interruptions import FullDiskError, outside_cause

_BLOCK_BYTES = 1 << 16
# More than a pipe holds. What follows comes from a process that outlived the program.
_MOST_BYTES_AFTER_EXIT = 4 << 20
_QUIET_SECONDS = 0.25
_PROBE_BYTES = 4096  # one block of a disk


class Capture:
    """Programs seldom check their writes, so the output passes through this process."""

    def __init__(self, pipe: IO[bytes], path: Path) -> None:
        self._bytes = 0
        self._reading = False
        self._error: OSError | None = None
        self._thread = threading.Thread(target=self._copy, args=(pipe, path), daemon=True)
        self._thread.start()

    def finish(self) -> None:
        """Once the program has ended, wait for the rest of its output."""
        most = self._bytes + _MOST_BYTES_AFTER_EXIT
        quiet = 0
        while self._thread.is_alive() and quiet < 2 and self._bytes < most:
            before = self._bytes
            self._thread.join(_QUIET_SECONDS)
            quiet = quiet + 1 if self._reading and self._bytes - before < _BLOCK_BYTES else 0
        if self._error is not None:
            raise self._error

    def _copy(self, pipe: IO[bytes], path: Path) -> None:
        with pipe:
            try:
                with path.open("ab") as file:
                    while block := self._next_block(pipe):
                        file.write(block)
                        file.flush()
                        self._bytes += len(block)
            except OSError as error:
                self._error = error

    def _next_block(self, pipe: IO[bytes]) -> bytes:
        self._reading = True
        block = os.read(pipe.fileno(), _BLOCK_BYTES)
        self._reading = False
        return block


def require_room(folder: Path) -> None:
    """Raise if the files that a program wrote here may have been cut short."""
    probe = folder / "_room"
    try:
        probe.write_bytes(bytes(_PROBE_BYTES))
    except OSError as error:
        outside_cause(error)
    finally:
        with suppress(OSError):
            probe.unlink()
    with suppress(ImportError):
        import resource

        limit, _ = resource.getrlimit(resource.RLIMIT_FSIZE)
        for path in folder.rglob("*") if limit != resource.RLIM_INFINITY else ():
            if path.is_file() and not path.is_symlink() and path.stat().st_size == limit:
                raise FullDiskError.of(f"{path.name} has {limit:,} bytes")
