"""The files of NetLogo's BehaviorSpace, which come as a table or with a column for each run."""

from collections.abc import Sequence
from typing import Any

from surrogate.errors import InputError
from surrogate.tables.grid import ROWS_EXAMINED, Row
from surrogate.tables.notes import Notes

RUN_NUMBER = "[run number]"
STEP = "[step]"

_FINAL_VALUES = ("[initial & final values]", "[final value]")


def behaviorspace_rows(rows: list[Row], source: object, notes: Notes) -> list[Row]:
    """The header and the runs of such a file. The rows of any other come back unchanged."""
    top = next((at for at, r in enumerate(rows[:ROWS_EXAMINED]) if r.cells[0] == RUN_NUMBER), 0)
    if not top:
        return rows
    notes.add(f"left out as NetLogo's preamble: the lines above line {rows[top].line}.")
    table = [row._replace(cells=[_unquoted(cell) for cell in row.cells]) for row in rows[top:]]
    if not str(table[0].cell(1)).isdigit():
        return table
    notes.add("this is NetLogo's spreadsheet form, and each run's final values were read.")
    return _transposed(table, source)


def _unquoted(cell: Any) -> Any:
    """NetLogo puts its own quotes round a string, inside those of the file."""
    quoted = isinstance(cell, str) and len(cell) > 2 and cell[0] == cell[-1] == '"'
    return cell[1:-1] if quoted else cell


def _transposed(rows: Sequence[Row], source: object) -> list[Row]:
    """A run has a column for each reporter, and its parameters stand in the first of them."""
    places = {row.cells[0]: at for at, row in enumerate(rows)}
    final = next((places[key] for key in _FINAL_VALUES if key in places), len(rows))
    if "[reporter]" in places and "[final]" in places:
        reporters = rows[places["[reporter]"]]
        values = rows[places["[final]"]]
    elif final + 1 < len(rows):
        reporters = rows[final]
        values = rows[final + 1]
    else:
        raise InputError(f"{source} has no final values. Save BehaviorSpace's table output.")
    end = min(at for at, row in enumerate(rows) if at and str(row.cells[0]).startswith("["))
    runs: dict[Any, dict[Any, Any]] = {}
    for j, number in enumerate(rows[0].cells[1:], start=1):
        run = runs.setdefault(number, {row.cells[0]: row.cell(j) for row in rows[:end]})
        run.setdefault(STEP, rows[places.get("[steps]", places.get("[total steps]", 0))].cell(j))
        run[reporters.cell(j)] = values.cell(j)
    names = list(dict.fromkeys(name for run in runs.values() for name in run))
    table = [names, *([run.get(name, "") for name in names] for run in runs.values())]
    return [Row(line, cells) for line, cells in enumerate(table)]
