"""What a simulator returned, as named numbers and series."""

import math
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from surrogate.errors import SimulatorError
from surrogate.runs.interruptions import StoppedError
from surrogate.runs.record import Outputs

# Past these, a study of a few dozen runs takes many gigabytes.
MAX_OUTPUTS = 500_000
MAX_NUMBERS = 20_000_000


class Prediction(dict[str, Any]):
    """Outputs that an emulator predicted. A study labels the run that returns them."""


class PartialResultError(SimulatorError):
    """Some outputs are undefined. `outputs` holds the others."""

    def __init__(self, message: str, outputs: Outputs | None = None) -> None:
        super().__init__(message)
        self.outputs = outputs or {}


def named(returned: object) -> Mapping[Any, Any]:
    if isinstance(returned, Mapping):
        return returned
    if hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    # A DataFrame, or a Series with names. A Series indexed by time is one series output.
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
    for name, value in given.items():
        if not isinstance(name, str):
            raise SimulatorError(f"An output's name must be text, not {name!r}.")
        column = name
        while column in taken or (column != name and column in given):
            column += "_out"
        try:
            outputs[column] = _numbers(name, value)
        except SimulatorError as error:
            problems.append(str(error))
    if problems:
        raise PartialResultError(" ".join(problems), outputs)
    return outputs


def _numbers(name: str, value: object) -> float | list[float]:
    if isinstance(value, float) and math.isfinite(value):
        return float(value)
    if value is None:
        raise SimulatorError(f"Output {name!r} is None.")
    try:
        if np.asarray(value).dtype.kind not in "biufO":
            raise TypeError
        array = np.ma.filled(np.ma.asarray(value).astype(float), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise SimulatorError(f"Output {name!r} is {value!r:.80}, not a real number.") from None
    if array.ndim > 1 or not array.size:
        raise SimulatorError(
            f"Output {name!r} has the shape {array.shape}. Give a number or a 1-D array."
        )
    if not np.isfinite(array).all():
        kind = "NaN" if np.isnan(array).any() else "infinite (inf)"
        raise SimulatorError(f"Output {name!r} is {kind}.")
    return float(array.item()) if array.size == 1 else list(array.tolist())
