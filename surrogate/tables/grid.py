"""Finding the header and the data among the rows of a file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from surrogate.errors import InputError
from surrogate.tables.numerals import is_number, marks_failure

MAX_FILE_BYTES = 512 << 20
MAX_UNPACKED_BYTES = 2048 << 20
MAX_ROWS = 2_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 50_000_000

ROWS_EXAMINED = 200
_UNIT = re.compile(r"\[.*\]|\(.*\)|-")
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff]")


class Row(NamedTuple):
    line: int
    cells: list[Any]


@dataclass(frozen=True)
class Layout:
    header: int | None  # its position among the rows
    start: int
    width: int


def tidy(text: str) -> str:
    return (
        text.strip()
        if text.isascii()
        else unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()
    )


def make_row(line: int, cells: Sequence[Any]) -> Row:
    """Text is trimmed, and empty cells at the end are dropped."""
    kept = [tidy(cell) if isinstance(cell, str) else "" if cell is None else cell for cell in cells]
    while kept and kept[-1] == "":
        kept.pop()
    return Row(line, kept)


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


def _is_value(cell: Any) -> bool:
    return is_number(cell) or marks_failure(cell)


def _filled(row: Row) -> int:
    return sum(cell != "" for cell in row.cells)


def find_layout(rows: Sequence[Row], expected: Sequence[str]) -> Layout:
    """Where the table starts among non-empty rows. `expected` names are likely in its header."""
    rows = rows[:ROWS_EXAMINED]
    numeric = [row for row in rows if any(map(is_number, row.cells))] or list(rows)
    body = numeric[len(numeric) // 2 :]
    width = max(Counter(len(row.cells) for row in body).items(), key=lambda pair: pair[::-1])[0]
    counts = Counter(j for row in body for j, cell in enumerate(row.cells) if is_number(cell))
    columns = [j for j, count in counts.items() if count > len(body) / 2]
    usual = sorted(map(_filled, body))[len(body) // 2]

    def is_data(row: Row) -> bool:
        cells = [row.cells[j] if j < len(row.cells) else "" for j in columns]
        return all(map(_is_value, cells)) and sum(map(is_number, cells)) > len(cells) / 2

    start = next((at for at, row in enumerate(rows) if is_data(row)), len(rows))

    def merit(at: int) -> tuple[Any, ...]:
        cells = rows[at].cells
        named = sum(name in cells for name in expected)
        words = {cell for cell in cells if not _is_value(cell) and not _UNIT.fullmatch(str(cell))}
        commented = str(cells[0]).startswith("#")
        return named, min(len(words), usual), not commented, at if columns else -at

    # A header may lack the name of a saved index, but a title is much shorter than that.
    full = [
        at
        for at in range(start)
        if _filled(rows[at]) >= max(usual - 1, min(usual, 2)) or merit(at)[0]
    ]
    if not full and start and usual == 2:
        full = [start - 1]
    if not full:
        return Layout(None, start if columns else 0, width)
    header = max(full, key=merit)
    start = header + 1
    while columns and start < len(rows) and _is_remark(rows[start]):
        start += 1
    return Layout(header, start, width)


def _is_remark(row: Row) -> bool:
    """A row of units, or a rule, under the header."""
    dashes = all(re.fullmatch(r"[-=: ]{3,}|", str(cell)) for cell in row.cells)
    return dashes or not (any(map(is_number, row.cells)) or all(map(marks_failure, row.cells)))
