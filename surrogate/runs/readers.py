"""Reading one output of a program: by regular expression, from JSON, or from a table."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from surrogate.errors import InputError, SimulatorError, SurrogateError, suggestion
from surrogate.tables.decoding import marked_encoding
from surrogate.tables.files import read_bytes
from surrogate.tables.grid import MAX_FILE_BYTES
from surrogate.tables.numerals import marks_failure, parse_number
from surrogate.tables.reading import read_table
from surrogate.tables.sources import output_values

STDOUT = "_stdout.txt"
_KINDS = ("regex", "json", "csv")


@dataclass(frozen=True)
class Reader:
    """Of several values found, `pick` is the position of the one to keep, or "all" for a series."""

    kind: str
    key: str
    file: str
    pick: int | str

    @classmethod
    def of(cls, name: str, given: Any) -> "Reader":
        spec = {"regex": given} if isinstance(given, str) else given
        if not isinstance(spec, Mapping):
            raise InputError(
                f"Output {name!r} needs a regular expression or a dict, not {given!r}."
            )
        for key in set(spec) - {*_KINDS, "file", "pick"}:
            raise InputError(
                f"Output {name!r} has the unknown key {key!r}."
                f" {suggestion(key, [*_KINDS, 'file', 'pick'])}"
            )
        kinds, pick = [kind for kind in _KINDS if kind in spec], spec.get("pick", -1)
        if len(kinds) != 1 or not isinstance(spec[kinds[0]], str):
            raise InputError(f"Output {name!r} needs text for exactly one of regex, json and csv.")
        if pick != "all" and type(pick) is not int:
            raise InputError(
                f"Output {name!r}: pick is a position such as 0 or -1, or 'all', not {pick!r}."
            )
        try:
            groups = re.compile(spec["regex"]).groups if "regex" in spec else 1
        except re.error as error:
            raise InputError(
                f"Output {name!r} has a faulty regular expression: {error}."
            ) from error
        if groups > 1:
            raise InputError(
                f"Output {name!r}: capture just the number. Write other groups as (?:...)."
            )
        return cls(kinds[0], spec[kinds[0]], str(spec.get("file", STDOUT)), pick)

    def read(self, folder: Path) -> Any:
        path = folder / self.file
        where = "the standard output" if self.file == STDOUT else self.file
        if not path.is_file():
            raise SimulatorError(f"the program wrote no file {self.file}")
        try:
            if self.kind == "json":
                return _member(_last_json(_text(path), where), self.key, where)
            if self.kind == "csv":
                found = output_values(read_table(path, expected=[self.key]), self.key).tolist()
            else:
                found = re.findall(self.key, _text(path), re.MULTILINE)
        except SurrogateError as error:
            raise SimulatorError(str(error).rstrip(".")) from error
        if isinstance(self.pick, str) and found:
            return [_number(value) for value in found]
        if isinstance(self.pick, str) or not -len(found) <= self.pick < len(found):
            raise SimulatorError(f"{self.key!r} has {len(found)} matches in {where}")
        return _number(found[self.pick])


def _text(path: Path) -> str:
    content = read_bytes(path, MAX_FILE_BYTES)
    try:
        text = content.decode(marked_encoding(content) or "utf-8")
    except UnicodeError:
        text = content.decode("latin-1")
    return re.sub(r"\r\n?", "\n", text.lstrip("\ufeff"))


def _number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip().rstrip(",;")
    readings = {parse_number(text, mark) for mark in (".," if "," in text else ".")} - {None}
    if len(readings) == 1:
        return readings.pop()
    if marks_failure(text):
        return float("inf" if "inf" in text.lower() else "nan")
    raise SimulatorError(f"{value!r:.80} is not plainly one number")


def _last_json(text: str, where: str) -> Any:
    """The whole text as JSON or, among log lines, the last document that starts a line."""
    documents, end = [], 0
    for start in re.finditer(r"^[ \t]*(?=[{\[])", text, re.MULTILINE):
        if start.end() >= end:
            try:
                document, end = json.JSONDecoder().raw_decode(text, start.end())
                documents.append(document)
            except (ValueError, RecursionError):
                if start.start() == 0 and text.lstrip().startswith("{"):
                    break  # a cut-off document: its inner parts are not the answer
    if not documents:
        raise SimulatorError(f"{where} holds no whole JSON document")
    return next((d for d in reversed(documents) if isinstance(d, dict)), documents[-1])


def _member(document: Any, key: str, where: str) -> Any:
    whole = isinstance(document, dict) and key in document
    for step in [key] if whole else filter(None, key.split(".")):
        try:
            document = document[int(step) if isinstance(document, list) else step]
        except (KeyError, IndexError, TypeError, ValueError):
            raise SimulatorError(f"the JSON in {where} has no {key!r}") from None
    return (
        [_number(value) for value in document] if isinstance(document, list) else _number(document)
    )
