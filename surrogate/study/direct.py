"""Letting an optimizer search the simulator itself, for comparisons.

A resumed search replays the optimizer from its seed. The stored runs answer it until it is level.
"""

import json
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError
from surrogate.models.compute import one_blas_thread
from surrogate.runs.record import derived_seed
from surrogate.search.confirmation import confirming_runs, reserve
from surrogate.search.evidence import Evidence, at_medians
from surrogate.search.goals import Goals
from surrogate.search.pareto import leaders
from surrogate.search.problem import FORBIDDEN, Problem, Region
from surrogate.space.space import from_unit, to_points
from surrogate.study.loop import Loop, describe_round
from surrogate.study.runner import Shift

_MOST_STARTS = 100


def search_directly(loop: Loop, shift: Shift, budget: int) -> None:
    runner, strategy = loop.runner, loop.strategy
    store, space = runner.store, runner.space
    first_guess = loop.wishes.check_early(space)
    if first_guess.robust:
        raise InputError("Goals over Uncertain inputs need an emulator. Choose a model.")
    settings = [type(strategy.optimizer).__name__, strategy.reduce, list(strategy.fixed.items())]
    name = f"direct {json.dumps([loop.key, *settings])}"
    if store.note(name) is None:
        if (
            isinstance(strategy.reduce, float)
            and (missing := loop.first_design_size() - store.count()) > 0
        ):
            shift.complete(runner.plan(runner.design(missing), "explore"))
        _begin(loop, name)
    begun = store.note(name)
    region = Region(space, np.array(begun["active"]), np.array(begun["held"]))
    noisy = Evidence(space, first_guess, [], loop.is_noisy([]))
    allowance, used = (
        budget - reserve(noisy, budget, None, strategy.settings) - begun["first_run"],
        set[int](),
    )

    @cache
    def goals() -> Goals:
        return loop.evidence().goals

    def score(codes: Floats) -> tuple[Floats, Floats]:
        objectives, violation = (
            np.zeros((len(codes), len(first_guess.objectives))),
            np.full(len(codes), FORBIDDEN / 2),
        )
        new = np.array([not store.runs_at(point) for point in to_points(space, codes)])
        rows = np.flatnonzero(~new | (np.cumsum(new) <= budget - store.count()))
        runs = shift.complete(runner.plan(codes[rows], "optimize", replicates=1))
        used.update(run.id for run in runs if run.id >= begun["first_run"])
        for row, run in zip(rows, runs, strict=True):
            if run.outcome.outputs:
                for decision in Evidence(space, goals(), [run], False).decisions:
                    objectives[row] = decision.objectives
                    violation[row] = decision.violation
        return objectives, violation

    if store.count() < begun["first_run"] + allowance:
        starts = np.array(begun["starts"]).reshape(-1, len(space))
        problem = Problem(
            region, score, len(first_guess.objectives), allowance, starts, lambda: len(used)
        )
        strategy.optimizer.search(problem, derived_seed(runner.seed, "direct"))
    if noisy.noisy and store.count() < budget:
        state = loop.round(loop.evidence())
        state = replace(
            state, strategy=replace(strategy, reduce=tuple(space.names[j] for j in region.active))
        )
        with one_blas_thread():
            planned = loop.record(
                state, confirming_runs(state, budget - store.count()), False, True
            )
        shift.complete(planned)


def _begin(loop: Loop, name: str) -> None:
    """Settle, once, the inputs to search, the others' values, and the starting points."""
    store, space, strategy = loop.runner.store, loop.runner.space, loop.strategy
    active: Ints = np.flatnonzero(strategy.free(space))
    held = at_medians(space, from_unit(space, np.full((1, len(space)), 0.5)))[0]
    held[list(strategy.fixed)] = list(strategy.fixed.values())
    starts: Floats = np.empty((0, len(space)))
    if len(store.with_outputs(limit=3)) == 3 and loop.evidence().fittable:
        with one_blas_thread():
            state = loop.round(loop.evidence())
            active, held, (codes, objectives, violation) = state.active, state.held, state.known
        starts = codes[leaders(objectives, violation, _MOST_STARTS)]
    summary: dict[str, Any] = describe_round(space, active, held) | {"predicted": {}, "runs": []}
    with store.transaction("IMMEDIATE"):
        store.save_note(
            name,
            {
                "first_run": store.count(),
                "active": active.tolist(),
                "held": held.tolist(),
                "starts": starts.tolist(),
            },
        )
        store.save_note(loop.key, [*store.note(loop.key, []), summary])
