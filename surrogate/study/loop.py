"""The optimisation loop: which runs come next, and the record of each round."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError, listing
from surrogate.models.compute import one_blas_thread
from surrogate.runs.record import Run
from surrogate.runs.table import output_names
from surrogate.search.confirmation import confirming_runs, reserve
from surrogate.search.evidence import Evidence, uncertain_inputs, uncertain_sample
from surrogate.search.goals import Wishes
from surrogate.search.proposal import Round, Strategy
from surrogate.space.space import Space, to_features, to_points
from surrogate.study.runner import Runner, hopeless

_LEAST_TO_FIT = 3


@dataclass(frozen=True)
class Loop:
    runner: Runner
    wishes: Wishes
    strategy: Strategy
    budget: int | None
    noisy: bool | None
    samples: int | None

    def __post_init__(self) -> None:
        space = self.runner.space
        self.wishes.check_early(space)
        if not self.strategy.free(space).any():
            held = [
                name
                for name, free in zip(space.names, self.strategy.free(space), strict=True)
                if not free
            ]
            raise InputError(
                f"There is nothing to search: {listing(held)} are all Uncertain or fixed."
            )

    @property
    def key(self) -> str:
        """The name of the note that holds this search's rounds."""
        return f"rounds {json.dumps(asdict(self.wishes))}"

    def evidence(self, runs: Sequence[Run] | None = None) -> Evidence:
        runner, runs = self.runner, self.runner.store.runs() if runs is None else runs
        if not any(run.outcome.status == "ok" for run in runs):
            if failed := [run for run in runs if run.outcome.failed]:
                raise hopeless(failed)
            raise InputError("No run has a result yet. Tell the study some first.")
        goals = self.wishes.parse(runner.space, output_names(runs))
        count = self.samples or min(
            20 if len(goals.objectives) == 1 else 10, max((self.budget or 99) // 3, 2)
        )
        sample = uncertain_sample(runner.space, count) if goals.robust else None
        return Evidence(runner.space, goals, runs, self.is_noisy(runs), sample, self.strategy.fixed)

    def check(self, runs: Sequence[Run]) -> None:
        """Raise if the goals do not fit the outputs of these good runs."""
        _ = self.evidence(runs).values

    def is_noisy(self, runs: Sequence[Run]) -> bool:
        if self.noisy is not None:
            return self.noisy
        return self.runner.stochastic or _replicates_differ(runs)

    def round(self, evidence: Evidence) -> Round:
        return Round(evidence, self.strategy, self.runner.step_seed("round"))

    def first_design_size(self) -> int:
        """The space-filling runs that the emulators need before their first round."""
        space = self.runner.space
        wanted = max(10, int(1.5 * len(space)) + 2) + 4 * int(uncertain_inputs(space).sum())
        return (
            wanted
            if self.budget is None
            else min(wanted, max(self.budget // 2, min(self.budget, _LEAST_TO_FIT)))
        )

    def next_runs(self, batch: int, elsewhere: bool = False) -> list[Run]:
        """Plan the next batch. It is empty when nothing is left to do."""
        runner, runs = self.runner, self.runner.store.runs()
        room = batch if self.budget is None else self.budget - len(runs)
        if room <= 0:
            return []
        good = {json.dumps(run.point) for run in runs if run.outcome.status == "ok"}
        missing = self.first_design_size() - len(runs)
        if missing > 0 or len(good) < _LEAST_TO_FIT:
            count = min(room, batch if elsewhere or missing <= 0 else missing)
            if planned := runner.plan(runner.design(count), "explore", elsewhere=elsewhere):
                return planned
        evidence = self.evidence(runs)
        if len(np.unique(evidence.codes[evidence.usable], axis=0)) < 2:
            return []
        state, kept = (
            self.round(evidence),
            reserve(evidence, self.budget or 0) if self.budget else 0,
        )
        with one_blas_thread():
            codes = state.propose(batch, room - kept) if room > kept else evidence.codes[:0]
            if not len(codes) and kept:
                codes = confirming_runs(state, room)
            return self.record(state, codes, elsewhere) if len(codes) else []

    def record(self, state: Round, codes: Floats, elsewhere: bool) -> list[Run]:
        store, space = self.runner.store, self.runner.space
        x = to_features(space, codes)
        predicted = {
            name: o.warp.backward(o.mean(x)).tolist() for name, o in state.forecast.outputs.items()
        }
        summary = describe_round(space, state.active, state.held) | {"predicted": predicted}
        with store.transaction("IMMEDIATE"):
            planned = self.runner.plan(codes, "optimize", elsewhere=elsewhere)
            store.save_note(
                self.key,
                [*store.note(self.key, []), summary | {"runs": [run.id for run in planned]}],
            )
        return planned


def describe_round(space: Space, active: Ints, held: Floats) -> dict[str, Any]:
    names, (values,) = [space.names[j] for j in active], to_points(space, held[None])
    return {
        "active": names,
        "fixed": {name: value for name, value in values.items() if name not in names},
    }


def _replicates_differ(runs: Sequence[Run]) -> bool:
    seen: dict[str, Any] = {}
    good = (run for run in runs if run.outcome.status == "ok")
    return any(
        seen.setdefault(json.dumps(r.point), r.outcome.outputs) != r.outcome.outputs for r in good
    )
