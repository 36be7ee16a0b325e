"""Summaries such as max(stress) of each run's own values, with each curve on its own axis."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError, listing, warn
from surrogate.runs.record import Run
from surrogate.runs.values import Curve, Field, as_array
from surrogate.space.expression import Expression, quoted
from surrogate.space.summaries import Summary
from surrogate.tables.layouts import same_axis

_MOST_REMEMBERED = 100_000
# A search asks again in every round, and fields are slow to read.
_remembered: dict[tuple[Any, ...], float] = {}


class _NoSuchPlaceError(InputError):
    """One run's value is too short for the summary, though others may not be."""


def numbers_of(expression: Expression, name: str, runs: Sequence[Run]) -> Floats:
    """An output or a summary that it reads, in each run. NaN for those that lack it."""
    if name in expression.summaries:
        return summary_values(expression, name, [run.point | run.outcome.outputs for run in runs])
    column = [run.outcome.outputs.get(name, np.nan) for run in runs]
    if any(isinstance(value, list | Curve | Field) for value in column):
        raise InputError(
            f"Output {name!r} is a series or a field, where one number is needed. Take its max,"
            f" min, sum, average or integral, as in max({quoted(name)}), or one value, as in"
            f" {quoted(name)}[-1]."
        )
    return np.array(column, dtype=float)


def summary_values(expression: Expression, name: str, runs: Sequence[Mapping[str, Any]]) -> Floats:
    """One of its summaries in each run, given as inputs and stored outputs. NaN if undefined."""
    sources = expression.sources_of(name)
    whole = {at: run for at, run in enumerate(runs) if all(s in run for s in sources)}
    _require_one_kind_of_axis(expression, name, list(whole.values()))
    values = np.full(len(runs), np.nan)
    misses = []
    for at, run in whole.items():
        try:
            values[at] = _remembering(expression, name, {s: run[s] for s in sources})
        except _NoSuchPlaceError as error:
            misses.append(error)
    if whole and len(misses) == len(whole):
        raise InputError(str(misses[0]))
    if misses:  # with no count or ids, so that a search shows it once
        warn(
            f"Some runs have no {name}, and are left out wherever it is read: their arrays are too"
            " short for it, or are a single number."
        )
    return np.where(np.isfinite(values), values, np.nan)


def _require_one_kind_of_axis(
    expression: Expression, name: str, runs: Sequence[Mapping[str, Any]]
) -> None:
    if expression.summaries[name].kind not in ("average", "integral"):
        return
    for source in expression.sources_of(name):
        if {list, Curve} <= {type(run[source]) for run in runs}:
            raise InputError(
                f"{source!r} has an axis in some runs and none in others, so their {name} cannot be"
                " compared. Give the study a new version, or use sum, max or min."
            )


def _remembering(expression: Expression, name: str, run: Mapping[str, Any]) -> float:
    if not all(isinstance(value, Field) for value in run.values()):
        return _value(expression, name, run)
    key = (name, *((source, field.shape, field.digest) for source, field in run.items()))
    if (value := _remembered.get(key)) is None:
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        value = _remembered[key] = _value(expression, name, run)
    return value


def _value(expression: Expression, name: str, run: Mapping[str, Any]) -> float:
    summary = expression.summaries[name]
    given = {
        source: _value(expression, source, run) if source in expression.summaries else run[source]
        for source in sorted(expression.names_in(summary.part))
    }
    arrays = {n: as_array(v) for n, v in given.items() if isinstance(v, list | Curve | Field)}
    if not arrays:
        raise _NoSuchPlaceError(
            f"{name} needs a series, a curve or a field, but {listing(given)} is a single number."
            " To compare numbers, give max or min 2 or more values."
        )
    axes = [np.array(value.axis) for value in given.values() if isinstance(value, Curve)]
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) > 1 or not all(same_axis(axes[0], axis) for axis in axes):
        raise InputError(f"In {name}, {listing(arrays)} differ in their shapes or their axes.")
    numbers = {
        source: np.array(value, dtype=object if isinstance(value, str) else float)
        for source, value in given.items()
        if source not in arrays
    }
    values = expression.value(numbers | arrays, summary.part)
    with np.errstate(all="ignore"):
        return float(_reduced(name, summary, values, axes[0] if axes else None))


def _reduced(name: str, summary: Summary, values: Floats, axis: Floats | None) -> Any:
    match summary.kind:
        case "at":
            return _at(name, values, summary.position)
        case "integral" if values.ndim > 1:
            raise InputError(f"{name} needs an axis, and a field has none. Use sum or average.")
        case "integral":
            return np.trapezoid(values, axis)
        case "average":
            return values.mean() if axis is None else np.trapezoid(values, axis) / np.ptp(axis)
    return getattr(values, summary.kind)()


def _at(name: str, values: Floats, position: tuple[int, ...]) -> Any:
    if len(position) != values.ndim or not all(
        -size <= place < size for place, size in zip(position, values.shape, strict=True)
    ):
        raise _NoSuchPlaceError(
            f"{name} is no single value of an array of the shape {values.shape}. Give a position"
            " for each dimension, counting from 0."
        )
    return values[position]
