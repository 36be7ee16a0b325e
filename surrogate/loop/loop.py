"""The one loop: a first design, then what a question's rule proposes, until the budget is spent.

The next batch depends only on the stored runs and the seed, so an interrupted study carries on
exactly where it stopped, and runs made elsewhere follow the same path.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Protocol

from surrogate.arrays import Floats
from surrogate.errors import warn
from surrogate.loop.dispatcher import Dispatcher
from surrogate.loop.runner import Runner
from surrogate.runs.record import Purpose, Run, point_key

LEAST_TO_FIT = 3  # distinct points; two would always lie on a line


@dataclass(frozen=True)
class Proposal:
    """The codes of the next runs, and anything that their rule needs to remember of this round."""

    codes: Floats
    purpose: Purpose
    record: Mapping[str, Any] | None = None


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
    """`budget` is the total of the study's runs. With None there is no end, which suits `ask`."""

    runner: Runner
    rule: Rule
    budget: int | None
    batch: int

    @property
    def finished(self) -> bool:
        """Whether the budget is spent, and no run of it was left in flight."""
        spent = self.budget is not None and self.runner.store.count() >= self.budget
        return spent and not self.runner.unfinished(before=self.budget)

    def run(self) -> None:
        """Make runs until the budget is spent or the question is settled."""
        if not self.finished:
            self._warn_of_idle_workers()
            with self.resumed() as dispatcher:
                while planned := self._plan(elsewhere=False):
                    dispatcher.complete(planned)

    def ask(self) -> list[Run]:
        """Plan the next batch, to be made elsewhere."""
        return self._plan(elsewhere=True)

    @contextmanager
    def resumed(self) -> Iterator[Dispatcher]:
        """A hold on the workers, once they have made the runs that an interruption left."""
        runner = self.runner
        total = self.budget or 0
        done = min(runner.store.count(), total) - len(runner.unfinished(before=self.budget))
        known = runner.store.with_outputs(limit=1)
        check = None if known else lambda run: self.rule.check([run])
        with runner.working(self.rule.label, total, done, check=check) as dispatcher:
            dispatcher.complete(runner.unfinished(before=self.budget))
            yield dispatcher

    def adopt(self, proposal: Proposal, elsewhere: bool = False) -> list[Run]:
        """Store a proposal's runs as pending, together with its record."""
        store = self.runner.store
        if not len(proposal.codes):
            return []
        with store.transaction("IMMEDIATE"):
            planned = self.runner.plan(proposal.codes, proposal.purpose, elsewhere=elsewhere)
            if proposal.record is not None:
                record = {**proposal.record, "runs": [run.id for run in planned]}
                store.save_note(self.rule.key, [*store.note(self.rule.key, []), record])
        return planned

    def _plan(self, elsewhere: bool) -> list[Run]:
        runs = self.runner.store.runs()
        room = self.batch if self.budget is None else self.budget - len(runs)
        if room <= 0:
            return []
        missing = self.rule.first_design_size() - len(runs)
        points = {point_key(run.point) for run in runs if run.outcome.outputs}
        if missing > 0 or len(points) < LEAST_TO_FIT:
            count = min(room, missing if missing > 0 and not elsewhere else self.batch)
            if planned := self.adopt(Proposal(self.runner.design(count), "explore"), elsewhere):
                return planned
        return self.adopt(self.rule.propose(runs, self.batch, room), elsewhere)

    def _warn_of_idle_workers(self) -> None:
        if self.batch < (workers := self.runner.execution.workers):
            warn(
                f"With {workers} workers and a batch of {self.batch}, some workers will stand idle."
                f" Raise batch to {workers}."
            )
