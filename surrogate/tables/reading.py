"""A person's file as a DataFrame, indexed by the lines that its rows came from."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError
from surrogate.tables.decoding import decode
from surrogate.tables.delimited import delimited_rows
from surrogate.tables.files import FilePath, as_path, read_bytes
from surrogate.tables.grid import MAX_FILE_BYTES, Row, find_layout, tidy
from surrogate.tables.numerals import is_number, marks_failure, parse_number, proven_marks
from surrogate.tables.workbook import workbook_rows
from surrogate.tables.writing import unguarded

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_TRUTHS = {"true": True, "false": False}


def read_table(
    path: FilePath,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    expected: Sequence[str] = (),
) -> pd.DataFrame:
    """Read CSV, TSV, space-separated text or an Excel workbook.

    The options settle what a file leaves ambiguous. `expected` holds names that should be among
    the columns, which help to find the header, the sheet and the code page.
    """
    return read_cells(path, expected, encoding, decimal, sheet)


def read_cells(
    path: FilePath,
    expected: Sequence[str],
    encoding: str | None,
    decimal: str | None,
    sheet: str | None,
    keep_nan: bool = False,
) -> pd.DataFrame:
    """With `keep_nan`, a written NaN becomes the word "failed", unlike an empty cell."""
    path = as_path(path)
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}.")
    content, wanted = read_bytes(path, MAX_FILE_BYTES), [tidy(name) for name in expected]
    if content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV."
        )
    if content.startswith(b"PK\x03\x04"):
        rows, separator = workbook_rows(content, path, sheet, wanted), ""
    else:
        rows, separator = delimited_rows(decode(content, path, encoding, wanted), path, wanted)
    names, body = _header_and_body(rows, path, wanted, separator)
    cells = [
        [row.cells[j] if j < len(row.cells) else "" for row in body] for j in range(len(names))
    ]
    columns = _named_columns(names, cells, path)
    lines = pd.Index([row.line for row in body], name="line")
    marks = {
        name: {decimal} if decimal else proven_marks(column) for name, column in columns.items()
    }
    overall = set().union(*marks.values())
    values = {}
    for name, column in columns.items():
        mark = _decimal_mark(
            marks[name] or overall, column, separator, f"{path}, column {name!r}", lines
        )
        if keep_nan:
            column = [
                "failed" if str(cell).lower().lstrip("+-") == "nan" else cell for cell in column
            ]
        values[name] = _typed(column, mark)
    # The caller's own spelling of a name wins over the file's.
    return pd.DataFrame(values, index=lines).rename(
        columns=dict(zip(wanted, expected, strict=True))
    )


def _header_and_body(
    rows: list[Row], source: object, expected: Sequence[str], separator: str
) -> tuple[list[str], list[Row]]:
    if not rows:
        raise InputError(f"{source} is empty.")
    layout = find_layout(rows, expected)
    body = rows[layout.start :]
    if layout.header is None:
        names = [f"column{j + 1}" for j in range(layout.width)]
    else:
        header = rows[layout.header].cells
        body = [row for row in body if row.cells != header]  # joined files repeat it
        names = [unguarded(str(cell)) for cell in header]
        firsts = [str(row.cells[0]) for row in body]
        if len(names) == layout.width - 1 and firsts == [str(i + 1) for i in range(len(body))]:
            names.insert(0, "")  # R names its rows, but not their column
    if len(names) > 1:
        body = [
            row for row in body if len(row.cells) > 1 or not _is_note(row.cells[0], row is body[-1])
        ]
    if not body:
        raise InputError(f"{source} has no rows of data.")
    for row in body:
        gaps = separator.isspace() and separator != "\t"
        if len(row.cells) > len(names) or (
            gaps and len(row.cells) < len(names) and _all_numbers(row, body)
        ):
            raise InputError(
                f"{source}, line {row.line}: the row has {len(row.cells)} cells, but the header has"
                f" {len(names)}. Name every column, and quote any cell that holds the separator."
            )
    return names, body


def _all_numbers(row: Row, body: list[Row]) -> bool:
    """With spaces between cells, a short row of numbers does not show which cell it lacks."""
    return all(map(is_number, row.cells)) and row is not body[-1]


def _is_note(cell: object, last: bool) -> bool:
    words = isinstance(cell, str) and not is_number(cell) and not marks_failure(cell)
    return words and (last or str(cell).startswith("#") or " " in str(cell))


def _named_columns(
    names: list[str], cells: list[list[Any]], source: object
) -> dict[str, list[Any]]:
    columns: dict[str, list[Any]] = {}
    for j, (name, column) in enumerate(zip(names, cells, strict=True)):
        if not name or re.fullmatch(r"Unnamed: \d+(\.\d+)?", name):
            if not columns or all(cell == "" for cell in column):
                continue  # a saved index, or a margin
            name = f"column{j + 1}"
        if name in columns:
            raise InputError(f"{source} has two columns named {name!r}. Rename one.")
        columns[name] = column
    return columns


def _decimal_mark(
    proven: set[str], column: list[Any], separator: str, where: str, lines: "pd.Index[int]"
) -> str:
    if len(proven) == 1:
        return next(iter(proven))
    for line, cell in zip(lines, column, strict=True):
        if isinstance(cell, str) and "," in cell and is_number(cell):
            if separator == ";" and not proven:
                return ","
            raise InputError(
                f"{where}, line {line}: the comma in {cell!r} could mark decimals or thousands. "
                "Say which mark is the decimal one (decimal= in sg.read_table, or --decimal)."
            )
    return "."


def _typed(column: list[Any], decimal: str) -> Any:
    """Numbers where every cell is one. Words among numbers stay words, for the caller to judge."""
    values = None
    if decimal == "." and all(isinstance(cell, str) and "_" not in cell for cell in column):
        with suppress(ValueError):
            values = np.array(column, dtype=float)
    if values is None:
        parsed = [_value(cell, decimal) for cell in column]
        if not all(isinstance(cell, float) for cell in parsed):
            whole = [int(c) if isinstance(c, float) and c.is_integer() else c for c in parsed]
            return np.array(
                whole, dtype=bool if all(isinstance(c, bool) for c in whole) else object
            )
        values = np.array(parsed)
    exact = np.all(np.abs(values) < 2**53) and np.all(values % 1 == 0)
    return values.astype(np.int64) if exact else values


def _value(cell: Any, decimal: str) -> Any:
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) else cell if isinstance(cell, bool) else str(cell)
    if (number := parse_number(cell, decimal)) is not None:
        return number
    if re.fullmatch(r"|[+-]?(nan|inf|infinity)", cell, re.IGNORECASE):
        return float(cell or "nan")
    return _TRUTHS.get(cell.lower(), unguarded(cell))
