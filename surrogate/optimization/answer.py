"""Which of the simulated decisions a search reports, and their table."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints
from surrogate.optimization.evidence import Decision, Evidence, uncertain_names
from surrogate.optimization.pareto import front_of, hypervolume, reference_box
from surrogate.optimization.resolution import unproven
from surrogate.optimization.round import Round
from surrogate.runs.table import run_table
from surrogate.space.space import RUN_COLUMNS
from surrogate.tables.cells import on_axis


@dataclass(frozen=True)
class Answer:
    state: Round

    @property
    def evidence(self) -> Evidence:
        return self.state.evidence

    def is_feasible(self, decision: Decision) -> bool:
        return decision.violation <= 0 and not unproven(self.evidence, decision)

    @cached_property
    def front(self) -> list[Decision]:
        """The feasible, non-dominated decisions, in the order of their objectives."""
        evidence = self.evidence
        decisions = list(filter(self.is_feasible, evidence.decisions))
        if evidence.noisy:
            decisions = [decision for decision in decisions if len(decision.rows) > 1] or decisions
        if not decisions:
            return []
        objectives = np.array([decision.objectives for decision in decisions])
        unconfirmed = len(decisions[0].rows) == 1
        if evidence.noisy and evidence.fittable and (objectives.shape[1] == 1 or unconfirmed):
            # The emulator pools the neighbours' runs too, so a lucky mean cannot win.
            objectives = self._predicted(decisions)
        front = front_of(objectives)
        return [decisions[at] for at in front[np.lexsort(objectives[front].T[::-1])]]

    @property
    def closest(self) -> Decision:
        """Of those that come equally near to the constraints, the best in the first objective."""
        if self.front:
            return self.front[0]
        return min(self.evidence.decisions, key=lambda d: (d.violation, d.objectives[0]))

    @property
    def predicted(self) -> bool:
        """Whether an emulator stood in for the simulator in any run of the front."""
        runs = [self.evidence.runs[row] for decision in self.front for row in decision.rows]
        return any(run.outcome.source == "emulator" for run in runs)

    def codes(self, decisions: list[Decision]) -> Floats:
        return self.evidence.codes[[decision.rows[0] for decision in decisions]]

    def table(self, decisions: list[Decision]) -> pd.DataFrame:
        """A row for each: its run or the means of its runs, and a column for each goal."""
        evidence = self.evidence
        goals = evidence.goals
        frame = self._runs.iloc[[decision.rows[0] for decision in decisions]].copy()
        shape = (len(decisions), len(goals.objectives))
        by_suffix = {"": np.reshape([d.objectives for d in decisions], shape) * goals.signs}
        if evidence.averaged:
            frame = self._means(frame, [decision.rows for decision in decisions])
            by_suffix["_se"] = np.reshape([evidence.standard_errors(d) for d in decisions], shape)
            if decisions and evidence.fittable:
                by_suffix["_predicted"] = self._predicted(decisions) * goals.signs
        for k, label in enumerate(goals.labels):
            for suffix, values in by_suffix.items():
                if label + suffix not in frame:
                    frame[label + suffix] = values[:, k]
        for term in evidence.terms:
            estimates = np.reshape([d.estimates[term.name] for d in decisions], (-1, 3))
            for suffix, values in zip(("", "_low", "_high"), estimates.T, strict=True):
                frame[term.name + suffix] = values
        return frame

    def progress(self) -> pd.DataFrame:
        """After each run, the best value or the hypervolume."""
        evidence = self.evidence
        decisions = self._as_best_known()
        objectives = np.reshape([d.objectives for d in decisions], (-1, len(evidence.goals.labels)))
        violation = np.array([decision.violation for decision in decisions])
        several = objectives.shape[1] > 1
        values = np.full(len(evidence.runs), 0.0 if several else np.nan)
        if several and len(objectives):
            box = reference_box(objectives, violation, self.state.settings)
        front = objectives[:0]
        for decision in sorted(decisions, key=lambda decision: decision.rows.max()):
            dominated = (front <= decision.objectives).all(axis=1).any()
            if not dominated and self.is_feasible(decision):
                front = np.vstack([front, decision.objectives])
                front = front[front_of(front)]
                score = (
                    hypervolume(front, *box) if several else front[0, 0] * evidence.goals.signs[0]
                )
                values[decision.rows.max() :] = score
        index = pd.Index(evidence.ids, name="run_id")
        return pd.DataFrame({"hypervolume" if several else "best": values}, index=index)

    def _as_best_known(self) -> list[Decision]:
        """Under noise a single run may be lucky, so each decision has its prediction."""
        decisions = self.evidence.decisions
        if not (decisions and self.evidence.noisy and self.evidence.fittable):
            return decisions
        scores = self.state.forecast.central(self.codes(decisions))
        return [
            replace(decision, objectives=objectives, violation=float(violation))
            for decision, objectives, violation in zip(decisions, *scores, strict=True)
        ]

    def _predicted(self, decisions: list[Decision]) -> Floats:
        return self.state.forecast.central(self.codes(decisions)).objectives

    @cached_property
    def _runs(self) -> pd.DataFrame:
        return run_table(self.evidence.whole_space, self.evidence.runs)

    def _means(self, frame: pd.DataFrame, groups: list[Ints]) -> pd.DataFrame:
        space = self.evidence.whole_space
        for name in frame.columns.drop([*space.names, *RUN_COLUMNS]):
            means = [_mean(self._runs[name].iloc[rows]) for rows in groups]
            frame[name] = pd.Series(means, index=frame.index, dtype=frame[name].dtype)
        varied = [] if self.evidence.sample is None else uncertain_names(space)
        frame = frame.drop(columns=[*varied, "run_error", "run_seed", "run_seconds"])
        return frame.assign(run_count=[len(rows) for rows in groups])


def _mean(column: "pd.Series[Any]") -> Any:
    """Blank where the runs' arrays do not share their steps."""
    cells = [cell for cell in column if np.isfinite(cell).all()]
    axes = [getattr(cell, "axis", None) for cell in cells]
    if len({np.shape(cell) for cell in cells}) != 1:
        return np.nan
    if any(not np.array_equal(axis, axes[0]) for axis in axes):  # type: ignore[arg-type]
        return np.nan
    if not np.ndim(cells[0]):
        return np.mean(cells)
    mean = sum(np.asarray(cell) for cell in cells) / len(cells)  # one field at a time
    return mean if axes[0] is None else on_axis(mean, axes[0])
