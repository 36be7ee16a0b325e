"""Working out the inputs of a table that comes with no space."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError, listing, warn
from surrogate.space.inputs import Choice, Input, Integer, Real
from surrogate.tables.numerals import is_number

MAX_LABELS = 200


def infer_input(column: "pd.Series[Any]") -> Input:
    name = str(column.name)
    for row in column.index[column.isna()][:1]:
        raise InputError(
            f"Input {name!r} has no value in row {row}. Fill it in, or remove the row."
        )
    if column.dtype.kind in "mMc":
        raise InputError(
            f"Input {name!r} holds {column.dtype} values. Make them numbers, or leave it out of"
            " inputs."
        )
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "b":
        return _choice(name, column)
    numbers = pd.to_numeric(column, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    strays = ~np.isfinite(numbers)
    if not strays.any():
        return _choice(name, column) if isinstance(column.iloc[0], bool) else _number(name, numbers)
    numeric = [cell for cell in column if is_number(cell)]
    # A few words among many different numbers are slips, not labels.
    if len(numeric) > len(column) / 2 and (
        len(set(numeric)) > min(6, len(numeric) / 2) or len(numeric) == len(column)
    ):
        row = int(strays.argmax())
        raise InputError(
            f"Input {name!r} is {column.tolist()[row]!r} in row {column.index[row]}, among numbers."
            " Write a plain number, or give a space in which it is a Choice."
        )
    return _choice(name, column)


def _choice(name: str, column: "pd.Series[Any]") -> Choice:
    labels = sorted(set(column.tolist()), key=lambda label: (isinstance(label, str), label))
    if len(labels) > MAX_LABELS:
        raise InputError(
            f"Input {name!r} has {len(labels):,} different labels, more than the limit of "
            f"{MAX_LABELS}. If it is no input, list the real ones in inputs."
        )
    spellings = Counter(str(label).casefold().rstrip(".") for label in labels)
    if twins := [label for label in labels if spellings[str(label).casefold().rstrip(".")] > 1]:
        warn(
            f"Input {name!r} has the labels {listing(twins)}, which count as different."
            " If they are one, spell them alike."
        )
    return Choice(name, labels)


def _number(name: str, numbers: Any) -> Input:
    levels = np.unique(numbers)
    low, high = float(levels[0]), float(levels[-1])
    whole = bool(np.all(levels % 1 == 0)) and max(-low, high) < 2**53
    if low == high:
        return Choice(name, [int(low) if whole else low])
    if whole and len(levels) > (high - low + 1) / 2:
        return Integer(name, int(low), int(high))
    # Runs that were spread over decades have their median near the geometric middle.
    decades = low > 0 and high > 30 * low
    middle = np.median(numbers)
    return Real(
        name,
        low,
        high,
        log=bool(decades and middle < np.sqrt(np.sqrt(low * high) * (low + high) / 2)),
    )
