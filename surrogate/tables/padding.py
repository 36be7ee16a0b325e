"""The blanks that fill up a table's columns where some runs have smaller arrays than others."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from surrogate.arrays import Ints
from surrogate.tables.series import as_cells, axis_columns, step_positions
from surrogate.tables.values import output_cells


def without_padding(
    frame: pd.DataFrame, name: str, known: Iterable[tuple[int, ...]] = ()
) -> pd.DataFrame:
    """Without that array's columns beyond all of these rows' values, and beyond `known` shapes."""
    positions = step_positions(name, frame.columns)
    filled = [at for column, at in positions.items() if frame[column].notna().any()]
    if (
        not filled
        or axis_columns(name, frame.columns)
        or len(set(map(len, positions.values()))) > 1
    ):
        return frame
    corners = [np.subtract(shape, 1) for shape in known if len(shape) == len(filled[0])]
    last = np.vstack([filled, *corners]).max(axis=0)
    return frame.drop(columns=[column for column, at in positions.items() if any(at > last)])


def in_own_shapes(frame: pd.DataFrame, names: Iterable[str], groups: Ints) -> pd.DataFrame:
    """With a column of arrays for each of those outputs, as large as each group of rows fills."""
    for name in names:
        if name in frame or not step_positions(name, frame.columns):
            continue
        cells = np.empty(len(frame), dtype=object)
        for rows in (groups == group for group in np.unique(groups)):
            cells[rows] = as_cells(output_cells(without_padding(frame[rows], name), name))
        frame = pd.concat([frame, pd.Series(cells, frame.index, name=name)], axis=1)
    return frame
