"""Which mark is the decimal one, in a column whose numbers can be read in two ways."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from surrogate.errors import InputError
from surrogate.tables.notes import Notes
from surrogate.tables.numerals import is_number, parse_number, proven_marks

_REMEDY = "Say which mark is the decimal one (decimal= in sg.read_table, or --decimal)."
_BELOW_A_THOUSAND = re.compile(r"[+-]?\d{1,3}")
_HUNDREDS = re.compile(r"[+-]?[1-9]\d\d")


@dataclass(frozen=True)
class Dialect:
    """What a whole file shows about its numbers."""

    source: object
    separator: str  # empty for a workbook
    marks: frozenset[str] = frozenset()  # the decimal marks that its columns of numbers prove


def decimal_mark(
    name: str,
    cells: Sequence[Any],
    lines: Sequence[int],
    bounds: tuple[float, float],
    dialect: Dialect,
    notes: Notes,
) -> str:
    """By the column's own cells; else its declared bounds; else the rest of the file."""
    proven = proven_marks(cells)
    if len(proven) == 1:
        return proven.pop()
    marked = {
        line: cell
        for line, cell in zip(lines, cells, strict=True)
        if isinstance(cell, str) and ("," in cell or "." in cell) and is_number(cell)
    }
    commas = [line for line, cell in marked.items() if "," in cell]
    if not marked:
        return "."
    if not proven:
        fitting = [mark for mark in ".," if _within(list(marked.values()), mark, bounds)]
        if len(fitting) == 1:
            return fitting[0]
        if (
            len(dialect.marks) == 1
            or not commas
            or (dialect.separator == ";" and not dialect.marks)
        ):
            return _likelier_mark(name, cells, list(marked.values()), dialect, notes)
    raise InputError(
        f"{dialect.source}, column {name!r}, line {commas[0]}: the comma in {marked[commas[0]]!r}"
        f" could mark decimals or thousands. {_REMEDY}"
    )


def _within(cells: list[str], mark: str, bounds: tuple[float, float]) -> bool:
    values = (parse_number(cell, mark) for cell in cells)
    return all(bounds[0] <= (math.nan if value is None else value) <= bounds[1] for value in values)


def _likelier_mark(
    name: str, cells: Sequence[Any], marked: list[str], dialect: Dialect, notes: Notes
) -> str:
    """Every marked cell is like 1.200. Beside 800 and 950, that is likely twelve hundred."""
    written = "," if "," in marked[0] else "."
    other = "." if written == "," else ","
    whole = [str(cell) for cell in cells if re.fullmatch(r"[+-]?\d+", str(cell))]
    hundreds = all(map(_BELOW_A_THOUSAND.fullmatch, whole)) and any(map(_HUNDREDS.fullmatch, whole))
    # A program that writes 800 for 800.000 writes 1.2 for 1.200.
    padded = any(cell.endswith("0") for cell in marked)
    continental = dialect.separator == ";" and written == "."
    if len(dialect.marks) == 1:
        (mark,) = dialect.marks
        unsure = mark == written and hundreds and padded
    else:
        grouped = hundreds and (continental or (padded and dialect.separator in ("\t", "")))
        mark = other if grouped else written
        unsure = hundreds or continental
    text = f"in column {name!r}, {marked[0]!r} was read as {parse_number(marked[0], mark):g}."
    if unsure:
        notes.warn(f"{text} Its mark could stand for decimals or for thousands. {_REMEDY}")
    elif mark != written:
        notes.add(text)
    return mark
