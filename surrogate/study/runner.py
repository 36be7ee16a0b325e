"""Planning runs and making them.

A batch is stored as pending before any of it is made, and each run is committed as it ends. The
next batch depends only on the stored runs, so an interrupted study carries on exactly where it
stopped.
"""

import math
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property

from surrogate.arrays import Floats
from surrogate.designs.design import Method
from surrogate.errors import FailedRunsWarning, InputError, SimulatorError, warn
from surrogate.progress import progress
from surrogate.runs.dispatch import HOPELESS_AFTER, Dispatcher, Execution, dispatcher
from surrogate.runs.record import Outcome, Purpose, Run, derived_seed, point_key
from surrogate.runs.simulator import Caller
from surrogate.runs.store import Store
from surrogate.runs.table import codes_of
from surrogate.space.inputs import Choice, Integer
from surrogate.space.space import Space, to_points
from surrogate.study.edits import EditWatch

Check = Callable[[Run], object]

# Planning this many takes gigabytes, and each further million takes more.
MAX_RUNS_A_CALL = 5_000_000
_DEFAULT_METHOD = Method()
_REMEDY = "Fix the cause, then call retry_failed() (or use --retry-failed)."


@dataclass(frozen=True)
class Runner:
    space: Space
    store: Store
    caller: Caller | None
    execution: Execution
    seed: int
    common_random_numbers: bool
    edits: EditWatch | None = None

    def check_for_edits(self) -> None:
        if self.edits is not None:
            self.edits.check()

    def require_plannable(self, points: int) -> None:
        """A small space sets its own limit."""
        require_few_runs(min(points, math.prod(map(_distinct_values, self.space))))

    def new_run(
        self, number: int, point: dict[str, object], replicate: int, purpose: Purpose
    ) -> Run:
        where = None if self.common_random_numbers else point_key(point)
        return Run(number, point, replicate, derived_seed(self.seed, where, replicate), purpose)

    def step_seed(self, step: str) -> int:
        return derived_seed(self.seed, step, self.store.count())

    @property
    def stochastic(self) -> bool:
        return self.caller is not None and self.caller.stochastic

    def design(self, count: int, method: Method = _DEFAULT_METHOD) -> Floats:
        """Further space-filling points. Fewer come back only if the space holds no more."""
        runs = self.store.runs()
        spread = codes_of(self.space, [run for run in runs if run.purpose != "optimize"])
        return method.further(self.space, count, spread, codes_of(self.space, runs), self.seed)

    def plan(
        self,
        codes: Floats,
        purpose: Purpose,
        replicates: int | None = None,
        elsewhere: bool = False,
    ) -> list[Run]:
        """The first `replicates` runs at each point, stored or new.

        With None, one further run at each.
        """
        require_few_runs(len(codes) * (replicates or 1))
        planned: list[Run] = []
        with self.store.transaction("IMMEDIATE"):
            number = self.store.count()
            for point in to_points(self.space, codes):
                stored = self.store.runs_at(point)
                wanted = (
                    range(len(stored), len(stored) + 1) if replicates is None else range(replicates)
                )
                for replicate in wanted:
                    if replicate == len(stored):
                        stored.append(
                            replace(
                                self.new_run(number, point, replicate, purpose), elsewhere=elsewhere
                            )
                        )
                        self.store.save(stored[-1:])
                        number += 1
                    planned.append(stored[replicate])
        return planned

    def explored(self) -> list[Run]:
        return [run for run in self.store.runs() if run.purpose == "explore"]

    def explore(
        self, count: int, method: Method = _DEFAULT_METHOD, check: Check | None = None
    ) -> list[Run]:
        """The first `count` space-filling runs, made where they are missing."""
        self.require_plannable(count)
        runs = self.explored()[:count]
        made = sum(run.outcome.status != "pending" or run.elsewhere for run in runs)
        if made < count:
            with self.working("Exploring", count, made, check=check) as shift:
                shift.complete([run for run in self.explored()[:count] if not run.elsewhere])
                if (missing := count - len(self.explored())) > 0:
                    shift.complete(self.plan(self.design(missing, method), "explore"))
            runs = self.explored()[:count]
        else:
            self.check_for_edits()
        if len(runs) < count:
            warn(
                f"Every point of the space has been run, so there are {len(runs)} space-filling"
                f" runs, not {count}."
            )
        return runs

    def unfinished(self, before: int | None = None) -> list[Run]:
        """Runs that an interruption left pending, not those that were handed out."""
        return [
            r
            for r in self.store.runs("pending")
            if not r.elsewhere and (before is None or r.id < before)
        ]

    @contextmanager
    def working(
        self, label: str, total: int, done: int = 0, quiet: bool = False, check: Check | None = None
    ) -> Iterator["Shift"]:
        """`check` sees the first good run at once, so a misspelt output costs just that run."""
        if self.caller is None:
            raise InputError(
                "This study has no simulator. Hand out runs with ask, and return them with tell."
            )
        self.check_for_edits()
        with ExitStack() as stack:
            stack.enter_context(self.store.sole_writer())
            stack.enter_context(self.store.room_reserved())
            workers = stack.enter_context(dispatcher(self.caller, self.execution))
            shift = Shift(
                self.store,
                workers,
                stack.enter_context(progress(label, total, done)),
                [check] if check else [],
                self.edits,
            )
            yield shift
        failed = [run for run in shift.made.values() if run.outcome.failed]
        if failed and not quiet:
            first = min(failed, key=lambda run: run.id)
            warn(
                f"{len(failed)} of {len(shift.made)} runs failed; run_error in the table of runs"
                f" says why. The first, run {first.id}: {first.outcome.error}",
                FailedRunsWarning,
            )


