"""Measurements as users give them: numbers, arrays, Series or a table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError, listing, suggestion, warn
from surrogate.space.encoding import as_frame
from surrogate.tables.names import respellings
from surrogate.tables.notes import Notes
from surrogate.tables.numerals import marks_absence

_UNIT = re.compile(r"\s*[(\[].*[)\]]\s*$")
_ROW_LABELS = ("line", "run_id")  # the indexes of our own tables, which are no axis


@dataclass(frozen=True)
class Observed:
    """By output, arrays with NaN for a gap, and the axis of each that has one.

    If they came from a `table`, each array has an entry for each of its rows.
    """

    values: dict[str, Floats]
    axes: dict[str, Floats]
    axis_name: str | None = None
    table: pd.DataFrame | None = None
    indexes: dict[str, "pd.Index[Any]"] = field(default_factory=dict)  # for aligning a noise
    places: Ints | None = None  # each row's number among those of its experiment


def read_observed(
    given: Any, inputs: Sequence[str], outputs: list[str], axis: str | None, others: list[str]
) -> Observed:
    """`others` are a table's columns that are no measurements."""
    if isinstance(given, pd.Series):
        given = given.to_dict() if _has_text_index(given) else {given.name: given}
    if isinstance(given, Mapping) and given:
        if nameless := [name for name in given if not isinstance(name, str)]:
            raise InputError(
                f"Measurements go by their output's name, as in {{'flow': values}}, not by"
                f" {nameless[0]!r}."
            )
        indexes = [one.index.names for one in given.values() if isinstance(one, pd.Series)]
        if not {*given, *(name for names in indexes for name in names)} & {*inputs, axis} - {None}:
            return _from_mapping(given, outputs, axis, others)
        given = _as_table(given, inputs)
    if not isinstance(given, pd.DataFrame):
        raise InputError(
            "Give the measurements as a dict such as {'flow': values}, a DataFrame or the path of"
            f" a table, not {given!r:.60}."
        )
    renamed = _inputs_respelled(given, inputs, [*outputs, *others, *([axis] if axis else [])])
    return _from_table(given.rename(columns=renamed), inputs, outputs, axis, others)


def _as_table(given: Mapping[str, Any], inputs: Sequence[str]) -> pd.DataFrame:
    single = [name for name in given if np.ndim(given[name]) == 0]
    if len(single) < len(given) and (held := [name for name in single if name in inputs]):
        raise InputError(
            f"{held[0]!r} is an input, with one value beside several measurements. Hold it with"
            " fixed=, or give it a value for each."
        )
    return as_frame(given)


def _inputs_respelled(
    table: pd.DataFrame, inputs: Sequence[str], taken: list[str]
) -> dict[str, str]:
    """A column such as "Dose (mg)" must not be passed over, or its input would be calibrated."""
    notes = Notes("In the measurements, ")
    names = [name for name in table.columns if isinstance(name, str) and name not in taken]
    renamed = respellings(names, inputs, notes)
    bare = {_UNIT.sub("", name): name for name in names if name not in (*renamed, *inputs)}
    missing = [name for name in inputs if name not in (*names, *renamed.values())]
    found = {name: name for name in missing if name in bare} | respellings(
        list(bare), missing, Notes()
    )
    for name, wanted in found.items():
        notes.warn(f"column {bare[name]!r} is read as the input {wanted!r}. Check its unit.")
        renamed[bare[name]] = wanted
    notes.give_warnings()
    return renamed


def _has_text_index(series: "pd.Series[Any]") -> bool:
    return all(isinstance(label, str) for label in series.index)


def _from_mapping(
    given: Mapping[str, Any], outputs: list[str], axis: str | None, others: list[str]
) -> Observed:
    if needed := [*others, *([axis] if axis else [])]:
        if not set(needed) <= set(given):
            _require(needed, list(given))
        return _from_table(as_frame(given), [], outputs, axis, others)
    _require(outputs, list(given))
    values = {
        name: numbers(f"The measurements of {name!r}", given[name]) for name in outputs or given
    }
    series = {name: given[name].index for name in values if isinstance(given[name], pd.Series)}
    axes = {name: _axis(index, name) for name, index in series.items() if _is_axis(index)}
    return Observed(values, axes, next((series[name].name for name in axes), None), None, series)


