"""Numbers such as -999, which programs write in place of a result."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.errors import FailedRunsWarning
from surrogate.tables.cells import LONGEST_SERIES
from surrogate.tables.notes import Notes, numbered

_NINES = re.compile(r"9{3,}(\.9+|\.25)?")
# The largest numbers of single and double precision and of 32 bits, and netCDF's fill value.
_EXTREMES = (3.4028235e38, 1.7976931e308, 2147483647, 9.96921e36)
_EXTREME_TOLERANCE = 1e-3
_LEAST_HUGE = 1e10
# A usual sentinel is surely one if it is this many times the size of every result.
_FAR = 10
# Fewer different results than these do not show where results lie.
_ENOUGH_FOR_USUAL = 2
_ENOUGH_FOR_ANY = 8
_MOST_SENTINELS = 3


def _is_usual(value: float) -> bool:
    size = abs(value)
    if size >= _LEAST_HUGE and re.fullmatch(r"(10*|9+0*)e.*", f"{size:.5e}".replace(".", "")):
        return True
    extreme = any(abs(size / limit - 1) < _EXTREME_TOLERANCE for limit in _EXTREMES)
    return extreme or _NINES.fullmatch(f"{size:.7g}") is not None


def _sentinels(values: Floats) -> tuple[list[float], list[float]]:
    """The values that are surely sentinels, and those that may be. Both lie at the ends."""
    levels, counts = np.unique(values[np.isfinite(values)], return_counts=True)
    repeats = dict(zip(levels.tolist(), counts.tolist(), strict=True))
    rest = list(repeats)
    usual = []
    for end in (0, -1):
        while rest and _is_usual(rest[end]):
            usual.append(rest.pop(end))
    if len(usual) > _MOST_SENTINELS:  # powers of ten, most likely
        return [], []
    if len(rest) < _ENOUGH_FOR_USUAL:
        return [], [value for value in usual if value < 0 or value >= _LEAST_HUGE]
    sure = [
        value
        for value in usual
        if abs(value) > _FAR * max(-rest[0], rest[-1]) or value < 0 <= rest[0]
    ]
    likely = [value for value in usual if value not in sure and _gap(value, rest) > 1]
    for value, others in ((rest[0], rest[1:]), (rest[-1], rest[:-1])):
        if len(others) >= _ENOUGH_FOR_ANY and float(f"{value:.2g}") == value:
            minus_one = value in (-1, -9, -99) and others[0] >= 0 and np.any(np.mod(others, 1))
            if (repeats[value] > 1 and (minus_one or _gap(value, others) > 1)) or (
                minus_one and _gap(value, others) > 1
            ):
                likely.append(value)
    return sure, likely


def _gap(value: float, others: list[float]) -> float:
    """How far the value lies from the others, which are sorted, in units of their range."""
    return max(others[0] - value, value - others[-1]) / (others[-1] - others[0])


def sentinel_rows(
    name: str,
    values: Floats,
    judged: Mask,
    rows: Sequence[Any],
    notes: Notes,
    earlier: Floats | tuple[()] = (),
) -> Mask:
    """Which of the `judged` rows of an output surely hold a sentinel. A doubtful one is kept.

    `earlier` results help to show where results lie.
    """
    steps = values.reshape(len(values), -1 if len(values) else 1)
    if steps.shape[1] > LONGEST_SERIES:  # sentinels lie at the ends
        steps = np.column_stack([steps.min(axis=1), steps.max(axis=1)])
    sure, likely = _sentinels(np.concatenate([steps.ravel(), earlier]))
    found = np.zeros(len(values), dtype=bool)
    for value in (*sure, *likely):
        holding = judged & (steps == value).any(axis=1)
        if not holding.any():
            continue
        where = numbered("row", [rows[at] for at in np.flatnonzero(holding).tolist()])
        text = (
            f"Output {name!r} is {value:g} in {where}, which looks like a sentinel for a failure."
        )
        if value in sure:
            found |= holding
            notes.warn(
                f"{text} It is left out. If it is a result, add a column run_status that says ok.",
                FailedRunsWarning,
            )
        else:
            notes.warn(f"{text} It is kept as a result. If those runs failed, write NaN.")
    return found


def warn_of_input_sentinels(name: str, values: Floats, notes: Notes) -> None:
    sure, _ = _sentinels(values)
    if sure:
        notes.warn(
            f"Input {name!r} holds {sure[0]:g}, which looks like a sentinel for a missing value."
            " It is kept. Remove those runs if it is one."
        )
