"""Which inputs explain the measurements? The rule that proposes runs where the posterior lies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Floats
from surrogate.calibration.design import spread_runs
from surrogate.calibration.evidence import Evidence, gather, readings_of
from surrogate.calibration.measurements import Measurements
from surrogate.calibration.prior import Prior
from surrogate.calibration.round import Round
from surrogate.errors import InputError, suggestion
from surrogate.loop.level_choice import top_is_due
from surrogate.loop.lifting import lift
from surrogate.loop.loop import LEAST_TO_FIT, Proposal
from surrogate.loop.positions import aligned
from surrogate.loop.runner import Runner
from surrogate.models.compute import one_blas_thread
from surrogate.runs.record import Run, replicates_differ
from surrogate.runs.table import codes_of, output_names
from surrogate.tables.names import respellings
from surrogate.tables.notes import Notes

# The first design is just enough for slopes, with more for each condition and for chance.
_SPARE_FIRST_RUNS = 2
_FIRST_RUNS_A_CONDITION = 4
_NOISY_FACTOR = 3


@dataclass(frozen=True)
class Calibrate:
    """With `flexible`, a round that samples may hold more runs than the loop's batch."""

    runner: Runner
    prior: Prior
    measurements: Measurements
    digest: str
    budget: int | None
    noisy: bool | None
    flexible: bool = False
    label = "Calibrating"

    @property
    def key(self) -> str:
        return self.runner.round_key(f"calibration {self.digest}")

    def first_design_size(self) -> int:
        wanted = (
            len(self.prior) + _SPARE_FIRST_RUNS + _FIRST_RUNS_A_CONDITION * len(self.prior.varied)
        )
        if self.noisy:
            wanted *= _NOISY_FACTOR
        return wanted if self.budget is None else min(wanted, max(self.budget // 2, LEAST_TO_FIT))

    def design(self, count: int, runs: Sequence[Run]) -> Floats:
        if not len(self.prior.held):
            return self.runner.design(count, runs)
        runs = [run for run in runs if run.inside]
        taken = codes_of(self.prior.space, [*runs, *self.runner.withdrawn()])
        return spread_runs(self.prior, count, taken, self.rng("design"))

    def rng(self, step: str) -> np.random.Generator:
        return np.random.default_rng(self.runner.step_seed(step))

    def check(self, runs: Sequence[Run]) -> None:
        runs = self._respelled(runs, loudly=True)
        known = output_names(runs)
        if unknown := [name for name in self.measurements.names if name not in known]:
            raise InputError(
                f"There are measurements of {unknown[0]!r}, but no output has that name."
                f" {suggestion(unknown[0], known)} If it is a table's column, rename it, name it as"
                " axis=, or choose the others with outputs=."
            )
        for output in self.measurements.outputs:
            values = [
                r.outcome.outputs[output.name]
                for r in self.runner.at_top(runs)
                if output.name in r.outcome.outputs
            ]
            if values:  # a cheaper level may give other steps
                output.require_readable(values)

    def _respelled(self, runs: Sequence[Run], loudly: bool = False) -> Sequence[Run]:
        """With their outputs named as the measurements are, where only the spelling differs."""
        notes = Notes("To match the measurements, ")
        if not (renamed := respellings(output_names(runs), self.measurements.names, notes)):
            return runs
        if loudly:
            notes.give_warnings()
        outputs = [{renamed.get(k, k): v for k, v in run.outcome.outputs.items()} for run in runs]
        return [
            replace(run, outcome=replace(run.outcome, outputs=own))
            for run, own in zip(runs, outputs, strict=True)
        ]

    def readings(self, runs: Sequence[Run]) -> dict[str, Floats]:
        """None under noise: a cheap run's scatter is not the top level's, and that counts."""
        noisy = replicates_differ(runs) if self.noisy is None else self.noisy
        if noisy:
            return {}
        placed = [output.name for output in self.measurements.outputs if output.axis is None]
        runs = aligned(self.runner.levels, self._respelled(runs), placed)
        return readings_of(self.measurements, runs)

    def evidence(self, runs: Sequence[Run]) -> Evidence:
        runner = self.runner
        lifting = lift(runner, runs, self.readings)
        runs = self._respelled(lifting.runs if lifting else runner.at_top(runs))
        return gather(self.prior, self.measurements, runs, runner.withdrawn(), self.noisy, lifting)

    def propose(self, runs: Sequence[Run], batch: int, room: int) -> Proposal:
        evidence = self.evidence(runs)
        if not evidence.fittable:
            runs = self.runner.at_top(runs)
            if any(run.status == "ok" for run in runs):
                self.check(runs)
            return Proposal(self.design(min(batch, room), runs), "explore")
        records = self.runner.store.note(self.key, [])
        due = bool(evidence.lifting) and top_is_due(self.runner, self.budget)
        with one_blas_thread():
            state = Round(evidence, records, self.budget, room, self.rng("calibrate"), due)
            codes, record = state.runs(batch, self.flexible)
        at_top = len(codes) * record.pop("top", False)
        return Proposal(codes[self.prior.allows(codes)], "optimize", record, at_top)
