"""From the arguments of `calibrate` to measurements."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints
from surrogate.calibration.experiments import read_experiments
from surrogate.calibration.measurements import Measured, Measurements
from surrogate.calibration.observed import Observed, numbers, on_line, read_observed
from surrogate.emulator.fitting import Names
from surrogate.emulator.inference import declared_columns
from surrogate.errors import InputError, name_list, positive_number, suggestion, warn
from surrogate.space.space import Space
from surrogate.tables.files import FilePath
from surrogate.tables.notes import Notes
from surrogate.tables.reading import Reading, read_file
from surrogate.tables.sentinels import sentinel_rows

_LEAST_FOR_NOISE = 3  # measurements of an output
_LEAST_FOR_DISCREPANCY = 5


def read_measurements(
    space: Space,
    observed: Any,
    noise: Any = None,
    fixed: Mapping[str, Any] | None = None,
    log_outputs: Names = None,
    discrepancy: Any = False,
    axis: str | None = None,
    outputs: Names = None,
) -> Measurements:
    if not isinstance(axis, str | None):
        raise InputError(f"axis is the name of a column of the measurements, not {axis!r:.60}.")
    if isinstance(observed, str | os.PathLike):
        observed = read_measurement_file(observed, space, noise, log_outputs, axis, outputs)
    columns = _noise_columns(noise)
    found = read_observed(observed, space.names, name_list("outputs", outputs), axis, columns)
    names = list(found.values)
    found = replace(
        found, values={name: _without_sentinels(name, found.values[name]) for name in names}
    )
    if found.table is not None:
        found = _without_empty_rows(found, space)
    held, conditions, rows = read_experiments(space, found.table, fixed)
    noises = _by_output("noise", noise, names)
    discrepancies = _by_output("discrepancy", discrepancy, names)
    logged = _by_output(
        "log_outputs", dict.fromkeys(name_list("log_outputs", log_outputs), 1), names
    )
    measured = tuple(
        _measured(name, found, rows, noises[name], bool(logged[name]), discrepancies[name])
        for name in names
    )
    _require_enough(measured, len(space) - len(held))
    return Measurements(measured, held, conditions, found.axis_name)


def read_measurement_file(
    path: FilePath,
    space: Space,
    noise: Any,
    log_outputs: Names,
    axis: str | None,
    outputs: Names,
    **options: str | None,
) -> pd.DataFrame:
    """The names that the other arguments give help to find the header and its spelling."""
    names = [*name_list("outputs", outputs), *name_list("log_outputs", log_outputs)]
    names += [*(noise if isinstance(noise, Mapping) else ()), *_noise_columns(noise)]
    names += [axis] if axis else []
    reading = Reading(
        options.get("encoding"),
        options.get("decimal"),
        options.get("sheet"),
        names,
        declared_columns(space, names),
    )
    return read_file(path, reading)


def _noise_columns(noise: Any) -> list[str]:
    entries = noise.values() if isinstance(noise, Mapping) else [noise]
    return [entry for entry in entries if isinstance(entry, str)]


def _without_sentinels(name: str, values: Floats) -> Floats:
    """Such as -999 for a missing reading."""
    flat = values.ravel()
    sure = sentinel_rows(name, flat, ~np.isnan(flat), range(len(flat)), Notes())
    if np.count_nonzero(~sure & ~np.isnan(flat)) < _LEAST_FOR_NOISE or not sure.any():
        return values
    warn(
        f"{name!r} is {flat[sure][0]:g} in {np.count_nonzero(sure)} measurement(s), which looks"
        " like a sentinel. It is taken as a gap. If it is real, change its last digit."
    )
    return np.where(sure, np.nan, flat).reshape(values.shape)


def _without_empty_rows(found: Observed, space: Space) -> Observed:
    """Conditions under which nothing was measured are no experiment, and need no runs.

    An empty row takes another's conditions, but keeps its place in its own experiment's series.
    """
    assert found.table is not None
    empty = np.asarray(np.isnan(list(found.values.values())).all(axis=0))
    if empty.all():
        raise InputError("The measurements are all blank.")
    table = found.table.iloc[np.where(empty, np.argmin(empty), np.arange(len(empty)))]
    places: Ints = np.arange(len(table))
    if conditions := [name for name in space.names if name in table.columns]:
        places = found.table.groupby(conditions, dropna=False, sort=False).cumcount().to_numpy()
    indexes = dict.fromkeys(found.values, found.table.index)
    return replace(found, table=table, indexes=indexes, places=places)


def _by_output(argument: str, given: Any, names: list[str]) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(names, given)
    if unknown := [name for name in given if name not in names]:
        raise InputError(
            f"{argument} names {unknown[0]!r}, which has no measurements."
            f" {suggestion(unknown[0], names)}"
        )
    return {name: given.get(name) for name in names}


def _measured(
    name: str, found: Observed, rows: Ints, noise: Any, logged: bool, discrepancy: Any
) -> Measured:
    values = found.values[name]
    present = ~np.isnan(values.ravel())
    if not present.any():
        raise InputError(f"There is no measurement of {name!r}: it is empty, or all blank.")
    if logged and np.nanmin(values) <= 0:
        raise InputError(
            f"{name!r} is in log_outputs, but {np.nanmin(values):g} was measured, which has no"
            " logarithm. Make it a gap, or compare the values themselves."
        )
    experiments = np.broadcast_to(rows, values.size)
    axis = found.axes.get(name)
    places: Ints = np.arange(values.size)
    shape = values.shape
    if axis is not None:
        axis, places = np.unique(axis, return_inverse=True)
        shape = axis.shape
    elif found.places is not None:
        places = found.places
        shape = (int(places.max()) + 1,)
    if isinstance(noise, str) and found.table is not None:
        noise = found.table[noise]
    elif isinstance(noise, pd.Series):
        noise = _aligned(name, noise, found)
    if discrepancy is None or isinstance(discrepancy, bool | np.bool_):
        size = None if discrepancy else 0.0
    else:
        size = (
            discrepancy
            if discrepancy == 0
            else positive_number(f"The discrepancy of {name!r}", discrepancy)
        )
    return Measured(
        name,
        values.ravel()[present],
        places[present],
        experiments[present],
        shape,
        axis,
        found.table is not None and axis is None,
        None if noise is None else _deviations(name, noise, values)[present],
        logged,
        size,
    )


def _aligned(name: str, noise: "pd.Series[Any]", found: Observed) -> Any:
    """By its index, where the measurements have one."""
    if name not in found.indexes or noise.index.equals(found.indexes[name]):
        return noise
    for labels in (found.axes.get(name), found.indexes[name]):
        if (
            labels is not None
            and noise.index.is_unique
            and pd.Index(labels).isin(noise.index).all()
        ):
            return noise.reindex(labels)
    raise InputError(
        f"The noise of {name!r} has another index than its measurements. Give it theirs, or give"
        " a list in their order."
    )


def _deviations(name: str, noise: Any, values: Floats) -> Floats:
    what = f"The noise of {name!r}"
    if isinstance(noise, bool):
        raise InputError(
            f"{what} is a standard deviation, not {noise}. Leave it out to estimate it."
        )
    found = numbers(what, noise)
    if found.ndim and found.shape != values.shape:
        raise InputError(
            f"{what} has {found.size} values for {values.size} measurements. Give one for all, or"
            " one for each, gaps included."
        )
    found = np.broadcast_to(found, values.shape)
    if (wrong := ~(found > 0) & ~np.isnan(values)).any():
        raise InputError(
            f"{what} must be above 0 for every measurement, not"
            f" {found[wrong][0]:g}{on_line(noise, wrong.argmax())}."
        )
    return found.ravel()


def _require_enough(outputs: tuple[Measured, ...], inputs: int) -> None:
    total = sum(len(output.values) for output in outputs)
    for output in outputs:
        count = len(output.values)
        if output.noise is None and (count < _LEAST_FOR_NOISE or total < inputs + 2):
            raise InputError(
                f"The noise of {output.name!r} cannot be estimated from {count} measurement(s)"
                f" with {inputs} input(s) to calibrate. Give it: noise={{{output.name!r}: ...}}."
            )
        if output.discrepancy is None and count < _LEAST_FOR_DISCREPANCY:
            raise InputError(
                f"The discrepancy of {output.name!r} cannot be estimated from {count}"
                f" measurement(s). Give its size: discrepancy={{{output.name!r}: ...}}."
            )
