"""A process that runs one simulator, so that a hang or a crash costs only the run in progress.

Messages are pickles on pipes between our own two processes. None is ever written to disk.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

from surrogate.errors import SimulatorError
from surrogate.runs import processes
from surrogate.runs.interruptions import (
    SHELL_SIGNAL_BASE,
    AwakeClock,
    StoppedError,
    outside_signal,
    watching_signals,
)

_BOOTSTRAP = "import sys; sys.path[:] = sys.argv[1:]; import surrogate.runs.worker as w; w.serve()"
_POLL_SECONDS = 0.1
_ENDED = object()


class WorkerDiedError(Exception):
    """The process ended without answering."""

    def __init__(self, code: int) -> None:
        super().__init__(processes.how_it_ended(code))
        self.signal = outside_signal(code)


class AbandonedError(Exception):
    """Nobody is waiting for the answer any more."""


def _send(pipe: IO[bytes], message: object) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def serve() -> None:
    # The simulator must neither read our requests nor print into our replies.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    del sys.argv[1:]
    with suppress(EOFError, BrokenPipeError), requests, replies:  # closing may break too
        payload = pickle.load(requests)  # noqa: S301
        try:
            function = pickle.loads(payload)  # noqa: S301
        except Exception:
            _send(replies, traceback.format_exc())
            return
        _send(replies, None)
        while True:
            request = pickle.load(requests)  # noqa: S301
            _send(replies, _answer_to(function, request))


def _answer_to(function: Callable[..., Any], request: Any) -> Any:
    with watching_signals() as arrivals:
        try:
            return function(*request)
        except StoppedError as error:
            return error
        except BaseException:
            if arrivals.number is not None:  # whatever code its handler chose, say which signal
                os._exit(SHELL_SIGNAL_BASE + arrivals.number)
            raise
        finally:
            with suppress(OSError, ValueError):
                sys.stdout.flush()


class Worker:
    """Calls a pickled function in a process of its own. It is ready once it is constructed."""

    def __init__(self, payload: bytes, abandoned: Callable[[], bool]) -> None:
        command = [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)]
        self._process = processes.start(
            command,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if sys.__stderr__ is None else None,
        )
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()
        try:
            problem = self.ask(payload, None, abandoned)
        except WorkerDiedError as error:
            if error.signal is not None:
                raise
            problem = f"It ended with {error}."
        if problem is not None:
            self.close()
            raise SimulatorError(
                "A worker process could not load the simulator. Its module must be importable "
                f"there, or it must be defined in the script or notebook itself.\n{problem}"
            )

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def ask(self, request: object, timeout: float | None, abandoned: Callable[[], bool]) -> Any:
        """Its answer. Any error, TimeoutError too, means that the worker has been ended."""
        try:
            with suppress(OSError):  # a dead worker is noticed below
                _send(self._process.stdin, request)  # type: ignore[arg-type]
            return self._answer(timeout or float("inf"), abandoned)
        except BaseException:
            self.close(patience=0)
            raise

    def close(self, patience: float = 2) -> None:
        """Let it exit by itself if it is quick to, so that the simulator's files are flushed."""
        with suppress(OSError):
            self._process.stdin.close()  # type: ignore[union-attr]
        if patience:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(patience)
        processes.stop(self._process)

    def _answer(self, timeout: float, abandoned: Callable[[], bool]) -> Any:
        clock = AwakeClock()
        while True:
            was_alive = self.alive
            try:
                reply = self._replies.get(
                    timeout=max(min(_POLL_SECONDS, timeout - clock.seconds), _POLL_SECONDS / 10)
                )
            except queue.Empty:
                reply = _ENDED
            if isinstance(reply, StoppedError):
                raise reply
            if reply is not _ENDED:
                return reply
            if not was_alive:
                raise WorkerDiedError(self._process.returncode)
            if timeout < float("inf"):
                clock.tick(counts=not processes.is_suspended(self._process.pid))
            if clock.seconds >= timeout:
                raise TimeoutError
            if abandoned():
                raise AbandonedError

    def _listen(self) -> None:
        with self._process.stdout as pipe, suppress(Exception):  # type: ignore[union-attr]
            while True:
                self._replies.put(pickle.load(pipe))  # noqa: S301
