"""Fitting an emulator again, with further runs of its simulator."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.emulator.response import Response
from surrogate.emulator.state import State
from surrogate.emulator.training import with_outputs
from surrogate.errors import InputError, SimulatorError
from surrogate.runs.cells import as_cell
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of
from surrogate.tables.layouts import Layout, stacked


def with_runs(state: State, runs: Sequence[Run]) -> State:
    """These are of the top level. Those at points that it has already are passed over."""
    runs = [runs[row] for row in unseen(codes_of(state.space, runs), state.codes)]
    joined = {name: _joined(name, response, runs) for name, response in state.responses.items()}
    codes = np.vstack([state.codes, codes_of(state.space, runs)])
    logs = [name for name, response in state.responses.items() if response.log]
    grown = replace(state, codes=codes, from_table=False, notes=(), failed=None)
    return with_outputs(grown, lambda level: joined if level is grown else {}, logs)


def _joined(name: str, response: Response, runs: Sequence[Run]) -> tuple[Floats, Layout]:
    refusal = SimulatorError(
        f"The simulator does not return the emulator's output {name!r} in the same shape."
    )
    given = [run for run in runs if name in run.outcome.outputs]
    new: dict[int, Any] = {run.id: as_cell(run.outcome.outputs[name]) for run in given}
    if not all(run.outcome.failed or run.id in new for run in runs) or any(
        np.ndim(cell) != len(response.layout.shape) for cell in new.values()
    ):
        raise refusal
    cells = [*response.layout.cells(response.observed), *(new.get(r.id, np.nan) for r in runs)]
    if not response.series:
        return np.array(cells), response.layout
    try:
        return stacked(name, cells, range(len(cells)))
    except InputError as error:
        raise refusal from error


def has_sure_ends(response: Response, x: Floats, share: float, noisy: bool) -> bool:
    """Whether a curve's ends are known within this share of their deviation over the runs."""
    ends = () if response.span is None else (response.span.start, response.span.end)
    for part in (part for part in ends if part.components):
        _, deviation, noise = part.spread(x)
        if (deviation**2 - noisy * noise**2 > (share * np.nanstd(part.observed)) ** 2).any():
            return False
    return True
