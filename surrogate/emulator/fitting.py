"""Fitting an emulator to a table of finished runs."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.inference import infer_input
from surrogate.emulator.state import State, fit_state
from surrogate.emulator.validation import warn_if_poor
from surrogate.errors import (
    FailedRunsWarning,
    InputError,
    listing,
    name_list,
    suggestion,
    warn,
    whole_number,
)
from surrogate.space.encoding import encode
from surrogate.space.space import RESERVED_NAMES, Space, require_space
from surrogate.tables.series import is_series
from surrogate.tables.sources import Table, join_tables, load_table, names_its_rows, output_values

Names = str | Iterable[str] | None


@dataclass(frozen=True)
class Runs:
    """The usable rows of a table."""

    space: Space
    codes: Floats
    values: dict[str, Floats]
    rows: list[Any]
    notes: tuple[str, ...]


def fit(
    table: Table | Sequence[Table],
    outputs: Names = None,
    inputs: Names = None,
    space: Space | None = None,
    model: Any = "auto",
    seed: int = 0,
    log_outputs: Names = None,
) -> Emulator:
    """Fit an emulator to a DataFrame or a file, or to a pair of them: inputs, then outputs.

    With no `space`, the inputs' kinds and ranges are inferred, and printing the emulator shows
    them. `model` is "auto", "gp", "chaos", "variational", "neural", "mlp" or a scikit-learn
    regressor. Outputs in `log_outputs` are modelled, validated and analysed as logarithms.
    """
    seed, logs = whole_number("seed", seed, 0), name_list("log_outputs", log_outputs)
    runs = usable_runs(table, outputs, inputs, space)
    state = fit_state(runs.space, runs.codes, runs.values, model, seed, logs)
    return finished(replace(state, from_table=True, notes=runs.notes), runs.rows)


def finished(state: State, rows: Sequence[Any]) -> Emulator:
    """The emulator, once its user is told of anything doubtful. `rows` names the runs."""
    notes = [
        f"Output {name!r} contradicts the other runs in row {listing(rows[i] for i in r.outliers)},"
        " which its fit leaves out."
        for name, r in state.responses.items()
        if len(r.outliers)
    ]
    if notes:
        warn(
            " ".join(notes)
            + " Check those runs. If they are right, use model='gp', which keeps every run."
        )
    emulator = Emulator(replace(state, notes=(*state.notes, *notes)))
    warn_if_poor(emulator.validation)
    return emulator


def usable_runs(
    table: Table | Sequence[Table], outputs: Names, inputs: Names, space: Space | None
) -> Runs:
    output_names, input_names = name_list("outputs", outputs), name_list("inputs", inputs)
    if space is not None:
        declared = list(require_space(space).names)
        if input_names and set(input_names) != set(declared):
            raise InputError("inputs and space name different inputs. Give just the space.")
        input_names = declared
    tables: list[Any] = list(table) if isinstance(table, list | tuple) else [table]
    if not tables:
        raise InputError("Give a table of runs: a DataFrame or a file's path.")
    frames = [load_table(part, [*output_names, *input_names]) for part in tables]
    frame = reduce(join_tables, frames)
    if not output_names:
        others = [name for name in frames[-1].columns if name not in (input_names or frames[0])]
        output_names = list(
            dict.fromkeys(re.sub(r"\[\d+\]$", "", n) for n in _data_columns(frame, others))
        )
    if not output_names:
        raise InputError(f"Say which columns are outputs. The table has: {listing(frame.columns)}.")
    values = {name: output_values(frame, name) for name in output_names}
    kept, notes = _finished_rows(frame, values)
    if not input_names:
        candidates = (frames[0] if len(frames) > 1 else frame).columns
        others = [
            n for n in candidates if n not in values and re.sub(r"\[\d+\]$", "", n) not in values
        ]
        input_names = [n for n in _data_columns(frame[kept], others) if not is_series(frame[n])]
        if unused := [n for n in others if n not in (*input_names, *RESERVED_NAMES)]:
            notes.append(f"Not taken as inputs: {listing(unused)}.")
    _check_inputs(frame, input_names, output_names)
    frame = frame[kept]
    if space is None:
        space = Space(*(infer_input(frame[name]) for name in input_names))
        notes.append(
            "The inputs' kinds and ranges were inferred from the table. To set them, give a space."
        )
    values = {name: column[kept] for name, column in values.items()}
    return Runs(space, encode(space, frame), values, frame.index.tolist(), tuple(notes))


def _data_columns(frame: pd.DataFrame, names: list[str]) -> list[str]:
    return [
        name
        for name in names
        if name not in RESERVED_NAMES
        and frame[name].notna().any()
        and not names_its_rows(frame[name])
    ]


def _check_inputs(frame: pd.DataFrame, inputs: list[str], outputs: list[str]) -> None:
    if not inputs:
        raise InputError(f"The table has no inputs beside the outputs {listing(outputs)}.")
    for name in inputs:
        if name not in frame:
            raise InputError(f"The table has no input {name!r}. {suggestion(name, frame.columns)}")
        if name in outputs:
            raise InputError(f"{name!r} is named as an input and as an output. Choose one.")


def _finished_rows(frame: pd.DataFrame, values: dict[str, Floats]) -> tuple[Any, list[str]]:
    given = np.array([np.isfinite(v if v.ndim == 1 else v.sum(axis=1)) for v in values.values()])
    for name in np.array(list(values), dtype=object)[~given.any(axis=1)][:1]:
        raise InputError(
            f"Output {name!r} has no number in any row. Check that it is the right column."
        )
    if "run_status" in frame:
        given &= ~frame["run_status"].isin(["failed", "timeout", "pending"]).to_numpy()
    if given.all():
        return given[0], []
    lacking = frame.index[np.flatnonzero(~given.all(axis=0))].tolist()
    note = (
        f"{len(lacking)} of {len(frame)} runs lack an output, and are left out of its fit: "
        f"rows {listing(lacking)}."
    )
    warn(note, FailedRunsWarning)
    return given.any(axis=0), [note]
