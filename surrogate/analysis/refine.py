"""Which inputs matter? The rule that adds runs until the Sobol' indices are known well enough."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from surrogate.analysis.indices import Indices
from surrogate.analysis.refinement import gap_filling_runs, narrowing_runs
from surrogate.analysis.sobol import estimator_of, sobol
from surrogate.arrays import Floats
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.fitting import Names
from surrogate.emulator.levels import support_notes, unused_level_notes
from surrogate.emulator.state import State
from surrogate.emulator.validation import POOR_Q2, validation_table
from surrogate.errors import InputError, name_list, suggestion, warn
from surrogate.loop.exploring import output_readings
from surrogate.loop.fitting import fit_runs
from surrogate.loop.lifting import lift
from surrogate.loop.loop import Loop, Proposal
from surrogate.loop.runner import Runner
from surrogate.models.registry import EXACT_MODELS
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of, output_names

# The first design: enough for a first interval, and at most half of the budget.
_FIRST_RUNS_AN_INPUT = 4
_LEAST_FIRST_RUNS = 15


@dataclass(frozen=True)
class Refine:
    """Proposes runs where the indices are least sure, until no interval is over `tolerance`."""

    runner: Runner
    budget: int
    tolerance: float
    model: Any
    outputs: Names
    log_outputs: Names
    _fits: dict[int, State] = field(default_factory=dict)  # the latest, by the runs that have ended
    label = "Refining"
    key = "refine"

    def __post_init__(self) -> None:
        if self.model not in EXACT_MODELS:
            raise InputError(
                f"refine needs a model with exact indices, one of {EXACT_MODELS}, not"
                f" {self.model!r}."
            )

    @property
    def named_outputs(self) -> list[str]:
        return [*name_list("outputs", self.outputs), *name_list("log_outputs", self.log_outputs)]

    def first_design_size(self) -> int:
        wanted = max(_FIRST_RUNS_AN_INPUT * len(self.runner.space), _LEAST_FIRST_RUNS)
        return min(wanted, max(self.budget // 2, 2))

    def check(self, runs: Sequence[Run]) -> None:
        known = output_names(runs)
        if unknown := [name for name in self.named_outputs if name not in known]:
            raise InputError(f"No output is named {unknown[0]!r}. {suggestion(unknown[0], known)}")

    def readings(self, runs: Sequence[Run]) -> dict[str, Floats]:
        return output_readings(self.runner, runs, name_list("outputs", self.outputs))

    def propose(self, runs: Sequence[Run], batch: int, room: int) -> Proposal:
        state = self.fitted()
        lifting = lift(self.runner, runs, self.readings)
        runs = runs if lifting else self.runner.at_top(runs)
        count = batch if lifting else min(batch, room)  # there is room for more cheap runs
        taken = codes_of(self.runner.space, [*runs, *self.runner.withdrawn()])
        seed = self.runner.step_seed("refine")
        pending = codes_of(self.runner.space, [run for run in runs if run.status == "pending"])
        codes = gap_filling_runs(state, taken, pending, count, seed)
        estimators = tuple(estimator_of(state, name) for name in state.responses)
        if len(codes) or _widest(Indices(state.space.names, estimators)) <= self.tolerance:
            return Proposal(codes, "refine", at_top=len(codes))
        # A poor emulator cannot say where runs would help, so they fill the space.
        if (validation_table(state)["q2"] < POOR_Q2).any():
            return Proposal(self.runner.design(count, runs), "refine")
        return Proposal(narrowing_runs(state, taken, pending, count, seed), "refine")

    def fitted(self) -> State:
        store = self.runner.store
        count = store.count() - store.status_counts().get("pending", 0)
        if count not in self._fits:
            self._fits.clear()
            self._fits[count], _ = fit_runs(self.runner, self.model, self.outputs, self.log_outputs)
        return self._fits[count]


def refine(rule: Refine, batch: int, asynchronous: bool = False) -> Indices:
    loop = Loop(rule.runner, rule, rule.budget, batch, rule.named_outputs, readings=rule.readings)
    replace(loop, asynchronous=asynchronous).run()
    state = rule.fitted()
    indices = sobol(Emulator(state))
    widest = _widest(indices)
    outcome = (
        f"After {rule.runner.store.count()} runs the widest interval is {widest:.3g}, for a"
        f" tolerance of {rule.tolerance:g}."
    )
    if widest > rule.tolerance:
        failing = any(spots.failing for spots in state.blind_spots.values())
        remedy = "narrow the space to where runs succeed" if failing else "raise the budget"
        warn(f"{outcome} To narrow it further, {remedy}.")
    return replace(
        indices, notes=[*indices.notes, *support_notes(state), *unused_level_notes(state), outcome]
    )


def _widest(indices: Indices) -> float:
    table = indices.to_frame()
    widths = [table[f"{kind}_high"] - table[f"{kind}_low"] for kind in ("S1", "ST")]
    return float(np.nan_to_num(widths).max())
