"""The next batch: tell a fresh study the finished trials, and ask it for more."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from optuna.study import StudyDirection
from optuna.trial import TrialState

import surrogate as sg

from .history import Branch, History, Observation
from .outcomes import Outcomes
from .parameters import Point

# A branch that so many trials have not taken is exhausted, or is no longer in the objective.
_RECENT_TRIALS = 20
# How much less often each branch is searched by itself than the next better one.
_BRANCH_ODDS = 0.35


@dataclass(frozen=True)
class Proposer:
    """`held` are the parameters that are not ours to choose. `options` go to `Study.ask`."""

    history: History
    directions: Sequence[StudyDirection]
    held: Point
    options: Mapping[str, Any]
    rng: np.random.Generator

    def propose(self, count: int, focused: bool) -> list[Point]:
        """Up to `count` points.

        Where the flat space only approximates the objective's, a focused batch searches one branch,
        in which it is exact.
        """
        if (
            focused
            and self.history.complete
            and (points := self._ask(count, self._leader().branch))
        ):
            return points
        return self._ask(count, None)

    def random_point(self) -> Point:
        return {n: p.draw(self.rng) for n, p in self.history.parameters.items()} | self.held

    @cached_property
    def _outcomes(self) -> Outcomes:
        trials = [seen.trial for seen in self.history.complete if seen.trial is not None]
        return Outcomes.of(trials, self.directions)

    def _leader(self) -> Observation:
        """The best trial of a branch that is drawn at random, with odds by its rank."""
        complete = self.history.complete
        recent = {seen.branch for seen in complete[-_RECENT_TRIALS:]}
        best: dict[Branch, Observation] = {}
        for row in self._outcomes.ranking(int(self.rng.integers(len(self.directions)))):
            best.setdefault(complete[row].branch, complete[row])
        leaders = [seen for branch, seen in best.items() if branch in recent]
        odds = _BRANCH_ODDS ** np.arange(len(leaders))
        return leaders[self.rng.choice(len(leaders), p=odds / odds.sum())]

    def _ask(self, count: int, branch: Branch | None) -> list[Point]:
        parameters = self.history.parameters
        # Names of our own, as Optuna allows any text, even that of a run's other columns.
        inputs = {name: f"x{k}" for k, name in enumerate(parameters if branch is None else branch)}
        if set(inputs) <= set(self.held):
            return []
        space = sg.Space(*(parameters[name].as_input(alias) for name, alias in inputs.items()))
        study = sg.Study(None, space, seed=int(self.rng.integers(2**31)))
        objectives = [f"f{k}" for k in range(len(self.directions))]
        constraints = [f"g{k}" for k in range(self._outcomes.constraints.shape[1])]
        rows = self._rows(inputs, [*objectives, *constraints], branch)
        goals = {}
        if any(row["run_status"] == "ok" for row in rows):
            goals = self._options(inputs, len(rows) + count)
            goals["minimize"] = objectives
            goals["subject_to"] = [f"{name} <= 0" for name in constraints]
        with warnings.catch_warnings(action="ignore", category=sg.SurrogateWarning):
            if rows:
                study.tell(rows, outputs=[*objectives, *constraints])
            asked = study.ask(count, **goals)
        return [
            self.random_point()
            | {name: parameters[name].decode(row[alias]) for name, alias in inputs.items()}
            | self.held
            for row in asked.to_dict("records")
        ]

    def _rows(
        self, inputs: Mapping[str, str], outputs: Sequence[str], branch: Branch | None
    ) -> list[dict[str, Any]]:
        """Pruned trials and other branches count as failed, so the search learns to keep off."""
        outcomes = self._outcomes
        results = zip(
            np.hstack([outcomes.objectives, outcomes.constraints]), outcomes.failed, strict=True
        )
        rows = []
        for seen in self.history.finished:
            row: dict[str, Any] = {
                alias: self.history.parameters[name].encode(seen.point[name])
                for name, alias in inputs.items()
            }
            row |= dict.fromkeys(outputs, np.nan) | {"run_status": "failed"}
            if seen.state == TrialState.COMPLETE:
                values, failed = next(results)
                if not failed and branch in (None, seen.branch):
                    row |= dict(zip(outputs, values, strict=True)) | {"run_status": "ok"}
            rows.append(row)
        return rows

    def _options(self, inputs: Mapping[str, str], total: int) -> dict[str, Any]:
        """The user's options, in the study's names."""
        options = dict(self.options)
        options["fixed"] = {
            inputs[name]: self.history.parameters[name].encode(value)
            for name, value in self.held.items()
            if name in inputs
        }
        if isinstance(searched := options.get("reduce"), list | tuple):
            free = [inputs[name] for name in searched if name in inputs and name not in self.held]
            options["reduce"] = free or True
        if targets := options.get("targets"):
            options["targets"] = {inputs[n]: value for n, value in targets.items() if n in inputs}
        if options.get("budget") is not None:  # it is Optuna that decides when to stop
            options["budget"] = max(options["budget"], total)
        return options
