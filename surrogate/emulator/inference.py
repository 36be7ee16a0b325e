"""The inputs of a table: those that a space declares, or else those that its columns suggest."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError, listing, warn
from surrogate.space.encoding import bounds_of
from surrogate.space.inputs import Choice, Input, Integer, Real
from surrogate.space.space import Space
from surrogate.tables.columns import Declared
from surrogate.tables.numerals import is_number

MAX_LABELS = 200
# Numbers written as text, such as 007, are labels if there are no more than these.
_MOST_CODES = 20
_LEAST_LOG_RATIO = 30  # over a narrower range, a log scale differs too little to be told apart


def declared_columns(space: Space | None, outputs: Iterable[str] = ()) -> dict[str, Declared]:
    """What a file's reader should know of these inputs and outputs."""
    declared = dict.fromkeys(outputs, Declared())
    for item in space or ():
        declared[item.name] = (
            Declared(tuple(item.labels))
            if isinstance(item, Choice)
            else Declared((), bounds_of(item))
        )
    return declared


def infer_input(column: "pd.Series[Any]") -> Input:
    name = str(column.name)
    if column.isna().any():
        row = column.index[column.isna()][0]
        raise InputError(
            f"Input {name!r} has no value in row {row}. Fill it in, or remove the row. If it is"
            " idle there, give a space in which it has a `when`."
        )
    if column.dtype.kind in "mMc":
        raise InputError(
            f"Input {name!r} holds {column.dtype} values. Make them numbers, or leave it out of"
            " inputs."
        )
    if isinstance(column.dtype, pd.CategoricalDtype) or column.dtype.kind == "b":
        return _choice(name, column)
    if _holds_codes(column):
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
        at = int(strays.argmax())
        raise InputError(
            f"Input {name!r} is {column.tolist()[at]!r} in row {column.index[at]}, among numbers."
            " Write a plain number, or give a space in which it is a Choice."
        )
    return _choice(name, column)


def _holds_codes(column: "pd.Series[Any]") -> bool:
    """Whether these are labels such as 007, 1.10 and A7, which as numbers would lose or merge."""
    if column.dtype.kind != "O" or not all(isinstance(cell, str) for cell in column):
        return False
    labels = set(column)
    repeated = 2 * len(labels) <= len(column)
    coded = any(re.fullmatch(r"0\d+|\d+\.[1-9]0", label) for label in labels)
    # Text of one fixed format, as in 0.25 and 0.50, is numbers that were not parsed.
    fixed = all(re.fullmatch(r"-?\d+\.\d\d", label) for label in labels)
    numbers = [float(label) for label in labels if re.fullmatch(r"\d+(\.\d*[1-9]0?)?", label)]
    merged = len(set(numbers)) < len(numbers)
    return len(labels) <= _MOST_CODES and (merged or (coded and repeated and not fixed))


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
    low = float(levels[0])
    high = float(levels[-1])
    whole = bool(np.all(levels % 1 == 0)) and max(-low, high) < 2**53
    if low == high:
        return Choice(name, [int(low) if whole else low])
    if whole and len(levels) > (high - low + 1) / 2:
        return Integer(name, int(low), int(high))
    # Runs that were spread over decades have their median near the geometric middle.
    decades = low > 0 and high > _LEAST_LOG_RATIO * low
    middle = float(np.median(numbers))
    return Real(
        name,
        low,
        high,
        log=bool(decades and middle < (low**0.25 * high**0.25) * (low / 2 + high / 2) ** 0.5),
    )
