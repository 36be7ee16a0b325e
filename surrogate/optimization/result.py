"""What an optimisation found, and how."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from surrogate.display import Displayed
from surrogate.errors import InputError, listing, warn
from surrogate.models.compute import one_blas_thread
from surrogate.optimization.answer import Answer
from surrogate.optimization.evidence import Evidence
from surrogate.optimization.notes import notes_on, on_bounds
from surrogate.optimization.pareto import compromise
from surrogate.optimization.round import Round
from surrogate.optimization.rule import describe_round
from surrogate.space.space import RUN_COLUMNS
from surrogate.tables.series import is_series


class Result(Displayed):
    """Every reported point was simulated, unless `predicted` says that an emulator stood in.

    Attributes:
        front: the feasible, non-dominated runs. For a noisy or robust search each row stands for
            `run_count` runs: outputs are their means, with `<goal>_se` and `<goal>_predicted`
            beside.
        active: the inputs that the last round searched.
        fixed: the values that the other inputs had.
        stop_reason: why the search ended.
        notes: what a reader should know about these figures.
    """

    def __init__(
        self,
        state: Round,
        rounds: Sequence[dict[str, Any]],
        stop_reason: str,
        notes: Sequence[str] = (),
    ) -> None:
        self._answer = Answer(state)
        self._rounds = list(rounds)
        self.stop_reason = stop_reason
        with one_blas_thread():
            last = self._rounds[-1] if self._rounds else _only_round(state)
            self.front = self._answer.table(self._answer.front)
        self.active: list[str] = last["active"]
        self.fixed: dict[str, Any] = last["fixed"]
        self.notes = [*notes_on(self._answer, self.active), *notes]
        if not self.feasible:
            warn(self.notes[0])

    @property
    def feasible(self) -> bool:
        """Whether any simulated point meets the constraints."""
        return bool(self._answer.front)

    @property
    def predicted(self) -> bool:
        """Whether the front holds an emulator's predictions in place of simulations."""
        return self._answer.predicted

    @property
    def best(self) -> "pd.Series[Any]":
        """With one objective, the best run. If none is feasible, the `closest`."""
        if len(self._answer.evidence.goals.objectives) > 1:
            raise InputError("With several objectives no run is best. Use front, or compromise.")
        return self.compromise

    @property
    def compromise(self) -> "pd.Series[Any]":
        """The front's point nearest to the ideal, with each objective scaled over the front."""
        if not self.feasible:
            return self.closest
        objectives = np.array([decision.objectives for decision in self._answer.front])
        return self.front.astype(object).iloc[compromise(objectives)]

    @property
    def closest(self) -> "pd.Series[Any]":
        """The run that comes nearest to meeting the constraints.

        Its entry `feasible` says if it does.
        """
        answer = self._answer
        if not answer.evidence.decisions:
            raise InputError(self.notes[0])
        row = answer.table([answer.closest]).assign(feasible=answer.is_feasible(answer.closest))
        return row.astype(object).iloc[0]

    @property
    def rounds(self) -> pd.DataFrame:
        """For each round, the ids of its runs and the inputs that it searched."""
        columns = {
            key: [entry[key] for entry in self._rounds] for key in ("runs", "active", "fixed")
        }
        return pd.DataFrame(columns, index=pd.RangeIndex(1, len(self._rounds) + 1, name="round"))

    @property
    def confirmations(self) -> pd.DataFrame:
        """For each proposed run, the prediction beforehand and the simulated value."""
        evidence = self._answer.evidence
        row_of = {run: row for row, run in enumerate(evidence.ids.tolist())}
        rows = {}
        for number, entry in enumerate(self._rounds, start=1):
            for place, run in enumerate(entry["runs"]):
                if run not in row_of:  # it was cancelled, or is at a cheaper level
                    continue
                rows[run] = {"round": number}
                for name, predicted in entry["predicted"].items():
                    simulated = evidence.values[name][row_of[run]]
                    rows[run] |= {
                        f"{name}_predicted": predicted[place],
                        f"{name}_simulated": simulated,
                    }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("run_id")

    @cached_property
    def progress(self) -> pd.DataFrame:
        """After each run: the `best` value so far or, for several objectives, the `hypervolume`.

        The hypervolume is a share of the box around the final front. Under noise these are the
        emulators' values, since a single run may be lucky.
        """
        return self._answer.progress()

    def _sections(self) -> Iterator[Any]:
        hidden = [name for name in self.front if name in RUN_COLUMNS or is_series(self.front[name])]
        kind = "predicted" if self.predicted else "simulated"
        yield f"{len(self.front)} {kind} point(s) on the front. {self.stop_reason}"
        if len(self.front):
            yield self.front.drop(columns=hidden)
        if len(self.front) > 1:
            yield f"Suggested compromise: run {self.compromise.name}."
        yield f"Searched: {listing(self.active)}."
        yield from self.notes


def _only_round(state: Round) -> dict[str, Any]:
    """What a round would search, where the budget left room for none."""
    evidence = state.evidence
    if not len(evidence.tried):
        free = np.array(evidence.space.names)[state.free]
        return {"active": free.tolist(), "fixed": {}}
    if not evidence.fittable:
        return describe_round(evidence.space, np.flatnonzero(state.free), evidence.tried[0])
    return describe_round(evidence.space, state.active, state.held)


def evidence_of(result: Result) -> Evidence:
    """The runs and goals behind it, which are kept out of the public class."""
    return result._answer.evidence


def bounds_reached(result: Result) -> list[str]:
    return on_bounds(result._answer, result.active)