def _from_table(
    table: pd.DataFrame,
    inputs: Sequence[str],
    outputs: list[str],
    axis: str | None,
    others: list[str],
) -> Observed:
    named = [n for n in table.index.names if n and n in (*inputs, axis) and n not in table.columns]
    table = table.reset_index(named) if named else table
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()]
        raise InputError(f"The measurements have two columns named {twice[0]!r}. Rename one.")
    _require([*outputs, *others, *([axis] if axis else [])], list(table.columns))
    if axis in inputs or set(outputs) & set(inputs):
        name = axis if axis in inputs else next(name for name in outputs if name in inputs)
        raise InputError(f"{name!r} is an input, so its column holds the experiments' conditions.")
    names = outputs or [name for name in table.columns if name not in (*inputs, axis, *others)]
    if remarks := [name for name in names if not outputs and _is_text(table[name])]:
        warn(f"In the measurements, column {listing(remarks)} holds no numbers, and is left out.")
        names = [name for name in names if name not in remarks]
    if not names or not len(table):
        raise InputError(f"The table has no measurements. Its columns: {listing(table.columns)}.")
    remedy = (
        " Blank such a cell for a gap. If the column is no measurement, leave it out with outputs=."
    )
    values = {name: numbers(f"Column {name!r}", table[name], remedy) for name in names}
    along = pd.Index(table[axis]) if axis else table.index
    # A filtered table keeps its old row numbers, so whole numbers need a name to be an axis.
    if axis or (_is_axis(along) and (along.name or along.dtype.kind == "f")):
        return Observed(
            values,
            dict.fromkeys(names, _axis(along, names[0])),
            str(along.name or "") or None,
            table,
        )
    return Observed(values, {}, None, table)


def _is_text(column: "pd.Series[Any]") -> bool:
    cells = column.dropna()
    return not len(cells) or all(isinstance(c, str) and not _looks_numeric(c) for c in cells)


def _require(names: list[str], known: list[Any]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"The measurements have no column {unknown[0]!r}. {suggestion(unknown[0], known)}"
        )


def _is_axis(index: "pd.Index[Any]") -> bool:
    counted = index.name is None and index.equals(pd.RangeIndex(len(index)))
    return not counted and index.name not in _ROW_LABELS


def _axis(index: "pd.Index[Any]", output: str) -> Floats:
    what = f"The axis of {output!r}"
    found = numbers(what, index.to_series(), " Give it in the units of the simulator's own axis.")
    if np.isnan(found).any():
        raise InputError(f"{what} has a blank. Fill it in, or remove that measurement.")
    return found


def numbers(what: str, given: Any, remedy: str = "") -> Floats:
    """As floats, with NaN for None, a masked entry, or a mark such as n/a."""
    if isinstance(given, np.ma.MaskedArray):
        given = np.ma.filled(given.astype(float), np.nan)
    if isinstance(given, np.ndarray) and given.dtype.kind in "fiu":
        found = given.astype(float)
    else:
        dated = getattr(getattr(given, "dtype", None), "kind", "") in ("m", "M")
        cells = np.asarray(given.astype(str) if dated else given, dtype=object)
        marks = [marks_absence(cell) for cell in cells.flat]
        blank = np.asarray(pd.isna(cells) | np.reshape(marks, cells.shape).astype(bool))
        kinds = (int, float, np.integer, np.floating, np.bool_)
        if wrong := [k for k in np.flatnonzero(~blank) if not isinstance(cells.flat[k], kinds)]:
            worst = next((k for k in wrong if not _looks_numeric(cells.flat[k])), wrong[0])
            raise InputError(
                f"{what} must be numbers, not {cells.flat[worst]!r:.60}{on_line(given, worst)}."
                f"{remedy}"
            )
        found = np.where(blank, np.nan, cells).astype(float)
    if np.isinf(found).any():
        line = on_line(given, np.isinf(found).argmax())
        raise InputError(f"{what} must be finite{line}. Use NaN for a gap.")
    return found


def on_line(column: Any, position: "int | np.intp") -> str:
    """Where a cell is, if the column came from a file."""
    from_a_file = isinstance(column, pd.Series) and column.index.name == "line"
    return f" (line {column.index[position]})" if from_a_file else ""


def _looks_numeric(cell: Any) -> bool:
    """One stray word makes text of a file's whole column, and it is the one to show."""
    return isinstance(cell, str) and cell.strip("+-0123456789.,eE ") == ""
