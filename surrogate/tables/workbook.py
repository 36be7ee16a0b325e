"""The rows of an Excel sheet."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

from surrogate.errors import InputError, SurrogateError, listing, suggestion
from surrogate.tables.grid import MAX_UNPACKED_BYTES, ROWS_EXAMINED, Row, check_size, make_row
from surrogate.tables.numerals import is_number


def workbook_rows(
    content: bytes, source: object, sheet: str | None, expected: Sequence[str]
) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20:,} MiB."
                )
        with (
            warnings.catch_warnings(action="ignore"),
            closing(
                openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            ) as book,
        ):
            sheets = {page.title: page for page in book.worksheets}
            return list(_rows(sheets[_chosen(sheets, source, sheet, expected)], source))
    except SurrogateError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{source} is damaged, or is not an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from error


def _rows(page: Any, source: object) -> Iterator[Row]:
    page.reset_dimensions()  # some programs write a wrong size
    for line, cells in enumerate(page.iter_rows(values_only=True), start=1):
        row = make_row(line, cells)
        check_size(source, line, len(row.cells))
        if row.cells:
            yield row


def _chosen(
    sheets: dict[str, Any], source: object, sheet: str | None, expected: Sequence[str]
) -> str:
    if sheet is not None:
        if sheet not in sheets:
            raise InputError(f"{source} has no sheet {sheet!r}. {suggestion(sheet, sheets)}")
        return sheet
    tops = {name: list(islice(_rows(page, source), ROWS_EXAMINED)) for name, page in sheets.items()}
    tables = [
        name for name, rows in tops.items() if sum(any(map(is_number, r.cells)) for r in rows) > 1
    ]
    named = [name for name in tables if any(set(expected) <= set(row.cells) for row in tops[name])]
    candidates = (
        named or tables or [name for name, rows in tops.items() if rows][:1] or list(sheets)[:1]
    )
    if len(candidates) > 1:
        raise InputError(
            f"{source} has tables on the sheets {listing(candidates)}. "
            "Choose one (sheet= in sg.read_table, or --sheet)."
        )
    return candidates[0]
