"""Letting an optimizer search the simulator itself, for comparisons.

A resumed search replays the optimizer from its seed. The stored runs answer it until it is level.
"""

import json
import math
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError
from surrogate.loop.dispatcher import Dispatcher
from surrogate.loop.loop import Loop
from surrogate.models.compute import one_blas_thread
from surrogate.optimization.confirmation import confirming_runs, reserve
from surrogate.optimization.evidence import Evidence, at_medians
from surrogate.optimization.goals import Goals
from surrogate.optimization.pareto import leaders
from surrogate.optimization.problem import FORBIDDEN, Problem, Region
from surrogate.optimization.rule import Optimize, describe_round, recorded
from surrogate.runs.record import derived_seed
from surrogate.space.space import from_unit

_MOST_STARTS = 100


def search_directly(rule: Optimize, loop: Loop) -> None:
    with loop.resumed() as dispatcher:
        _search(rule, loop, dispatcher)


def _search(rule: Optimize, loop: Loop, dispatcher: Dispatcher) -> None:
    budget = rule.budget or 0
    runner = rule.runner
    strategy = rule.strategy
    store = runner.store
    space = runner.space
    first_guess = rule.spec.check_early(space)
    if first_guess.robust:
        raise InputError("Goals over Uncertain inputs need an emulator. Choose a model.")
    settings = [type(strategy.optimizer).__name__, strategy.reduce, list(strategy.fixed.items())]
    name = f"direct {json.dumps([rule.key, *settings])}"
    if store.note(name) is None:
        missing = min(
            rule.first_design_size() - len(runner.at_top(store.runs())), runner.room(budget)
        )
        if isinstance(strategy.reduce, float) and missing > 0:
            dispatcher.complete(runner.plan(runner.design(missing), "explore"))
        _begin(rule, name)
    begun = store.note(name)
    region = Region(space, np.array(begun["active"]), np.array(begun["held"]))
    noisy = Evidence(space, first_guess, [], rule.is_noisy([]))
    allowance = budget - reserve(noisy, budget, None, strategy.settings) - begun["first_run"]
    first_id = begun.get("first_id", begun["first_run"])
    used = set[int]()

    @cache
    def goals() -> Goals:
        # A replay must score each run as it first did, so later runs set no scale.
        runs = store.runs()
        return rule.goals(runs).scaled_to(space, [run for run in runs if run.id < first_id])

    def score(codes: Floats) -> tuple[Floats, Floats]:
        objectives = np.zeros((len(codes), len(first_guess.objectives)))
        violation = np.full(len(codes), FORBIDDEN / 2)
        stored = [store.every_run_at(point) for point in runner.points(codes)]
        known = np.array([any(run.in_use for run in runs) for runs in stored], dtype=bool)
        new = np.array([all(run.cancelled for run in runs) for runs in stored], dtype=bool)
        rows = np.flatnonzero(known | (new & (np.cumsum(new) <= runner.room(budget))))
        runs = dispatcher.complete(runner.plan(codes[rows], "optimize", replicates=1))
        used.update(run.id for run in runs if run.id >= first_id)
        for row, run in zip(rows, runs, strict=True):
            if run.outcome.outputs:
                for decision in Evidence(space, goals(), [run], False).decisions:
                    objectives[row] = decision.objectives
                    violation[row] = decision.violation
        return objectives, violation

    if runner.spent() < begun["first_run"] + allowance:
        starts = np.array(begun["starts"]).reshape(-1, len(space))
        problem = Problem(
            region, score, len(first_guess.objectives), allowance, starts, lambda: len(used)
        )
        strategy.optimizer.search(problem, derived_seed(runner.seed, "direct"))
    if noisy.noisy and runner.room(budget) > 0:
        state = rule.round(rule.evidence())
        state = replace(
            state, strategy=replace(strategy, reduce=tuple(space.names[j] for j in region.active))
        )
        with one_blas_thread():
            codes = confirming_runs(state, runner.room(budget))
            proposal = recorded(state, codes, confirming=True)
        dispatcher.complete(loop.adopt(proposal))


def _begin(rule: Optimize, name: str) -> None:
    """Settle, once, the inputs to search, the others' values, and the starting points."""
    store = rule.runner.store
    space = rule.runner.space
    strategy = rule.strategy
    active: Ints = np.flatnonzero(strategy.free(space))
    held = at_medians(space, from_unit(space, np.full((1, len(space)), 0.5)))[0]
    held[list(strategy.fixed)] = list(strategy.fixed.values())
    starts: Floats = np.empty((0, len(space)))
    if len(rule.runner.at_top(store.with_outputs())) >= 3 and rule.evidence().fittable:
        with one_blas_thread():
            state = rule.round(rule.evidence())
            active = state.active
            held = state.held
            codes, objectives, violation = state.known
        starts = codes[leaders(objectives, violation, _MOST_STARTS)]
    summary: dict[str, Any] = describe_round(space, active, held) | {"predicted": {}, "runs": []}
    with store.transaction("IMMEDIATE"):
        store.save_note(
            name,
            {
                "first_run": math.ceil(rule.runner.spent()),
                "first_id": store.next_id(),
                "active": active.tolist(),
                "held": held.tolist(),
                "starts": starts.tolist(),
            },
        )
        store.save_note(rule.key, [*store.note(rule.key, []), summary])
