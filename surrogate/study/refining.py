"""Adding runs until the Sobol' indices are known well enough."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from surrogate.analysis.indices import Indices
from surrogate.analysis.refinement import gap_filling_runs, narrowing_runs
from surrogate.analysis.sobol import estimator_of, sobol
from surrogate.arrays import Floats
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.state import State
from surrogate.emulator.validation import POOR_Q2, validation_table
from surrogate.errors import InputError, warn
from surrogate.models.registry import EXACT_MODELS
from surrogate.runs.table import codes_of
from surrogate.study.optimizing import warn_of_idle_workers
from surrogate.study.runner import Runner


def _widest(indices: Indices) -> float:
    table = indices.to_frame()
    return float(
        np.nan_to_num([table[f"{kind}_high"] - table[f"{kind}_low"] for kind in ("S1", "ST")]).max()
    )


def refine(
    runner: Runner,
    fit: Callable[[], tuple[State, list[int]]],
    model: Any,
    budget: int,
    tolerance: float,
    batch: int,
) -> Indices:
    if model not in EXACT_MODELS:
        raise InputError(
            f"refine needs a model with exact indices, one of {EXACT_MODELS}, not {model!r}."
        )
    store, space = runner.store, runner.space
    warn_of_idle_workers(runner, batch)
    with runner.working("Refining", budget, min(store.count(), budget)) as shift:
        shift.complete(runner.unfinished(before=budget))
        if (missing := min(max(4 * len(space), 15), max(budget // 2, 2)) - store.count()) > 0:
            shift.complete(runner.plan(runner.design(missing), "explore"))
        while True:
            state, _ = fit()
            room = min(batch, budget - store.count())
            codes = _next_runs(runner, state, room, tolerance) if room > 0 else state.codes[:0]
            if not shift.complete(runner.plan(codes, "refine")):
                break
    indices = sobol(Emulator(state))
    widest = _widest(indices)
    outcome = (
        f"After {store.count()} runs the widest interval is {widest:.3g}, for a tolerance of"
        f" {tolerance:g}."
    )
    if widest > tolerance:
        failing = any(spots.failing for spots in state.blind_spots.values())
        remedy = "narrow the space to where runs succeed" if failing else "raise the budget"
        warn(f"{outcome} To narrow it further, {remedy}.")
    return replace(indices, notes=[*indices.notes, outcome])


def _next_runs(runner: Runner, state: State, count: int, tolerance: float) -> Floats:
    """The codes of up to `count` runs; none once more runs would not help."""
    taken = codes_of(runner.space, runner.store.runs())
    seed = runner.step_seed("refine")
    if len(codes := gap_filling_runs(state, taken, count, seed)):
        return codes
    estimators = tuple(estimator_of(state, name) for name in state.responses)
    if _widest(Indices(state.space.names, estimators)) <= tolerance:
        return codes
    # A poor emulator cannot say where runs would help, so they fill the space.
    if (validation_table(state)["q2"] < POOR_Q2).any():
        return runner.design(count)
    return narrowing_runs(state, taken, count, seed)
