"""From runs as arrays to an emulator's state, one level of fidelity after another."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from surrogate.arrays import Floats
from surrogate.designs.feasible import sobol_points
from surrogate.emulator.autoregression import Below
from surrogate.emulator.axes import axes_of
from surrogate.emulator.output_fits import fit_on_levels
from surrogate.emulator.response import Fitting, Response, snapped
from surrogate.emulator.state import State, crowds_by_output, reference_sample
from surrogate.errors import InputError, suggestion
from surrogate.models.compute import across_cores, one_blas_thread
from surrogate.models.limits import check_outputs
from surrogate.models.registry import CORE_MODELS, fitter
from surrogate.progress import progress
from surrogate.space.fidelity import fidelity_of, split_codes, top_level, without_fidelity
from surrogate.space.space import Space, feasible, from_unit, to_features
from surrogate.tables.layouts import Layout

MAX_INPUTS = 1000
_SHARE_POINTS = 8192

# By output: its values (runs,) or (runs, steps), with NaN where a run lacks it, and their layout.
Arrays: TypeAlias = Mapping[str, tuple[Floats, Layout]]


def fit_state(
    space: Space,
    codes: Floats,
    values: Mapping[str, Floats],
    model: Any,
    seed: int,
    log_outputs: Collection[str] = (),
    layouts: Mapping[str, Layout] | None = None,
) -> State:
    """Each output's values are (runs,) or (runs, steps), with NaN where a run lacks it."""
    fitter(model)
    check_outputs(len(values), model)
    _check_logs(values, log_outputs)
    if len(space) > MAX_INPUTS:
        raise InputError(
            f"{len(space):,} inputs are more than the limit of {MAX_INPUTS:,}. Screen them first."
        )
    levels, codes = split_codes(space, codes)
    plain = without_fidelity(space)
    share = _feasible_share(plain)
    states = []
    arrays = []
    for rows in (levels == level for level in range(top_level(space) + 1)):
        states.append(State(plain, codes[rows], {}, model, seed, share))
        arrays.append(
            {
                name: (
                    column if rows.all() else column[rows],
                    (layouts or {}).get(name, Layout(column.shape[1:])).take(rows),
                )
                for name, column in values.items()
            }
        )
    levelled = space if fidelity_of(space) else None
    empty = replace(states[-1], levelled_space=levelled, cheaper=tuple(states[:-1]))
    return _with_outputs(empty, arrays, log_outputs)


def with_outputs(
    state: State, arrays_of: Callable[[State], Arrays], log_outputs: Collection[str] = ()
) -> State:
    """The same, with the outputs that `arrays_of` makes of each level fitted too, or again."""
    return _with_outputs(state, list(map(arrays_of, state.levels)), log_outputs)


def on_log_scale(state: State, names: Collection[str]) -> State:
    """The same, with these outputs fitted again as logarithms."""
    _check_logs(state.values(), names)
    names = [name for name in names if not state.responses[name].log]

    def arrays_of(level: State) -> Arrays:
        values = {name: column for name, column in level.values().items() if name in names}
        _check_logs(values, values)
        return {name: (column, level.responses[name].layout) for name, column in values.items()}

    return with_outputs(state, arrays_of, names)


def _with_outputs(state: State, arrays: Sequence[Arrays], log_outputs: Collection[str]) -> State:
    for name, (column, _) in arrays[-1].items():
        if (points := _points(state, column)) < 2:
            raise _too_few(state, name, points)
    fitted: list[State] = []
    for level, given in zip(state.levels, arrays, strict=True):
        enough = {name: pair for name, pair in given.items() if _points(level, pair[0]) >= 2}
        responses = _responses(level, enough, log_outputs, fitted) if enough else {}
        fitted.append(replace(level, responses=level.responses | responses))
    return replace(fitted[-1], cheaper=tuple(fitted[:-1]))


def _responses(
    state: State, arrays: Arrays, log_outputs: Collection[str], cheaper: Sequence[State]
) -> dict[str, Response]:
    space = state.space
    x = to_features(space, state.codes)
    axes = axes_of(space)
    values = {name: column for name, (column, _) in arrays.items()}
    crowds = crowds_by_output(space, state.codes, values, reference_sample(space))
    with progress("Fitting", len(values)) as advance, one_blas_thread():

        def fitted(name: str) -> Response:
            fitting = Fitting(x, axes, state.model, state.seed, crowds[name])
            below = [
                Below(level, cheap.responses[name], snapped(to_features(space, cheap.codes)))
                for level, cheap in enumerate(cheaper)
                if name in cheap.responses
            ]
            response = fit_on_levels(fitting, *arrays[name], name in log_outputs, below)
            advance(1)
            return response

        shared = state.model in CORE_MODELS
        responses = across_cores(fitted, list(values)) if shared else map(fitted, values)
        return dict(zip(values, responses, strict=True))


def _points(state: State, column: Floats) -> int:
    """The distinct ones at which an output has values."""
    given = np.isfinite(column).all(axis=tuple(range(1, column.ndim)))
    return len(np.unique(state.codes[given], axis=0))


def _too_few(state: State, name: str, points: int) -> InputError:
    if (fidelity := fidelity_of(state.whole_space)) is None:
        return InputError(
            f"Output {name!r} has values at {points} distinct point(s). A fit needs at least 2."
        )
    return InputError(
        f"Output {name!r} has {'only one' if points else 'no'} run at the top level,"
        f" {fidelity.name} = {fidelity.labels[-1]!r}. Cheaper runs alone cannot say what the truth"
        " is. Make at least 2 there, and better a few for each input."
    )


def _check_logs(values: Mapping[str, Floats], names: Collection[str]) -> None:
    for name in names:
        if name not in values:
            raise InputError(
                f"log_outputs names {name!r}, which is no output. {suggestion(name, values)}"
            )
        if np.any(values[name] <= 0):
            raise InputError(
                f"Output {name!r} goes down to {np.nanmin(values[name]):g}, so it has no "
                "logarithm. Take it out of log_outputs."
            )


def _feasible_share(space: Space) -> float:
    if not space.constraints:
        return 1.0
    unit = sobol_points(_SHARE_POINTS, len(space), np.random.default_rng(0))
    return float(feasible(space, from_unit(space, unit)).mean())
