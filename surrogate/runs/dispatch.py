"""Keeping every worker busy, and reporting each run the moment that it ends."""

import math
import queue
import secrets
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from surrogate.errors import InputError, SimulatorError, SurrogateError
from surrogate.runs.isolation import Session, end_session, run_isolated
from surrogate.runs.record import Outcome, Run
from surrogate.runs.simulator import Caller, vectorized

Job: TypeAlias = Sequence[Run]
Record: TypeAlias = Callable[[list[Run]], None]

_MOST_QUEUED = 2000
_MOST_ROWS_A_CALL = 10_000
_MOST_LOSSES = 3
HOPELESS_AFTER = 10


@dataclass(frozen=True)
class Execution:
    """Where and how runs are made."""

    workers: int = 1
    timeout: float | None = None
    retries: int = 0
    executor: Any = None
    folder: Path | None = None


@dataclass(frozen=True)
class Dispatcher:
    submit: Callable[[Job], "Future[list[Outcome]]"]
    slots: int
    retries: int
    batches: int | None  # the calls that a vectorised simulator's rows are shared among

    def run(self, runs: Sequence[Run], record: Record, proven: bool) -> None:
        """Make the runs. A simulator not yet `proven` by one good run is given up early."""
        waiting = deque(self._jobs(runs))
        flying: dict[Future[list[Outcome]], Job] = {}
        landed: queue.SimpleQueue[Future[list[Outcome]]] = queue.SimpleQueue()
        attempts: Counter[int] = Counter()
        losses: Counter[int] = Counter()
        failures = 0
        try:
            while True:
                while (
                    waiting
                    and len(flying) < self.slots
                    and (proven or failures + len(flying) < self._allowance())
                ):
                    job = waiting.popleft()
                    future = self.submit(job)
                    flying[future] = job
                    future.add_done_callback(landed.put)
                if not flying:
                    return
                future = _next(landed)
                job = flying[future]
                outcomes = _outcomes(future, job, losses)
                finished, again = self._settle(job, outcomes, attempts)
                record(finished)
                del flying[future]
                waiting.extendleft(reversed(again))
                failures += sum(run.outcome.failed for run in finished)
                proven = proven or any(run.outcome.outputs for run in finished)
        except BaseException:
            _salvage(flying, record)
            raise

    def _allowance(self) -> int:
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


def _next(landed: "queue.SimpleQueue[Future[list[Outcome]]]") -> "Future[list[Outcome]]":
    while True:  # on some systems an endless wait would not notice Ctrl-C
        with suppress(queue.Empty):
            return landed.get(timeout=0.5)


def _outcomes(
    future: "Future[list[Outcome]]", job: Job, losses: Counter[int]
) -> list[Outcome] | None:
    """None if the executor lost the job, which is no fault of the simulator's."""
    try:
        return future.result()
    except SurrogateError:
        raise
    except (Exception, CancelledError) as error:
        losses[job[0].id] += 1
        if losses[job[0].id] >= _MOST_LOSSES:
            raise _executor_error(error) from error
        return None


def _executor_error(error: BaseException) -> SimulatorError:
    return SimulatorError(
        f"The workers cannot make runs: {error!r}. Check that they are up, and that surrogate-lab "
        "is installed there. Finished runs are kept, and the same call carries on from them."
    )


def _salvage(flying: "dict[Future[list[Outcome]], Job]", record: Record) -> None:
    """On the way out, keep the good runs that have ended and call off the others."""
    for future, job in flying.items():
        if not future.cancel() and future.done() and future.exception() is None:
            pairs = zip(job, future.result(), strict=True)
            with suppress(SurrogateError):
                record(
                    [replace(run, outcome=outcome) for run, outcome in pairs if not outcome.failed]
                )


def _pickled(caller: Caller) -> bytes:
    import cloudpickle

    try:
        return bytes(cloudpickle.dumps(caller))
    except Exception as error:
        raise InputError(
            f"The simulator cannot be sent to a worker process: {error}. Open files, locks and "
            "libraries inside it, or use workers=1 with no timeout."
        ) from error


@contextmanager
def dispatcher(caller: Caller, execution: Execution) -> Iterator[Dispatcher]:
    """Workers start when first needed, and none outlives this block."""
    remote = execution.executor is not None
    if not remote and hasattr(caller.simulator, "_check_installed"):
        caller.simulator._check_installed()
    session = Session(
        secrets.token_hex(6), execution.timeout, None if remote else execution.folder, remote
    )
    batches = execution.workers if isinstance(caller.simulator, vectorized) else None

    def in_this_process(job: Job) -> "Future[list[Outcome]]":
        future: Future[list[Outcome]] = Future()
        future.set_result(caller(job, session.folder_for(job[0])))
        return future

    def in_a_worker(job: Job) -> "Future[list[Outcome]]":
        try:
            return executor.submit(run_isolated, session, job)
        except Exception as error:
            raise _executor_error(error) from error

    isolated = remote or execution.workers > 1 or execution.timeout is not None
    if isolated:
        session = replace(session, payload=_pickled(caller))
    threads = ThreadPoolExecutor(execution.workers)
    executor = execution.executor if remote else threads
    if hasattr(executor, "get_executor"):  # a Dask client
        executor = executor.get_executor(pure=False)
    slots = _MOST_QUEUED if remote and execution.workers == 1 else execution.workers
    try:
        yield Dispatcher(
            in_a_worker if isolated else in_this_process, slots, execution.retries, batches
        )
    finally:
        end_session(session.token)
        threads.shutdown()
        if session.folder is not None:
            with suppress(OSError):
                session.folder.rmdir()
