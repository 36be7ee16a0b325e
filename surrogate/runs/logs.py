"""A program's text, of any length, and the numbers in it."""

import codecs
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from surrogate.errors import SimulatorError
from surrogate.tables.decoding import HEAD_BYTES, marked_encoding
from surrogate.tables.numerals import marks_failure, parse_number

NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
# As C, Fortran, R, Java and Microsoft's libraries print them.
NOT_FINITE = r"[-+]?(?:(?i:[qs]?nan[qs]?(?:\(\w*\))?|inf(?:inity)?)|\d\.#[A-Z]+\d*)"

_STRAY_BYTES = "surrogate-lab-latin-1"


def _as_latin_1(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("latin-1"), error.end


codecs.register_error(_STRAY_BYTES, _as_latin_1)


@contextmanager
def open_log(path: Path) -> Iterator[IO[str]]:
    """Its lines end in \\n, and bytes that are not UTF-8 are read as Latin-1."""
    with path.open("rb") as file:
        encoding = marked_encoding(file.read(HEAD_BYTES)) or "utf-8-sig"
    with path.open(encoding=encoding, errors=_STRAY_BYTES) as text:
        yield text


def as_number(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = value.strip().rstrip(",;")
    readings = {parse_number(text, mark) for mark in (".," if "," in text else ".")} - {None}
    if len(readings) == 1:
        return readings.pop()
    if marks_failure(text):
        return float("inf" if "inf" in text.lower() else "nan")
    raise SimulatorError(f"{value!r:.80} is not plainly one number")


def is_cut_short(last: str, previous: str) -> bool:
    """Whether a number at the very end of a file lacks part of the format of the one before it."""
    shape, whole = (re.sub(r"\d", "0", re.sub(r"^[-+]?\d*", "", n)) for n in (last, previous))
    # A shortest form has no trailing zero, and changes its length from number to number.
    fixed = re.search(r"\.\d*0$|\.\d+E|\.\d+e\+0\d|\.\d*0e", previous) is not None
    return shape != whole and whole.startswith(shape) and (fixed or shape == ".")
