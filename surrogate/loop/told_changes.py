"""The rows and columns of a told table that only a study with a past has."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd

from surrogate.errors import InputError
from surrogate.loop.runner import Runner
from surrogate.runs.record import Run
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.numerals import number_or_text
from surrogate.tables.statuses import INSIDE_COLUMN

_ROUNDING = 5e-3  # of a value's size


def without_the_past(
    frame: pd.DataFrame, runner: Runner, stored: Sequence[Run], outputs: list[str], notes: Notes
) -> pd.DataFrame:
    """Without withdrawn rows, and without the columns of dropped inputs, once they are checked."""
    if "run_status" in frame:
        withdrawn = frame["run_status"].astype(str).str.strip().str.lower() == "withdrawn"
        if withdrawn.any():
            rows = numbered("row", frame.index[withdrawn].tolist())
            notes.add(f"Left out, since run_status is 'withdrawn': {rows}.")
            frame = frame[~withdrawn]
    ids = frame["run_id"].tolist() if "run_id" in frame else [None] * len(frame)
    awaited = runner.store.awaited_by_other_versions()
    if foreign := [number for number in ids if number in awaited]:
        raise InputError(
            f"Run {foreign[0]:g} was handed out by the version {awaited[foreign[0]]!r}. Tell its"
            " result to a study of that version or, to import it here, drop run_id."
        )
    by_id = {run.id: run for run in stored}
    dropped = {
        n: v for n, v in runner.terms.assumed.held.items() if n in frame and n not in outputs
    }
    for name, held in dropped.items():
        for row, number, cell in zip(frame.index, ids, frame[name].tolist(), strict=True):
            value = by_id[number].point.get(name, held) if number in by_id else held
            if not (pd.isna(cell) or is_alike(cell, value)):
                raise InputError(
                    f"Row {row} has {name!r} = {cell!r}, but that input was dropped, and is"
                    f" {value!r}. Correct or remove the row."
                )
    flag = [] if INSIDE_COLUMN in (*outputs, *runner.whole_space.names) else [INSIDE_COLUMN]
    return frame.drop(columns=[*dropped, *flag], errors="ignore")


def is_alike(cell: Any, value: Any) -> bool:
    """Whether a cell could be this value, after a trip through a file."""
    if value is None or pd.isna(cell):
        return value is None and bool(pd.isna(cell))
    told, known = (number_or_text(str(item)) for item in (cell, value))
    if isinstance(told, str) or isinstance(known, str):
        return str(told).casefold() == str(known).casefold()
    return math.isclose(told, known, rel_tol=_ROUNDING)


def rows_of_unusable_runs(frame: pd.DataFrame, stored: Sequence[Run]) -> dict[int, Run]:
    """By position. Such rows may hold inputs that have no code, so only their ids can match."""
    unusable = {run.id: run for run in stored if run.standing == "unusable"}
    if not unusable or "run_id" not in frame:
        return {}
    named = {at: unusable[n] for at, n in enumerate(frame["run_id"].tolist()) if n in unusable}
    return {
        at: run
        for at, run in named.items()
        if all(is_alike(frame[n].iloc[at], value) for n, value in run.point.items() if n in frame)
    }