@dataclass(frozen=True)
class Shift:
    """One call's hold on the store and the workers."""

    store: Store
    workers: Dispatcher
    advance: Callable[[int], None]
    checks: list[Check]
    edits: EditWatch | None = None
    made: dict[int, Run] = field(default_factory=dict)

    @cached_property
    def _began_with_success(self) -> bool:
        return bool(self.store.with_outputs(limit=1))

    def _proven(self) -> bool:
        return self._began_with_success or any(run.outcome.outputs for run in self.made.values())

    def complete(self, runs: Sequence[Run]) -> list[Run]:
        """Make those that are pending, and return them all."""
        pending = list({run.id: run for run in runs if run.outcome.status == "pending"}.values())
        if pending:
            self.workers.run(pending, self._record, self._proven())
            if len(self.made) >= HOPELESS_AFTER and not self._proven():
                raise hopeless(sorted(self.made.values(), key=lambda run: run.id))
        return self.latest(runs)

    def latest(self, runs: Sequence[Run]) -> list[Run]:
        return [self.made.get(run.id, run) for run in runs]

    def again(self, runs: Sequence[Run]) -> list[Run]:
        """Each keeps its old failure in the store until its new outcome replaces it."""
        return self.complete(
            [
                replace(run, outcome=Outcome("pending", run.outcome.outputs), elsewhere=False)
                for run in runs
            ]
        )

    def _record(self, runs: list[Run]) -> None:
        self.store.save_results(runs)
        if self.edits is not None and any(run.outcome.outputs for run in runs):
            self.edits.record()
        self.made.update({run.id: run for run in runs})
        self.advance(len(runs))
        for run in runs:
            if self.checks and not run.outcome.failed:
                self.checks.pop()(run)


def require_few_runs(count: int) -> None:
    if count > MAX_RUNS_A_CALL:
        raise InputError(
            f"{count:,} runs are more than the limit of {MAX_RUNS_A_CALL:,} for one call. Fit an"
            " emulator to fewer, and let it predict the rest."
        )


def _distinct_values(item: object) -> int:
    """Or, for an input that is not discrete, more than a call may plan."""
    if isinstance(item, Choice):
        return len(item.labels)
    return item.high - item.low + 1 if isinstance(item, Integer) else sys.maxsize


def hopeless(failed: Sequence[Run]) -> SimulatorError:
    first = failed[0]
    return SimulatorError(
        f"All {len(failed)} runs so far failed, so the study stopped. {_REMEDY} The first was run "
        f"{first.id}, at {first.point}:\n{first.outcome.traceback or first.outcome.error}"
    )
