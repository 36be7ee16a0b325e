"""Planning runs. A batch is stored as pending before any of it is made."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from surrogate.arrays import Floats, Ints
from surrogate.designs.design import Method
from surrogate.errors import FailedRunsWarning, InputError, warn
from surrogate.loop.compatibility import Terms
from surrogate.loop.dispatcher import Check, Dispatcher
from surrogate.loop.edits import EditWatch
from surrogate.loop.levels import Levels
from surrogate.progress import progress
from surrogate.runs.dispatch import Execution, worker_pool
from surrogate.runs.record import Purpose, Run, derived_seed, next_replicates, point_key
from surrogate.runs.simulator import Caller
from surrogate.runs.store import Store
from surrogate.runs.table import codes_of
from surrogate.space.fidelity import fidelity_of, joined_codes, without_fidelity
from surrogate.space.space import Space, point_count, to_points

# Planning this many takes gigabytes, and each further million takes more.
MAX_RUNS_A_CALL = 5_000_000
_DEFAULT_METHOD = Method()


@dataclass(frozen=True)
class Runner:
    """Codes are those of `space`, which lacks any `Fidelity`. A run's point has its level too."""

    whole_space: Space
    store: Store
    caller: Caller | None
    execution: Execution
    seed: int
    common_random_numbers: bool
    terms: Terms
    edits: EditWatch | None = None
    units: Mapping[str, str] = field(default_factory=dict)

    @cached_property
    def space(self) -> Space:
        return without_fidelity(self.whole_space)

    @cached_property
    def levels(self) -> Levels:
        return Levels.stored(fidelity_of(self.whole_space), self.store)

    def at_top(self, runs: Sequence[Run]) -> list[Run]:
        return self.levels.at_top(runs)

    def top_results(self) -> list[Run]:
        """The runs that a question must fit. A cheaper level may lack an output."""
        return self.at_top(self.store.with_outputs())

    def spent(self) -> float:
        """Of a budget, in top-level runs."""
        return self.levels.cost(self.counted()) if self.levels.top else self.store.count()

    def room(self, budget: float) -> int:
        """The top-level runs that it still allows."""
        return math.floor(round(budget - self.spent(), 9))

    def check_for_edits(self) -> None:
        self.terms.check(self.store)
        if self.edits is not None:
            self.edits.check()

    def require_simulator(self) -> Caller:
        if self.caller is None:
            raise InputError(
                "This study has no simulator. Hand out runs with ask, and return them with tell."
            )
        return self.caller

    def require_plannable(self, points: int) -> None:
        """A small space sets its own limit."""
        require_few_runs(int(min(points, point_count(self.space))))

    def new_run(
        self, number: int, point: dict[str, object], replicate: int, purpose: Purpose
    ) -> Run:
        where = None if self.common_random_numbers else point_key(point)
        run = Run(number, point, replicate, derived_seed(self.seed, where, replicate), purpose)
        return self.with_held_inputs(run)

    def with_held_inputs(self, run: Run) -> Run:
        """A new run remembers the dropped inputs' values, in case those inputs return."""
        held = self.terms.assumed.held
        return replace(run, original_point=run.point | held) if held else run

    def step_seed(self, step: str) -> int:
        return derived_seed(self.seed, step, self.store.count())

    def round_key(self, name: str) -> str:
        """The name of a note that holds only until the space or a stored result changes."""
        revision = self.store.note("revision", 0)
        return f"{name} #{revision}" if revision else name

    def withdrawn(self) -> list[Run]:
        """The runs in the present space whose results were withdrawn."""
        return [run for run in self.store.withdrawn() if run.inside and not run.cancelled]

    @property
    def stochastic(self) -> bool:
        return self.caller is not None and self.caller.stochastic

    def design(
        self, count: int, runs: Sequence[Run] | None = None, method: Method = _DEFAULT_METHOD
    ) -> Floats:
        """Space-filling points beside these runs, by default the top level's.

        Fewer come back only if the space holds no more.
        """
        runs = self.at_top(self.store.runs()) if runs is None else runs
        runs = [run for run in runs if run.inside]
        spread = codes_of(self.space, [run for run in runs if run.purpose != "optimize"])
        taken = codes_of(self.space, [*runs, *self.withdrawn()])
        return method.further(self.space, count, spread, taken, self.seed)

    def points(self, codes: Floats, levels: Ints | None = None) -> list[dict[str, Any]]:
        """The simulator's keywords, by default at the top level."""
        at = self.levels.top if levels is None else levels
        return to_points(self.whole_space, joined_codes(self.whole_space, at, codes))

    def plan(
        self,
        codes: Floats,
        purpose: Purpose,
        replicates: int | None = None,
        elsewhere: bool = False,
        levels: Ints | None = None,
    ) -> list[Run]:
        """The first `replicates` runs at each point, stored or new, by default at the top level.

        With None, one further run at each.
        """
        require_few_runs(len(codes) * (replicates or 1))
        planned: list[Run] = []
        with self.store.transaction("IMMEDIATE"):
            self.terms.check(self.store)
            number = self.store.next_id()
            for point in self.points(codes, levels):
                every = self.store.every_run_at(point)
                stored = [run for run in every if run.in_use]
                replicate = max(next_replicates(every).values(), default=0)
                for place in [len(stored)] if replicates is None else range(replicates):
                    if place == len(stored):
                        run = self.new_run(number, point, replicate, purpose)
                        stored.append(replace(run, elsewhere=elsewhere))
                        self.store.save(stored[-1:])
                        number += 1
                        replicate += 1
                    planned.append(stored[place])
        return planned

    def counted(self) -> list[Run]:
        """The runs that a budget counts, in use or not."""
        return [run for run in self.store.every_run() if not run.cancelled]

    def explored(self) -> list[Run]:
        return [run for run in self.counted() if run.purpose == "explore"]

    def explore(
        self, count: int, method: Method = _DEFAULT_METHOD, check: Check | None = None
    ) -> list[Run]:
        """The first `count` space-filling runs of the top level, made where they are missing."""

        def first() -> list[Run]:
            return self.at_top(self.explored())[:count]

        self.require_plannable(count)
        runs = first()
        made = sum(run.outcome.status != "pending" or run.elsewhere for run in runs)
        if made < count:
            with self.working("Exploring", count, made, check=check) as dispatcher:
                dispatcher.complete([run for run in first() if not run.elsewhere])
                if (missing := count - len(first())) > 0:
                    dispatcher.complete(self.plan(self.design(missing, method=method), "explore"))
            runs = first()
        else:
            self.check_for_edits()
        if len(runs) < count:
            warn(
                f"Every point of the space has been run, so there are {len(runs)} space-filling"
                f" runs, not {count}."
            )
        return runs

    def unfinished(self, before: float | None = None) -> list[Run]:
        """Runs that an interruption left pending, not those that were handed out.

        With `before`, only those among the first of the study that cost so much.
        """
        runs = [run for run in self.store.runs("pending") if run.inside and not run.elsewhere]
        if runs and before is not None and before < self.spent():
            counted = self.counted()
            limit = counted[len(self.levels.within(counted, before))].id
            return [run for run in runs if run.id < limit]
        return runs

    def failures(self) -> list[Run]:
        """Those that may be tried again."""
        return [run for run in self.store.failures() if run.inside]

    @contextmanager
    def working(
        self,
        label: str,
        total: float,
        done: float = 0,
        quiet: bool = False,
        check: Check | None = None,
    ) -> Iterator[Dispatcher]:
        """`check` sees the first good run at once, so a misspelt output costs just that run."""
        caller = self.require_simulator()
        self.check_for_edits()
        with ExitStack() as stack:
            stack.enter_context(self.store.sole_writer())
            stack.enter_context(self.store.room_reserved())
            workers = stack.enter_context(worker_pool(caller, self.execution))
            dispatcher = Dispatcher(
                self.store,
                workers,
                stack.enter_context(progress(label, total, done)),
                [check] if check else [],
                self.levels,
                self.edits,
            )
            yield dispatcher
        failed = [run for run in dispatcher.made.values() if run.outcome.failed]
        if failed and not quiet:
            first = min(failed, key=lambda run: run.id)
            warn(
                f"{len(failed)} of {len(dispatcher.made)} runs failed; run_error in the table of"
                f" runs says why. The first, run {first.id}: {first.outcome.error}",
                FailedRunsWarning,
            )


def require_few_runs(count: int) -> None:
    if count > MAX_RUNS_A_CALL:
        raise InputError(
            f"{count:,} runs are more than the limit of {MAX_RUNS_A_CALL:,} for one call. Fit an"
            " emulator to fewer, and let it predict the rest."
        )
