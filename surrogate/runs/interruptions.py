"""Events outside the simulator, which must not be stored as its failure."""

import errno
import select
import signal
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import Any

from surrogate.errors import SimulatorError

PENDING_NOTE = "Finished runs are kept, and the same call carries on with the pending ones."
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
SHELL_SIGNAL_BASE = 128  # a shell reports its child's death by signal n as exit code 128 + n
_LONGEST_TICK_SECONDS = 0.5


def _signals(*names: str) -> frozenset[int]:
    return frozenset(getattr(signal, name) for name in names if hasattr(signal, name))


# What people and batch systems send to end a job.
_STOP_SIGNALS = _signals("SIGTERM", "SIGINT", "SIGHUP", "SIGQUIT", "SIGUSR1", "SIGUSR2")
# A simulator may use these to limit its own time.
_TIMER_SIGNALS = _signals("SIGALRM", "SIGXCPU")
_KILL = _signals("SIGKILL")


class StoppedError(SimulatorError):
    """No more runs can be made for now. Those in flight stay pending."""


class FullDiskError(StoppedError):
    @classmethod
    def of(cls, detail: object) -> "FullDiskError":
        return cls(
            f"The disk is full, or a file reached its size limit ({detail}). Free some space."
            f" {PENDING_NOTE}"
        )


class ProgramError(SimulatorError):
    """A program ended with a code other than 0."""

    def __init__(self, message: str, returncode: int = 1) -> None:
        super().__init__(message)
        self.returncode = returncode


def outside_signal(code: int) -> int | None:
    """The signal behind an exit code, if it is one that others send. Raises for those that stop."""
    number = -code if code < 0 else code - SHELL_SIGNAL_BASE
    if number in _signals("SIGXFSZ"):
        raise FullDiskError.of("SIGXFSZ")
    if number in _signals("SIGPIPE"):
        _require_open_output()
    return number if number in _STOP_SIGNALS | _KILL else None


def chances_after(number: int) -> int:
    """How often a run that this signal ended is made again, before the run itself is blamed.

    SIGKILL gets fewer, since it is also what a run that takes too much memory earns.
    """
    return 1 if number in _KILL else 2


def outside_cause(error: BaseException) -> int | None:
    """The outside signal behind a simulator's exception. Raises if the study must stop."""
    for cause in _causes(error):
        if isinstance(cause, StoppedError):
            raise cause from None
        if isinstance(cause, OSError) and cause.errno in _NO_ROOM:
            raise FullDiskError.of(cause) from error
        if isinstance(cause, OSError) and cause.errno in (errno.EPIPE, errno.EIO):
            _require_open_output()
        if isinstance(cause, ProgramError | subprocess.CalledProcessError):
            return outside_signal(cause.returncode)
    return None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    seen = set()
    while error is not None and id(error) not in seen:
        seen.add(id(error))
        yield error
        error = error.__cause__ or error.__context__


def _require_open_output() -> None:
    """A pipe of the simulator's own may break too, and that is its failure."""
    if hasattr(select, "poll"):
        streams = select.poll()
        for descriptor in (1, 2):
            streams.register(descriptor, 0)
        if any(event & (select.POLLERR | select.POLLHUP) for _, event in streams.poll(0)):
            raise StoppedError(f"The pipe or terminal that runs print to is closed. {PENDING_NOTE}")


@dataclass
class Arrivals:
    """The last signal that was handled, and any exception by which its handler asked to stop."""

    number: int | None = None
    raised: BaseException | None = None


@contextmanager
def watching_signals() -> Iterator[Arrivals]:
    """What a signal's handler raises leaves this block, even if the code inside catches it."""
    arrivals = Arrivals()
    handlers: dict[int, Any] = {}

    def relay(number: int, frame: FrameType | None) -> None:
        if number in _STOP_SIGNALS:
            arrivals.number = number
        try:
            handlers[number](number, frame)
        except BaseException as error:
            if number in _STOP_SIGNALS or not isinstance(error, Exception):
                arrivals.number = number
                arrivals.raised = error
            raise

    try:
        if threading.current_thread() is threading.main_thread():
            for number in _STOP_SIGNALS | _TIMER_SIGNALS:
                if callable(handler := signal.getsignal(number)):
                    handlers[number] = handler
                    signal.signal(number, relay)
        yield arrivals
    finally:
        for number, handler in handlers.items():
            if signal.getsignal(number) is relay:
                signal.signal(number, handler)
    if arrivals.raised is not None:
        raise arrivals.raised


class AwakeClock:
    """Seconds in which this process was not suspended. Tick it several times a second."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._last = time.monotonic()

    def tick(self, counts: bool = True) -> float:
        now = time.monotonic()
        if counts and now - self._last < _LONGEST_TICK_SECONDS:
            self.seconds += now - self._last
        elif counts:  # suspended, or so starved that the clock must still creep on
            self.seconds += _LONGEST_TICK_SECONDS / 10
        self._last = now
        return self.seconds
