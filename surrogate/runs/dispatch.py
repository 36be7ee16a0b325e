"""Keeping every worker busy, and reporting each run the moment that it ends."""

import math
import queue
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeAlias

from surrogate.errors import SurrogateError, warn
from surrogate.runs.checks import require_installed
from surrogate.runs.executors import Link, connect, executor_error
from surrogate.runs.interruptions import chances_after
from surrogate.runs.isolation import Session, end_session
from surrogate.runs.payload import pack
from surrogate.runs.record import Outcome, Run
from surrogate.runs.simulator import Caller, vectorized

Job: TypeAlias = Sequence[Run]
Record: TypeAlias = Callable[[list[Run]], None]
# Given how many runs are in flight, it plans further ones.
Refill: TypeAlias = Callable[[int], Sequence[Run]]

_MOST_QUEUED = 2000  # jobs handed to an executor whose size is unknown
_MOST_ROWS_A_CALL = 10_000  # of a vectorised simulator, so that a kill loses no more
_MOST_LOSSES = 3  # of one job, before the executor is taken to be broken
_POLL_SECONDS = 0.2
HOPELESS_AFTER = 10  # failures with no success, after which a study stops


@dataclass(frozen=True)
class Execution:
    """Where and how runs are made."""

    workers: int = 1
    timeout: float | None = None
    retries: int = 0
    executor: Any = None
    folder: Path | None = None


class _InThisProcess(Link):
    def __init__(self, caller: Caller, session: Session) -> None:
        super().__init__(None, session, b"")
        self._caller = caller

    def submit(self, job: Job) -> "Future[list[Outcome]]":
        future: Future[list[Outcome]] = Future()
        future.set_result(self._caller(job, self._session.folder_for(job[0])))
        return future


@dataclass(frozen=True)
class WorkerPool:
    link: Link
    slots: int
    retries: int
    batches: int | None  # the calls that a vectorised simulator's rows are shared among
    warned: set[str] = field(default_factory=set)

    def run(
        self, runs: Sequence[Run], record: Record, proven: bool, refill: Refill | None = None
    ) -> None:
        """Make the runs. A simulator not yet `proven` by one good run is given up early.

        `refill` is called whenever a worker is free, once every run that has ended is recorded.
        """
        waiting = deque(self._jobs(runs))
        running: dict[Future[list[Outcome]], Job] = {}
        completed: queue.SimpleQueue[Future[list[Outcome]]] = queue.SimpleQueue()
        attempts: Counter[int] = Counter()
        losses: Counter[object] = Counter()
        failures = 0
        try:
            while True:
                while len(running) < self.slots and (
                    proven or failures + len(running) < self._failure_limit()
                ):
                    if refill and not waiting and completed.empty():
                        waiting.extend(self._jobs(refill(sum(map(len, running.values())))))
                    if not waiting:
                        break
                    job = waiting.popleft()
                    future = self.link.submit(job)
                    running[future] = job
                    future.add_done_callback(completed.put)
                if not running:
                    return
                future = self._next(completed)
                job = running[future]
                outcomes = _outcomes(future, job, losses)
                self._pass_on_warnings(outcomes)
                finished, again = self._settle(job, outcomes, attempts)
                record(finished)
                del running[future]
                waiting.extendleft(reversed(again))
                failures += sum(run.outcome.failed for run in finished)
                proven = proven or any(run.outcome.outputs for run in finished)
        except BaseException:
            try:
                _record_finished(running, record)
            finally:
                self.link.cancel(running)
            raise

    def _next(
        self, completed: "queue.SimpleQueue[Future[list[Outcome]]]"
    ) -> "Future[list[Outcome]]":
        while True:  # on some systems an endless wait would not notice Ctrl-C
            with suppress(queue.Empty):
                return completed.get(timeout=_POLL_SECONDS)
            self.link.check()

    def _pass_on_warnings(self, outcomes: list[Outcome] | None) -> None:
        for message in outcomes[0].warnings if outcomes else ():
            if message not in self.warned:
                self.warned.add(message)
                warn(message)

    def _failure_limit(self) -> int:
        return max(HOPELESS_AFTER, self.slots if self.slots < _MOST_QUEUED else 0)

    def _jobs(self, runs: Sequence[Run]) -> list[Job]:
        size = min(math.ceil(len(runs) / self.batches), _MOST_ROWS_A_CALL) if self.batches else 1
        return [runs[start : start + size] for start in range(0, len(runs), max(size, 1))]

    def _settle(
        self, job: Job, outcomes: list[Outcome] | None, attempts: Counter[int]
    ) -> tuple[list[Run], list[Job]]:
        """The job's runs that are final, and the jobs to make next."""
        if outcomes is None:
            return [], [job]
        if len(job) > 1 and outcomes[0].failed and all(o is outcomes[0] for o in outcomes):
            # One bad row can fail a whole vectorised call. Halving finds it.
            return [], [job[: len(job) // 2], job[len(job) // 2 :]]
        finished: list[Run] = []
        again: list[Job] = []
        for run, outcome in zip(job, outcomes, strict=True):
            tried = replace(run, outcome=outcome.after(run.outcome))
            if outcome.failed and attempts[run.id] < self.retries:
                attempts[run.id] += 1
                again.append([tried])
            else:
                finished.append(tried)
        return finished, again


def _outcomes(
    future: "Future[list[Outcome]]", job: Job, losses: Counter[object]
) -> list[Outcome] | None:
    """None if the executor lost the job or a signal ended it, which are not the simulator's faults.

    Only a run that is ended again and again is taken to bring the signal on itself.
    """
    try:
        outcomes = future.result()
    except SurrogateError:
        raise
    except (Exception, CancelledError) as error:
        losses[job[0].id] += 1
        if losses[job[0].id] >= _MOST_LOSSES:
            raise executor_error(repr(error)) from error
        return None
    if (number := outcomes[0].signal) is None:
        return outcomes
    losses[job[0].id, number] += 1
    return outcomes if losses[job[0].id, number] > chances_after(number) else None


def _record_finished(running: "dict[Future[list[Outcome]], Job]", record: Record) -> None:
    """On the way out, keep the runs that have ended with outputs."""
    for future, job in running.items():
        if future.done() and not future.cancelled() and future.exception() is None:
            ended = [
                replace(run, outcome=outcome.after(run.outcome))
                for run, outcome in zip(job, future.result(), strict=True)
                if outcome.outputs and not outcome.warnings
            ]
            with suppress(SurrogateError):
                record(ended)


@contextmanager
def worker_pool(caller: Caller, execution: Execution) -> Iterator[WorkerPool]:
    """Workers start when first needed, and none outlives this block."""
    remote = execution.executor is not None
    if not remote:
        require_installed(caller.simulator)
    session = Session(
        secrets.token_hex(6), execution.timeout, None if remote else execution.folder, remote
    )
    batches = execution.workers if isinstance(caller.simulator, vectorized) else None
    slots = _MOST_QUEUED if remote and execution.workers == 1 else execution.workers
    with ExitStack() as stack:
        stack.callback(_remove_if_empty, session.folder)
        if remote:
            link = connect(execution.executor, session, pack(caller))
        elif execution.workers > 1 or execution.timeout is not None:
            threads = stack.enter_context(ThreadPoolExecutor(execution.workers))
            link = Link(threads, session, pack(caller))
        else:
            link = _InThisProcess(caller, session)
        stack.callback(end_session, session.token)
        stack.callback(link.close)
        yield WorkerPool(link, slots, execution.retries, batches)


def _remove_if_empty(folder: Path | None) -> None:
    if folder is not None:
        with suppress(OSError):
            folder.rmdir()
