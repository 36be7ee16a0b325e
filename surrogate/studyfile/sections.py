"""From the sections of a study file to its simulator, its inputs and its copulas."""

import re
import sys
from pathlib import Path
from typing import Any

from surrogate.decisions.elicitation import read_answers
from surrogate.emulator.emulator import load
from surrogate.errors import (
    InputError,
    StoreError,
    suggestion,
)
from surrogate.plugins import load_plugin
from surrogate.runs.command import Command
from surrogate.runs.simulator import Simulator
from surrogate.space.copulas import Copula, rebuild_copula
from surrogate.space.inputs import Choice, Fidelity, Input, rebuild_input
from surrogate.studyfile.input_keys import ChoiceKeys, FidelityKeys, IntegerKeys, RealKeys
from surrogate.studyfile.schema import (
    CommandKeys,
    CopulaKeys,
    Section,
    StudyKeys,
    blaming,
    checked,
    misplaced,
)
from surrogate.studyfile.user_code import FileFunction

_KINDS: dict[str, type[Section]] = {"real": RealKeys, "integer": IntegerKeys, "choice": ChoiceKeys}
_WILD = re.compile(r"[\\[]|\.[*+{)]")  # a pattern needs one of these to match numbers that vary


def read_simulator(keys: StudyKeys, folder: Path) -> tuple[Simulator | None, Any]:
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
    for name, given in keys.outputs.items():
        if name in StudyKeys.model_fields and isinstance(given, str) and not _WILD.search(given):
            raise InputError(
                f"The key 'command.outputs.{name}' is in the wrong place: {given!r} is no pattern"
                " for a number. Move it above the first [heading]."
            )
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
    with blaming("command"), misplaced("command.outputs", keys.outputs):
        return Command(arguments, templates, keys.outputs, files, keys.stdin, keys.env, keys.keep)


def read_copula(table: dict[str, Any], folder: Path) -> tuple[tuple[str, ...], Copula]:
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


def read_input(name: str, table: dict[str, Any]) -> Input:
    prefix = f"inputs.{name}"
    kind = table.get("type", _implied_kind(table))
    if kind == "uncertain":
        with blaming(prefix):
            return _uncertain(name, table)
    if kind == "fidelity":
        return _fidelity(name, checked(FidelityKeys, table, f"{prefix}."))
    if not isinstance(kind, str) or kind not in _KINDS:
        known = [*_KINDS, "uncertain", "fidelity"]
        raise InputError(f"The key '{prefix}.type' is {kind!r}. {suggestion(kind, known)}")
    return rebuild_input(name, checked(_KINDS[kind], table, f"{prefix}.").model_dump())


def _implied_kind(table: dict[str, Any]) -> str:
    if "costs" in table:
        return "fidelity"
    if "labels" in table:
        return "choice"
    return "uncertain" if "distribution" in table else "real"


def _fidelity(name: str, keys: FidelityKeys) -> Input:
    """A key in TOML is text, so levels that are numbers are listed apart from their costs."""
    if isinstance(keys.costs, dict) and keys.labels is None:
        if any(re.fullmatch(r"[-+]?\.?\d[\d.e+-]*", label) for label in keys.costs):
            raise InputError(
                f"Input {name!r} has a number as a key of costs, which would reach the simulator as"
                " text. Give two lists, as in labels = [4, 16] and costs = [1, 20]."
            )
        return Fidelity(name, keys.costs)
    if isinstance(keys.costs, dict) or len(keys.labels or ()) != len(keys.costs):
        raise InputError(
            f"Input {name!r} needs costs = {{ coarse = 1, fine = 20 }}, or two lists of one length,"
            " as in labels = [4, 16] and costs = [1, 20]."
        )
    return Fidelity(
        name, dict(zip(Choice(name, keys.labels or ()).labels, keys.costs, strict=True))
    )


def _uncertain(name: str, table: dict[str, Any]) -> Input:
    family = table.get("distribution")
    if not isinstance(family, str):
        raise InputError("distribution must name one of SciPy's, such as 'norm'.")
    own = ("type", "distribution", "when", "unit")
    parameters = {key: value for key, value in table.items() if key not in own}
    if wrong := [key for key, value in parameters.items() if not _is_numeric(value)]:
        raise InputError(f"{wrong[0]} must be a number, if it is a parameter of the distribution.")
    described = {"type": "uncertain", "distribution": parameters | {"family": family}}
    return rebuild_input(name, table | described)
