"""The keys of a study file, and messages for its mistakes."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from surrogate.errors import InputError, suggestion, warn
from surrogate.tables.decoding import decode
from surrogate.tables.files import read_bytes

_MAX_BYTES = 8 << 20

Texts = Annotated[
    list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True)


class CommandKeys(Section):
    arguments: list[str]
    outputs: dict[str, Any]
    templates: Annotated[dict[str, str], BeforeValidator(lambda value: _by_name(value))] = {}
    files: Annotated[dict[str, str], BeforeValidator(lambda value: _by_name(value))] = {}
    stdin: str | None = None
    env: dict[str, str] = {}
    keep: bool = False


class CopulaKeys(Section):
    inputs: list[str]
    answers: Any = None
    correlation: Any = None


class DecideKeys(Section):
    controls: dict[str, Any] | None = None
    parameters: dict[str, Any] = {}


class CalibrateKeys(Section):
    observed: Any
    noise: Any = None
    axis: str | None = None
    outputs: Texts = []
    log_outputs: Texts = []
    discrepancy: Any = False
    fixed: dict[str, Any] = {}
    noisy: bool | None = None
    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None


class ReliabilityKeys(Section):
    event: str
    fixed: dict[str, Any] = {}
    tolerance: float = 0.05
    noisy: bool | None = None


class StudyKeys(Section):
    simulator: str | None = None
    command: dict[str, Any] | None = None
    inputs: dict[str, dict[str, Any]] = {}
    constraints: Texts = []
    decide: dict[str, Any] = {}
    calibrate: dict[str, Any] | None = None
    reliability: dict[str, Any] | None = None
    copulas: list[dict[str, Any]] = []
    budget: int | None = Field(None, ge=1)
    explore: int | None = Field(None, ge=0)
    tolerance: float | None = Field(None, gt=0)
    minimize: Texts = []
    maximize: Texts = []
    targets: dict[str, float] = {}
    subject_to: Texts = []
    batch: int = Field(5, ge=1)
    asynchronous: bool = False
    model: str = "auto"
    optimizer: str = "nsga2"
    reduce: Any = True
    fixed: dict[str, Any] = {}
    noisy: bool | None = None
    samples: int | None = Field(None, ge=2)
    log_outputs: Texts = []
    seed: int = Field(0, ge=0)
    workers: int = Field(1, ge=1)
    timeout: float | None = Field(None, gt=0)
    retries: int = Field(0, ge=0)
    scheduler: str | None = None
    common_random_numbers: bool = False
    assume: dict[str, Any] = {}
    units: dict[str, str] = {}
    version: Annotated[str | None, BeforeValidator(lambda value: _as_name(value))] = None


Keys = TypeVar("Keys", bound=Section)


def _by_name(value: Any) -> Any:
    paths = [value] if isinstance(value, str) else value
    return {Path(str(path)).name: path for path in paths} if isinstance(paths, list) else paths


def _as_name(value: Any) -> Any:
    return str(value) if type(value) is int else value


@contextmanager
def blaming(where: str) -> Iterator[None]:
    """Put the file or the key at fault before an error's message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from error


@contextmanager
def misplaced(heading: str, names: Iterable[str]) -> Iterator[None]:
    """Where users choose the names, a line added at the file's end is taken for one more."""
    try:
        yield
    except InputError as error:
        found = [name for name in names if name in StudyKeys.model_fields and name in str(error)]
        if not found:
            raise
        raise InputError(
            f"{error} If {found[0]!r} is the study's own key, it is in the wrong place, under"
            f" [{heading}]. Move it above the first [heading]."
        ) from error


def warn_if_misplaced(study: StudyKeys, section: Section, heading: str, key: str) -> None:
    """For a key that has one meaning above the first heading, and another under this one."""
    if getattr(study, key) and key not in section.model_fields_set:
        warn(
            f"Above the first heading, {key!r} serves only the indices, and not [{heading}]. Move"
            f" it under [{heading}], or give that its own."
        )


def checked(keys: type[Keys], table: dict[str, Any], prefix: str = "") -> Keys:
    try:
        return keys.model_validate(table)
    except ValidationError as error:
        problems = [_problem(keys, prefix, dict(problem)) for problem in error.errors()]
        raise InputError(" ".join(dict.fromkeys(problems))) from None


def _problem(keys: type[Section], prefix: str, problem: dict[str, Any]) -> str:
    route = problem["loc"]
    key = prefix + ".".join(map(str, route))
    if problem["type"] == "extra_forbidden":
        # In TOML, every key below a [heading] belongs to it.
        if prefix and route[0] in StudyKeys.model_fields:
            return f"The key {key!r} is in the wrong place. Move it above the first [heading]."
        return f"The key {key!r} is unknown. {suggestion(route[0], keys.model_fields)}"
    if problem["type"] == "missing":
        return f"The key {key!r} is missing. Add it."
    if len(route) == 2 and route[1] in StudyKeys.model_fields:
        return f"The key {key!r} is in the wrong place. Move it above the first [heading]."
    return (
        f"The key {key!r} is {problem['input']!r:.80}, but"
        f" {problem['msg'].replace('Input', 'it', 1)}."
    )


def read_keys(path: Path) -> StudyKeys:
    text = decode(read_bytes(path, _MAX_BYTES), path).replace("\r\n", "\n").replace("\r", "\n")
    try:
        return checked(StudyKeys, tomllib.loads(text))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"It is not valid TOML: {error}. {_remedy(text, str(error))}") from error


def _remedy(text: str, problem: str) -> str:
    """Text pasted from a page brings characters that the writer cannot see, or did not type."""
    place = re.search(r"at line (\d+), column (\d+)", problem)
    found = ""
    if place:
        line, column = map(int, place.groups())
        found = text.split("\n")[line - 1][column - 1 :]
    if found.startswith("```"):
        return "Remove the lines of backticks."
    if found and not found[0].isascii():
        name = unicodedata.name(found[0], repr(found[0])).lower()
        return f"The character there is a {name}. Use plain spaces and straight quotes."
    return (
        "Text needs straight quotes, and text with backslashes needs single ones, as in"
        " 'gain = (\\S+)'."
    )
