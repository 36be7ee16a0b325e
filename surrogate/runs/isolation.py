"""Running a job in a worker process on this machine, be it the study's own or a cluster node."""

import sys
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from surrogate.runs.record import Outcome, Run, Status
from surrogate.runs.worker import Worker, WorkerDiedError

# A cluster node is never told that a study has finished.
_REMOTE_IDLE_SECONDS = 30

_lock = threading.Lock()
_idle: dict[Worker, tuple[str, float]] = {}
_ended: set[str] = set()


@dataclass(frozen=True)
class Session:
    """One call's use of a simulator. Workers never serve two, since its code may change between."""

    token: str
    timeout: float | None
    folder: Path | None
    remote: bool = False
    payload: bytes = b""

    def folder_for(self, run: Run) -> Path:
        """A path for the run's files that no earlier attempt has used."""
        parent = self.folder or Path(tempfile.gettempdir())
        name = f"run-{run.id}" if self.folder else f"surrogate-{self.token}-run-{run.id}"
        paths = (parent / (f"{name}.{attempt}" if attempt > 1 else name) for attempt in count(1))
        return next(path for path in paths if not path.exists())


def run_isolated(session: Session, runs: Sequence[Run]) -> list[Outcome]:
    abandoned = _abandonment_test(session)
    worker = _take_idle(session.token) or Worker(session.payload, abandoned)
    folder, start = session.folder_for(runs[0]), time.perf_counter()
    limit = session.timeout and session.timeout * len(runs)
    status: Status
    try:
        outcomes: list[Outcome] = worker.ask((runs, folder), limit, abandoned)
    except TimeoutError:
        status, reason = "timeout", f"Stopped at the timeout of {session.timeout:g} s."
    except WorkerDiedError as error:
        status, reason = "failed", f"The simulator's process crashed with {error}."
    else:
        _rest(worker, session)
        return outcomes
    if folder.exists():
        reason += f" Its files are in {folder}"
    return [Outcome(status, error=reason, seconds=time.perf_counter() - start)] * len(runs)


def end_session(token: str) -> None:
    """Stop this machine's workers for a session, the busy ones too."""
    _ended.add(token)
    _close_idle(lambda owner, _: owner == token)


def _take_idle(token: str) -> Worker | None:
    with _lock:
        for worker, (owner, _) in _idle.items():
            if owner == token and worker.alive:
                del _idle[worker]
                return worker
    return None


def _rest(worker: Worker, session: Session) -> None:
    with _lock:
        _idle[worker] = (session.token, time.monotonic())
        if session.remote and not any(t.name == __name__ for t in threading.enumerate()):
            threading.Thread(target=_retire_idle, name=__name__, daemon=True).start()
    _close_idle(lambda owner, _: owner in _ended)


def _retire_idle() -> None:
    while True:
        time.sleep(_REMOTE_IDLE_SECONDS / 4)
        _close_idle(lambda _, since: time.monotonic() - since > _REMOTE_IDLE_SECONDS)


def _close_idle(is_due: Callable[[str, float], bool]) -> None:
    with _lock:
        due = [worker for worker, state in _idle.items() if is_due(*state)]
        for worker in due:
            del _idle[worker]
    for worker in due:
        worker.close()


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

    def abandoned() -> bool:
        orphaned = session.remote and parent is not None and not parent.is_alive()
        return (
            session.token in _ended or orphaned or (task is not None and task.state == "cancelled")
        )

    return abandoned
