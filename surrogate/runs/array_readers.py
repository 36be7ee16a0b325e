"""Reading a program's curves, from two columns, and its fields, from .npy files."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError, SimulatorError, listing
from surrogate.runs.outputs import MAX_NUMBERS
from surrogate.runs.readers import Reader
from surrogate.tables.array_files import open_npy
from surrogate.tables.cells import is_axis


@dataclass(frozen=True)
class CurveReader:
    values: Reader
    axis: Reader

    def read(self, folder: Path) -> Any:
        values = np.atleast_1d(self.values.read(folder))
        axis = np.atleast_1d(self.axis.read(folder))
        if len(axis) != len(values):
            raise SimulatorError(
                f"it has {len(values)} values, but its axis {self.axis.key!r} has {len(axis)}"
            )
        if not np.isfinite(axis).all():
            row = int(np.isfinite(axis).argmin()) + 1
            raise SimulatorError(f"its axis {self.axis.key!r} has no number at step {row}")
        if len(falls := np.flatnonzero(np.diff(axis) < 0)):
            at = int(falls[0])
            raise SimulatorError(
                f"its axis {self.axis.key!r} falls from {axis[at]} to {axis[at + 1]} at step"
                f" {at + 2}. Write one rising sweep or, for the values alone, give pick = 'all' in"
                " place of axis"
            )
        if not is_axis(axis):
            raise SimulatorError(f"its axis {self.axis.key!r} has no two different steps")
        return pd.Series(values, index=axis)


@dataclass(frozen=True)
class NpyReader:
    file: str

    def read(self, folder: Path) -> Any:
        if not (folder / self.file).is_file():
            raise SimulatorError(f"the program wrote no file {self.file}")
        try:
            return np.array(open_npy(folder / self.file, MAX_NUMBERS))
        except InputError as error:
            raise SimulatorError(str(error).rstrip(".")) from error


def reader_of(name: str, given: Any) -> Reader | CurveReader | NpyReader:
    """From an entry of a command's `outputs`."""
    if not isinstance(given, Mapping) or not given.keys() & {"npy", "axis"}:
        return Reader.of(name, given)
    if "npy" in given:
        if others := [key for key in given if key != "npy"]:
            raise InputError(
                f"Output {name!r}: npy names the file, and takes no {listing(others)}."
            )
        if not isinstance(given["npy"], str | Path):
            raise InputError(f"Output {name!r}: npy is the name of a file, not {given['npy']!r}.")
        return NpyReader(str(given["npy"]))
    spec = {"pick": "all"} | dict(given)
    axis = spec.pop("axis")
    if spec["pick"] != "all":
        raise InputError(f"Output {name!r} has an axis, so it is a whole curve. Leave out pick.")
    values = Reader.of(name, spec)
    if not isinstance(axis, str):
        raise InputError(f"Output {name!r}: axis is text, as its {values.kind} is, not {axis!r}.")
    return CurveReader(values, Reader.of(name, spec | {values.kind: axis}))
