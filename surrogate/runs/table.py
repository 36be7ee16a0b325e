"""Runs as the table that users see."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.runs.cells import output_column
from surrogate.runs.record import Run
from surrogate.space.space import Space, from_points, to_cells
from surrogate.tables.statuses import INSIDE_COLUMN


def codes_of(space: Space, runs: Sequence[Run]) -> Floats:
    return from_points(space, [run.point for run in runs])


def output_names(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(name for run in runs for name in run.outcome.outputs))


def run_table(space: Space, runs: Sequence[Run]) -> pd.DataFrame:
    outcomes = [run.outcome for run in runs]
    columns = _input_columns(space, runs)
    for name in output_names(runs):
        columns[name] = output_column([outcome.outputs.get(name, np.nan) for outcome in outcomes])
    columns |= {
        "run_status": [run.status for run in runs],
        "run_error": list(map(_error, runs)),
        "run_seed": pd.array([run.seed for run in runs], dtype="Int64"),
        "run_seconds": np.array([outcome.seconds for outcome in outcomes], dtype=float),
        "run_source": [outcome.source for outcome in outcomes],
    }
    return pd.DataFrame(columns, index=pd.Index([run.id for run in runs], name="run_id", dtype=int))


def study_table(space: Space, runs: Sequence[Run]) -> pd.DataFrame:
    """With a column for each input that was dropped, and `run_inside` if some runs are not."""
    table = run_table(space, runs)
    points = [run.planned_point | run.point for run in runs]
    names = dict.fromkeys(name for point in points for name in point if name not in table)
    for place, name in enumerate(names, start=len(space)):
        table.insert(place, name, _plain_column(name, points))
    if INSIDE_COLUMN not in table and not all(run.inside for run in runs):
        table[INSIDE_COLUMN] = [run.inside for run in runs]
    return table


def _input_columns(space: Space, runs: Sequence[Run]) -> dict[str, Any]:
    points = [run.point for run in runs]
    # Another study object may have changed the space, and then a point may have no code.
    if all(run.inside and len(run.point) == len(space) for run in runs):
        with suppress(KeyError, ValueError):
            if np.isfinite(codes := codes_of(space, runs)).all():
                return to_cells(space, codes)
    return {name: _plain_column(name, points) for name in space.names}


def _plain_column(name: str, points: Sequence[dict[str, Any]]) -> Any:
    """For values that may have no code."""
    return pd.Series([point.get(name) for point in points]).to_numpy()


def _error(run: Run) -> str:
    if run.withdrawn is None:
        return run.outcome.error
    reason = f"Withdrawn: {run.withdrawn}" if run.withdrawn else "Withdrawn."
    return f"{reason}\n{run.outcome.error}".rstrip()
