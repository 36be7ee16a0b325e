"""How likely is failure? The rule that proposes runs where the limit state is likely and unsure."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from surrogate.analysis.tails.criterion import limit_state_runs
from surrogate.analysis.tails.design import RADIUS, probes, star
from surrogate.analysis.tails.estimate import LEAST_CHANCE
from surrogate.arrays import Floats, unseen
from surrogate.loop.lifting import lift
from surrogate.loop.loop import LEAST_TO_FIT, Proposal
from surrogate.loop.positions import aligned, read_by_position
from surrogate.loop.runner import Runner
from surrogate.models.compute import one_blas_thread
from surrogate.reliability.assessment import Assessment
from surrogate.reliability.evidence import Evidence
from surrogate.reliability.question import Question
from surrogate.runs.record import Run, derived_seed, replicates_differ
from surrogate.runs.table import codes_of

_FIRST_PROBES = 4  # beside the star, whose runs show no input acting with another
_RUNS_A_BATCH = 16  # by default, a round adds one run for so many made
_MOST_REGIONS_CONFIRMED = 8
_CRASH_TURNS = 3  # one round in so many places the edge of the crashes
_BEYOND = 1.5  # deviations past the index. A region that starts farther out adds under 1%.
_FARTHEST = 7.0
# The runs for each random input that must test an emulator before its interval is believed.
_CHECKS = {"limit state": 2, "probes": 1}


@dataclass(frozen=True)
class Assess:
    """With `flexible`, a round may hold more runs than the loop's batch."""

    runner: Runner
    question: Question
    budget: int | None
    noisy: bool | None
    flexible: bool = False
    label = "Finding the chance"

    @property
    def key(self) -> str:
        asked = [self.question.text, sorted(self.question.normal.held.items())]
        return self.runner.round_key(f"reliability {json.dumps(asked)}")

    @property
    def records(self) -> list[dict[str, Any]]:
        return list(self.runner.store.note(self.key, []))

    def first_design_size(self) -> int:
        """None, since space-filling runs cannot stand in for those in the tails."""
        return 0

    def design(self, count: int, runs: Sequence[Run]) -> Floats:
        """What these runs leave of the first design, and then further probes."""
        runner = self.runner
        taken = codes_of(runner.space, [*runs, *runner.withdrawn()])
        owed = self._first_design[unseen(self._first_design, taken)][:count]
        if len(owed) == count:
            return owed
        rng = np.random.default_rng(runner.step_seed("probes"))
        taken = np.vstack([taken, owed])
        return np.vstack(
            [owed, probes(self.question.normal, RADIUS, count - len(owed), taken, rng)]
        )

    @cached_property
    def _first_design(self) -> Floats:
        """A star that would take over half of the budget gives way to probes."""
        normal = self.question.normal
        codes = star(normal)
        size = len(codes) + _FIRST_PROBES
        if self.budget is not None and size > max(self.budget // 2, LEAST_TO_FIT):
            size = max(min(len(normal) + 2, self.budget - 1), self.budget // 2, LEAST_TO_FIT)
            codes = codes[:1] if size < len(codes) + _FIRST_PROBES else codes
        rng = np.random.default_rng(derived_seed(self.runner.seed, "tails"))
        return np.vstack([codes, probes(normal, RADIUS, size - len(codes), codes, rng)])

    def check(self, runs: Sequence[Run]) -> None:
        _ = Evidence(self.question, runs, (), False).outcomes

    def is_noisy(self, runs: Sequence[Run]) -> bool:
        if self.noisy is not None:
            return self.noisy
        return self.runner.stochastic or replicates_differ(runs)

    def readings(self, runs: Sequence[Run]) -> dict[str, Floats]:
        """None under noise: a cheap run's scatter is not the top level's, and that counts."""
        if self.is_noisy(runs):
            return {}
        return Evidence(self.question, self._aligned(runs), (), False).readings()

    def _aligned(self, runs: Sequence[Run]) -> Sequence[Run]:
        return aligned(self.runner.levels, runs, read_by_position([self.question.text]))

    def evidence(self, runs: Sequence[Run]) -> Evidence:
        lifting = lift(self.runner, self._aligned(runs), self.readings)
        runs = lifting.runs if lifting else self.runner.at_top(runs)
        return Evidence(self.question, runs, self.runner.withdrawn(), self.is_noisy(runs), lifting)

    def assessment(self, evidence: Evidence) -> Assessment:
        return Assessment(evidence, self.runner.step_seed("reliability"))

    def propose(self, runs: Sequence[Run], batch: int, room: int) -> Proposal:
        evidence = self.evidence(runs)
        count = min(batch, room)
        runs = evidence.runs
        owed = len(unseen(self._first_design, evidence.taken)) * (evidence.lifting is None)
        spare = self.budget is None or len(runs) < len(self._first_design) or room > 2 * owed
        if (owed and spare) or not evidence.fittable:
            return Proposal(self.design(count, runs), "optimize")
        if self.flexible:
            count = min(max(batch, len(runs) // _RUNS_A_BATCH), room)
        with one_blas_thread():
            found = self.assessment(evidence)
            kind, codes = self._runs(found, count, room)
            done = int((~evidence.pending).sum())
            record = {"kind": kind, "after": done, "chance": found.reported(found.rough.chance)}
        if kind == "design points":
            taken = codes_of(self.runner.space, [*self.runner.at_top(runs), *evidence.withdrawn])
            return Proposal(codes[unseen(codes, taken)], "optimize", record, at_top=len(codes))
        return Proposal(codes[unseen(codes, evidence.taken)], "optimize", record)

    def _runs(self, found: Assessment, count: int, room: int) -> tuple[str, Floats]:
        """Their kind, and their codes. Before it stops, it probes and it runs the design points."""
        evidence = found.evidence
        if self.budget is not None and room <= count + _MOST_REGIONS_CONFIRMED:
            due = found.design_codes[found.confirming < 0][:_MOST_REGIONS_CONFIRMED]
            if len(due) >= room:
                return "design points", due[:count]
            count = min(count, room - len(due))
        if not found.crashes_are_placed and len(self.records) % _CRASH_TURNS == 0:
            return "crashes", self._on_the_limit_state(found, count, with_crashes=True)
        unsure = not found.is_precise or self._owed("limit state")
        if unsure and len(codes := self._on_the_limit_state(found, count, with_crashes=False)):
            return "limit state", codes
        if owed := self._owed("probes"):
            index = -special.ndtri(np.clip(found.rough.chance.probability, LEAST_CHANCE, 0.5))
            radius = min(index + _BEYOND, _FARTHEST)
            count = min(owed, room if self.flexible else count)
            codes = probes(self.question.normal, radius, count, evidence.taken, found.rng(2))
            if len(codes):
                return "probes", codes
        if len(due := found.untested_edges):
            return "edges", due[: room if self.flexible else count]
        if len(due := found.design_codes[found.confirming < 0]):
            return "design points", due[: room if self.flexible else count]
        if not found.crashes_are_placed:
            return "crashes", self._on_the_limit_state(found, count, with_crashes=True)
        return "none", evidence.codes[:0]

    @property
    def is_checked(self) -> bool:
        return not any(map(self._owed, _CHECKS))

    def _owed(self, kind: str) -> int:
        made = sum(len(record["runs"]) for record in self.records if record["kind"] == kind)
        return max(_CHECKS[kind] * len(self.question.normal) + 2 - made, 0)

    def _on_the_limit_state(self, found: Assessment, count: int, with_crashes: bool) -> Floats:
        evidence = found.evidence
        tail = (with_crashes and found.rough_with_crashes) or found.rough
        worth = (lambda codes: np.ones(len(codes))) if with_crashes else found.survival
        pending = evidence.codes[evidence.pending]
        return limit_state_runs(tail, count, evidence.taken, pending, worth, found.rng(3))
