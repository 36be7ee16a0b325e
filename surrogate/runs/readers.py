"""Reading one output of a program: by regular expression, from JSON, or from a table."""

import re
import sys
from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from surrogate.errors import InputError, SimulatorError, suggestion
from surrogate.runs.log_json import json_member
from surrogate.runs.log_matches import values_in
from surrogate.runs.log_tables import column_values
from surrogate.runs.outputs import MAX_NUMBERS, require_few_numbers

Item = TypeVar("Item")

STDOUT = "_stdout.txt"
_KINDS = ("regex", "json", "csv")
_KEYS = (*_KINDS, "file", "pick")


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
        if unknown := [key for key in spec if key not in _KEYS]:
            raise InputError(
                f"Output {name!r} has the unknown key {unknown[0]!r}."
                f" {suggestion(unknown[0], [*_KEYS, 'axis', 'npy'])}"
            )
        kinds = [kind for kind in _KINDS if kind in spec]
        pick = spec.get("pick", -1)
        if len(kinds) != 1 or not isinstance(spec[kinds[0]], str):
            raise InputError(f"Output {name!r} needs text for exactly one of regex, json and csv.")
        if pick != "all" and (type(pick) is not int or abs(pick) > sys.maxsize // 2):
            raise InputError(
                f"Output {name!r}: pick is a position such as 0 or -1, or 'all', not {pick!r}."
            )
        try:
            groups = re.compile(spec["regex"]).groups if "regex" in spec else 1
        except (re.error, OverflowError, RecursionError) as error:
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
                return json_member(path, self.key, where)
            if self.kind == "csv":
                found = list(self._picked(column_values(path, self.key, self.pick), where))
            else:
                found = [v.number() for v in self._picked(values_in(path, self.key), where)]
        except InputError as error:
            raise SimulatorError(str(error).rstrip(".")) from error
        require_few_numbers(len(found))
        return found if self.pick == "all" else found[0]

    def _picked(self, items: Iterable[Item], where: str) -> Iterable[Item]:
        """Only as many are held as the position needs."""
        if isinstance(self.pick, str):
            rest = iter(items)
            first = list(islice(rest, 1))
            if not first:
                raise SimulatorError(f"{self.key!r} has 0 matches in {where}")
            return chain(first, islice(rest, MAX_NUMBERS))
        needed = self.pick + 1 if self.pick >= 0 else -self.pick
        held = deque(islice(items, needed) if self.pick >= 0 else items, maxlen=needed)
        if len(held) < needed:
            raise SimulatorError(f"{self.key!r} has {len(held)} matches in {where}")
        return [held[self.pick]]
