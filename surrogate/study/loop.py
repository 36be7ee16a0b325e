"""The optimisation loop: which runs come next, and the record of each round."""

import json
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError, listing
from surrogate.models.compute import one_blas_thread
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of, output_names
from surrogate.search.confirmation import (
    Confirmation,
    confirming_runs,
    reserve,
    unfinished_confirmation,
)
from surrogate.search.evidence import Evidence, at_medians, uncertain_inputs, uncertain_sample
from surrogate.search.goals import Goals, Wishes
from surrogate.search.proposal import next_batch
from surrogate.search.resolution import unresolved
from surrogate.search.round import Round, Strategy
from surrogate.space.space import Space, to_features, to_points
from surrogate.study.runner import Runner, hopeless

_LEAST_TO_FIT = 3
_MOST_SAMPLES = 500  # unless more are asked for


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
        if not any(run.outcome.outputs for run in runs):
            if failed := [run for run in runs if run.outcome.failed]:
                raise hopeless(failed)
            raise InputError("No run has a result yet. Tell the study some first.")
        goals = self.goals(runs)
        sample = uncertain_sample(runner.space, self.sample_size(goals)) if goals.robust else None
        return Evidence(runner.space, goals, runs, self.is_noisy(runs), sample, self.strategy.fixed)

    def goals(self, runs: Sequence[Run]) -> Goals:
        """Until a run is whole, a name that no run has may be an output that was undefined."""
        space = self.runner.space
        names = output_names(runs)
        if not any(run.outcome.status == "ok" for run in runs):
            errors = " ".join(run.outcome.error for run in runs)
            wanted = self.wishes.check_early(space).names
            names += [n for n in wanted if repr(n) in errors and n not in (*names, *space.names)]
        return self.wishes.parse(space, names).scaled_to(space, runs)

    def sample_size(self, goals: Goals) -> int:
        """How many values of the uncertain inputs confirm a decision.

        Once one is confirmed the number stays, or a larger budget would lose that decision.
        """
        if self.samples:
            return self.samples
        if earlier := self._last_confirmation():
            return earlier.samples
        affordable = max((self.budget or 99) // 3, 2)
        usual = min(20 if len(goals.objectives) == 1 else 10, affordable)
        sizes = range(usual, min(affordable, _MOST_SAMPLES) + 1)
        enough = bisect_left(sizes, True, key=lambda n: not unresolved(self.runner.space, goals, n))
        return sizes[enough] if enough < len(sizes) else usual

    def _last_confirmation(self) -> Confirmation | None:
        store = self.runner.store
        for entry in reversed(store.note(self.key, [])):
            if entry.get("confirming"):
                return Confirmation(max(entry["runs"]), entry["samples"])
            if "confirming" not in entry and entry["runs"]:  # a store from before this mark
                runs = store.runs()
                codes = codes_of(self.runner.space, [runs[number] for number in entry["runs"]])
                decisions = at_medians(self.runner.space, codes)
                repeats = int(np.unique(decisions, axis=0, return_counts=True)[1].max())
                if repeats > 1:
                    return Confirmation(max(entry["runs"]), repeats)
        return None

    def check(self, runs: Sequence[Run]) -> None:
        """Raise if the goals do not fit the outputs of these runs."""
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
        good = {json.dumps(run.point) for run in runs if run.outcome.outputs}
        missing = self.first_design_size() - len(runs)
        if missing > 0 or len(good) < _LEAST_TO_FIT:
            count = min(room, batch if elsewhere or missing <= 0 else missing)
            if planned := runner.plan(runner.design(count), "explore", elsewhere=elsewhere):
                return planned
        evidence = self.evidence(runs)
        if not evidence.fittable:
            return runner.plan(runner.design(min(room, batch)), "explore", elsewhere=elsewhere)
        state = self.round(evidence)
        last = self._last_confirmation()
        kept = reserve(evidence, self.budget, last, self.strategy.settings) if self.budget else 0
        with one_blas_thread():
            codes = unfinished_confirmation(evidence, last)[:room]
            if not len(codes) and room > kept:
                codes = next_batch(state, batch, room - kept)
                if len(codes):
                    return self.record(state, codes, elsewhere, confirming=False)
            if not len(codes) and kept:
                codes = confirming_runs(state, room)
            if len(codes):
                return self.record(state, codes, elsewhere, confirming=True)
            if kept and evidence.sample is not None:  # the leaders are confirmed already
                codes = next_batch(state, batch, room)
            return self.record(state, codes, elsewhere, confirming=False) if len(codes) else []

    def record(self, state: Round, codes: Floats, elsewhere: bool, confirming: bool) -> list[Run]:
        store, space = self.runner.store, self.runner.space
        x = to_features(space, codes)
        predicted = {
            name: o.warp.backward(o.mean(x)).tolist() for name, o in state.forecast.outputs.items()
        }
        summary = describe_round(space, state.active, state.held) | {"predicted": predicted}
        sample = state.evidence.sample
        summary |= {"confirming": confirming, "samples": 0 if sample is None else len(sample)}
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
    return any(
        seen.setdefault(json.dumps([run.point, name]), value) != value
        for run in runs
        for name, value in run.outcome.outputs.items()
    )
