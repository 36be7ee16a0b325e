"""What the columns of a table say about how each run ended."""

import re
from collections.abc import Collection
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from surrogate.arrays import Mask
from surrogate.errors import listing
from surrogate.tables.names import words_of
from surrogate.tables.notes import Notes, numbered
from surrogate.tables.series import is_series

Ending: TypeAlias = Literal["", "ok", "failed", "timeout", "pending"]

INSIDE_COLUMN = "run_inside"  # in the table of a study whose space has left some runs outside

_ENDINGS: dict[Ending, re.Pattern[str]] = {
    "ok": re.compile(
        r"ok(ay)?|completed?|success(ful)?|succeeded|done|finished|converged|terminated|valid"
        r"|pass(ed)?|optimal|normal"
    ),
    "timeout": re.compile(r"timed? ?out|time limit|deadline"),
    "failed": re.compile(
        r"(\w+ )?(fail(ed|ure)?|error|crash(ed)?|diverged)( .*)?|pruned|abort(ed)?|killed|oom"
        r"|cancell?ed|abandoned|(early )?stopped|invalid|out of memory|preempted|incomplete"
        r"|(not |non ?|un|did not |no )converge(d|nce)?"
    ),
    "pending": re.compile(r"pending|running|waiting|queued|submitted|withdrawn"),
}
_OF_A_RUN = r"((run|job|trial|task|case|sim|simulation|solver|solve|exit|convergence) ?)?"
_STATUS_NAME = re.compile(rf"{_OF_A_RUN}(status|state|outcome|result)")
_CODE_NAME = re.compile(rf"{_OF_A_RUN}status( code)?|(exit|return|error) ?(code|flag)")
_FLAG_NAME = re.compile(r"(is |has )?(converged|completed|finished|ok)")
_NAMES_AN_OUTPUT = re.compile(r"""outputs? ['"]|no value for ['"]""", re.IGNORECASE)


class Status(NamedTuple):
    ending: Ending = ""
    column: str = ""
    word: str = ""


def ending_of(cell: object) -> Ending:
    if not isinstance(cell, str):
        return ""
    text = words_of(cell.lower().removeprefix("trialstate."))
    return next((ending for ending, words in _ENDINGS.items() if words.fullmatch(text)), "")


def _endings(column: "pd.Series[Any]") -> dict[Any, Ending]:
    return {cell: ending_of(cell) for cell in column.dropna().unique() if cell != ""}


def is_status(column: "pd.Series[Any]") -> bool:
    """Whether a column says how runs ended. One named "state" may as well hold solid or liquid."""
    name = words_of(column.name)
    if is_series(column):
        return False
    if _FLAG_NAME.fullmatch(name):
        return column.nunique() <= 2
    if column.dtype.kind in "biuf":
        return _CODE_NAME.fullmatch(name) is not None
    if not (_STATUS_NAME.fullmatch(name) or _CODE_NAME.fullmatch(name)):
        return False
    endings = list(_endings(column).values())
    if "status" in name:
        return any(endings)
    return bool(endings) and (all(endings) or ("ok" in endings and "failed" in endings))


def statuses(frame: pd.DataFrame, data: Collection[str], notes: Notes) -> list[Status]:
    """Each row's, by run_status and any other status column that is not among the `data`.

    Only a plain word condemns a row. Codes, flags and unknown words get a warning.
    """
    found = [Status()] * len(frame)
    for name in frame.columns:
        column = frame[name]
        if name != "run_status" and (name in data or not is_status(column)):
            continue
        endings = _endings(column)
        # Beside "pass", "fail" is likely the verdict on a design, whose numbers are sound.
        if any(str(word).lower() in ("pass", "passed") for word in endings):
            endings = {word: "ok" if end == "ok" else "" for word, end in endings.items()}
        for row, cell in enumerate(column):
            ending = endings.get(cell, "")
            if (ending not in ("", "ok") and found[row].ending in ("", "ok")) or (
                ending and not found[row].ending
            ):
                found[row] = Status(ending, name, cell)
        unclear = [word for word, ending in endings.items() if not ending]
        if unclear and name != "run_status" and column.nunique(dropna=False) > 1:
            _warn_of_codes(column, unclear, notes)
    return found


def _warn_of_codes(column: "pd.Series[Any]", unclear: list[Any], notes: Notes) -> None:
    if len(unclear) == column.nunique() > 1:
        unclear.remove(column.value_counts().index[0])
    marked = column[column.isin(unclear)]
    notes.warn(
        f"Column {column.name!r} looks like a status, and is {listing(dict.fromkeys(marked))} in"
        f" {numbered('row', marked.index.tolist())}. Every run is kept. Remove any that failed."
    )


def partial_runs(frame: pd.DataFrame, found: list[Status], lacking: Mask) -> Mask:
    """The rows that a study marked as failed for one output's sake. Their others are sound.

    `lacking` marks the rows that have a blank among their results.
    """
    failed = np.array([s.column == "run_status" and s.ending == "failed" for s in found], bool)
    if "run_error" in frame:
        named = [bool(_NAMES_AN_OUTPUT.search(str(error))) for error in frame["run_error"]]
        lacking = lacking | np.array(named, dtype=bool)
    return np.asarray(failed & lacking)


def vouched_rows(found: list[Status]) -> Mask:
    """The rows whose run_status is ok. Their values are results, however odd."""
    return np.array([s.column == "run_status" and s.ending == "ok" for s in found], dtype=bool)
