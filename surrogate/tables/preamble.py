"""Saying which rows above a table's data were left out."""

from collections.abc import Sequence

from surrogate.tables.grid import Row
from surrogate.tables.layout import Layout, is_name, is_rule
from surrogate.tables.names import count_named
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.numerals import is_number, is_word
from surrogate.tables.units import must_be_units


def report_layout(
    rows: Sequence[Row], layout: Layout, expected: Sequence[str], notes: Notes
) -> None:
    """Say which rows above the data were left out, and warn of any that could belong."""
    shape = layout.shape
    above = rows[: layout.start if layout.header is None else layout.header]
    if above:
        notes.add(f"left out above the table: {numbered('line', [row.line for row in above])}.")
    runs = [r.line for r in above if len(r.cells) == shape.width and not r.marker and _is_run(r)]
    if runs:
        notes.warn(
            f"the numbers on {numbered('line', runs)} lie above the table's header, and were left"
            " out. If they are runs, put them under it."
        )
    if layout.header is None:
        notes.add("there is no header, so the columns are numbered.")
        return
    header = rows[layout.header]
    rivals = []
    for row in rows[layout.header + 1 : layout.start]:
        if is_rule(row) or must_be_units(shape.numeric_cells(row)):
            notes.add(f"line {row.line} holds units or a rule, and was left out.")
        else:
            rivals.append(row)
    rivals += [
        row
        for row in above[-1:]
        if row.line + 1 == header.line
        and not row.marker
        and len(set(filter(is_name, row.cells))) == shape.width > 1
    ]
    for row in rows[layout.start : layout.start + 1]:
        words = sum(map(is_word, shape.numeric_cells(row)))
        if 2 * words > max(len(shape.numeric), 2) and not (
            row.marker or shape.is_failed_run(row, ())
        ):
            notes.warn(
                f"line {row.line} has words where other rows have numbers, and was read as a run."
                " If it holds units or a second header, remove it."
            )
    for row in rivals:
        report = notes.add if count_named(header.cells, expected) else notes.warn
        report(
            f"line {header.line} was taken as the header, and line {row.line}, which could also be"
            " one, was left out. Keep one row of names."
        )


def _is_run(row: Row) -> bool:
    return 2 * sum(map(is_number, row.cells)) > len(row.filled)
