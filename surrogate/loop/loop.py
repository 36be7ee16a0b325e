"""The one loop: a first design, then what a question's rule proposes, until the budget is spent.

The next batch depends only on the stored runs and the seed, so an interrupted study carries on
exactly where it stopped, and runs made elsewhere follow the same path. An asynchronous loop plans
whenever a worker comes free, so its path also depends on the order in which runs end.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError, StoreError, warn
from surrogate.loop.dispatcher import Dispatcher
from surrogate.loop.history import first_run_since_change, history
from surrogate.loop.level_choice import Limits, cheap_room, choose_levels, top_is_due
from surrogate.loop.lifting import Lifting, Readings, lift
from surrogate.loop.pilot import Design, pilot
from surrogate.loop.runner import Runner
from surrogate.models.compute import one_blas_thread
from surrogate.runs.record import Purpose, Run, point_key
from surrogate.runs.table import output_names

LEAST_TO_FIT = 3  # distinct points; two would always lie on a line
# Of a first design. The older runs say much about the new part too.
_DESIGN_SHARE_AFTER_GROWTH = 0.5
_RUNS_AN_EXTRA = 4  # a round may add one more cheap run for so many made


@dataclass(frozen=True)
class Proposal:
    """The codes of the next runs, and anything that their rule needs to remember of this round.

    The first `at_top` need the top level of fidelity. The loop chooses the others' levels.
    """

    codes: Floats
    purpose: Purpose
    record: Mapping[str, Any] | None = None
    at_top: int = 0


class Rule(Protocol):
    """What a question brings to the loop."""

    @property
    def label(self) -> str:
        """For the progress bar."""

    @property
    def key(self) -> str:
        """The name of the store's note that lists its rounds' records, each with its runs' ids."""

    def first_design_size(self) -> int:
        """The space-filling runs that it needs before its first round."""

    def check(self, runs: Sequence[Run]) -> None:
        """Raise if the question does not fit the outputs of these runs."""

    def propose(self, runs: Sequence[Run], batch: int, room: int) -> Proposal:
        """About a `batch` of the `room` runs that are left; none once the question is settled."""


