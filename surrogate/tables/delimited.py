"""The rows of a text table, whatever separates its cells."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

from surrogate.errors import InputError
from surrogate.tables.grid import ROWS_EXAMINED, Row, check_size, find_layout, make_row
from surrogate.tables.numerals import is_number

_ONE_COLUMN = "\0"
_WIDE_GAPS = "  "
_SEPARATORS = ("\t", ";", ",", "|", " ", _WIDE_GAPS, _ONE_COLUMN)
_SPACED_CELL = re.compile(r'"((?:[^"]|"")*)"|([^ \t\r\n]+)')
_SAMPLE_CHARACTERS = 1 << 20


def _split(text: str, separator: str) -> Iterator[tuple[int, Sequence[str]]]:
    lines = io.StringIO(text, newline=None)
    if separator == " ":
        for number, line in enumerate(lines, start=1):
            yield (
                number,
                [bare or quoted.replace('""', '"') for quoted, bare in _SPACED_CELL.findall(line)],
            )
    elif separator == _WIDE_GAPS:
        yield from enumerate((re.split(r"\s{2,}", line.strip()) for line in lines), start=1)
    else:
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for cells in reader:
            yield reader.line_num, cells


def _rows(text: str, separator: str) -> Iterator[Row]:
    for line, cells in _split(text, separator):
        row = make_row(line, cells)
        if row.cells and re.match(r"[#%](\s|$)", row.cells[0]):  # as NumPy and MATLAB mark a header
            first = row.cells[0][1:].strip()
            spaced = not first and separator in (" ", _WIDE_GAPS)
            row = Row(line, row.cells[1:] if spaced else [first or row.cells[0], *row.cells[1:]])
            if not any(map(is_number, row.cells)):
                yield row
        elif row.cells:
            yield row


def _merit(sample: str, separator: str, expected: Sequence[str]) -> float:
    """High where the rows are equally long, the header is too, and the cells are clean."""
    try:
        rows = list(islice(_rows(sample, separator), ROWS_EXAMINED))
    except csv.Error:
        return -1
    if not rows:
        return -1
    layout = find_layout(rows, expected)
    body = rows[layout.start :] or rows
    cells = [cell for row in body[:40] for cell in row.cells[:200]]
    header = [] if layout.header is None else rows[layout.header].cells
    if not cells or (max(layout.width, len(header)) == 1 and separator != _ONE_COLUMN):
        return -1
    even = sum(len(row.cells) == layout.width for row in body) / len(body)
    numbers = sum(map(is_number, cells)) / len(cells)
    mashed = sum(
        bool(re.search(r"[,;\t|]|\d \s*[-\d]", c)) and not is_number(c) for c in cells
    ) / len(cells)
    fitting = bool(header) * (1 - min(abs(len(header) - layout.width), 2) / 2)
    named = any(name in header for name in expected)
    return even + numbers - 2 * mashed + fitting + named


def delimited_rows(text: str, source: object, expected: Sequence[str]) -> tuple[list[Row], str]:
    """The non-empty rows, and the separator that was found."""
    check_size(source, max(text.count("\n"), text.count("\r")) - 1000, 1)
    if declared := re.match(r'"?sep=(.)"?[^\S\r\n]*(?=[\r\n])', text):
        separator, text = declared[1], text[declared.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS]
        first_line = re.split(r"[\r\n]", sample, maxsplit=1)[0]
        check_size(source, 1, max(map(first_line.count, ",;\t")))
        present = [mark for mark in _SEPARATORS if mark in sample or mark == _ONE_COLUMN]
        separator = max(present, key=lambda mark: _merit(sample, mark, expected))
    rows: list[Row] = []
    try:
        for row in _rows(text, separator):
            rows.append(row)
            check_size(source, len(rows), len(row.cells))
    except csv.Error as error:
        line = rows[-1].line + 1 if rows else 1
        raise InputError(
            f"{source}, line {line}: {error}. Check for a quote that is never closed."
        ) from error
    return rows, separator
