"""A study as a TOML file, and the whole job that it describes."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from surrogate.decisions.elicitation import read_answers
from surrogate.emulator.emulator import load
from surrogate.errors import (
    InputError,
    MissingExtraError,
    SimulatorError,
    StoreError,
    suggestion,
    warn,
)
from surrogate.loop.front import runner_of
from surrogate.plugins import load_plugin
from surrogate.runs.command import Command
from surrogate.runs.simulator import Simulator
from surrogate.space.copulas import Copula, rebuild_copula
from surrogate.space.inputs import Input, rebuild_input
from surrogate.space.space import Space
from surrogate.study.study import Study
from surrogate.studyfile.schema import (
    ChoiceKeys,
    CommandKeys,
    CopulaKeys,
    DecideKeys,
    IntegerKeys,
    RealKeys,
    Section,
    StudyKeys,
    checked,
    read_keys,
)
from surrogate.studyfile.user_code import FileFunction

if TYPE_CHECKING:
    from surrogate.decisions.decision_loop import DecisionLoop

STORE_NAME = "study.db"
_KINDS: dict[str, type[Section]] = {"real": RealKeys, "integer": IntegerKeys, "choice": ChoiceKeys}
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


@contextmanager
def blaming(where: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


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

    def check(self) -> None:
        """Raise now for whatever would otherwise fail only after some runs."""
        from surrogate.models.registry import fitter
        from surrogate.optimization.optimize import make_rule

        keys = self.keys
        with blaming(str(self.path)):
            if keys.explore is not None and keys.budget is not None and keys.explore > keys.budget:
                raise InputError(
                    f"explore ({keys.explore}) is above budget ({keys.budget}), which counts every"
                    " run."
                )
            runner = runner_of(Study(self.simulator, self.space))
            with blaming("model"):
                fitter(keys.model)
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
            runs = runner_of(study).store.runs()
            room = (keys.budget or sys.maxsize) - len(runs)
            # Imported runs may stand in for the design, but a search's runs crowd together.
            spread = sum(run.purpose != "optimize" for run in runs)
            self.warn_if_explore_is_unmet(spread + max(room, 0))
            if room <= 0:
                raise InputError(
                    f"The budget of {keys.budget} runs is spent. Raise it in {self.path}."
                )
            if count > room:
                warn(f"The budget of {keys.budget} runs has room for only {room} more.")
            count = min(count or keys.batch, room)
            if not self.goals:
                return study.ask(count)
            if (missing := (keys.explore or 0) - spread) > 0:
                return study.ask(min(count, missing))
            return study.ask(count, **self.goals, budget=keys.budget)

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
            )  # fmt: skip


def read_study_file(path: Path, with_copulas: bool = True) -> StudyFile:
    """Paths in the file are relative to it."""
    with blaming(str(path)):
        keys = read_keys(path)
        simulator, offered = _simulator(keys, path.absolute().parent)
        inputs = [_input(name, table) for name, table in keys.inputs.items()]
        if not inputs and not isinstance(offered, Space):
            raise InputError(
                "It has no inputs. Add a table such as [inputs.width], with low and high."
            )
        with blaming("copulas"):
            copulas = dict(_copula(table, path.parent) for table in keys.copulas if with_copulas)
        if inputs:
            space = Space(*inputs, constraints=keys.constraints, copulas=copulas)
        else:
            constraints = [*offered.constraints, *keys.constraints]
            space = Space(*offered, constraints=constraints, copulas=offered.copulas | copulas)
    return StudyFile(path, keys, simulator, space)


def _simulator(keys: StudyKeys, folder: Path) -> tuple[Simulator | None, Any]:
    """The simulator, and any space that comes with it."""
    if keys.command is not None:
        if keys.simulator is not None:
            raise InputError("It has both simulator and [command]. Keep one.")
        return _command(checked(CommandKeys, keys.command, "command."), folder), None
    if keys.simulator is None:
        return None, None
    with blaming("simulator"):
        file, colon, name = keys.simulator.rpartition(":")
        if colon and file.endswith(".py"):
            function = FileFunction(folder / file, name)
            simulator = function.as_simulator()
            return simulator, getattr(function.module, "SPACE", getattr(simulator, "space", None))
        if keys.simulator.endswith(".emulator"):
            try:
                return (emulator := load(folder / keys.simulator)), emulator.space
            except StoreError as error:
                raise InputError(str(error)) from error
        try:
            plugin = load_plugin("simulator", keys.simulator)
        except InputError as error:
            raise InputError(
                f"{error} For a function of your own, write 'model.py:simulate'."
            ) from error
        return plugin, getattr(sys.modules[plugin.__module__], "SPACE", None)


def _command(keys: CommandKeys, folder: Path) -> Command:
    templates, files = (
        {name: folder / path for name, path in part.items()}
        for part in (keys.templates, keys.files)
    )
    arguments = list(keys.arguments)
    if (
        arguments
        and Path(program := arguments[0]).name != program
        and Path(program).as_posix() not in templates | files
    ):
        arguments[0] = str(folder / Path(program).expanduser())
    with blaming("command"):
        return Command(arguments, templates, keys.outputs, files, keys.stdin, keys.env, keys.keep)


def _copula(table: dict[str, Any], folder: Path) -> tuple[tuple[str, ...], Copula]:
    keys = checked(CopulaKeys, table, "copulas.")
    if isinstance(keys.answers, str) and keys.correlation is None:
        return tuple(keys.inputs), read_answers(folder / keys.answers, keys.inputs)
    if (keys.answers is None) == (keys.correlation is None) or not isinstance(
        keys.answers, list | None
    ):
        raise InputError(
            "Give each copula either correlation, or answers: a list of [u, v, p] or a file's name."
        )
    return tuple(keys.inputs), rebuild_copula(keys.model_dump(exclude_none=True))


def _is_numeric(value: Any) -> bool:
    """A number, or a list of them such as poisson_binom takes."""
    items = value if isinstance(value, list) else [value]
    return all(type(item) in (int, float) for item in items)


def _input(name: str, table: dict[str, Any]) -> Input:
    prefix = f"inputs.{name}"
    kind = table.get(
        "type",
        "choice" if "labels" in table else "uncertain" if "distribution" in table else "real",
    )
    if kind == "uncertain":
        parameters = {
            key: value for key, value in table.items() if key not in ("type", "distribution")
        }
        with blaming(prefix):
            if not isinstance(table.get("distribution"), str):
                raise InputError("distribution must name one of SciPy's, such as 'norm'.")
            if wrong := [key for key, value in parameters.items() if not _is_numeric(value)]:
                raise InputError(
                    f"{wrong[0]} must be a number, if it is a parameter of the distribution."
                )
            return rebuild_input(
                name, {"type": kind, "distribution": parameters | {"family": table["distribution"]}}
            )
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(
            f"The key '{prefix}.type' is {kind!r}. {suggestion(kind, [*_KINDS, 'uncertain'])}"
        )
    return rebuild_input(name, checked(_KINDS[kind], table, f"{prefix}.").model_dump())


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
