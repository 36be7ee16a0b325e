"""What an optimisation found, and how."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints
from surrogate.display import Displayed
from surrogate.errors import InputError, listing, warn
from surrogate.models.compute import one_blas_thread
from surrogate.optimization.evidence import Decision, Evidence, uncertain_inputs
from surrogate.optimization.pareto import compromise, front_of, hypervolume, reference_box
from surrogate.optimization.resolution import unproven, unresolved
from surrogate.optimization.round import Round
from surrogate.optimization.rule import describe_round
from surrogate.runs.table import run_table
from surrogate.space.inputs import Integer, Real
from surrogate.space.space import RUN_COLUMNS, Space, to_unit
from surrogate.tables.series import is_series

_ON_A_BOUND = 1e-3  # of an input's range


class Result(Displayed):
    """Every reported point was simulated, unless `predicted` says that an emulator stood in.

    Attributes:
        front: the feasible, non-dominated runs. For a noisy or robust search each row stands for
            `run_count` runs: outputs are their means, with `<goal>_se` and `<goal>_predicted`
            beside.
        active, fixed: the names searched in the last round, and the values that the others had.
        stop_reason: why the search ended.
        notes: what a reader should know about these figures.
    """

    def __init__(self, state: Round, rounds: Sequence[dict[str, Any]], stop_reason: str) -> None:
        self._state = state
        self._evidence = state.evidence
        self._rounds = list(rounds)
        self._averaged = self._evidence.noisy or self._evidence.sample is not None
        self._can_fit = self._evidence.fittable
        self.stop_reason = stop_reason
        with one_blas_thread():
            last = self._rounds[-1] if self._rounds else self._only_round()
            self._reported = self._choose()
            self.front = self._rows(self._reported)
        self.active: list[str] = last["active"]
        self.fixed: dict[str, Any] = last["fixed"]
        self.notes = self._notes()
        if not self.feasible:
            warn(self.notes[0])

    @property
    def feasible(self) -> bool:
        """Whether any simulated point meets the constraints."""
        return bool(len(self._reported))

    @property
    def predicted(self) -> bool:
        """Whether the front holds an emulator's predictions in place of simulations."""
        rows = [row for decision in self._reported for row in decision.rows]
        return any(self._evidence.runs[row].outcome.source == "emulator" for row in rows)

    @property
    def best(self) -> "pd.Series[Any]":
        """With one objective, the best run. If none is feasible, the `closest`."""
        if len(self._evidence.goals.objectives) > 1:
            raise InputError("With several objectives no run is best. Use front, or compromise.")
        return self.compromise

    @property
    def compromise(self) -> "pd.Series[Any]":
        """The front's point nearest to the ideal, with each objective scaled over the front."""
        if not self.feasible:
            return self.closest
        return self.front.astype(object).iloc[
            compromise(np.array([d.objectives for d in self._reported]))
        ]

    @property
    def closest(self) -> "pd.Series[Any]":
        """The run that comes nearest to meeting the constraints.

        Its entry `feasible` says if it does.
        """
        if not self._evidence.decisions:
            raise InputError(self.notes[0])
        rows = self._rows([self._nearest]).assign(feasible=self._meets(self._nearest))
        return rows.astype(object).iloc[0]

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
        rows = {}
        for number, entry in enumerate(self._rounds, start=1):
            for place, run in enumerate(entry["runs"]):
                rows[run] = {"round": number}
                for name, predicted in entry["predicted"].items():
                    simulated = self._evidence.values[name][run]
                    rows[run] |= {
                        f"{name}_predicted": predicted[place],
                        f"{name}_simulated": simulated,
                    }
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("run_id")

    @cached_property
    def progress(self) -> pd.DataFrame:
        """After each run: the `best` value so far or, for several objectives, the `hypervolume`.

        The hypervolume is a share of the box around the final front.
        """
        evidence = self._evidence
        objectives, violation = self._evidence.scores()
        several = objectives.shape[1] > 1
        values = np.full(len(evidence.runs), np.nan)
        box = (
            reference_box(objectives, violation, self._state.settings)
            if several and len(objectives)
            else None
        )
        ends = np.array([d.rows.max() for d in evidence.decisions])
        front = objectives[:0]
        for at in np.argsort(ends):
            if (
                self._meets(evidence.decisions[at])
                and not (front <= objectives[at]).all(axis=1).any()
            ):
                front = np.vstack([front, objectives[at]])
                front = front[front_of(front)]
                values[ends[at] :] = (
                    hypervolume(front, *box) if box else front[0, 0] * evidence.goals.signs[0]
                )
        column = {"hypervolume": np.nan_to_num(values)} if several else {"best": values}
        return pd.DataFrame(column, index=pd.RangeIndex(len(values), name="run_id"))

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

    def _only_round(self) -> dict[str, Any]:
        """What a round would search, where the budget left room for none."""
        state = self._state
        space = self._evidence.space
        if not self._can_fit:
            return describe_round(space, np.flatnonzero(state.free), self._evidence.tried[0])
        return describe_round(space, state.active, state.held)

    def _meets(self, decision: Decision) -> bool:
        return decision.violation <= 0 and not unproven(self._evidence, decision)

    @property
    def _nearest(self) -> Decision:
        """Of those that come equally near to the constraints, the best in the first objective."""
        return min(self._evidence.decisions, key=lambda d: (d.violation, d.objectives[0]))

    def _choose(self) -> list[Decision]:
        decisions = [decision for decision in self._evidence.decisions if self._meets(decision)]
        if self._evidence.noisy:
            decisions = [decision for decision in decisions if len(decision.rows) > 1] or decisions
        if not decisions:
            return []
        objectives = np.array([decision.objectives for decision in decisions])
        unconfirmed = len(decisions[0].rows) == 1
        if self._evidence.noisy and self._can_fit and (objectives.shape[1] == 1 or unconfirmed):
            # The emulator pools the neighbours' runs too, so a lucky mean cannot win.
            objectives = self._forecast(decisions)
        front = front_of(objectives)
        return [decisions[at] for at in front[np.lexsort(objectives[front].T[::-1])]]

    def _forecast(self, decisions: list[Decision]) -> Floats:
        return self._state.forecast.central(self._evidence.codes[[d.rows[0] for d in decisions]])[0]

    @cached_property
    def _table(self) -> pd.DataFrame:
        return run_table(self._evidence.space, self._evidence.runs)

    def _rows(self, decisions: list[Decision]) -> pd.DataFrame:
        evidence = self._evidence
        goals = self._evidence.goals
        frame = self._table.iloc[[decision.rows[0] for decision in decisions]].copy()
        if self._averaged:
            frame = self._means(frame, [decision.rows for decision in decisions])
        shape = (len(decisions), len(goals.objectives))
        columns = {
            "": np.reshape([decision.objectives for decision in decisions], shape) * goals.signs
        }
        if self._averaged:
            columns["_se"] = np.reshape(
                [evidence.standard_errors(decision) for decision in decisions], shape
            )
            if decisions and self._can_fit:
                columns["_predicted"] = self._forecast(decisions) * goals.signs
        for k, label in enumerate(goals.labels):
            for suffix in (suffix for suffix in columns if label + suffix not in frame):
                frame[label + suffix] = columns[suffix][:, k]
        return frame

    def _means(self, frame: pd.DataFrame, groups: list[Ints]) -> pd.DataFrame:
        space = self._evidence.space
        for name in (name for name in frame if name not in (*space.names, *RUN_COLUMNS)):
            means = [_mean(self._table[name].iloc[rows]) for rows in groups]
            frame[name] = pd.Series(means, index=frame.index, dtype=frame[name].dtype)
        varied = np.array(space.names, dtype=object)[
            uncertain_inputs(space) & (self._evidence.sample is not None)
        ]
        frame = frame.drop(columns=[*varied, "run_error", "run_seed", "run_seconds"])
        return frame.assign(run_count=[len(rows) for rows in groups])

    def _on_bounds(self) -> list[str]:
        """The searched inputs that every reported point has at one end of their range."""
        space = self._evidence.space
        codes = self._evidence.codes[[decision.rows[0] for decision in self._reported]]
        found = []
        for name in self.active if len(codes) else ():
            item = space[name]
            if not isinstance(item, Real | Integer) or item.levels == 2:
                continue
            alone = Space(item)
            unit = to_unit(alone, codes[:, [space.names.index(name)]])
            for side, end in (("lower", item.low), ("upper", item.high)):
                if (np.abs(unit - to_unit(alone, np.array([[end]]))) <= _ON_A_BOUND).all():
                    found.append(f"{name!r} is at its {side} end, {end:g}")
        return found

    def _notes(self) -> list[str]:
        evidence = self._evidence
        notes = []
        uncertain = listing(
            np.array(evidence.space.names, dtype=object)[uncertain_inputs(evidence.space)]
        )
        if not evidence.decisions:
            notes.append(
                "The front is empty: no decision has been confirmed by simulation. Raise the"
                " budget."
            )
        elif not self.feasible and self._nearest.violation <= 0:
            notes.append(
                f"The front is empty: run {self._nearest.rows[0]} seems to meet"
                f" {listing(unproven(evidence, self._nearest))}, but {len(self._nearest.rows)}"
                " samples cannot confirm so small a chance or so far a quantile. Raise samples and"
                " the budget."
            )
        elif not self.feasible:
            notes.append(
                "The front is empty: no run meets"
                f" {listing(c.text for c in evidence.goals.constraints) or 'the goals'}. The"
                f" closest is run {self._nearest.rows[0]},"
                " which is infeasible."
            )
        notes += evidence.goals.notes
        if self.predicted:
            notes.append(
                "An emulator stood in for the simulator, so these are predictions, not simulations."
            )
        if evidence.sample is not None:
            notes.append(
                f"Each point was simulated at {len(evidence.sample)} values of the uncertain"
                f" {uncertain}."
            )
            if self.feasible and (
                far := unresolved(evidence.space, evidence.goals, len(evidence.sample))
            ):
                notes.append(f"That is too few for {listing(far)}, which may be much worse.")
        elif uncertain:
            notes.append(
                f"Uncertain inputs ({uncertain}) were held at their medians. Only such runs count."
            )
        if evidence.noisy:
            notes.append(
                "The simulator is noisy: outputs are means of run_count runs, and _predicted is the"
                " emulator's view."
            )
        failures = [run.outcome for run in evidence.runs if run.outcome.failed]
        partial = sum(bool(outcome.outputs) for outcome in failures)
        if len(failures) > partial:
            notes.append(
                f"{len(failures) - partial} runs failed, and no emulator was fitted to them."
            )
        if partial:
            notes.append(f"{partial} runs failed in some outputs. Their other outputs count.")
        if ends := self._on_bounds():
            notes.append(
                f"{'The whole front' if len(self.front) > 1 else 'The best run'} lies on a bound:"
                f" {'; '.join(ends)}. A wider range may hold better settings."
            )
        return notes


def evidence_of(result: Result) -> Evidence:
    """The runs and goals behind it, which are kept out of the public class."""
    return result._evidence


def bounds_reached(result: Result) -> list[str]:
    return result._on_bounds()


def _mean(column: "pd.Series[Any]") -> Any:
    values = [np.asarray(cell) for cell in column if np.isfinite(cell).all()]
    return np.mean(values, axis=0) if len({value.shape for value in values}) == 1 else np.nan
