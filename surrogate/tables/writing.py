"""Writing tables so that a spreadsheet shows text as text."""

import re
from typing import IO, Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError
from surrogate.tables.array_files import with_array_files
from surrogate.tables.files import FilePath, as_path, replacing
from surrogate.tables.series import series_as_columns

_FORMULA = re.compile(r"'*\s*[=+\-@]|'*[\t\r]")
# A spreadsheet that splits on semicolons sees our quotes in the middle of its cells. They then
# hold nothing together, so a cell may start after any of these marks.
_INNER_FORMULA = r"""(?<=[;\t\r\n]){}(?='*[" ]*[=+\-@])"""
_UNGUARDED = re.compile(_INNER_FORMULA.format(""))
_GUARD = re.compile(_INNER_FORMULA.format("'"))
_SHEET_ROWS = 1 << 20
_SHEET_COLUMNS = 1 << 14


def guarded(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(cell, str):
        return cell
    return _UNGUARDED.sub("'", f"'{cell}" if _FORMULA.match(cell) else cell)


def unguarded(text: str) -> str:
    if "'" not in text:
        return text
    text = _GUARD.sub("", text)
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    named_index = frame.index.name not in (None, "line", *frame.columns)
    return series_as_columns(frame.reset_index() if named_index else frame)


def table_text(frame: pd.DataFrame, separator: str = ",") -> str:
    flat = _flat(frame)
    texts = {name: flat[name].map(guarded) for name in flat if flat[name].dtype.kind not in "biuf"}
    safe = pd.DataFrame({guarded(name): texts.get(name, flat[name]) for name in flat})
    # With \r\n as the line end, the csv module quotes a cell that holds either character.
    return safe.to_csv(index=False, sep=separator, lineterminator="\r\n")


def write_table(frame: pd.DataFrame, path: FilePath) -> None:
    """Write a table, unrounded.

    Args:
        frame: the table. A series becomes the columns name[0], name[1]... A curve adds
            name.axis[0]..., and a large field goes to .npy files in a folder beside the table.
        path: a file that ends in .xlsx or .tsv. Any other gets CSV.

    Examples:
        >>> import pandas as pd
        >>> sg.write_table(pd.DataFrame({"x": [0.5], "curve": [[1, 2]]}), "runs.csv")
        >>> sg.read_table("runs.csv").columns.tolist()
        ['x', 'curve[0]', 'curve[1]']
    """
    path = as_path(path)
    frame = with_array_files(frame, path)
    with replacing(path) as file:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(_flat(frame), file)
        else:
            text = table_text(frame, "\t" if path.suffix.lower() == ".tsv" else ",")
            # Excel reads UTF-8 only after a byte-order mark.
            file.write(text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _write_workbook(frame: pd.DataFrame, file: IO[bytes]) -> None:
    import openpyxl
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell

    if len(frame) >= _SHEET_ROWS or frame.shape[1] > _SHEET_COLUMNS:
        raise InputError("The table is too large for an Excel sheet. Write it as .csv.")
    book = openpyxl.Workbook(write_only=True)
    page = book.create_sheet()

    def cell(value: Any) -> Any:
        if isinstance(value, str):
            # Reading drops an apostrophe that looks like a guard.
            value = value if unguarded(value) == value else guarded(value)
            text = Cell(page, value=ILLEGAL_CHARACTERS_RE.sub("\ufffd", value), row=1, column=1)
            text.data_type = "s"
            return text
        if pd.isna(value):
            return None
        value = value.item() if isinstance(value, np.generic) else value
        if type(value) not in (int, float):
            return value
        # openpyxl would keep 16 digits, where a float needs 17. A sheet has no infinity.
        number = Cell(page, value=repr(value), row=1, column=1)
        number.data_type = "s" if abs(value) == np.inf else "n"
        return number

    for row in (tuple(frame.columns), *frame.itertuples(index=False, name=None)):
        page.append([cell(value) for value in row])
    book.save(file)
