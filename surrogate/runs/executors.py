"""Handing jobs to threads, to a pool of processes or to a Dask cluster."""

import os
import tempfile
import threading
import warnings
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from surrogate.runs import processes
from surrogate.runs.interruptions import PENDING_NOTE, AwakeClock, StoppedError
from surrogate.runs.isolation import Session, run_isolated
from surrogate.runs.record import Outcome, Run

# A smaller simulator travels in each task, which leaves Dask free to place it anywhere.
_MOST_BYTES_IN_A_TASK = 32_000
_PING_SECONDS = 1.0
_SILENCE_SECONDS = 30.0
_CANCEL_SECONDS = 2.0


def executor_error(cause: object) -> StoppedError:
    return StoppedError(
        f"The workers cannot make runs: {cause}. Check that they are up, and that surrogate-lab "
        f"is installed there. {PENDING_NOTE}"
    )


def connect(executor: Any, session: Session, payload: bytes) -> "Link":
    if hasattr(executor, "get_executor"):
        return DaskLink(executor, session, payload)
    if isinstance(getattr(executor, "_processes", None), dict):
        return PoolLink(executor, session, payload)
    return Link(executor, session, payload)


class Link:
    """One call's use of a `concurrent.futures` executor."""

    def __init__(self, executor: Any, session: Session, payload: bytes) -> None:
        self._executor = executor
        self._session = session
        self._payload = payload

    def submit(self, job: Sequence[Run]) -> "Future[list[Outcome]]":
        try:
            future: Future[list[Outcome]] = self._executor.submit(
                run_isolated, self._session, self._sent_payload(), job
            )
        except Exception as error:
            raise executor_error(repr(error)) from error
        return future

    def check(self) -> None:
        """Called while waiting. Raises if no answer can come any more."""

    def cancel(self, futures: Iterable["Future[Any]"]) -> None:
        for future in futures:
            future.cancel()

    def close(self) -> None:
        """The executor itself stays its owner's."""

    def _sent_payload(self) -> Any:
        return self._payload


class PoolLink(Link):
    """A pool's processes would wait for ever on a dead study, and finish runs for a stopped one."""

    def __init__(self, executor: Any, session: Session, payload: bytes) -> None:
        with suppress(OSError):
            descriptor, name = tempfile.mkstemp(prefix="surrogate-lease-")
            os.close(descriptor)
            session = replace(session, lease=Path(name))
        super().__init__(executor, session, payload)
        self._guarded: set[int] = set()

    def submit(self, job: Sequence[Run]) -> "Future[list[Outcome]]":
        future = super().submit(job)
        self.check()
        return future

    def check(self) -> None:
        # The standard pool, and those modelled on it, offer no public list of their processes.
        self._guard(set(self._executor._processes or ()))

    def close(self) -> None:
        self._guard(set())
        if self._session.lease is not None:
            self._session.lease.unlink(missing_ok=True)

    def _guard(self, members: set[int]) -> None:
        for member in members - self._guarded:
            processes.guard(member)
        for member in self._guarded - members:
            processes.unguard(member)
        self._guarded = members


class DaskLink(Link):
    """Nothing here may block on the scheduler, which can freeze with its connections open."""

    def __init__(self, client: Any, session: Session, payload: bytes) -> None:
        import dask

        super().__init__(client.get_executor(pure=False), session, payload)
        self._client = client
        self._shared: Any = None
        allowed = dask.config.get("distributed.comm.timeouts.connect", 0)
        self._patience = max(_SILENCE_SECONDS, dask.utils.parse_timedelta(allowed))
        self._silence = AwakeClock()
        self._closed = threading.Event()
        threading.Thread(target=self._ping, daemon=True).start()

    def check(self) -> None:
        if self._client.status == "closed":
            raise executor_error("the connection to the Dask scheduler is lost")
        if self._silence.tick() > self._patience:
            raise executor_error(f"the Dask scheduler has not answered for {self._patience:g} s")

    def cancel(self, futures: Iterable["Future[Any]"]) -> None:
        thread = threading.Thread(target=super().cancel, args=(list(futures),), daemon=True)
        thread.start()
        thread.join(_CANCEL_SECONDS)

    def close(self) -> None:
        self._closed.set()
        self._shared = None

    def _sent_payload(self) -> Any:
        """A large one is the result of a task, which Dask makes again if it is lost."""
        if len(self._payload) <= _MOST_BYTES_IN_A_TASK:
            return self._payload
        if self._shared is None or self._shared.status in ("cancelled", "error"):
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                self._shared = self._client.submit(bytes, self._payload, pure=False)
        return self._shared

    def _ping(self) -> None:
        while not self._closed.wait(_PING_SECONDS):
            with suppress(Exception):
                self._client.nthreads()
                self._silence = AwakeClock()
