"""The interactive decision loop of Dunke and Nickel (2021)."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from surrogate.decisions.iteration import Iteration, Suggestion, suggest
from surrogate.decisions.options import checked_options, checked_value, even_options, perturbations
from surrogate.decisions.steps import Criterion, Steps, combinations, require_few
from surrogate.decisions.stored import from_note, to_note
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, listing, warn
from surrogate.loop.front import runner_of
from surrogate.optimization.goals import GoalSpec
from surrogate.space.inputs import Uncertain
from surrogate.space.space import from_unit, to_points
from surrogate.study.study import Study

_CHOSEN = -1  # stands for the chosen setting among the numbers of the others


class DecisionLoop:
    """Ask a question, see the efficient settings and what moves them, update, and ask again.

    Every input of the study is a control, with some options, or a system parameter, with one value.
    Iterations are kept in the study's store, and no run is repeated.

    Args:
        study: its simulator makes the runs.
        minimize: outputs or expressions, as in `Study.optimize`. Efficient means Pareto-optimal.
        maximize: likewise.
        subject_to: conditions that an efficient setting must meet.
        controls: {input: its options}. By default, every label of a `Choice`, and three values of
            each other input that is not `Uncertain`.
        parameters: {input: its value}. Inputs that neither names are parameters at their medians.
        criterion: in place of goals, a function from the table of settings to True or False for
            each.

    Attributes:
        controls: each control's present options.
        parameters: each parameter's present value.
        chosen: the favoured setting, or None.

    Examples:
        >>> space = sg.Space(sg.Real("x", 0, 2))
        >>> study = sg.Study(lambda x: {"cost": x, "miss": abs(x - 1)}, space)
        >>> loop = sg.DecisionLoop(study, minimize=["cost", "miss"])
        >>> loop.iterate("Which settings are efficient?").efficient["x"].tolist()
        [0.0, 1.0]
    """

    def __init__(
        self,
        study: Study,
        minimize: Names = None,
        maximize: Names = None,
        subject_to: Names = None,
        *,
        controls: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        criterion: Criterion | None = None,
    ) -> None:
        if not isinstance(study, Study):
            raise InputError(f"A decision loop needs a study, not {type(study).__name__}.")
        if conditional := [item.name for item in study.space if item.when]:
            raise InputError(
                f"The decision loop crosses every control with every other, so it takes no"
                f" conditional input, as {conditional[0]!r} is. Use optimize."
            )
        if criterion is not None and (minimize or maximize or subject_to):
            raise InputError("Give goals or a criterion, not both.")
        spec = (
            GoalSpec((), (), (), ())
            if criterion
            else GoalSpec.of(minimize, maximize, None, subject_to)
        )
        if spec.check_early(study.space).robust:
            raise InputError(
                "The decision loop holds the parameters, so it takes no mean, std or quantile."
                " Perturb them."
            )
        self._steps = Steps(study, spec, criterion)
        self._space = runner_of(study).space
        self._store = runner_of(study).store
        self._round_key = runner_of(study).round_key
        self._seed = runner_of(study).seed
        (middle,) = to_points(
            self._space, from_unit(self._space, np.full((1, len(self._space)), 0.5))
        )
        self.controls: dict[str, list[Any]] = {}
        self.parameters: dict[str, Any] = middle
        self.chosen: dict[str, Any] | None = None
        self._last: Iteration | None = None
        if controls is None:
            controls = {
                i.name: even_options(i)
                for i in self._space
                if not isinstance(i, Uncertain) and i.name not in (parameters or ())
            }
        self.update(controls, parameters)

    @property
    def iterations(self) -> list[Iteration]:
        """Every iteration in the store, earlier sittings' too."""
        return [
            from_note(self._store.note(f"iteration {k + 1}"))
            for k in range(len(self._store.note("questions", [])))
        ]

    def resume(self) -> Iteration | None:
        """Take up the controls, parameters and choice where the store's last sitting left them.

        Returns:
            The last iteration, or None if there has been none.
        """
        if state := self._store.note(self._round_key("decision")):
            self.update(state["controls"], state["parameters"])
            self.chosen = state["chosen"]
            self._last = from_note(self._store.note(f"iteration {state['last']}"))
        elif self._store.note("questions"):
            warn("The study has changed since the last iteration, so the loop starts afresh.")
        return self._last

    def update(
        self, controls: Mapping[str, Any] | None = None, parameters: Mapping[str, Any] | None = None
    ) -> None:
        """Change controls and parameters. An input may move from one kind to the other.

        Args:
            controls: {input: its options}. One option fixes the input.
            parameters: {input: its value}.
        """
        if both := set(controls or ()) & set(parameters or ()):
            raise InputError(f"{listing(sorted(both))} cannot be both a control and a parameter.")
        options = {
            name: checked_options(self._space, name, given)
            for name, given in (controls or {}).items()
        }
        values = {
            name: checked_value(self._space, name, given)
            for name, given in (parameters or {}).items()
        }
        options = {n: o for n, o in self.controls.items() if n not in values} | options
        values = self.parameters | values
        if not options:
            raise InputError("The loop needs at least one control.")
        if self.chosen is not None:
            self.chosen = {name: (self.parameters | self.chosen)[name] for name in options}
        self.controls = {name: options[name] for name in self._space.names if name in options}
        self.parameters = {name: values[name] for name in self._space.names if name not in options}

    def choose(self, setting: Any) -> None:
        """Favour a setting. Later iterations check whether it stays efficient.

        Args:
            setting: its number in the last iteration, or a value for each control.
        """
        if not isinstance(setting, Mapping | pd.Series):
            if self._last is None or setting not in self._last.settings.index:
                raise InputError(f"The last iteration has no setting {setting!r}.")
            setting = self._last.settings.astype(object).loc[setting]
        if missing := [name for name in self.controls if name not in setting]:
            raise InputError(f"The chosen setting lacks {listing(missing)}.")
        self.chosen = {
            name: checked_value(self._space, name, setting[name]) for name in self.controls
        }
        if self._last is not None:
            self._save(self._last, None)

    def iterate(
        self,
        question: str,
        controls: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
        *,
        vary: bool = True,
        efficient: bool = True,
        perturb: Mapping[str, Sequence[Any]] | Sequence[str] | None = None,
        points: int | None = None,
        rank: bool = True,
        emulator: Emulator | None = None,
    ) -> Iteration:
        """Update, then take the steps that are asked for.

        Args:
            question: what this iteration is to answer, in your own words.
            controls: new options for some controls, as in `update`.
            parameters: new values for some parameters.
            vary: run every combination of the controls. If False, the last efficient settings.
            efficient: keep only the efficient settings. If False, all go on to the next steps.
            perturb: {parameter: values} for a grid; or names, for a design.
            points: the size of that design. By default 10 for each parameter.
            rank: rank the controls, and any perturbed parameters.
            emulator: stands in for the simulator. `confirm` then simulates the efficient settings.

        Returns:
            The iteration, which is also stored.
        """
        self.update(controls, parameters)
        steps = self._steps
        changes = perturbations(self._space, self.parameters, perturb, points, self._seed)
        if not vary and (self._last is None or list(self._last.controls) != list(self.controls)):
            raise InputError(
                "No earlier iteration has settings of these controls, so this one must vary them."
            )
        tried = (
            self._last.efficient[list(self.controls)]
            if self._last and not vary
            else combinations(self.controls)
        )
        settings = (
            steps.evaluate(tried, self.parameters, emulator)
            .reset_index(drop=True)
            .rename_axis("setting")
        )
        settings["efficient"] = steps.efficient(settings, self.parameters) if efficient else True
        iteration = self._with_chosen(
            Iteration(0, str(question), self.controls, self.parameters, settings),
            emulator,
            efficient,
        )
        kept = iteration.efficient
        if rank and (varied := [name for name in self.controls if kept[name].nunique() > 1]):
            iteration = replace(iteration, control_ranks=steps.rank([kept], varied))
        if changes is not None and len(kept):
            iteration = self._with_perturbations(
                iteration, changes, rank, not isinstance(perturb, Mapping), emulator
            )
        asked = [
            question,
            self.controls,
            self.parameters,
            self.chosen,
            vary,
            efficient,
            perturb,
            points,
            rank,
            emulator is None,
        ]
        return self._save(iteration, self._round_key(json.dumps(asked, default=list)))

    def confirm(self) -> Iteration:
        """Simulate the last iteration's efficient settings, and keep those that still are.

        Returns:
            That iteration, with the simulated outputs in place of the predictions.
        """
        if (last := self._last) is None or last.efficient.empty:
            raise InputError("There are no efficient settings to confirm. Iterate first.")
        simulated = self._steps.evaluate(last.efficient[list(last.controls)], last.parameters, None)
        simulated["efficient"] = self._steps.efficient(simulated, last.parameters)
        settings = pd.concat([last.settings.drop(simulated.index), simulated]).sort_index()
        return self._save(self._with_chosen(replace(last, settings=settings), None, True), None)

    def suggest(self) -> Suggestion:
        """The update that the last iteration points to.

        Returns:
            New options for some controls, and the reasons.
        """
        if self._last is None:
            return Suggestion({}, ["Start by varying the controls as they are."])
        return suggest(self._last, self._space, self.chosen)

    def _with_chosen(
        self, iteration: Iteration, emulator: Emulator | None, compared: bool
    ) -> Iteration:
        if self.chosen is None or list(self.chosen) != list(iteration.controls):
            return iteration
        own = self._steps.evaluate(pd.DataFrame([self.chosen]), iteration.parameters, emulator)
        rivals = iteration.settings if self._steps.criterion else iteration.efficient
        verdict = (
            self._steps.efficient(pd.concat([rivals, own]), iteration.parameters)[-1]
            if compared
            else None
        )
        (described,) = own.to_dict("records")
        return replace(
            iteration,
            chosen={str(k): v for k, v in described.items()},
            chosen_is_efficient=None if verdict is None else bool(verdict),
        )

    def _with_perturbations(
        self,
        iteration: Iteration,
        changes: pd.DataFrame,
        rank: bool,
        scattered: bool,
        emulator: Emulator | None,
    ) -> Iteration:
        steps = self._steps
        names = list(changes.columns)
        settings = iteration.efficient[list(self.controls)].reset_index()
        if self.chosen is not None:
            settings = pd.concat([settings, pd.DataFrame([{"setting": _CHOSEN, **self.chosen}])])
        require_few(len(settings) * len(changes))
        table = steps.evaluate(settings.merge(changes, how="cross"), self.parameters, emulator)
        holds = [
            steps.efficient(rows, self.parameters)[-1]
            for _, rows in table.groupby(names, sort=False)
            if rows["setting"].iloc[-1] == _CHOSEN
        ]
        table = table[table["setting"] != _CHOSEN].reset_index(drop=True)
        ranks = (
            steps.rank([rows for _, rows in table.groupby("setting")], names, scattered)
            if rank
            else None
        )
        return replace(
            iteration,
            perturbed=table,
            parameter_ranks=ranks,
            chosen_holds=float(np.mean(holds)) if holds else None,
        )

    def _save(self, iteration: Iteration, asked: str | None) -> Iteration:
        """Store it. The same question in the same state keeps its number, for repeat runs."""
        store = self._store
        with store.sole_writer(), store.transaction("IMMEDIATE"):
            if asked is not None:
                questions = list(dict.fromkeys([*store.note("questions", []), asked]))
                iteration = replace(iteration, number=questions.index(asked) + 1)
                store.save_note("questions", questions)
            store.save_note(f"iteration {iteration.number}", to_note(iteration))
            state = {
                "controls": self.controls,
                "parameters": self.parameters,
                "chosen": self.chosen,
            }
            store.save_note(self._round_key("decision"), state | {"last": iteration.number})
        self._last = iteration
        return iteration


def check_perturbation(loop: DecisionLoop, perturb: Any) -> None:
    """Raise now if `iterate` would refuse this `perturb`."""
    perturbations(loop._space, loop.parameters, perturb, None, loop._seed)
