"""Telling the outputs of a told table from its side columns."""

import difflib
import re
from typing import Any

import pandas as pd

from surrogate.errors import InputError, listing
from surrogate.space.space import RESERVED_NAMES, Space
from surrogate.tables.bookkeeping import is_record
from surrogate.tables.exports import known_roles
from surrogate.tables.notes import Notes
from surrogate.tables.numerals import is_number, is_word, marks_absence, marks_failure
from surrogate.tables.series import is_series, series_name
from surrogate.tables.statuses import is_status

_NOT_FINITE = re.compile(r"[+-]?(nan|inf|infinity)|#.+", re.IGNORECASE)


def output_columns(frame: pd.DataFrame, space: Space, known: list[str], notes: Notes) -> list[str]:
    """The outputs that the study knows, and any other columns of numbers."""
    records = known_roles(frame).records
    names = []
    unsure = []  # with few numbers or none: outputs only where there are no others
    for column in frame.columns:
        if column in (*space.names, *RESERVED_NAMES):
            continue
        if column in known or series_name(column) in known:
            names.append(column if column in known else series_name(column))
        elif "run_source" in frame and _holds_numbers(frame[column]):
            names.append(series_name(column))  # another study's, whatever its name
        elif frame[column].isna().all():
            unsure.append(column)
        elif column not in records and (_is_flag(frame[column]) or not is_record(frame[column])):
            if _holds_numbers(frame[column]):
                names.append(series_name(column))
            elif _holds_results(frame[column]):
                unsure.append(column)
    if not names and not unsure and "run_status" not in frame:
        raise InputError(
            f"The table has no output. Add a column for each; it has {listing(frame.columns)}."
        )
    worded = [column for column in unsure if frame[column].notna().any()]
    if names and worded:
        notes.warn(
            f"Not taken as outputs, since they hold few numbers or none: {listing(worded)}. If"
            " they are outputs, list them in outputs."
        )
    return list(dict.fromkeys(names or map(series_name, worded or unsure)))


def _is_flag(column: "pd.Series[Any]") -> bool:
    """A status in numbers or truths is stored, so that a constraint can use it."""
    return is_status(column) and not any(isinstance(cell, str) for cell in column)


def _holds_numbers(column: "pd.Series[Any]") -> bool:
    if is_series(column):
        return True
    cells = column.dropna().tolist()
    numbers = sum(
        is_number(cell) or isinstance(cell, bool) or bool(_NOT_FINITE.fullmatch(str(cell)))
        for cell in cells
    )
    return numbers > 0 and numbers >= len(set(filter(is_word, cells)))


def _holds_results(column: "pd.Series[Any]") -> bool:
    cells = [cell for cell in column.dropna().tolist() if not marks_absence(cell)]
    return any(map(is_number, cells)) or all(map(marks_failure, cells))


def check_names(
    told: list[str], columns: list[str], known: list[str], listed: bool, notes: Notes
) -> None:
    """Outputs that are new, where known ones are missing, may be those under other names.

    `listed` says that the user named them.
    """
    new = [name for name in told if name not in known]
    missing = [name for name in known if name not in columns]
    if known and told and new == told and not listed:
        raise InputError(
            f"The table's outputs are {listing(new)}, but the study's are {listing(known)}. If"
            " they are new ones, list them in outputs."
        )
    for name in new:
        alike = difflib.get_close_matches(name, missing, n=1) or [
            old for old in missing if name.casefold().startswith(old.casefold())
        ]
        if alike:
            notes.warn(
                f"{name!r} is stored as a new output, and the table lacks the study's {alike[0]!r}."
                f" If they are one, rename the column {alike[0]!r} and tell the table again."
            )
