"""Matching the names that a caller expects with a table's own, which may have been retyped."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from surrogate.tables.notes import Notes


def _plain(name: object) -> str:
    """Without what cannot change a name's meaning: the kind of its spaces and letter forms."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).split())


def _loose(name: object) -> str:
    return re.sub(r"[\s_.]|^[#%]+(?=.)", "", _plain(name).casefold())


def count_named(cells: Iterable[Any], expected: Sequence[str]) -> int:
    """How many of the expected names are among these cells."""
    if not expected:
        return 0
    found = {_loose(cell) for cell in cells if isinstance(cell, str)}
    return len((found - {""}) & set(map(_loose, expected)))


def respellings(names: Sequence[str], expected: Sequence[str], notes: Notes) -> dict[str, str]:
    """For each column that is an expected one in another spelling, the expected name."""
    renamed: dict[str, str] = {}
    for key in (_plain, _loose):
        spare = _grouped(key, set(names) - {*expected, *renamed})
        missing = _grouped(key, set(expected) - {*names, *renamed.values()})
        for spelling in sorted(spare.keys() & missing.keys() - {""}):
            if len(spare[spelling]) == len(missing[spelling]) == 1:
                renamed[spare[spelling][0]] = missing[spelling][0]
    # Case can tell two quantities apart, as in t and T.
    guesses = [
        f"{name!r} as {wanted!r}"
        for name, wanted in renamed.items()
        if _plain(name).lstrip("#% ") != _plain(wanted).lstrip("#% ")
    ]
    if guesses:
        notes.warn(
            f"columns were matched in spite of their spelling: {', '.join(guesses)}. If they are"
            " other quantities, name them otherwise."
        )
    return renamed


def _grouped(key: Any, names: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[key(name)].append(name)
    return groups


def numbered_names(count: int, first: int = 1) -> list[str]:
    """The names of columns that have none."""
    return [f"column{number}" for number in range(first, first + count)]


def words_of(name: object) -> str:
    """A name in plain words: "job id" for JobID, job_id and [job id]."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name))
    return " ".join(re.findall(r"[^\W_]+|#", spaced.lower()))
