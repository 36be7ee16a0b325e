"""Summaries such as max(stress) as further outputs of a table of runs, or of an emulator."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.emulator.state import State
from surrogate.emulator.training import Arrays, with_outputs
from surrogate.errors import InputError, SimulatorError
from surrogate.runs.outputs import as_value
from surrogate.runs.summaries import summary_values
from surrogate.space.expression import Expression
from surrogate.space.summaries import REDUCTIONS
from surrogate.space.tokens import TOKEN
from surrogate.tables.layouts import Layout
from surrogate.tables.series import is_series


def with_summaries(runs: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
    """The table with a column for each name that it lacks, and that is a formula of summaries."""
    added = {}
    for name in (name for name in names if name not in runs):
        try:
            expression = Expression(name, map(str, runs.columns), arrays=True)
        except InputError:
            if any(token["call"] and token["name"] in REDUCTIONS for token in TOKEN.finditer(name)):
                raise
            continue  # it is just a name, and will be missed as one
        if expression.summaries:
            columns = {part: _column(expression, part, runs) for part in expression.names}
            added[name] = expression.value(columns)
    return pd.concat([runs, pd.DataFrame(added, index=runs.index)], axis=1) if added else runs


def with_emulated_summaries(state: State, names: Iterable[str]) -> State:
    """Each is fitted to its true values in the runs, as any single number is."""
    if not (
        missing := [name for name in names if name not in (*state.responses, *state.space.names)]
    ):
        return state

    def arrays_of(level: State) -> Arrays:
        if level.responses.keys() != state.responses.keys():  # a cheap level may lack some
            return {}
        table = with_summaries(level.runs(), missing)
        return {name: (table[name].to_numpy(), Layout()) for name in missing if name in table}

    return with_outputs(state, arrays_of) if arrays_of(state) else state


def _column(expression: Expression, name: str, runs: pd.DataFrame) -> Floats:
    if name not in expression.summaries:
        if is_series(runs[name]):
            raise InputError(f"In {expression.text!r}, {name!r} is an array. Take its max or sum.")
        return np.asarray(runs[name])
    rows: list[dict[str, object]] = [{} for _ in range(len(runs))]
    for source in expression.sources_of(name):
        arrays = is_series(runs[source])
        for row, cell in zip(rows, runs[source], strict=True):
            with suppress(SimulatorError):  # the run lacks it
                row[source] = as_value(source, cell) if arrays else cell
    return summary_values(expression, name, rows)
