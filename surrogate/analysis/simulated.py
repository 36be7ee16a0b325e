"""The runs of a study or a table, as the analyses take them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.emulator.fitting import Names, Runs, usable_runs
from surrogate.emulator.summarised import with_summaries
from surrogate.errors import InputError, SimulatorError, name_list, warn
from surrogate.loop.front import Simulated, runner_of
from surrogate.runs.interruptions import PENDING_NOTE
from surrogate.runs.table import run_table
from surrogate.space.space import RUN_COLUMNS, Space, with_switches
from surrogate.tables.notes import numbered
from surrogate.tables.series import is_series
from surrogate.tables.sources import Table, output_values


def runs_of(
    source: Simulated | Table | Sequence[Table], outputs: Names, inputs: Names, space: Space | None
) -> Runs:
    """The good runs in a study's space, or the usable rows of a table."""
    if not isinstance(source, Simulated):
        return usable_runs(source, outputs, inputs, space)
    whole = source.space
    stored = runner_of(source).store.runs()  # without the withdrawn ones
    if outside := [run.id for run in stored if run.outcome.outputs and not run.inside]:
        # These analyses describe their rows, so such runs would make them describe another space.
        warn(
            f"Left out, being outside the present space: {numbered('run', outside)}. To analyse"
            " them too, pass study.runs as a table."
        )
    runs = run_table(whole, [run for run in stored if run.inside])
    runs = runs[runs.drop(columns=[*whole.names, *RUN_COLUMNS]).notna().any(axis=1)]
    if runs.empty:
        raise InputError("The study has no finished run. Call explore, run or tell first.")
    names = outputs or [str(name) for name in runs if name not in (*whole.names, *RUN_COLUMNS)]
    chosen = with_switches(whole, name_list("inputs", inputs)) if inputs else whole
    return usable_runs(
        with_summaries(runs, name_list("outputs", names)), names, None, space or chosen
    )


def run_all(study: Simulated, points: pd.DataFrame, replicates: int = 1) -> pd.DataFrame:
    """As `study.run`, but a run that was left pending is neither a result nor a failure."""
    runs = study.run(points, replicates)
    if pending := int((runs["run_status"] == "pending").sum()):
        raise SimulatorError(
            f"{pending} of {len(runs)} runs are still pending, since the disk is full or a file"
            f" reached its size limit. Free some space. {PENDING_NOTE}"
        )
    return runs


def number_outputs(runs: pd.DataFrame, space: Space) -> list[str]:
    """The outputs of a table of runs that are plain numbers."""
    return [
        str(n) for n in runs if n not in (*space.names, *RUN_COLUMNS) and not is_series(runs[n])
    ]


def number_columns(runs: pd.DataFrame, names: list[str]) -> Floats:
    """(runs, outputs), with NaN for a run that failed."""
    if (
        len(runs)
        and "run_status" in runs
        and not runs.columns.intersection(names).size
        and not (runs["run_status"] == "ok").any()
    ):
        raise SimulatorError(f"Every run failed. The first: {runs['run_error'].iloc[0]}")
    runs = with_summaries(runs, names)
    columns = [output_values(runs, name) for name in names]
    if not names or any(column.ndim > 1 for column in columns):
        raise InputError(
            "This analysis takes outputs that are single numbers, not series or fields. Name a"
            " summary, such as 'max(y)' or 'y[-1]'."
        )
    return np.column_stack(columns)
