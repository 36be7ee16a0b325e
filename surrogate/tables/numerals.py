"""Numbers as people and programs write them."""

import math
import re
from collections.abc import Sequence
from typing import Any

# Typographic minus signs, and the full-width forms that East Asian keyboards type.
_PLAIN = {0x2212: 0x2D, 0x2013: 0x2D} | {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_GAP = " \xa0\u202f\u2009'\u2019"
_LONGEST_EXPONENT = 6  # in characters. With more, the text is a code, such as a hash


def _pattern(decimal: str) -> re.Pattern[str]:
    groups = _GAP + ("," if decimal == "." else ".")
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{groups}]\d{{3}})+|\d+)"
    digits = rf"(?P<whole>{whole})?(?:[{decimal}](?P<part>\d*))?"
    # Fortran writes D for E, and drops the letter before an exponent of three digits.
    exponent = r"(?:[eEdD](?P<power>[+-]?\d+)|(?P<bare>[+-]\d{3}))?"
    return re.compile(rf"(?P<sign>[+-]?){digits}{exponent}(?P<percent>[{_GAP}]?%)?", re.ASCII)


_PATTERNS = {mark: _pattern(mark) for mark in ".,"}
_FAILURE = re.compile(
    r"|[-?.*]+|[+-]?(nan(\(\w*\))?|inf|infinity|\d\.#\w+)|n/?a|<na>|null|none"
    r"|#(\w/\w|nv|brak|[\w/]+[!?])"  # a spreadsheet's errors, in any language
    r"|fail(ed|ure)?|err(or)?(:\d+)?|crash(ed)?|time ?out|diverged",
    re.IGNORECASE,
)
_ABSENCE = re.compile(r"|[-?.\u2013\u2014]+|n/?a|<na>|null|none", re.IGNORECASE)
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?([eE][+-]?\d{1,3})?", re.ASCII)


def parse_number(text: str, decimal: str) -> float | None:
    found = _PATTERNS[decimal].fullmatch(text.translate(_PLAIN))
    if (
        found is None
        or not (found["whole"] or found["part"])
        or (found["bare"] and not found["part"])
    ):
        return None
    whole = re.sub(r"\D", "", found["whole"] or "0")
    power = found["power"] or found["bare"] or "0"
    if len(power) > _LONGEST_EXPONENT:
        return None
    exponent = int(power) - 2 if found["percent"] else int(power)
    return float(f"{found['sign']}{whole}.{found['part'] or 0}e{exponent}")


def number_or_text(typed: str) -> float | str:
    number = parse_number(typed.strip(), ".")
    return typed.strip() if number is None or "," in typed else number


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return _PLAIN_NUMBER.fullmatch(cell) is not None or any(
            parse_number(cell, mark) is not None for mark in ".,"
        )
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def marks_failure(cell: object) -> bool:
    """Whether this is a usual way to write that there is no value."""
    if isinstance(cell, str):
        return _FAILURE.fullmatch(cell.strip()) is not None
    return cell is None or (isinstance(cell, float) and not math.isfinite(cell))


def marks_absence(cell: object) -> bool:
    """Whether this text says only that there is no value, as n/a does, and not that one failed."""
    return isinstance(cell, str) and _ABSENCE.fullmatch(cell.strip()) is not None


def is_word(cell: object) -> bool:
    """Whether this is text that is neither a number nor a way to write that there is none."""
    return isinstance(cell, str) and not is_number(cell) and not marks_failure(cell)


def may_hold(cells: Sequence[Any], sign: str) -> bool:
    """A quick test that spares looking at each cell of a long column."""
    try:
        return sign in "".join(cells)
    except TypeError:  # a workbook's numbers
        return True


def proven_marks(cells: Sequence[Any]) -> set[str]:
    """The decimal marks for which some cell is a number, and is none under the other mark."""
    marks = set()
    commas = may_hold(cells, ",")
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or ("." in cell and "." not in marks)):
            point, comma = (parse_number(cell, mark) is not None for mark in ".,")
            if point != comma:
                marks.add("." if point else ",")
                if not commas:
                    break
    return marks
