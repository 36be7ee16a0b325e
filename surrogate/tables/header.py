"""The names of a table's columns."""

import re
from collections.abc import Sequence
from typing import Any

from surrogate.errors import InputError
from surrogate.tables.grid import Row
from surrogate.tables.layout import Layout
from surrogate.tables.names import numbered_names
from surrogate.tables.notes import Notes
from surrogate.tables.numerals import is_number
from surrogate.tables.writing import unguarded

_UNNAMED = re.compile(r"|Unnamed: \d+(\.\d+)?")
_VARIABLE = re.compile(r"[a-z]\d*|time|\w+_\w+")
_WHOLE = re.compile(r"\d{1,18}")


def header_names(
    rows: Sequence[Row], layout: Layout, expected: Sequence[str], notes: Notes
) -> list[str]:
    """A name for each column, which is empty where the file gives none."""
    if layout.header is None:
        first = [str(cell) for cell in rows[layout.start].cells] if rows[layout.start :] else []
        if first[2:] and first == [str(j) for j in range(len(first))]:
            notes.warn(
                f"line {rows[layout.start].line} counts up from 0, and was read as a run. If it is"
                " a header, give the columns names."
            )
        return numbered_names(layout.shape.width)
    names = [str(cell) for cell in layout.shape.heading(rows[layout.header])]
    spaced = re.fullmatch(r"[#%]+\s+(.+)", names[0], re.DOTALL)
    if spaced and names[0] not in expected and not spaced[1].lower().startswith("of "):
        comments = any(row.marker == names[0][0] for row in rows[: layout.header])
        if comments or spaced[1] in expected or _starts_a_comment(names, spaced[1]):
            text = f"the header is a comment, so its first name is {spaced[1]!r}, not {names[0]!r}."
            counts = all(_WHOLE.fullmatch(str(row.cell(0))) for row in rows[layout.start :])
            if counts and names[0][0] == "#" and not (comments or expected):
                notes.warn(f"{text} To keep the sign, list the name in expected=.")
            else:
                notes.add(text)
            names[0] = spaced[1]
    return [unguarded(name) for name in names]


def _starts_a_comment(names: list[str], rest: str) -> bool:
    """NumPy writes "# x" and MATLAB "% x", but "% carbon" is a name."""
    if any(name[:1] == names[0][0] for name in names[1:]):
        return False
    return names[0][0] == "#" or _VARIABLE.fullmatch(rest) is not None


def with_row_names(names: list[str], body: Sequence[Row], width: int, notes: Notes) -> list[str]:
    """R's write.table names its rows, but not their column."""
    firsts = [str(row.cells[0]) for row in body]
    if len(names) != width - 1 or len(set(firsts)) < len(firsts) or "" in firsts:
        return names
    counting = firsts == [str(i + 1) for i in range(len(body))]
    if counting or all(row.quoted for row in body):
        return ["", *names]
    if all(_WHOLE.fullmatch(first) or not is_number(first) for first in firsts):
        notes.warn(
            "the header is one name short, so the first column was taken for R's row names. If it"
            " is data, name every column."
        )
        return ["", *names]
    return names


def named_columns(
    names: list[str], body: Sequence[Row], source: object, notes: Notes
) -> dict[str, list[Any]]:
    """Each column's cells, without margins and saved indices."""
    columns: dict[str, list[Any]] = {}
    for j, name in enumerate(names):
        cells = [row.cell(j) for row in body]
        if _UNNAMED.fullmatch(name):
            if all(cell == "" for cell in cells):
                continue
            if not columns and (_is_index(cells) or all(row.quoted for row in body)):
                notes.add(f"column {j + 1} has no name, and was left out as a saved index.")
                continue
            (name,) = numbered_names(1, j + 1)
            notes.add(f"column {j + 1} has no name, and is called {name!r}.")
        if name in columns:
            raise InputError(f"{source} has two columns named {name!r}. Rename one.")
        columns[name] = cells
    if not columns:
        raise InputError(f"{source} has no column with a name.")
    return columns


def _is_index(cells: list[Any]) -> bool:
    texts = [str(cell) for cell in cells if cell != ""]
    distinct = len(set(texts)) == len(texts)
    if all(map(_WHOLE.fullmatch, texts)):
        # Tables that were stacked repeat their indices.
        return distinct or max(map(int, texts)) < len(cells)
    return distinct and not any(map(is_number, texts))
