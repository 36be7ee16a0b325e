"""Runs as the table that users see."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.runs.cells import output_column
from surrogate.runs.record import Run
from surrogate.space.space import Space, from_points, to_columns


def codes_of(space: Space, runs: Sequence[Run]) -> Floats:
    return from_points(space, [run.point for run in runs])


def output_names(runs: Sequence[Run]) -> list[str]:
    return list(dict.fromkeys(name for run in runs for name in run.outcome.outputs))


def run_table(space: Space, runs: Sequence[Run]) -> pd.DataFrame:
    outcomes = [run.outcome for run in runs]
    columns: dict[str, Any] = dict(to_columns(space, codes_of(space, runs)))
    for name in output_names(runs):
        columns[name] = output_column([outcome.outputs.get(name, np.nan) for outcome in outcomes])
    columns |= {
        "run_status": [outcome.status for outcome in outcomes],
        "run_error": [outcome.error for outcome in outcomes],
        "run_seed": pd.array([run.seed for run in runs], dtype="Int64"),
        "run_seconds": np.array([outcome.seconds for outcome in outcomes], dtype=float),
        "run_source": [outcome.source for outcome in outcomes],
    }
    return pd.DataFrame(columns, index=pd.Index([run.id for run in runs], name="run_id", dtype=int))