@dataclass(frozen=True)
class Loop:
    """`budget` is the total of the study's runs. With None there is no end, which suits `ask`.

    `outputs` are those that the question needs, which the older runs of a study may lack. `design`
    gives so many first points, for a question that needs others than the study's own. They are
    stored with the `design_purpose`. With `readings`, the rule can `lift` cheap runs, so it sees
    those of every level of fidelity. Any other rule has only the top one.
    """

    runner: Runner
    rule: Rule
    budget: float | None
    batch: int
    outputs: Sequence[str] = ()
    design: Design | None = None
    asynchronous: bool = False
    design_purpose: Purpose = "explore"
    readings: Readings | None = None

    @property
    def finished(self) -> bool:
        """Whether the budget is spent, and no run of it was left in flight."""
        spent = self.budget is not None and self.runner.room(self.budget) <= 0
        return spent and not self.runner.unfinished(before=self.budget)

    @property
    def awaits_an_output(self) -> bool:
        """Whether the question does not fit the stored outputs, but the study has just changed."""
        store = self.runner.store
        edited = self.runner.edits is not None and self.runner.edits.edited
        since = first_run_since_change(store)
        if self.finished or not (edited or since) or not (known := self.runner.top_results()):
            return False
        if not edited and known[-1].id >= since:
            return False
        try:
            self.rule.check(known)
        except InputError:
            return True
        return False

    def run(self) -> None:
        """Make runs until the budget is spent or the question is settled."""
        if self.finished:
            return
        if self.asynchronous:
            with self._working() as dispatcher:
                dispatcher.complete(self.runner.unfinished(before=self.budget), self._refill)
            return
        self._warn_of_idle_workers()
        with self.resumed() as dispatcher:
            while planned := self._plan(self.batch):
                dispatcher.complete(planned)

    def settle(self, remember: Callable[[], None]) -> None:
        """Note the question for reports, and run. With no simulator, the runs told must do."""
        runner = self.runner
        if self.finished or (runner.caller is None and runner.store.with_outputs(limit=1)):
            with suppress(StoreError):  # a finished study may well be read-only
                remember()
            return
        runner.require_simulator()
        with runner.store.sole_writer():
            remember()
            self.run()

    def ask(self) -> list[Run]:
        """Plan the next batch, to be made elsewhere."""
        planned = self._plan(self.batch, elsewhere=True, exact=True)
        while self._has_levels and (missing := self.batch - len(planned)) > 0:
            if not (more := self._plan(missing, elsewhere=True, exact=True)):
                break
            planned += more
        return planned

    @property
    def _has_levels(self) -> bool:
        return bool(self.readings and self.runner.levels.top)

    @contextmanager
    def resumed(self) -> Iterator[Dispatcher]:
        """A hold on the workers, once they have made the runs that an interruption left."""
        with self._working() as dispatcher:
            dispatcher.complete(self.runner.unfinished(before=self.budget))
            yield dispatcher

    def _working(self) -> AbstractContextManager[Dispatcher]:
        runner = self.runner
        total = self.budget or 0
        done = min(runner.spent(), total) - runner.levels.cost(runner.unfinished(self.budget))
        results = runner.top_results() if runner.levels.top else runner.store.with_outputs(limit=1)
        known = results and not self.awaits_an_output
        check = None if known else lambda run: self.rule.check([run])
        return runner.working(self.rule.label, total, done, check=check)

    def adopt(
        self, proposal: Proposal, elsewhere: bool = False, levels: Ints | None = None
    ) -> list[Run]:
        """Store a proposal's runs as pending, together with its record."""
        store = self.runner.store
        if not len(proposal.codes):
            return []
        with store.transaction("IMMEDIATE"):
            planned = self.runner.plan(proposal.codes, proposal.purpose, None, elsewhere, levels)
            if proposal.record is not None:
                record = {**proposal.record, "runs": [run.id for run in planned]}
                store.save_note(self.rule.key, [*store.note(self.rule.key, []), record])
        return planned

    def _refill(self, in_flight: int) -> list[Run]:
        """A run for each free worker. An executor of unknown size is taken to have a `batch`."""
        execution = self.runner.execution
        unknown = execution.executor is not None and execution.workers == 1
        free = (self.batch if unknown else execution.workers) - in_flight
        return self._plan(free, can_wait=in_flight > 0, exact=True) if free > 0 else []

    def _plan(
        self, batch: int, elsewhere: bool = False, can_wait: bool = False, exact: bool = False
    ) -> list[Run]:
        """With `exact`, cheap runs too count towards the `batch`."""
        runner = self.runner
        room = batch if self.budget is None else runner.room(self.budget)
        if room <= 0:
            return []
        runs = runner.store.runs()
        first = runner.store.next_id() if self.awaits_an_output else self._first_useful(runs)
        useful = [run for run in runs if run.id >= first or run.status != "ok"]
        design = self.design or runner.design
        size = self.rule.first_design_size()
        owed = max(self._owed_to_growth(size, runs), default=0)
        if self._has_levels:
            codes, levels = pilot(runner, useful, design, self.budget, batch if elsewhere else None)
            if len(codes):
                return self.adopt(Proposal(codes, self.design_purpose), elsewhere, levels)
            if not self.awaits_an_output and (lifting := lift(runner, runs, self.readings)):
                return self._plan_levels(runs, lifting, owed, batch, elsewhere, exact)
        else:
            runs = runner.at_top(runs)
        useful = runner.at_top(useful)
        missing = max(size - len(useful), owed)
        points = {point_key(run.point) for run in useful if run.outcome.outputs and run.inside}
        if missing > 0 or len(points) < LEAST_TO_FIT:
            count = min(room, missing if missing > 0 and not elsewhere else batch)
            codes = design(count, runner.at_top(runs))
            if len(codes) or can_wait:
                return self.adopt(Proposal(codes, self.design_purpose), elsewhere)
        return self.adopt(self.rule.propose(runs, batch, room), elsewhere)

    def _first_useful(self, runs: Sequence[Run]) -> int:
        """The id from which the study has had all of the `outputs`. A cheap level may never."""
        names = set(self.outputs).intersection(output_names(runs))
        oldest = next((run for run in self.runner.at_top(runs) if run.status == "ok"), None)
        if oldest is None or names <= oldest.outcome.outputs.keys():
            return 0
        return next((run.id for run in runs if names <= run.outcome.outputs.keys()), 0)

    def _plan_levels(
        self,
        runs: Sequence[Run],
        lifting: Lifting,
        owed: int,
        batch: int,
        elsewhere: bool,
        exact: bool,
    ) -> list[Run]:
        """Rounds of cheap runs grow with the study, or fitting would take most of the time."""
        runner = self.runner
        extra = 0 if exact or top_is_due(runner, self.budget) else len(runs) // _RUNS_AN_EXTRA
        room = batch if self.budget is None else runner.room(self.budget)
        proposal = Proposal(
            (self.design or runner.design)(owed, runs) if owed > 0 else np.empty(0),
            self.design_purpose,
        )
        if not len(proposal.codes):
            proposal = self.rule.propose(runs, batch + extra, room)
        if not len(proposal.codes):
            return []
        limits = Limits(
            math.inf if self.budget is None else self.budget - runner.spent(),
            cheap_room(runner, self.budget),
            max(batch, len(proposal.codes) - extra, proposal.at_top),
            batch if exact else math.inf,
        )
        with one_blas_thread():
            levels, twins, lower = choose_levels(
                runner, runs, lifting, proposal.codes, proposal.at_top, limits
            )
        with runner.store.transaction("IMMEDIATE"):
            planned = self.adopt(Proposal(twins, proposal.purpose), elsewhere, lower)
            chosen = replace(proposal, codes=proposal.codes[: len(levels)])
            return planned + self.adopt(chosen, elsewhere, levels)

    def _owed_to_growth(self, first_design_size: int, runs: Sequence[Run]) -> Iterator[int]:
        """Where a space has grown no run has been, and an emulator would only guess."""
        for change in history(self.runner.store):
            wanted = math.ceil(change.growth * _DESIGN_SHARE_AFTER_GROWTH * first_design_size)
            since = [run for run in runs if run.id >= change.first_run]
            yield wanted - sum(run.purpose != "optimize" for run in since)

    def _warn_of_idle_workers(self) -> None:
        if self.batch < (workers := self.runner.execution.workers):
            warn(
                f"With {workers} workers and a batch of {self.batch}, some workers will stand idle."
                f" Raise batch to {workers}, or pass asynchronous=True."
            )


def with_levels(loop: Loop, readings: Readings, noisy: bool) -> Loop:
    """For a question in whose answer a stochastic simulator's scatter counts."""
    if noisy and loop.runner.levels.top:
        warn(
            "The simulator is stochastic, and a cheaper level's scatter is not the top level's. So"
            " only top-level runs are made and used."
        )
    return loop if noisy else replace(loop, readings=readings)
