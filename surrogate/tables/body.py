"""Telling the runs under a header from the comments, repeated headers and footers among them."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from surrogate.errors import InputError
from surrogate.tables.grid import Row
from surrogate.tables.layout import Layout, is_rule
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.numerals import is_number, is_word, marks_failure, parse_number
from surrogate.tables.shape import Shape, is_summary

_COMMENT = "comments or rules"
_REPEAT = "repeats of the header"
_FOOTER = "a footer"
# These two may have been runs, so they get a warning.
_DISABLED = "runs that are commented out"
_REMARK = "remarks in place of runs"

# A footer's mean or total is rounded.
_SUMMARY_TOLERANCE = 0.01


def body_rows(
    rows: Sequence[Row], layout: Layout, labels: Collection[str], source: object, notes: Notes
) -> list[Row]:
    """The rows of data, in the header's order. `labels` are declared for the first column."""
    shape = layout.shape
    below = rows[layout.start :]
    header = [] if layout.header is None else rows[layout.header].unmarked().cells
    above = {tuple(r.cells) for r in rows[: layout.start] if not all(map(marks_failure, r.cells))}
    firsts = Counter(row.cells[0] for row in below) + Counter(2 * list(labels))
    last = next((row.line for row in reversed(below) if _is_whole_run(row, shape)), 0)
    left_out: dict[str, list[int]] = defaultdict(list)
    order: list[int] = []
    body = []
    for row in below:
        if is_number(row.cells[0]) and not order and tuple(row.cells) not in above:
            body.append(row)  # as nearly every row is
            continue
        cells = row.unmarked().cells
        if len(header) > 1 and Counter(cells) == Counter(header):
            order = [] if cells == header else [cells.index(name) for name in header]
            kind = _REPEAT
        elif tuple(row.cells) in above and any(map(is_word, shape.numeric_cells(row))):
            kind = _REPEAT
        elif row.marker:
            kind = _marked_kind(row, shape, max(len(header), shape.width), firsts, notes)
        elif row.line < last and shape.is_header(row):
            raise InputError(
                f"{source}, line {row.line}: a second header, with other names, starts another"
                " table. Keep one table in a file."
            )
        else:
            kind = _plain_kind(row, shape, firsts, row.line > last)
        if not kind and _FOOTER in left_out and is_word(row.cells[0]):
            kind = _REMARK
        if kind:
            left_out[kind].append(row.line)
        elif order:
            body.append(row._replace(cells=[*map(row.cell, order), *row.cells[len(order) :]]))
        else:
            body.append(row)
    for kind, lines in left_out.items():
        report = notes.warn if kind in (_DISABLED, _REMARK) else notes.add
        report(f"left out as {kind}: {numbered('line', lines)}.")
    return _without_summary(body, shape, notes)


def _is_whole_run(row: Row, shape: Shape) -> bool:
    return shape.is_data(row) and not is_summary(row) and not row.marker


def _marked_kind(row: Row, shape: Shape, width: int, firsts: Counter[str], notes: Notes) -> str:
    """Why a row that begins with # or % is left out; nothing if that sign begins its label."""
    label = row.cells[0]
    bare = row.unmarked()
    if 0 not in shape.numeric and len(row.cells) <= width and shape.is_data(row):
        rest = str(bare.cell(0))
        if firsts[label] == 1 and (rest in firsts or (label[1:2] == " " and is_word(rest))):
            notes.warn(
                f"line {row.line} was read as a run of {label!r}. If it is a comment, remove it."
            )
        return ""
    return _DISABLED if shape.is_data(bare) and len(bare.cells) <= width else _COMMENT


def _plain_kind(row: Row, shape: Shape, firsts: Counter[str], at_end: bool) -> str:
    """Why a row is left out; nothing if it is a run, even a failed one."""
    first = row.filled[0]
    if is_rule(row) and (shape.width > 1 or is_word(first)):
        return _COMMENT
    if shape.width == 1 or not is_word(first) or (firsts[first] > 1 and " " not in first):
        return ""
    if row.cells.index(first) in shape.numeric:
        if at_end and (is_summary(row) or first.endswith((":", "="))):
            return _FOOTER
        if not any(map(is_number, row.cells)) and (at_end or len(row.filled) < shape.filled):
            return _FOOTER if at_end else _REMARK
        return _REMARK if at_end and len(row.cells) != shape.width else ""
    lone_phrase = len(row.filled) == 1 and " " in first and firsts[first] <= 1
    return _REMARK if lone_phrase and shape.numeric else ""


def _without_summary(body: list[Row], shape: Shape, notes: Notes) -> list[Row]:
    """In a column of labels, "mean" or "total" ends the table only if the numbers bear it out."""
    end = len(body)
    while end and is_summary(body[end - 1]):
        end -= 1
    if end in (0, 1, len(body)) or any(map(is_summary, body[:end])):
        return body
    for j in shape.numeric:
        values = [value for row in body[:end] if (value := _number(row.cell(j))) is not None]
        claims = [value for row in body[end:] if (value := _number(row.cell(j))) is not None]
        if len(set(values)) > 1:
            truths = (sum(values), sum(values) / len(values))
            with np.errstate(all="ignore"):
                agree = any(np.isclose(c, truths, _SUMMARY_TOLERANCE, 0).any() for c in claims)
            if agree:
                lines = numbered("line", [row.line for row in body[end:]])
                notes.warn(f"left out as totals or means of the rows above: {lines}.")
                return body[:end]
    return body


def _number(cell: object) -> float | None:
    value = parse_number(str(cell), ".")
    return parse_number(str(cell), ",") if value is None else value


def check_widths(
    body: Sequence[Row], width: int, shape: Shape, spaced: bool, source: object, notes: Notes
) -> None:
    """With spaces between its cells, a short row does not show which of them it lacks."""
    optional_text = shape.width == width and width - 1 not in shape.numeric
    least = max(shape.numeric, default=0) + 1 if optional_text else width
    short = []
    for row in body:
        lacking = spaced and len(row.cells) < least and not marks_failure(row.cells[-1])
        if len(row.cells) > width or (
            lacking and all(map(is_number, row.cells)) and row is not body[-1]
        ):
            raise InputError(
                f"{source}, line {row.line}: the row has {len(row.cells)} cells, but the header has"
                f" {width}. Name every column, and quote any cell that holds the separator."
            )
        if lacking and is_number(row.cells[-1]):
            short.append(row.line)
    if short:
        notes.warn(
            f"too few cells are on {numbered('line', short)}, and the last ones were taken to be"
            " empty. Write NaN for a missing value."
        )
