"""The runs' curves and fields, thinned until they fit in the page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.report.packing import rough
from surrogate.report.style import scale_for
from surrogate.tables.cells import curve_of

# The page holds this many numbers of all its runs' arrays, which take 1.2 MB.
MOST_NUMBERS = 450_000
_LEAST_A_RUN = 256  # with fewer, some runs are left out in place of thinning them all further
_OVERHEAD = 60  # a cell's keys take the room of this many numbers
_MOST_OF_A_CURVE = 800
_MOST_OF_A_FIELD = 64 * 64


def array_column(cells: Sequence[Any], first: Sequence[int], numbers: int) -> dict[str, Any]:
    """What the page draws of one output.

    Args:
        cells: its value in each run.
        first: the rows to keep before any others.
        numbers: about how many it may take.
    """
    given = [row for row, cell in enumerate(cells) if np.ndim(cell) and np.size(cell)]
    field = any(np.ndim(cells[row]) > 1 for row in given)
    given = [row for row in given if (np.ndim(cells[row]) > 1) == field]
    largest = max((np.size(cells[row]) for row in given), default=1) * (1 if field else 2)
    most = _MOST_OF_A_FIELD if field else _MOST_OF_A_CURVE
    share = numbers // max(len(given), 1) - _OVERHEAD
    each = int(min(np.clip(share, _LEAST_A_RUN, most), largest))
    kept = _kept(given, first, max(numbers // (each + _OVERHEAD), 1))
    notes = []
    if len(kept) < len(given):
        notes.append(f"The page holds {len(kept):,} of the {len(given):,} runs that have it.")
    if each < largest:
        notes.append("It is drawn at fewer points than were simulated.")
    if any(np.ndim(cells[row]) > 2 for row in given):
        notes.append("It is a slice through the middle of the further dimensions.")
    drawn = (_fields if field else _curves)({row: cells[row] for row in kept}, each)
    return drawn | {"note": " ".join(notes)}


def _kept(rows: list[int], first: Sequence[int], count: int) -> list[int]:
    available = set(rows)
    favoured = [row for row in first if row in available][: (count + 1) // 2]
    others = sorted(available - set(favoured))
    return sorted([*favoured, *(others[at] for at in spaced(len(others), count - len(favoured)))])


def spaced(size: int, count: int) -> Ints:
    """Up to `count` even positions, from the first to the last."""
    return np.rint(np.linspace(0, size - 1, min(size, count))).astype(int)


def _curves(cells: Mapping[int, Any], numbers: int) -> dict[str, Any]:
    curves = {row: _thinned_curve(cell, numbers // 2) for row, cell in cells.items()}
    across, up = map(scale_for, np.hstack([np.empty((2, 0)), *curves.values()]))
    return {
        "kind": "curve",
        "axis": "Axis" if any(map(curve_of, cells.values())) else "Step",
        "axisScale": across,
        "scale": up,
        "cells": {
            row: {"axis": rough(axis, across == "log"), "values": rough(values, up == "log")}
            for row, (axis, values) in curves.items()
        },
    }


def _thinned_curve(cell: Any, count: int) -> Floats:
    """(2, steps): its axis and its values."""
    curve = np.array(curve_of(cell) or (np.arange(len(cell)), cell), dtype=float)
    return curve[:, _extremes(curve[1], count)]


def _extremes(values: Floats, count: int) -> Ints:
    """The least and the greatest of each stretch, so that no peak is lost."""
    if len(values) <= count:
        return np.arange(len(values))
    width = -(-len(values) // (count // 2 - 1))
    stretches = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(stretches))
    ends = [starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)]
    return np.unique(np.concatenate([[0, len(values) - 1], *ends]))


def field_places(shape: tuple[int, ...], numbers: int) -> Ints:
    """(rows, columns): the flat positions at which a field is drawn."""
    side = int(numbers**0.5)
    rows = spaced(shape[0], max(side, numbers // shape[1]))
    columns = spaced(shape[1], numbers // len(rows))
    middle = [size // 2 for size in shape[2:]]
    return np.asarray(np.ravel_multi_index((rows[:, None], columns, *middle), shape))


def _fields(cells: Mapping[int, Any], numbers: int) -> dict[str, Any]:
    return {"kind": "field", "cells": {row: _field(cell, numbers) for row, cell in cells.items()}}


def _field(cell: Any, numbers: int) -> dict[str, Any]:
    field = np.asarray(cell, dtype=float)
    values = field.ravel()[field_places(field.shape, numbers)]
    return {"shape": field.shape, "grid": values.shape, "values": rough(values)}
