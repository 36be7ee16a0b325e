"""Giving each column its type: numbers, truths or text. What the caller declares comes first."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Array
from surrogate.tables.decimals import Dialect, decimal_mark
from surrogate.tables.grid import tidy
from surrogate.tables.notes import Notes
from surrogate.tables.numerals import is_number, marks_failure, may_hold, parse_number, proven_marks
from surrogate.tables.writing import unguarded

_TRUTHS = {"true": True, "false": False}
_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)", re.IGNORECASE)
_R_MISSING = ("NA", "<NA>")
_ZERO_PADDED = re.compile(r"0\d+")
_VERSION = re.compile(r"\d+\.\d{1,2}")
_LABEL_LIKE = re.compile(r"\d+(\.\d{1,2})?")
_LABEL_NAME = re.compile(r"(.*[ _.-])?(version|ver|release|revision|rev|label|code)", re.IGNORECASE)
_LONG_INTEGER = re.compile(r"[+-]?\d{1,19}")
_CODE = re.compile(r"\S*\d\S*")
# More different numbers than this are measurements, whatever words stand among them.
_MOST_NUMBERED_LABELS = 6
_EXACT_INTEGERS = 2**53  # a float holds every whole number below this


@dataclass(frozen=True)
class Declared:
    """What is known of a column: that it holds these labels, or else numbers in these bounds."""

    labels: tuple[Any, ...] = ()
    bounds: tuple[float, float] = (-math.inf, math.inf)


def typed_columns(
    columns: Mapping[str, list[Any]],
    lines: Sequence[int],
    declared: Mapping[str, Declared],
    decimal: str | None,
    dialect: Dialect,
    keep_missing: bool,
    notes: Notes,
) -> dict[str, Array]:
    """With `keep_missing`, a written NaN or NA stays text, so only an empty cell gives NaN."""
    numeric = {
        name: cells
        for name, cells in columns.items()
        if name in declared or _holds_values(name, cells, notes)
    }
    labels = {
        name: {tidy(label): label for label in given.labels if isinstance(label, str)}
        for name, given in declared.items()
    }
    unlabelled = {
        name: _without_labels(cells, labels.get(name, {})) for name, cells in numeric.items()
    }
    marks = frozenset(mark for cells in unlabelled.values() for mark in proven_marks(cells))
    dialect = Dialect(dialect.source, dialect.separator, marks)
    typed = {}
    for name, cells in columns.items():
        if name not in numeric:
            typed[name] = _packed([_text(cell) for cell in cells])
            continue
        bounds = declared.get(name, Declared()).bounds
        mark = decimal or decimal_mark(name, unlabelled[name], lines, bounds, dialect, notes)
        typed[name] = _values(cells, mark, labels.get(name, {}), keep_missing)
        _report_percentages(name, unlabelled[name], notes)
    return typed


def _without_labels(cells: list[Any], labels: Mapping[str, str]) -> list[Any]:
    if not labels:
        return cells
    return ["" if cell in labels else cell for cell in cells]


def _holds_values(name: str, cells: list[Any], notes: Notes) -> bool:
    """Whether cells that look like numbers or truths are such, and not labels like 007 or 1.10."""
    if _plain_numbers(cells) is not None and not all(map(_LABEL_LIKE.fullmatch, cells)):
        return True
    distinct = set(cells)
    numbers = {cell for cell in distinct if is_number(cell)}
    words = {str(cell) for cell in distinct - numbers if not marks_failure(cell)}
    if {word.lower() for word in words} <= _TRUTHS.keys() and words:
        return True
    if not numbers:
        return not words and any(
            cell == "" or _NOT_FINITE.fullmatch(str(cell)) for cell in distinct
        )
    texts = sorted(cell for cell in numbers if isinstance(cell, str))
    versions = [text for text in texts if _VERSION.fullmatch(text)]
    twins = _twins(versions) if len(versions) == len(numbers) or words else []
    padded = [text for text in texts if _ZERO_PADDED.fullmatch(text)]
    if padded and all(text.isdigit() for text in texts):
        notes.add(f"column {name!r} was kept as text, since {padded[0]!r} begins with a zero.")
        return False
    if _LABEL_NAME.fullmatch(name) and (words or twins or any(map(_ends_in_zero, versions))):
        return False
    count = sum(cell in numbers for cell in cells)
    if words and len(numbers) <= _MOST_NUMBERED_LABELS:
        codes = any(map(_CODE.fullmatch, words))
        return not (twins or codes) and 2 * len(numbers) > count
    if twins and 2 * len(numbers) <= count + 2:
        notes.warn(
            f"column {name!r} has {twins[0]!r} and {twins[1]!r}, which were read as one number. If"
            " they are labels, give a space in which it is a Choice."
        )
    return not words or 2 * count > len(cells) or not any(map(_CODE.fullmatch, words))


def _ends_in_zero(version: str) -> bool:
    return version.endswith("0") and not version.endswith((".0", ".00"))


def _twins(texts: Sequence[str]) -> list[str]:
    """Two spellings of one number, such as 1.1 and 1.10, if there are any."""
    spellings = defaultdict(list)
    for text in texts:
        spellings[float(text)].append(text)
    return next((same for value, same in spellings.items() if same[1:] and value % 1), [])


def _text(cell: Any) -> Any:
    return (unguarded(cell) or math.nan) if isinstance(cell, str) else cell


def _plain_numbers(cells: list[Any]) -> Array | None:
    """The quick way, for a column in which every cell is an ordinary number."""
    with suppress(TypeError, ValueError):
        if "_" not in "".join(cells):
            values = np.array(cells, dtype=float)
            return values if np.all(np.abs(values) < _EXACT_INTEGERS) else None
    return None


def _values(cells: list[Any], mark: str, labels: Mapping[str, str], keep_missing: bool) -> Array:
    if mark == "." and not labels and (values := _plain_numbers(cells)) is not None:
        return values if np.any(values % 1) else values.astype(np.int64)
    return _packed(
        [
            labels[_text(cell)] if _text(cell) in labels else _value(cell, mark, keep_missing)
            for cell in cells
        ]
    )


def _value(cell: Any, mark: str, keep_missing: bool) -> Any:
    """Words among numbers stay words, for the caller to judge."""
    if not isinstance(cell, str):
        return cell
    if _LONG_INTEGER.fullmatch(cell):  # a float would merge long ids and seeds
        return int(cell)
    if (number := parse_number(cell, mark)) is not None:
        return number
    if not keep_missing and (cell in _R_MISSING or _NOT_FINITE.fullmatch(cell)):
        return math.nan if cell in _R_MISSING else float(cell)
    return _TRUTHS.get(cell.lower(), _text(cell))


def _packed(values: list[Any]) -> Array:
    whole = [
        int(value)
        if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_INTEGERS
        else value
        for value in values
    ]
    kinds = set(map(type, whole))
    if kinds <= {int, float}:
        with suppress(OverflowError):
            return np.array(whole, dtype=np.int64 if kinds == {int} else float)
        with suppress(OverflowError):
            return np.array(whole, dtype=float)
    return np.array(whole, dtype=bool if kinds == {bool} else object)


def _report_percentages(name: str, cells: list[Any], notes: Notes) -> None:
    if not may_hold(cells, "%"):
        return
    shares = [c for c in cells if isinstance(c, str) and c.endswith("%") and is_number(c)]
    if shares:
        text = f"column {name!r} has percentages, such as {shares[0]!r}, which were divided by 100."
        if len(shares) < sum(is_number(cell) and str(cell) != "0" for cell in cells):
            notes.warn(f"{text} Its other numbers were not. Write them all alike.")
        else:
            notes.add(text)
