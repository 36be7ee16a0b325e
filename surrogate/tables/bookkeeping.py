"""Columns that record how runs were made, and are no inputs of the model."""

import re
from typing import Any

import numpy as np
import pandas as pd

from surrogate.tables.names import words_of
from surrogate.tables.numerals import is_number
from surrogate.tables.series import is_series
from surrogate.tables.statuses import INSIDE_COLUMN, is_status

_NUMBER = r"(id|index|idx|no|nr|number|#)"
_JOB = r"(run|job|task|trial|eval(uation)?|sim(ulation)?)"
_ROW_NAME = re.compile(rf"unnamed \d+|(({_JOB}|sample|case|row|design|experiment) ?)?{_NUMBER}?")
# These may name an input too: a pipe's ID is its inner diameter.
_COUNTER_NAME = re.compile(rf".+ id|(point|exp|iter(ation)?|slurm)( ?{_NUMBER})?")
_REPEAT_NAME = re.compile(rf"{_JOB} ?{_NUMBER}|(rep|replicate|replication|repeat)( {_NUMBER})?")
_SEED_NAME = re.compile(r"((random|rng|rand) ?)?seed|random state")
_DATE_NAME = re.compile(
    r"(.* )?(time ?stamp|date ?time|date|started|finished|created|submitted|(start|end) time)( .*)?"
    r"|time|ts|epoch"
)
_DATE = re.compile(
    r"(\d{4}-\d\d-\d\d|\d\d?[./-](\d\d?|[A-Za-z]{3})[./-]\d{4}|\d{4}/\d\d?/\d\d?)([ T].*)?"
    r"|(.* )?\d\d?:\d\d:\d\d([.,:]\d+)?( .*)?"
)
_UNIT_OF_TIME = r"( (s|ms|sec|secs|seconds|min|minutes|h|hours))?"
_TIMING_NAME = re.compile(
    r"((run|wall|cpu|exec(ution)?|solver?|comput(e|ation|ing)|wall ?clock|elapsed) ?"
    rf"(time|seconds|hours)|elapsed|wall ?clock|time taken){_UNIT_OF_TIME}"
)
_SECONDS = ("seconds", "secs")
_DURATION_NAME = re.compile(rf"(duration|time){_UNIT_OF_TIME}")
_REMARK_NAME = re.compile(
    r"(notes?|comments?|remarks?|bemerkung(en)?|(error )?(message|msg)|description|warnings?)( \d)?"
)
_MACHINE_NAME = re.compile(r"host( ?name)?|worker|log( ?file)?")

# Seconds since 1970, from 2001 to 2049.
_EPOCH_SECONDS = (1e9, 2.5e9)
# In a shorter table, an input may well count up or have a new label in every row.
_FEW_ROWS = 10


def _is_whole(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind == "f":
        return bool((column % 1 == 0).all())
    return column.dtype.kind in "iu" or all(isinstance(c, str) and c.isdecimal() for c in column)


def _is_text(column: "pd.Series[Any]") -> bool:
    return all(isinstance(cell, str) and not is_number(cell) for cell in column.dropna())


def names_its_rows(column: "pd.Series[Any]") -> bool:
    """Whether a column is a saved index, a run number or a name for each run."""
    if is_series(column) or not column.is_unique:
        return False
    name = words_of(column.name)
    named = bool(name or not str(column.name)) and _ROW_NAME.fullmatch(name) is not None
    counter = _COUNTER_NAME.fullmatch(name) is not None
    if _is_whole(column):
        return named or (counter and len(column) > _FEW_ROWS and column.is_monotonic_increasing)
    return (named or len(column) > _FEW_ROWS) and bool(column.notna().all()) and _is_text(column)


def is_remark(column: "pd.Series[Any]") -> bool:
    """Whether a column is named as one of notes, and is not a measure such as a grade."""
    named = _REMARK_NAME.fullmatch(words_of(column.name)) is not None
    return named and (column.dtype.kind not in "iuf" or 2 * column.count() <= len(column))


def _is_epoch(column: "pd.Series[Any]") -> bool:
    if column.dtype.kind not in "iuf":
        return False
    return any(
        bool((column.dropna() / per_second).between(*_EPOCH_SECONDS).all())
        for per_second in (1, 1e3, 1e6, 1e9)
    )


def _is_timestamp(column: "pd.Series[Any]") -> bool:
    name = words_of(column.name)
    named = _DATE_NAME.fullmatch(name) is not None
    if column.dtype.kind in "mM" or "timestamp" in name.replace(" ", ""):
        return True
    if column.dtype.kind in "biuf":
        return named and _is_epoch(column)
    dated = all(_DATE.fullmatch(str(cell)) for cell in column.dropna())
    return dated and (named or 2 * column.nunique() > len(column))


def is_record(column: "pd.Series[Any]") -> bool:
    """Whether a column is surely neither an input nor a result."""
    if is_series(column):
        return False
    machine = _MACHINE_NAME.fullmatch(words_of(column.name)) and _is_text(column)
    tests = (names_its_rows, is_remark, is_status, _is_timestamp)
    return bool(machine) or column.name == INSIDE_COLUMN or any(test(column) for test in tests)


def is_timing(name: object) -> bool:
    """Whether a column's name says that it holds the time that each run took."""
    return _TIMING_NAME.fullmatch(words_of(name)) is not None or words_of(name) in _SECONDS


def is_overhead(column: "pd.Series[Any]") -> bool:
    """Whether a column is a run's seed or its cost. Neither is an input."""
    name = words_of(column.name)
    seeds = _SEED_NAME.fullmatch(name) and not is_series(column) and column.is_unique
    return bool(seeds or _TIMING_NAME.fullmatch(name))


def suspicion(column: "pd.Series[Any]", in_a_log: bool) -> str:
    """What a column may be instead of an input. A table that is a log has statuses or dates."""
    name = words_of(column.name)
    if column.nunique() < 2:
        return ""
    if name in _SECONDS or (in_a_log and _DURATION_NAME.fullmatch(name)):
        return "the time that each run took"
    if _SEED_NAME.fullmatch(name) or _REPEAT_NAME.fullmatch(name):
        return "a seed or a run's number"
    if name.endswith(" id") and column.is_unique and _is_whole(column):
        return "an id"
    if len(column) > _FEW_ROWS and column.dtype.kind in "iuf":
        steps = np.diff(column.to_numpy(dtype=float, na_value=np.nan))
        if _is_whole(column) and np.all(steps == 1):
            return "a count of the rows"
        if _is_epoch(column) and np.all(steps > 0) and len(set(steps)) > 1:
            return "a timestamp"
    return ""
