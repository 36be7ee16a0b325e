"""What a simulator returned, as named numbers, series, curves and fields."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import SimulatorError
from surrogate.runs.interruptions import StoppedError
from surrogate.runs.record import Outputs
from surrogate.runs.values import Curve, Field, Value
from surrogate.tables.cells import LONGEST_SERIES, curve_of, loses_its_axis

# Past these, a study of a few dozen runs takes many gigabytes.
MAX_OUTPUTS = 500_000
MAX_NUMBERS = 20_000_000


class Prediction(dict[str, Any]):
    """Outputs that an emulator predicted. A study labels the run that returns them."""


class PartialResultError(SimulatorError):
    """Some outputs are undefined. `outputs` holds the others.

    The `unusable` ones are of a type that can never be an output, whatever its value.
    """

    def __init__(
        self, message: str, outputs: Outputs | None = None, unusable: Sequence[str] = ()
    ) -> None:
        super().__init__(message)
        self.outputs = outputs or {}
        self.unusable = tuple(unusable)


class _UnusableError(SimulatorError):
    pass


def named(returned: object) -> Mapping[Any, Any]:
    if isinstance(returned, Mapping):
        return returned
    if hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    # A DataFrame, or a Series with names. A Series indexed by time is one curve.
    keys = list(returned.keys()) if hasattr(returned, "keys") else []
    if keys and all(isinstance(key, str) for key in keys):
        return {key: returned[key] for key in keys}  # type: ignore[index]
    return {"y": returned}


def require_few_outputs(outputs: Collection[Any]) -> None:
    if len(outputs) > MAX_OUTPUTS:
        raise StoppedError(
            f"The simulator returned {len(outputs):,} outputs, above the limit of {MAX_OUTPUTS:,}."
            " Return them as a series, or return only those that matter."
        )


def require_few_numbers(count: int) -> None:
    if count > MAX_NUMBERS:
        raise StoppedError(
            f"A run's series hold {count:,} numbers, above the limit of {MAX_NUMBERS:,}. Thin them"
            " out, or return a summary."
        )


def _size(value: object) -> int:
    if isinstance(value, list | tuple | range):
        return len(value)
    size = getattr(value, "size", 1)
    return size if isinstance(size, int) else 1


def read_outputs(returned: object, taken: Collection[str]) -> Outputs:
    """An output whose name is `taken` by another column of the table gets the suffix _out."""
    if returned is None:
        raise SimulatorError("The simulator returned None.")
    given = named(returned)
    if not given:
        raise SimulatorError("The simulator returned no outputs.")
    require_few_outputs(given)
    require_few_numbers(sum(map(_size, given.values())))
    outputs: Outputs = {}
    problems = []
    unusable = []
    for name, value in given.items():
        if not isinstance(name, str):
            raise PartialResultError(
                f"An output's name must be text, not {name!r}.", {}, [str(name)]
            )
        column = name
        while column in taken or (column != name and column in given):
            column += "_out"
        try:
            outputs[column] = as_value(name, value)
        except SimulatorError as error:
            problems.append(str(error))
            if isinstance(error, _UnusableError):
                unusable.append(column)
    if problems:
        raise PartialResultError(" ".join(problems), outputs, unusable)
    return outputs


def as_value(name: str, given: object) -> Value:
    """One output as it is stored. An array of one number is that number."""
    if isinstance(given, Curve | Field):
        return given
    if isinstance(given, float) and math.isfinite(given):
        return float(given)
    if given is None:
        raise SimulatorError(f"Output {name!r} is None.")
    axis, values = curve_of(given) or (None, given)
    array = _numbers(name, values)
    if not array.size:
        raise SimulatorError(f"Output {name!r} has the shape {array.shape}, so it is empty.")
    if not np.isfinite(array).all():
        kind = "NaN" if np.isnan(array).any() else "infinite (inf)"
        raise SimulatorError(f"Output {name!r} is {kind}{_where_undefined(array)}.")
    if array.size == 1:
        return float(array.item())
    if axis is not None:
        return Curve(axis.tolist(), array.tolist())
    return Field.of(array) if array.ndim > 1 or array.size > LONGEST_SERIES else array.tolist()


def _where_undefined(array: Floats) -> str:
    places = np.argwhere(~np.isfinite(array))
    if array.size == 1 or len(places) == array.size:
        return ""
    remedy = "mark a hole or a mask, fill them with one number"
    if array.ndim == 1 and places[0, 0] == array.size - len(places):
        remedy = "only pad a curve that has ended, leave them out and give it an axis"
    return (
        f" at {len(places):,} of its {array.size:,} values, first at {places[0].tolist()}. If those"
        f" {remedy}"
    )


def index_warnings(returned: object) -> tuple[str, ...]:
    """One for each Series whose index was surely meant as an axis, but cannot be one."""
    return tuple(
        f"Output {name!r} is a Series whose index is not increasing numbers, so only its values are"
        " kept, as steps of 1. To keep the axis, sort it, and give times as seconds."
        for name, value in named(returned).items()
        if loses_its_axis(value)
    )


def shape_warnings(outputs: Outputs, earlier: Outputs) -> dict[str, str]:
    """One for each array that cannot be emulated together with an earlier run's."""
    old = _shapes(earlier)
    return {
        name: f"Output {name!r} has the shape {old[name]} in one run and {shape} in another, so it"
        " cannot be emulated. Return one shape or, for a curve, a pandas Series with its own index."
        for name, shape in _shapes(outputs).items()
        if old.get(name, shape) != shape
    }


def _shapes(outputs: Outputs) -> dict[str, tuple[int, ...]]:
    return {
        name: (len(value),) if isinstance(value, list) else value.shape
        for name, value in outputs.items()
        if isinstance(value, list | Field)
    }


def _numbers(name: str, value: object) -> Floats:
    try:
        array: Any = np.ma.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError
        if array.dtype.kind == "O":
            missing = np.vectorize(_is_missing, otypes=[bool])(array.data) | array.mask
            array = np.where(missing, np.nan, array.data)
        return np.asarray(np.ma.filled(array.astype(float), np.nan))
    except (TypeError, ValueError, OverflowError) as error:
        kind = SimulatorError if isinstance(error, OverflowError) else _UnusableError
        raise kind(f"Output {name!r} is {value!r:.80}, not a real number.") from None


def _is_missing(item: object) -> bool:
    """Whether it is pandas's NA or NaT, which are told by name so that workers need no pandas."""
    return type(item).__name__ in ("NAType", "NaTType")
