"""The runs of a study or a table, as the analyses take them."""

from collections.abc import Sequence
from itertools import compress

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.emulator.fitting import Names, Runs, usable_runs
from surrogate.emulator.summarised import with_summaries
from surrogate.errors import InputError, SimulatorError, name_list, warn
from surrogate.loop.front import Simulated, runner_of
from surrogate.runs.interruptions import PENDING_NOTE
from surrogate.runs.table import run_table
from surrogate.space.fidelity import fidelity_of, split_codes, top_level, without_fidelity
from surrogate.space.space import RUN_COLUMNS, Space, with_switches
from surrogate.tables.notes import numbered
from surrogate.tables.series import is_series
from surrogate.tables.sources import Table, output_values


def runs_of(
    source: Simulated | Table | Sequence[Table], outputs: Names, inputs: Names, space: Space | None
) -> Runs:
    """The good runs in a study's space, or the usable rows of a table, at the top level."""
    if not isinstance(source, Simulated):
        return _at_top(usable_runs(source, outputs, inputs, space))
    runner = runner_of(source)
    whole = runner.space
    every = runner.store.runs()  # without the withdrawn ones
    stored = runner.at_top(every)
    _warn_of_cheap_runs(len(every) - len(stored))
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
        with_summaries(runs, name_list("outputs", names)),
        names,
        None,
        without_fidelity(space or chosen),
    )


def _at_top(runs: Runs) -> Runs:
    if fidelity_of(runs.space) is None:
        return runs
    levels, codes = split_codes(runs.space, runs.codes)
    top = levels == top_level(runs.space)
    _warn_of_cheap_runs(int((~top).sum()))
    values = {name: column[top] for name, column in runs.values.items()}
    layouts = {name: layout.take(top) for name, layout in runs.layouts.items()}
    rows = list(compress(runs.rows, top))
    return Runs(without_fidelity(runs.space), codes[top], values, rows, runs.notes, None, layouts)


def _warn_of_cheap_runs(count: int) -> None:
    if count:
        warn(f"This analysis takes the top level's runs, and leaves out {count} cheaper ones.")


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
