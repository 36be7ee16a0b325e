"""Telling units from names, in a row of their own or at the end of a header."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any

from surrogate.tables.numerals import is_number, is_word

_SYMBOL = (
    r"(?:[fpnuμmcdhkMGT]?(?:m|g|s|A|K|mol|Hz|N|Nm|Pa|J|W|Wh|Ah|V|F|H|T|S|Ω|[oO]hms?|[lL]|eV|bar|rad"
    r"|t|B|sec|cal)|°[CF]?|deg(?:rees?|[CF])?|C|min|h|hrs?|hours?|d|days?|years?|yr|seconds|minutes"
    r"|rpm|psi|ksi|atm|dB|ppm|in|inch|ft|lbf?|lbs|kips?|mph|hp|USD|EUR|GBP|[kM]?[$€£]|(?:wt|vol)?%"
    r"|1|pcs|counts?|units?|unitless|dimensionless)(?:\^?[-\u2212]?\d)?"
)
_UNIT = re.compile(rf"\[.*\]|\(.*\)|[-\u2013\u2014]|{_SYMBOL}(?:[ */·.-]\(?{_SYMBOL}\)?){{0,5}}")
_COULD_BE_A_NAME = re.compile(r"[^\W\d]\d?")
# As in "d [m]", "d (m)", "d / m", "d, m" and "d in m".
_NAME_AND_UNIT = re.compile(r"(?P<name>.+?)(?:\s*\[.*\]|(?:\s*[(/,]\s*| in )(?P<unit>.+?)\)?)")
_NAME_AND_SUFFIX = re.compile(r"(?P<name>.+?)(?:\s*\(.*\)|[ _](?P<unit>[^\d _][^ _]*))")


def without_unit(header: str) -> str:
    """The name in a header that plainly ends in a unit, or else the header."""
    return _name_in(header, _NAME_AND_UNIT) or header


def stem_of(header: str) -> str:
    """The same, where the end only may be a unit, as in "d_m" and "d (furlongs)"."""
    return _name_in(header, _NAME_AND_UNIT) or _name_in(header, _NAME_AND_SUFFIX) or header


def _name_in(header: str, form: re.Pattern[str]) -> str | None:
    found = form.fullmatch(header)
    if found is None or (found["unit"] and not may_be_units([found["unit"]])):
        return None
    return found["name"]


def _texts(cells: Sequence[Any]) -> list[str]:
    return [unicodedata.normalize("NFKC", str(cell)) for cell in cells if cell != ""]


def may_be_units(cells: Sequence[Any]) -> bool:
    """Whether these cells, which stand above numbers, are all units."""
    texts = _texts(cells)
    if len(texts) > 1 and set(texts) <= set("-\u2013\u2014"):
        return True
    # A run may consist of ones and dashes too.
    if not any(map(is_word, texts)) or any(is_number(text) and text != "1" for text in texts):
        return False
    return all(_UNIT.fullmatch(text) for text in texts)


def must_be_units(cells: Sequence[Any]) -> bool:
    """The same, and they are not just letters, such as m, T and V, which often name columns."""
    return may_be_units(cells) and not all(map(_COULD_BE_A_NAME.fullmatch, _texts(cells)))
