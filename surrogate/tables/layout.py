"""Finding the header, and the first row of data, among the rows of a file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from surrogate.tables.grid import ROWS_EXAMINED, Row
from surrogate.tables.names import count_named
from surrogate.tables.numerals import is_number, is_word, marks_failure
from surrogate.tables.shape import Shape
from surrogate.tables.units import may_be_units, must_be_units

# These mark a failure in a run, but are also good names for a column.
_FAILURE_OR_NAME = re.compile(r"err(or)?|failure|time ?out|crash", re.IGNORECASE)
_PROSE = re.compile(r"the|by|of|with|from|for|and|on|at|is|.*[:=]")
_RULE = re.compile(r"[-=_*+: ]{3,}|`{3}\w*")
_SIGN_IN_A_NAME = re.compile(r"%\s?[^\W\d]|# ?of ")
_RUNS_COMPARED = 20
_MOST_HEADER_ROWS = 4  # names, units, a description and a rule


@dataclass(frozen=True)
class Layout:
    shape: Shape
    header: int | None  # its position among the rows
    start: int


def is_rule(row: Row) -> bool:
    """A line drawn across the table, or the fence round one that was copied from a page."""
    cells = [str(cell) for cell in row.filled]
    overflow = all(set(cell) == {"*"} for cell in cells)  # as Fortran writes too wide a number
    return not overflow and all(map(_RULE.fullmatch, cells))


def find_layout(rows: Sequence[Row], expected: Sequence[str]) -> Layout:
    """Where the table starts among non-empty rows. `expected` names are likely in its header."""
    shape = Shape.of(rows)
    top, first_data = _header_zone(rows, shape, expected)
    candidates = [at for at in range(top, first_data) if _may_head(rows[at], shape, expected)]
    if not candidates:
        if first_data > top and shape.filled == 2 and _is_lone_name(rows[first_data - 1]):
            return Layout(shape, first_data - 1, first_data)
        start = first_data if shape.numeric else 0
        # As pandas heads a table that was made from an array.
        if start < len(rows) and rows[start].cells == ["", *map(str, range(shape.width - 1))]:
            return Layout(shape, start, start + 1)
        while start > top and all(map(marks_failure, rows[start - 1].cells)):
            start -= 1
        return Layout(shape, None, start)

    def rank(at: int) -> tuple[Any, ...]:
        """The signs of a header, the strongest first."""
        heading = shape.heading(rows[at])
        above_numbers = shape.numeric_cells(Row(0, heading))
        second = at - 1 in candidates and rows[at - 1].line + 1 == rows[at].line
        return (
            count_named(heading, expected),
            not (second and shape.is_failed_run(rows[at], rows[at + 1 : at + _RUNS_COMPARED])),
            not must_be_units(above_numbers),
            min(len({cell for cell in heading if is_name(cell)}), shape.filled),
            not rows[at].marker or rows[at].quoted or bool(_SIGN_IN_A_NAME.match(str(heading[0]))),
            abs(len(heading) - shape.width) <= 1 or len(heading) > shape.width,
            not (second and may_be_units(above_numbers)),
            at if shape.numeric else -at,
        )

    header = max(candidates, key=rank)
    start = header + 1
    while start < len(rows) and _is_subheader(rows[start], shape):
        start += 1
    return Layout(shape, header, start)


def _header_zone(rows: Sequence[Row], shape: Shape, expected: Sequence[str]) -> tuple[int, int]:
    """The span of rows that lies between any numbers in a preamble and the table's data."""
    data: list[int] = []
    top = 0
    for at, row in enumerate(rows):
        if shape.is_data(row) and (data or not _names_its_columns(row, shape, expected)):
            data.append(at)
            if len(data) == ROWS_EXAMINED:
                break
        elif data and _ends_preamble(rows, at, range(top, data[0]), data, shape, expected):
            top = data[-1] + 1
            data = []
    return top, data[0] if data else min(len(rows), ROWS_EXAMINED)


def _names_its_columns(row: Row, shape: Shape, expected: Sequence[str]) -> bool:
    """A header may have numbers for names, but a label that is also a name does not make one."""
    return count_named(shape.numeric_cells(row), expected) > 0


def _ends_preamble(
    rows: Sequence[Row],
    at: int,
    zone: range,
    data: list[int],
    shape: Shape,
    expected: Sequence[str],
) -> bool:
    """Whether this row is the real header, although rows with numbers come before it."""
    row = rows[at]
    if (
        len(row.cells) < shape.width - 1
        or not all(map(is_name, row.filled))
        or not _may_head(row, shape, expected)
        or not any(map(shape.is_data, rows[at + 1 : at + 1 + _MOST_HEADER_ROWS]))
    ):
        return False
    earlier = [rows[i].unmarked().cells for i in zone if _may_head(rows[i], shape, expected)]
    if any(set(cells) == set(row.unmarked().cells) for cells in earlier):
        return False
    gain = count_named(row.cells, expected) - max(
        (count_named(cells, expected) for cells in earlier), default=0
    )
    if gain:
        return gain > 0
    alike = sum(len(rows[i].cells) == shape.width for i in data)
    if shape.is_header(row):
        return alike <= 1 or not earlier
    set_off = rows[at - 1].line + 1 < row.line
    return not alike or (set_off and not earlier and shape.width > 1)


def is_name(cell: Any) -> bool:
    return is_word(cell) or _FAILURE_OR_NAME.fullmatch(str(cell)) is not None


def _is_lone_name(row: Row) -> bool:
    """As R heads a single column beside its row names."""
    return not row.marker and not is_rule(row) and is_name(row.filled[0])


def _may_head(row: Row, shape: Shape, expected: Sequence[str]) -> bool:
    heading = shape.heading(row)
    if is_rule(row) or not any(map(is_name, heading)):
        return False
    if (
        row.marker
        and not row.quoted
        and (
            len(heading) < shape.width
            or any(is_number(cell) or _PROSE.fullmatch(str(cell)) for cell in heading)
            or (shape.width == 1 and len(heading) + len(row.unmarked().cell(0).split()) > 2)
        )
    ):
        return len(heading) == shape.width and count_named(heading, expected) > 0
    # A header may lack the name of a saved index, but a title is much shorter than that.
    full = sum(cell != "" for cell in heading) >= max(shape.filled - 1, min(shape.filled, 2))
    return full or count_named(heading, expected) > 0


def _is_subheader(row: Row, shape: Shape) -> bool:
    """A rule, a row of units or a second row of names, under the header."""
    cells = shape.numeric_cells(row)
    if is_rule(row) and shape.width > 1:
        return True
    return not row.marker and (may_be_units(cells) or shape.is_header(row))
