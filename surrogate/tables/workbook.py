"""The rows of an Excel sheet."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import Any

from surrogate.errors import InputError, SurrogateError, listing, suggestion
from surrogate.tables.grid import MAX_UNPACKED_BYTES, ROWS_EXAMINED, Row, check_size, make_row
from surrogate.tables.names import count_named
from surrogate.tables.notes import Notes
from surrogate.tables.numerals import is_number

# Stands for the result of a formula that no spreadsheet has worked out.
UNCALCULATED = "#UNCALCULATED!"

_FORMULA = re.compile(rb"<(\w+:)?f[ >/]")
_AWAITS_CALCULATION = re.compile(rb"fullCalcOnLoad=.(1|true)")
_CHUNK_BYTES = 1 << 20


def workbook_rows(
    content: bytes, source: object, sheet: str | None, expected: Sequence[str], notes: Notes
) -> list[Row]:
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{source} unpacks to more than the limit of {MAX_UNPACKED_BYTES >> 20:,} MiB."
                )
            has_formulas = _holds(archive, "xl/worksheets/", _FORMULA)
            awaits_calculation = _holds(archive, "xl/workbook", _AWAITS_CALCULATION)
        with _opened(content, formulas=False) as sheets:
            title = _chosen(sheets, source, sheet, expected)
            if len(sheets) > 1:
                notes.add(f"the sheet {title!r} was read.")
            if not has_formulas:
                return list(_rows(_values(sheets[title]), source))
            with _opened(content, formulas=True) as written:
                values = _calculated(sheets[title], written[title], awaits_calculation, source)
            return list(_rows(values, source))
    except SurrogateError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise InputError(
            f"{source} is damaged, or is not an Excel workbook ({error}). Save it as .xlsx or CSV."
        ) from error


def _holds(archive: zipfile.ZipFile, prefix: str, pattern: re.Pattern[bytes]) -> bool:
    for name in (name for name in archive.namelist() if name.startswith(prefix)):
        with archive.open(name) as member:
            overlap = b""
            while chunk := member.read(_CHUNK_BYTES):
                if pattern.search(overlap + chunk):
                    return True
                overlap = chunk[-len(pattern.pattern) :]
    return False


@contextmanager
def _opened(content: bytes, formulas: bool) -> Iterator[dict[str, Any]]:
    import openpyxl

    with (
        warnings.catch_warnings(action="ignore"),
        closing(
            openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=not formulas)
        ) as book,
    ):
        sheets: dict[str, Any] = {page.title: page for page in book.worksheets}
        for page in sheets.values():
            page.reset_dimensions()  # some programs write a wrong size
        yield sheets


def _values(page: Any) -> Iterator[Sequence[Any]]:
    yield from page.iter_rows(values_only=True)


def _calculated(page: Any, written: Any, awaits: bool, source: object) -> list[list[Any]]:
    """Libraries store nothing as a formula's result, or store 0 and ask for a calculation."""
    values: list[list[Any]] = []
    formulas = []
    for row, (results, cells) in enumerate(zip(page.rows, written.rows, strict=True)):
        check_size(source, row + 1, len(results))
        values.append([result.value for result in results])
        for column, (result, cell) in enumerate(zip(results, cells, strict=True)):
            gave_empty_text = result.value is None and result.data_type in ("s", "str")
            if cell.data_type == "f" and not gave_empty_text:
                formulas.append((row, column))
    placeholders = awaits and not any(values[row][column] for row, column in formulas)
    for row, column in formulas:
        if placeholders or values[row][column] is None:
            values[row][column] = UNCALCULATED
    return values


def _rows(values: Iterable[Sequence[Any]], source: object) -> Iterator[Row]:
    for line, cells in enumerate(values, start=1):
        row = make_row(line, [c if isinstance(c, int | float | None) else str(c) for c in cells])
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
    tops = {
        name: list(islice(_rows(_values(page), source), ROWS_EXAMINED))
        for name, page in sheets.items()
    }
    tables = [
        name for name, rows in tops.items() if sum(any(map(is_number, r.cells)) for r in rows) > 1
    ]
    found = {name: max(count_named(row.cells, expected) for row in tops[name]) for name in tables}
    named = [name for name in tables if found[name] == max(found.values())]
    candidates = named or [name for name, rows in tops.items() if rows][:1] or list(sheets)[:1]
    if len(candidates) > 1:
        raise InputError(
            f"{source} has tables on the sheets {listing(candidates)}. "
            "Choose one (sheet= in sg.read_table, or --sheet)."
        )
    return candidates[0]
