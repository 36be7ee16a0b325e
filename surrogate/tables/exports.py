"""Which columns are inputs and which are results, in the tables that known programs write."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from surrogate.tables.netlogo import RUN_NUMBER, STEP
from surrogate.tables.series import is_series

_OPTUNA_PARAMETER = "params_"
_OPTUNA_VALUE = re.compile(r"values?(_.+)?")
_OPTUNA_RECORD = re.compile(r"number|state|duration|datetime_(start|complete)|system_attrs_.*")
_DAKOTA_RECORD = re.compile(r"%?(eval_id|interface)", re.IGNORECASE)
_DAKOTA_RESPONSE = re.compile(r"obj_fn(_\d+)?|(response_fn|least_sq_term|nln_(in)?eq_con)_\d+")


@dataclass(frozen=True)
class Roles:
    """Neither kind is an input."""

    records: list[str] = field(default_factory=list)  # of how a run was made
    results: list[str] = field(default_factory=list)


def _is_optunas(names: Collection[str]) -> bool:
    marks = {"number", "state", "datetime_start"}.intersection(names)
    return bool(marks) and (
        "datetime_complete" in names or any(name.startswith(_OPTUNA_PARAMETER) for name in names)
    )


def parameter_columns(names: Sequence[str], expected: Sequence[str]) -> dict[str, str]:
    """Optuna's column params_x holds the expected x."""
    missing = [name for name in expected if name not in names] if _is_optunas(names) else []
    return {
        column: name
        for name in missing
        if (column := _OPTUNA_PARAMETER + name) in names and column not in expected
    }


def known_roles(frame: pd.DataFrame, outputs: Collection[str] = ()) -> Roles:
    """The roles that the writer of the table gives its columns. `outputs` are known results."""
    names = [str(name) for name in frame.columns]
    if _is_optunas(names):
        results = [name for name in names if _OPTUNA_VALUE.fullmatch(name)]
        attributes = [name for name in names if name.startswith("user_attrs_")]
        return Roles([n for n in names if _OPTUNA_RECORD.fullmatch(n)] + attributes, results)
    if RUN_NUMBER in names and STEP in names:
        # With a row for every step of a run, the step is the time at which the rest was measured.
        records = [RUN_NUMBER, STEP] if frame[RUN_NUMBER].is_unique else [RUN_NUMBER]
        return Roles(records, names[names.index(STEP) + 1 :])
    if names and re.fullmatch(r"%?eval_id|%interface", names[0], re.IGNORECASE):
        responses = [n for n in names if n in outputs or _DAKOTA_RESPONSE.fullmatch(n)]
        records = [name for name in names[:2] if _DAKOTA_RECORD.fullmatch(name)]
        # Only Dakota's own file is sure to have its responses last.
        return Roles(records, _from_first(names, responses) if names[0][0] == "%" else [])
    if "run_status" in names and "run_source" in names:
        # A study lists its inputs, which are blank only while idle, and then its outputs.
        own = [name for name in names[: names.index("run_status")] if name != "run_id"]
        results = [n for n in own if n in outputs or _lacks_results(frame, n, own)]
        return Roles([], [] if results[:1] == own[:1] else _from_first(own, results))
    return Roles()


def _lacks_results(frame: pd.DataFrame, name: str, own: list[str]) -> bool:
    """Whether it has blanks that are not those of an input which another one switches off."""
    blank = frame[name].isna()
    if not blank[frame["run_status"] == "ok"].any():
        return bool(blank.any())
    complete = (frame[n] for n in own if frame[n].notna().all() and not is_series(frame[n]))
    return not any(_decides(column, blank) for column in complete)


def _decides(switch: "pd.Series[Any]", blank: "pd.Series[bool]") -> bool:
    """Whether some of its few levels, or one side of a threshold, hold just the blanks."""
    off = switch[blank]
    on = switch[~blank]
    if on.empty or off.isin(on).any():
        return False
    if 2 * switch.nunique() <= len(switch):
        return True
    return switch.dtype.kind in "iuf" and bool(off.max() < on.min() or on.max() < off.min())


def _from_first(names: list[str], found: list[str]) -> list[str]:
    return names[names.index(found[0]) :] if found else []
