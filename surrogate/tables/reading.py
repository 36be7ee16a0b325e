"""A person's file as a DataFrame, indexed by the lines that its rows came from.

First the cells are read as text, then the table is found among them, then each column gets a type.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from surrogate.errors import InputError
from surrogate.tables.array_files import with_arrays
from surrogate.tables.body import body_rows, check_widths
from surrogate.tables.columns import Declared, typed_columns
from surrogate.tables.decimals import Dialect
from surrogate.tables.decoding import decode
from surrogate.tables.delimited import delimited_rows
from surrogate.tables.exports import parameter_columns
from surrogate.tables.files import FilePath, as_path, read_bytes
from surrogate.tables.grid import MAX_FILE_BYTES, Row, tidy
from surrogate.tables.header import header_names, named_columns, with_row_names
from surrogate.tables.layout import find_layout
from surrogate.tables.names import respellings
from surrogate.tables.netlogo import behaviorspace_rows
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.preamble import report_layout
from surrogate.tables.splitting import SPACES, WIDE_GAPS
from surrogate.tables.workbook import UNCALCULATED, workbook_rows

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_ZIP = b"PK\x03\x04"


@dataclass(frozen=True)
class Reading:
    """How to read a file: the options of `read_table`, and what is known of its columns."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    expected: Sequence[str] = ()
    declared: Mapping[str, Declared] = field(default_factory=dict)
    keep_missing: bool = False  # a written NaN or NA stays text, unlike an empty cell

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys([*self.expected, *self.declared]))


def read_table(
    path: FilePath,
    *,
    encoding: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    expected: Sequence[str] = (),
) -> pd.DataFrame:
    """Read CSV, TSV, space-separated text or an Excel workbook.

    Args:
        path: the file.
        encoding: its encoding, if it is not Unicode.
        decimal: "." or ",", where numbers such as 1,234 leave it open.
        sheet: the workbook's sheet, if several hold tables.
        expected: names that should be among the columns. They help to find the header, the sheet
            and the code page.

    Returns:
        The table, indexed by the file's line numbers. Its `attrs["notes"]` lists what was left
        out or decided. A decision that may be wrong also gives a warning.

    Examples:
        >>> from pathlib import Path
        >>> _ = Path("runs.csv").write_text("x;drag\\n1;0,25\\n2;0,5\\n")
        >>> sg.read_table("runs.csv")["drag"].tolist()
        [0.25, 0.5]
    """
    names = [expected] if isinstance(expected, str) else list(expected)
    return read_file(path, Reading(encoding, decimal, sheet, names))


def read_file(path: FilePath, reading: Reading) -> pd.DataFrame:
    path = as_path(path)
    if reading.decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {reading.decimal!r}.")
    notes = Notes(f"In {path}, ")
    try:
        frame = with_arrays(_frame(path, reading, notes), path)
    except InputError as error:
        if not notes.warnings:
            raise
        # An earlier warning, such as a stray quote, is often the cause.
        raise InputError(" ".join([str(error), *(text for text, _ in notes.warnings)])) from error
    notes.give_warnings()
    # Notes are saved with an emulator, where the folder would mean nothing.
    frame.attrs["notes"] = [text.replace(str(path), path.name, 1) for text in notes.texts]
    return frame


def _frame(path: Path, reading: Reading, notes: Notes) -> pd.DataFrame:
    expected = [tidy(name) for name in reading.names]
    rows, separator = _rows(path, reading, expected, notes)
    layout = find_layout(rows, expected)
    report_layout(rows, layout, expected, notes)
    names = header_names(rows, layout, expected, notes)
    first = reading.declared.get(names[0], Declared())
    body = body_rows(rows, layout, first.labels, path, notes)
    if not body:
        raise InputError(f"{path} has no rows of data.")
    names = with_row_names(names, body, layout.shape.width, notes)
    check_widths(body, len(names), layout.shape, separator in (SPACES, WIDE_GAPS), path, notes)
    columns = named_columns(names, body, path, notes)
    renamed = expected_spellings(list(columns), reading.names, notes)
    columns = {renamed.get(name, name): cells for name, cells in columns.items()}
    lines = [row.line for row in body]
    _blank_formulas(columns, lines, reading.names, path, notes)
    values = typed_columns(
        columns,
        lines,
        reading.declared,
        reading.decimal,
        Dialect(path, separator),
        reading.keep_missing,
        notes,
    )
    return pd.DataFrame(values, index=pd.Index(lines, name="line"))


def expected_spellings(names: list[str], expected: Sequence[str], notes: Notes) -> dict[str, str]:
    """The caller's own spelling of a name wins over the table's."""
    renamed = parameter_columns(names, expected)
    return renamed | respellings([renamed.get(name, name) for name in names], expected, notes)


def _rows(path: Path, reading: Reading, expected: list[str], notes: Notes) -> tuple[list[Row], str]:
    content = read_bytes(path, MAX_FILE_BYTES)
    if content.startswith(_OLD_EXCEL):
        raise InputError(
            f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV."
        )
    if content.startswith(b"MATLAB ") and b"MAT-file" in content[:20]:
        raise InputError(f"{path} is a MAT-file. Save the table with writetable or writematrix.")
    separator = ""
    if content.startswith(_ZIP):
        rows = workbook_rows(content, path, reading.sheet, expected, notes)
    else:
        text = decode(content, path, reading.encoding, expected)
        rows, separator = delimited_rows(text, path, expected, notes)
    if not rows:
        raise InputError(f"{path} is empty.")
    return behaviorspace_rows(rows, path, notes), separator


def _blank_formulas(
    columns: dict[str, list[Any]], lines: list[int], needed: list[str], path: Path, notes: Notes
) -> None:
    for name, cells in columns.items():
        if UNCALCULATED in cells:
            where = [line for line, cell in zip(lines, cells, strict=True) if cell == UNCALCULATED]
            place = numbered("line", where)
            text = f"column {name!r} has formulas that were never calculated: {place}."
            remedy = "Open the file in a spreadsheet, calculate it, and save it."
            if name in needed:
                raise InputError(f"In {path}, {text} {remedy}")
            notes.warn(f"{text} They were read as empty. {remedy}")
            columns[name] = ["" if cell == UNCALCULATED else cell for cell in cells]
