"""The rows of a text table, whatever separates its cells."""

import re
from collections.abc import Sequence
from itertools import islice

from surrogate.tables.grid import ROWS_EXAMINED, Row, check_size
from surrogate.tables.layout import find_layout
from surrogate.tables.names import count_named
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.numerals import is_number
from surrogate.tables.splitting import ONE_COLUMN, SPACES, WIDE_GAPS, Splitter

_SEPARATORS = ("\t", ";", ",", "|", SPACES, WIDE_GAPS, ONE_COLUMN)
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_DECLARATION = re.compile(r'"?sep=([^\n"])"?[^\S\n]*(?=\n)')
_DIGIT = re.compile(r"\d")
# A cell that still holds a separator, as it does when the wrong one is tried.
_UNSPLIT = re.compile(r'[,;\t|]|\d \s*[-\d]|^"')
# Enough of a file to tell its separator, with room for a long preamble of comments.
_SAMPLE_CHARACTERS = 1 << 20
_SAMPLE_ROWS = 10 * ROWS_EXAMINED
_SCORED_ROWS = 40
_SCORED_COLUMNS = 200


def delimited_rows(
    text: str, source: object, expected: Sequence[str], notes: Notes
) -> tuple[list[Row], str]:
    """The non-empty rows, and the separator that was found."""
    text = _COLOUR_CODE.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    check_size(source, text.count("\n") - _SAMPLE_ROWS, 1)
    if declared := _DECLARATION.match(text):
        separator = declared[1]
        text = text[declared.end() :]
    else:
        sample = text[:_SAMPLE_CHARACTERS]
        check_size(source, 1, max(map(sample.partition("\n")[0].count, ",;\t")))
        present = [m for m in _SEPARATORS if m in sample.replace("\xa0", " ") or m == ONE_COLUMN]
        separator = max(present, key=lambda mark: _score(sample, mark, expected))
    splitter = Splitter(text, separator)
    rows: list[Row] = []
    for row in splitter:
        rows.append(row)
        check_size(source, len(rows), len(row.cells))
    if splitter.strays:
        notes.warn(
            f"a quote on {numbered('line', splitter.strays)} is not closed in its row, and was"
            " read as part of the text. Check that cell."
        )
    return rows, separator


def _score(sample: str, separator: str, expected: Sequence[str]) -> float:
    """High where the rows are equally long, the header is too, and the cells are clean."""
    rows = []
    plain = 0
    for row in islice(Splitter(sample, separator), _SAMPLE_ROWS):
        rows.append(row)
        plain += not row.marker
        if plain == ROWS_EXAMINED:
            break
    if not rows:
        return -1
    layout = find_layout(rows, expected)
    width = layout.shape.width
    below = rows[layout.start :] or rows
    # Comments and remarks say nothing of the separator.
    body = [row for row in below if not row.marker and _DIGIT.search("".join(row.cells))] or below
    cells = [cell for row in body[:_SCORED_ROWS] for cell in row.cells[:_SCORED_COLUMNS]]
    header = [] if layout.header is None else layout.shape.heading(rows[layout.header])
    if max(width, len(header)) == 1 and separator != ONE_COLUMN:
        return -1
    even = sum(len(row.cells) == width for row in body) / len(body)
    clean = {cell for cell in cells if is_number(cell) and not cell.endswith(",")}
    numbers = sum(cell in clean for cell in cells) / len(cells)
    unsplit = sum(c not in clean and bool(_UNSPLIT.search(c)) for c in cells) / len(cells)
    header_fit = 1 - min(abs(len(header) - width), 2) / 2 if header else 0
    lone_name = separator == ONE_COLUMN and header and not rows[layout.header or 0].quoted
    if lone_name and _UNSPLIT.search(header[0]):
        header_fit = 0
    named = 1 if count_named(header, expected) else 0
    return even + numbers - 2 * unsplit + header_fit + named
