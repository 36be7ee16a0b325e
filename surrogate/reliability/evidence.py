"""What the runs so far say of an event."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.analysis.tails.event import Event
from surrogate.analysis.tails.limit_state import LimitState, fit_limit_state, is_graded
from surrogate.arrays import Floats, Mask
from surrogate.loop.lifting import Lifting
from surrogate.loop.loop import LEAST_TO_FIT
from surrogate.reliability.level_error import with_level_errors
from surrogate.reliability.question import Question
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of, output_names
from surrogate.space.expression import Columns

_CRASHED = "run_error"  # as a column of an event. No input or output can have this name.


@dataclass(frozen=True)
class Evidence:
    question: Question
    runs: Sequence[Run]
    withdrawn: Sequence[Run]
    noisy: bool
    lifting: Lifting | None = None  # of these runs, if some are at a cheaper level of fidelity

    @cached_property
    def event(self) -> Event:
        return self.question.event(self._outputs)

    @cached_property
    def codes(self) -> Floats:
        return codes_of(self.question.space, self.runs)

    @cached_property
    def columns(self) -> Columns:
        lifted = {} if self.lifting is None else self.lifting.values
        return {
            **self.event.columns(self.runs),
            **{name: own[:, 0] for name, own in lifted.items()},
        }

    @property
    def real(self) -> Mask:
        """The runs of the top level. The others' values are estimates of it."""
        return np.ones(len(self.runs), dtype=bool) if self.lifting is None else self.lifting.real

    def readings(self) -> dict[str, Floats]:
        """None of them, if a limit is a flag: that has no difference between levels to learn."""
        event = self.event
        limits = (limit for limit in event.limits if not event.is_known(limit))
        graded = all(
            is_graded(one, self.columns, event.is_given(one, self.columns)) for one in limits
        )
        return {name: self.columns[name] for name in event.outputs if graded}

    @cached_property
    def outcomes(self) -> Floats:
        """1 for each run in which the event holds, 0 where it does not, and else NaN."""
        return self.event.outcomes(self.columns)

    @cached_property
    def crashed(self) -> Mask:
        """The failed runs that leave the event undecided."""
        failed = np.array([run.outcome.failed for run in self.runs], dtype=bool)
        return np.asarray(failed & np.isnan(self.outcomes))

    @cached_property
    def pending(self) -> Mask:
        return np.array([run.outcome.status == "pending" for run in self.runs], dtype=bool)

    @cached_property
    def eligible(self) -> Mask:
        """The runs that could happen: in the present space, and at the fixed values."""
        held = self.question.normal.held
        inside = np.array([run.inside for run in self.runs], dtype=bool)
        return np.asarray(inside & (self.codes[:, list(held)] == list(held.values())).all(axis=1))

    @cached_property
    def taken(self) -> Floats:
        return np.vstack([self.codes, codes_of(self.question.space, self.withdrawn)])

    @property
    def fittable(self) -> bool:
        if not any(run.outcome.outputs for run in self.runs):
            return False
        given = (self.event.is_given(limit, self.columns) for limit in self.event.limits)
        return all(len(np.unique(self.codes[rows], axis=0)) >= LEAST_TO_FIT for rows in given)

    def limit_state(self) -> LimitState:
        return self._fitted(self.event, self.columns)

    def limit_state_with_crashes(self) -> LimitState:
        """Its last quantity is whether a run crashes."""
        question = self.question
        event = question.event([*self._outputs, _CRASHED], f"({question.text}) or {_CRASHED} == 1")
        judged = self.crashed | (np.isfinite(self.outcomes) & self.real)
        return self._fitted(
            event, {**self.columns, _CRASHED: np.where(judged, self.crashed, np.nan)}
        )

    def _fitted(self, event: Event, columns: Columns) -> LimitState:
        state = fit_limit_state(event, self.question.normal, self.codes, columns, self.noisy)
        return state if self.lifting is None else with_level_errors(state, self.lifting.ladders)

    @cached_property
    def _outputs(self) -> list[str]:
        """Until a run is whole, a name that no run has may be an output that was undefined."""
        names = output_names(self.runs)
        if not any(run.outcome.status == "ok" for run in self.runs):
            errors = " ".join(run.outcome.error for run in self.runs)
            names += [n for n in self.question.early.expression.sources if repr(n) in errors]
        return names
