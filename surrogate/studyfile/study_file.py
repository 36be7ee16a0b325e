"""A study as a TOML file: reading it, and opening the study that it describes."""

import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from surrogate.errors import (
    InputError,
    MissingExtraError,
    SimulatorError,
    warn,
)
from surrogate.loop.front import runner_of
from surrogate.runs.simulator import Simulator
from surrogate.space.space import Space
from surrogate.study.study import Study
from surrogate.studyfile.assessing import reliability_keywords
from surrogate.studyfile.calibrating import calibration_keywords
from surrogate.studyfile.schema import (
    DecideKeys,
    StudyKeys,
    blaming,
    checked,
    misplaced,
    read_keys,
)
from surrogate.studyfile.sections import read_copula, read_input, read_simulator

if TYPE_CHECKING:
    from surrogate.decisions.decision_loop import DecisionLoop

STORE_NAME = "study.db"
_SEARCH_KEYS = {
    "minimize",
    "maximize",
    "targets",
    "subject_to",
    "model",
    "optimizer",
    "reduce",
    "fixed",
    "noisy",
    "samples",
}


@dataclass(frozen=True)
class StudyFile:
    path: Path
    keys: StudyKeys
    simulator: Simulator | None
    space: Space

    @property
    def goals(self) -> dict[str, Any]:
        """The keywords for `optimize` or `ask`. Empty if the file names no objective."""
        keys = self.keys
        wanted = keys.minimize or keys.maximize or keys.targets or keys.subject_to
        return keys.model_dump(include=_SEARCH_KEYS) if wanted else {}

    @cached_property
    def measurements(self) -> dict[str, Any]:
        """The keywords for `calibrate` or `ask`. Empty if the file has no [calibrate]."""
        with blaming(str(self.path)):
            return calibration_keywords(self.keys, self.path.absolute().parent, self.space)

    @cached_property
    def event(self) -> dict[str, Any]:
        """The keywords for `reliability` or `ask`. Empty if the file has no [reliability]."""
        with blaming(str(self.path)):
            return reliability_keywords(self.keys, self.space)

    @property
    def question(self) -> dict[str, Any]:
        """The keywords of whichever of those three the file asks."""
        asked = {
            "goals": self.goals or None,
            "[calibrate]": self.keys.calibrate,
            "[reliability]": self.keys.reliability,
        }
        if len(names := [name for name, keys in asked.items() if keys is not None]) > 1:
            raise InputError(
                f"{self.path}: It has both {names[0]} and {names[1]}, which would share one budget."
                " Run one. Then put the other in its place, and raise the budget: the runs are"
                " kept."
            )
        return self.goals or self.measurements or self.event

    def check(self) -> None:
        """Raise now for whatever would otherwise fail only after some runs."""
        from surrogate.models.registry import EXACT_MODELS, fitter
        from surrogate.optimization.optimize import make_rule

        keys = self.keys
        _ = self.question
        with blaming(str(self.path)):
            if keys.explore is not None and keys.budget is not None and keys.explore > keys.budget:
                raise InputError(
                    f"explore ({keys.explore}) is above budget ({keys.budget}), which counts every"
                    " run."
                )
            runner = runner_of(Study(self.simulator, self.space))
            with blaming("model"):
                fitter(keys.model)
                if keys.tolerance is not None and keys.model not in EXACT_MODELS:
                    raise InputError(
                        "tolerance needs a model with exact indices, one of"
                        f" {EXACT_MODELS}, not {keys.model!r}."
                    )
            if self.goals:
                make_rule(runner, **self.goals)

    def decision_loop(self, study: Study) -> "DecisionLoop":
        from surrogate.decisions.decision_loop import DecisionLoop

        with blaming(str(self.path)):
            keys = self.keys
            start = checked(DecideKeys, self.keys.decide, "decide.")
            if keys.targets:
                raise InputError(
                    "The decision loop takes no targets. Minimise 'abs(output - value)' instead."
                )
            return DecisionLoop(
                study,
                keys.minimize,
                keys.maximize,
                keys.subject_to,
                controls=start.controls,
                parameters=keys.fixed | start.parameters,
            )

    def ask(self, folder: Path, count: int, pending: bool) -> pd.DataFrame:
        """The file's design first, then its search, as far as its budget goes."""
        keys = self.keys
        with self.opened(folder, on_cluster=False) as study:
            if pending:
                table = study.runs
                return table.loc[table["run_status"] == "pending", [*self.space.names, "run_seed"]]
            room = self._room(study)
            self.warn_if_explore_is_unmet(_spread(study) + max(room, 0))
            if room <= 0:
                raise InputError(
                    f"The budget of {keys.budget} runs is spent. Raise it in {self.path}."
                )
            wanted = count or keys.batch
            asked = self._ask(study, wanted)
            # Runs at a cheap level of fidelity take less of the room than they were allowed.
            while runner_of(study).levels.top and len(asked) < wanted and self._room(study) > 0:
                if (more := self._ask(study, wanted - len(asked))).empty:
                    break
                asked = pd.concat([asked, more])
            if count > (most := max(room, len(asked))):
                warn(f"The budget of {keys.budget} runs has room for only {most} more.")
            return asked

    def _room(self, study: Study) -> int:
        return runner_of(study).room(self.keys.budget) if self.keys.budget else sys.maxsize

    def _ask(self, study: Study, count: int) -> pd.DataFrame:
        """No more than the budget would allow at the top level."""
        count = min(count, self._room(study))
        if not self.question:
            return study.ask(count)
        if (missing := (self.keys.explore or 0) - _spread(study)) > 0:
            return study.ask(min(count, missing))
        return study.ask(count, **self.question, budget=self.keys.budget)

    def warn_if_explore_is_unmet(self, possible: int) -> None:
        """`possible` is the most space-filling runs that the budget allows."""
        explore = self.keys.explore or 0
        if explore > possible:
            warn(
                f"{self.path}: explore is {explore}, but the budget of {self.keys.budget} counts"
                f" every run, and leaves room for only {possible} space-filling ones. For the"
                " rest, raise budget."
            )

    @contextmanager
    def opened(self, folder: Path, on_cluster: bool = True) -> Iterator[Study]:
        keys = self.keys
        with _client(keys.scheduler if on_cluster else None) as executor:
            yield Study(
                self.simulator, self.space, folder / STORE_NAME, keys.seed, keys.workers,
                keys.timeout, keys.retries, executor, keys.common_random_numbers,
                assume=keys.assume, version=keys.version, units=keys.units,
            )  # fmt: skip


