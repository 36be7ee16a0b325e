"""Predictions for a table of points, as tables with its index."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, chunks
from surrogate.emulator.extrapolation import checked_features
from surrogate.emulator.ragged import predicted_mean, predicted_spread
from surrogate.emulator.state import State
from surrogate.models.compute import across_cores, one_blas_thread
from surrogate.space.encoding import encode
from surrogate.tables.series import as_cells

_ROWS_A_TASK = 8192


def means(state: State, table: pd.DataFrame) -> list[pd.DataFrame]:
    parts = _parts(state, encode(state.space, table))
    found = {
        name: np.vstack(across_cores(partial(predicted_mean, response), parts))
        for name, response in state.responses.items()
    }
    return [_frame(state, found, table.index)]


def spreads(state: State, table: pd.DataFrame) -> list[pd.DataFrame]:
    """The means, and a new run's deviations from them."""
    codes = encode(state.space, table)
    parts = _parts(state, codes)
    centres: dict[str, Floats] = {}
    deviations: dict[str, Floats] = {}
    for name, response in state.responses.items():
        found = across_cores(partial(predicted_spread, response), parts)
        centres[name] = np.vstack([spread.mean for spread in found])
        deviation = np.vstack([spread.deviation for spread in found])
        deviations[name] = state.widened(name, codes, centres[name], deviation)
    return [_frame(state, values, table.index) for values in (centres, deviations)]


def noises(state: State, table: pd.DataFrame) -> list[pd.DataFrame]:
    x = checked_features(state, encode(state.space, table))
    with one_blas_thread():
        found = {
            name: predicted_spread(response, x, calibrated=False).noise
            for name, response in state.responses.items()
        }
    return [_frame(state, found, table.index)]


def _parts(state: State, codes: Floats) -> list[Floats]:
    x = checked_features(state, codes)
    return [x[rows] for rows in chunks(len(x), 1, _ROWS_A_TASK)]


def _frame(state: State, values: Mapping[str, Floats], index: "pd.Index[Any]") -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, rows in values.items():
        layout = state.responses[name].layout
        columns[name] = as_cells(list(map(layout.cell, rows))) if layout.shape else rows[:, 0]
    return pd.DataFrame(columns, index=index)
