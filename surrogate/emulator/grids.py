"""The arrays of cheaper levels of fidelity, put on the top level's grid."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Mask
from surrogate.tables.cells import curve_of, on_axis
from surrogate.tables.layouts import Layout, stacked
from surrogate.tables.values import laid_out, output_cells


def on_top_grids(
    frame: pd.DataFrame, names: Iterable[str], top: Mask
) -> tuple[dict[str, tuple[Floats, Layout]], list[str]]:
    """Each output as `laid_out` gives it, and a note for each one that changed its shape."""
    arrays = {}
    notes = []
    for name in names:
        cells = [] if top.all() else output_cells(frame, name)
        rows = [row for row in np.flatnonzero(top).tolist() if cells and np.ndim(cells[row])]
        if not rows:
            arrays[name] = laid_out(frame, name)
            continue
        layout = stacked(name, [cells[row] for row in rows], frame.index[rows].tolist())[1]
        moved = [
            cell if own else _moved(cell, layout) for cell, own in zip(cells, top, strict=True)
        ]
        arrays[name] = stacked(name, moved, frame.index.tolist())
        if layout.axis is None and any(
            old is not new for old, new in zip(cells, moved, strict=True)
        ):
            notes.append(
                f"Output {name!r} has another shape at a cheaper level. It was interpolated from"
                f" corner to corner on to the top level's {layout.shape}."
            )
    return arrays, notes


def _moved(cell: Any, layout: Layout) -> Any:
    if (curve := curve_of(cell)) and layout.axis is not None:
        axis, values = curve
        if not layout.curves:
            return on_axis(np.interp(layout.axis, axis, values), layout.axis)
        # Its ends are its own, but it must be able to show as much detail as the top level.
        factor = -(-len(layout.axis) // len(axis))
        finer = zoomed(axis, ((len(axis) - 1) * factor + 1,))
        return on_axis(np.interp(finer, axis, values), finer)
    if np.ndim(cell) != len(layout.shape):
        return cell
    values = np.asarray(cell, dtype=float)
    return cell if values.shape == layout.shape or not values.size else zoomed(values, layout.shape)


def zoomed(values: Floats, shape: tuple[int, ...]) -> Floats:
    """Interpolated from corner to corner."""
    from scipy import ndimage

    places = np.meshgrid(
        *(np.linspace(0, old - 1, new) for old, new in zip(values.shape, shape, strict=True)),
        indexing="ij",
    )
    return np.asarray(ndimage.map_coordinates(values, places, order=1, mode="nearest"))