def read_study_file(path: Path, with_copulas: bool = True) -> StudyFile:
    """Paths in the file are relative to it."""
    with blaming(str(path)):
        keys = read_keys(path)
        simulator, offered = read_simulator(keys, path.absolute().parent)
        with misplaced("inputs", keys.inputs):
            inputs = [read_input(name, table) for name, table in keys.inputs.items()]
        if not inputs and not isinstance(offered, Space):
            raise InputError(
                "It has no inputs. Add a table such as [inputs.width], with low and high."
            )
        with blaming("copulas"):
            copulas = dict(
                read_copula(table, path.parent) for table in keys.copulas if with_copulas
            )
        if inputs:
            space = Space(*inputs, constraints=keys.constraints, copulas=copulas)
        else:
            constraints = [*offered.constraints, *keys.constraints]
            space = Space(*offered, constraints=constraints, copulas=offered.copulas | copulas)
    return StudyFile(path, keys, simulator, space)


@contextmanager
def _client(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise MissingExtraError.of("cluster", "The key scheduler") from error
    try:
        client = Client(address, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise SimulatorError(
            f"No Dask scheduler answers at {address!r}: {error}. Start it, or remove the key"
            " scheduler."
        ) from error
    with client:
        yield client


def _spread(study: Study) -> int:
    """Imported runs may stand in for the design, but a search's runs crowd together."""
    runner = runner_of(study)
    return math.ceil(runner.levels.cost([r for r in runner.counted() if r.purpose != "optimize"]))
