"""One call's hold on the store and the workers. Each run is committed as it ends."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

from surrogate.errors import SimulatorError, warn
from surrogate.loop.edits import EditWatch
from surrogate.loop.levels import Levels
from surrogate.runs.dispatch import HOPELESS_AFTER, Refill, WorkerPool
from surrogate.runs.outputs import shape_warnings
from surrogate.runs.record import Outcome, Run
from surrogate.runs.store import Store
from surrogate.runs.table import output_names

Check = Callable[[Run], object]

_REMEDY = "Fix the cause, then call retry_failed() (or use --retry-failed)."


@dataclass(frozen=True)
class Dispatcher:
    """`checks` see the first good top-level run, and `made` holds all that this call has made."""

    store: Store
    workers: WorkerPool
    advance: Callable[[float], None]
    checks: list[Check]
    levels: Levels
    edits: EditWatch | None = None
    made: dict[int, Run] = field(default_factory=dict)
    _warned: set[str] = field(default_factory=set)  # the outputs that changed their shape

    @cached_property
    def _began_with_success(self) -> bool:
        return bool(self.store.with_outputs(limit=1))

    def _proven(self) -> bool:
        return self._began_with_success or any(run.outcome.outputs for run in self.made.values())

    def complete(self, runs: Sequence[Run], refill: Refill | None = None) -> list[Run]:
        """Make those that are pending, and any that `refill` adds. Return all that were given."""
        pending = list({run.id: run for run in runs if run.outcome.status == "pending"}.values())
        if pending or refill:
            self._make(pending, refill)
            self._stop_if_hopeless()
        return self.latest(runs)

    def _make(self, pending: list[Run], refill: Refill | None) -> None:
        """Workers give up early if no run works, but a cheap level may fail where the top works."""
        planned = list(pending)

        def remembered(in_flight: int) -> Sequence[Run]:
            planned.extend(more := refill(in_flight) if refill else ())
            return more

        self.workers.run(pending, self._record, self._proven(), remembered if refill else None)
        if self._proven() or self.levels.at_top(list(self.made.values())):
            return
        self.workers.run(self.levels.at_top(planned), self._record, False)
        if self._proven():
            left = [run for run in planned if run.id not in self.made]
            self.workers.run(left, self._record, True, refill)

    def _stop_if_hopeless(self) -> None:
        if len(self.made) >= HOPELESS_AFTER and not self._proven():
            raise hopeless(sorted(self.made.values(), key=lambda run: run.id))
        if self.levels.top and not self.levels.at_top(self.store.with_outputs()):
            failed = self.levels.at_top([run for run in self.made.values() if run.outcome.failed])
            if len(failed) >= HOPELESS_AFTER:
                raise hopeless(sorted(failed, key=lambda run: run.id), "top-level runs")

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
            self.edits.record(runs)
        self.made.update({run.id: self.store.as_stored(run) for run in runs})
        self.advance(self.levels.cost(runs))
        self._warn_of_changed_shapes(runs)
        for run in runs:
            if self.checks and not run.outcome.failed and self.levels.at_top([run]):
                self.checks.pop()(run)
            if run.outcome.unusable:
                self._stop_if_never_usable(run)

    def _warn_of_changed_shapes(self, runs: list[Run]) -> None:
        for run, level in zip(runs, self.levels.of(runs), strict=True):
            good = (other for other in self.made.values() if other.outcome.outputs)
            first = next((o.outcome.outputs for o in good if self.levels.of([o]) == level), {})
            for name, text in shape_warnings(run.outcome.outputs, first).items():
                if name not in self._warned:
                    self._warned.add(name)
                    warn(text)

    def _stop_if_never_usable(self, run: Run) -> None:
        """Text in place of an output that other runs have is one run's failure, and no more."""
        if any(other.outcome.status == "ok" for other in self.made.values()):
            return
        known = output_names(self.store.with_outputs())
        if not known or (run.outcome.outputs and not set(run.outcome.unusable) <= set(known)):
            raise SimulatorError(
                f"The study stopped after run {run.id}, since an output can never be used."
                f" {run.outcome.error} Return numbers, arrays or pandas Series. {_REMEDY}"
            )


def hopeless(failed: Sequence[Run], kind: str = "runs") -> SimulatorError:
    first = failed[0]
    return SimulatorError(
        f"All {len(failed)} {kind} so far failed, so the study stopped. {_REMEDY} The first was"
        f" run {first.id}, at {first.point}:\n{first.outcome.traceback or first.outcome.error}"
    )
