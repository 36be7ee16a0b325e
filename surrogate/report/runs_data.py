"""All the runs, by column, for the page's table and charts."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from surrogate.optimization.result import Result, evidence_of
from surrogate.report.array_data import MOST_NUMBERS, array_column
from surrogate.report.packing import exact, plain_label
from surrogate.report.style import scale_for
from surrogate.space.expression import FAR
from surrogate.space.inputs import Choice, Input, is_log
from surrogate.space.space import RUN_COLUMNS, Space
from surrogate.tables.series import is_series
from surrogate.tables.statuses import INSIDE_COLUMN

_LONGEST_REASON = 500
_STANDINGS = ["front", "feasible", "infeasible"]


def runs_data(
    runs: pd.DataFrame, space: Space, used: Sequence[int], result: Result | None
) -> dict[str, Any]:
    """Each column has a `role`: id, input, output, goal, standing or record.

    Args:
        runs: as `Study.runs` or `Emulator.runs` gives them.
        space: their inputs.
        used: the ids of those that may be drawn beside the emulator, or on a front.
        result: of the latest search.
    """
    first = [] if result is None else runs.index.get_indexer(result.front.index).tolist()
    arrays = [name for name in runs if is_series(runs[name])]
    columns = [_column("run_id", "id", runs.index.to_series())]
    for name, cells in runs.items():
        role = "input" if name in space.names else "output"
        if name in (*RUN_COLUMNS, INSIDE_COLUMN):
            role = "record"
        if name in arrays:
            drawn = array_column(list(cells), first, MOST_NUMBERS // len(arrays))
            columns.append({"name": name, "role": role, **drawn})
        else:
            cells = cells.map(_shortened) if name == "run_error" else cells
            item = space[str(name)] if role == "input" else None
            columns.append(_column(str(name), role, cells, item))
    goals = [] if result is None else _goal_names(runs, result)
    if result is not None:
        columns += _search_columns(runs, result, goals)
    return {
        "columns": columns,
        "used": exact(runs.index.isin(used).astype(float)),
        "goals": goals,
        "rival": goals[_rival(result)] if result and len(goals) > 1 else None,
        "suggested": int(result.compromise.name) if result and result.feasible else None,  # type: ignore[call-overload]
    }


def _shortened(reason: str) -> str:
    return reason if len(reason) <= _LONGEST_REASON else f"{reason[:_LONGEST_REASON]}…"


def _column(
    name: str, role: str, cells: "pd.Series[Any]", item: Input | None = None
) -> dict[str, Any]:
    cells = cells.infer_objects()
    if isinstance(item, Choice) or cells.dtype.kind not in "iuf":
        labels = item.labels if isinstance(item, Choice) else ()
        if labels or cells.notna().any():
            return _labelled(name, role, cells, labels)
    values = cells.to_numpy(dtype=float, na_value=np.nan)
    scale = scale_for(values) if item is None and role != "id" else "linear"
    if item is not None and is_log(item) and not (values <= 0).any():
        scale = "log"
    return {"name": name, "role": role, "kind": "number", "scale": scale, "values": exact(values)}


def _labelled(
    name: str, role: str, cells: "pd.Series[Any]", known: Sequence[Any]
) -> dict[str, Any]:
    """A changed space may have left other labels than the `known` ones."""
    labels = list(dict.fromkeys([*known, *cells.dropna()]))
    positions = {label: position for position, label in enumerate(labels)}
    codes = np.array([np.nan if pd.isna(cell) else positions[cell] for cell in cells], dtype=float)
    shown = list(map(plain_label, labels))
    return {"name": name, "role": role, "kind": "label", "labels": shown, "values": exact(codes)}


def _goal_names(runs: pd.DataFrame, result: Result) -> list[str]:
    """A mean over a setting's runs is not the output of its first run, so it gets another name."""
    evidence = evidence_of(result)
    own = runs.columns.drop(list(evidence.space.names), errors="ignore")
    return [
        _unused(f"{label}, mean of its runs", runs) if evidence.averaged and label in own else label
        for label in evidence.goals.labels
    ]


def _rival(result: Result) -> int:
    """The goal that the first is most traded against. Two that agree would only draw a line."""
    goals = evidence_of(result).goals
    ranks = pd.DataFrame(result.front[goals.labels].to_numpy(float) * goals.signs).rank()
    return 1 + int(ranks.corr().iloc[0, 1:].fillna(1).argmin())


def _unused(name: str, runs: pd.DataFrame) -> str:
    while name in runs:
        name += "_"
    return name


def _search_columns(
    runs: pd.DataFrame, result: Result, goals: list[str]
) -> Iterator[dict[str, Any]]:
    """A setting that took several runs stands in the row of its first."""
    evidence = evidence_of(result)
    ids = pd.Index([evidence.ids[decision.rows[0]] for decision in evidence.decisions])
    objectives, violation = evidence.scores()
    defined = violation < FAR
    for name, values in zip(goals, (objectives * evidence.goals.signs).T, strict=True):
        if name not in runs:
            yield _column(name, "goal", pd.Series(values, ids)[defined].reindex(runs.index))
    front, feasible, infeasible = _STANDINGS
    standing = pd.Series(np.where(violation > 0, infeasible, feasible), ids, dtype=object)
    standing[ids.isin(result.front.index)] = front
    name = _unused("run_standing", runs)
    yield _labelled(name, "standing", standing.reindex(runs.index), _STANDINGS)
