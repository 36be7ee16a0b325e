"""Arrays in .npy files. A table's cell may name one, in place of a column for each number."""

import hashlib
import re
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Array
from surrogate.errors import InputError
from surrogate.tables.cells import LONGEST_SERIES, LazyArray, curve_of
from surrogate.tables.files import replacing
from surrogate.tables.series import as_cells, is_series

_MOST_COLUMNS = 20_000  # no wider table can be read again
_MOST_NUMBERS = 20_000_000


def open_npy(path: Path, most: int = _MOST_NUMBERS) -> Array:
    """The array, of which only the header has been read. Nothing is ever unpickled."""
    try:
        array: Array = np.lib.format.open_memmap(path, mode="r")
    except Exception as error:  # a damaged header can fail in any way
        raise InputError(
            f"{path.name} is not a whole .npy file of numbers, as numpy.save writes ({error})."
        ) from error
    if array.size > most:
        raise InputError(f"{path.name} holds {array.size:,} numbers, above the limit of {most:,}.")
    return array


def with_array_files(frame: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The table to write at `path`. Its large fields go to a folder, and cells name their files."""
    folder = path.with_name(f"{path.name}.fields")
    frame = frame.copy(deep=False)
    for at, (_, column) in enumerate(frame.items()):
        if is_series(column) and any(map(_is_large, column)):
            frame.isetitem(at, as_cells([_saved(cell, folder) for cell in column]))
    return frame


def _is_large(cell: Any) -> bool:
    most = LONGEST_SERIES if np.ndim(cell) > 1 else _MOST_COLUMNS
    return np.size(cell) > most and curve_of(cell) is None


def _saved(cell: Any, folder: Path) -> Any:
    if not np.ndim(cell):
        return cell
    array = np.ascontiguousarray(cell, dtype=float)
    # Named by its content, a file never changes under an earlier table.
    digest = hashlib.sha256(repr(array.shape).encode() + array.tobytes()).hexdigest()
    path = folder / f"{digest[:20]}.npy"
    if not path.is_file():
        with replacing(path) as file:
            np.save(file, array, allow_pickle=False)
    return f"{folder.name}/{path.name}"


def names_array_files(column: "pd.Series[Any]") -> bool:
    cells = column.dropna() if column.dtype.kind == "O" else ()
    return bool(len(cells)) and all(
        isinstance(cell, str) and re.fullmatch(r"[^/\\]+\.fields/[^/\\]+\.npy", cell)
        for cell in cells
    )


def with_arrays(frame: pd.DataFrame, path: Path) -> pd.DataFrame:
    """The table that was read from `path`, with the arrays that its cells name."""
    for at, (_, column) in enumerate(frame.items()):
        if names_array_files(column):
            cells = [_lazy(path.parent / c) if isinstance(c, str) else np.nan for c in column]
            frame.isetitem(at, as_cells(cells))
    return frame


def _lazy(path: Path) -> LazyArray:
    if not path.is_file():
        raise InputError(f"The table names {path}, which is missing. Copy its folder with it.")
    if (array := open_npy(path)).dtype.kind not in "biuf":
        raise InputError(f"{path} holds {array.dtype} values, not real numbers.")
    return LazyArray(array.shape, partial(_read, path.absolute()))


def _read(path: Path) -> Array:
    return np.array(open_npy(path), dtype=float)
