"""Running a job in a worker process on this machine, be it the study's own or a cluster node."""

import os
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from surrogate.runs.record import Outcome, Run
from surrogate.runs.worker import AbandonedError, Worker, WorkerDiedError

# A cluster node is never told that a study has finished.
_REMOTE_IDLE_SECONDS = 30
_RETIRE_EVERY_SECONDS = 0.5

_lock = threading.Lock()
_idle: dict[Worker, tuple["Session", float]] = {}
_ended: set[str] = set()


@dataclass(frozen=True)
class Session:
    """One call's use of a simulator. Workers never serve two, since its code may change between."""

    token: str
    timeout: float | None
    folder: Path | None
    remote: bool = False
    lease: Path | None = None  # a file that tells this machine's other processes that it goes on

    @property
    def ended(self) -> bool:
        return self.token in _ended or (self.lease is not None and not self.lease.exists())

    def folder_for(self, run: Run) -> Path:
        """A path for the run's files that no earlier attempt has used."""
        parent = self.folder or Path(tempfile.gettempdir())
        name = f"run-{run.id}" if self.folder else f"surrogate-{self.token}-run-{run.id}"
        paths = (parent / (f"{name}.{attempt}" if attempt > 1 else name) for attempt in count(1))
        return next(path for path in paths if not path.exists())


def run_isolated(session: Session, payload: bytes, runs: Sequence[Run]) -> list[Outcome]:
    """`payload` is the pickled function that makes the runs."""
    abandoned = _abandonment_test(session)
    if abandoned():
        raise AbandonedError
    folder = session.folder_for(runs[0])
    limit = session.timeout and session.timeout * len(runs)
    start = time.perf_counter()
    try:
        worker = _take_idle(session) or Worker(payload, abandoned)
        start = time.perf_counter()
        outcomes: list[Outcome] = worker.ask((runs, folder), limit, abandoned)
    except TimeoutError:
        failure = Outcome("timeout", error=f"Stopped at the timeout of {session.timeout:g} s.")
    except WorkerDiedError as error:
        reason = f"The simulator's process crashed with {error}."
        failure = Outcome("failed", error=reason, signal=error.signal)
    else:
        _rest(worker, session)
        return outcomes
    if folder.exists():
        failure = replace(failure, error=f"{failure.error} Its files are in {folder}")
    return [replace(failure, seconds=time.perf_counter() - start)] * len(runs)


def end_session(token: str) -> None:
    """Stop this process's workers for a session, the busy ones too."""
    _ended.add(token)
    _close_idle(lambda owner, _: owner.token == token)


def _take_idle(session: Session) -> Worker | None:
    with _lock:
        for worker, (owner, _) in _idle.items():
            if owner.token == session.token and worker.alive:
                del _idle[worker]
                return worker
    return None


def _rest(worker: Worker, session: Session) -> None:
    with _lock:
        _idle[worker] = (session, time.monotonic())
        if session.remote and not any(t.name == __name__ for t in threading.enumerate()):
            threading.Thread(target=_retire_idle, name=__name__, daemon=True).start()
    _close_idle(lambda owner, _: owner.ended)


def _retire_idle() -> None:
    def is_due(owner: Session, since: float) -> bool:
        unused = time.monotonic() - since > _REMOTE_IDLE_SECONDS
        return owner.ended or (owner.remote and unused)

    while True:
        time.sleep(_RETIRE_EVERY_SECONDS)
        _close_idle(is_due)


def _close_idle(is_due: Callable[[Session, float], bool]) -> None:
    with _lock:
        due = [worker for worker, state in _idle.items() if is_due(*state)]
        for worker in due:
            del _idle[worker]
    for worker in due:
        worker.close()


def _forget_workers() -> None:
    """A forked child must not use or end its parent's workers."""
    global _lock
    _lock = threading.Lock()
    _idle.clear()


def _abandonment_test(session: Session) -> Callable[[], bool]:
    """Dask cannot interrupt a task, but it marks one whose client has cancelled it or died."""
    task = None
    if session.remote and "distributed" in sys.modules:
        with suppress(ValueError, AttributeError, KeyError):
            node = sys.modules["distributed"].get_worker()
            task = node.state.tasks[node.get_current_task()]
    parent = (
        sys.modules["multiprocessing"].parent_process()
        if "multiprocessing" in sys.modules
        else None
    )

    parent_id = os.getppid()

    def abandoned() -> bool:
        # Forked siblings keep a dead parent's pipe open, so that it still seems alive.
        orphaned = parent is not None and (not parent.is_alive() or os.getppid() != parent_id)
        cancelled = task is not None and task.state == "cancelled"
        return session.ended or (session.remote and orphaned) or cancelled

    return abandoned


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_forget_workers)
