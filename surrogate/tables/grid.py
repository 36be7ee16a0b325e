"""The cells of a file, row by row, before any of them is given a meaning."""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

from surrogate.errors import InputError
from surrogate.tables.numerals import marks_failure

MAX_FILE_BYTES = 512 << 20
MAX_UNPACKED_BYTES = 2048 << 20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000

ROWS_EXAMINED = 200
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


class Row(NamedTuple):
    line: int
    cells: list[Any]  # text; a workbook's numbers and truths keep their types
    quoted: bool = False  # whether the first cell was

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def filled(self) -> list[Any]:
        return [cell for cell in self.cells if cell != ""]

    @property
    def marker(self) -> str:
        """The # or % that begins the row. It may start a comment, a name or a label."""
        first = self.cell(0)
        marked = isinstance(first, str) and first.startswith(("#", "%"))
        return first[0] if marked and not marks_failure(first) else ""

    def unmarked(self) -> "Row":
        """The row as it would be without its marker."""
        if not self.marker:
            return self
        rest = self.cells[0].lstrip(self.marker).strip()
        return self._replace(cells=[rest, *self.cells[1:]] if rest else self.cells[1:])


def tidy(text: str) -> str:
    return (
        text.strip()
        if text.isascii()
        else unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()
    )


def make_row(line: int, cells: Sequence[Any], quoted: bool = False) -> Row:
    """Text is trimmed, and empty cells at the end are dropped."""
    kept = [tidy(cell) if isinstance(cell, str) else cell for cell in cells]
    kept = ["" if cell is None else cell for cell in kept]
    while kept and kept[-1] == "":
        kept.pop()
    return Row(line, kept, quoted)


def check_size(source: object, rows: int, columns: int) -> None:
    sizes = (
        ("rows", rows, MAX_ROWS),
        ("columns", columns, MAX_COLUMNS),
        ("cells", rows * columns, MAX_CELLS),
    )
    for what, size, most in sizes:
        if size > most:
            raise InputError(
                f"{source} has more {what} than the limit of {most:,}. Use a part of it."
            )
