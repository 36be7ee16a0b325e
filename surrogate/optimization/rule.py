"""What is best? The rule that proposes runs where the front or the best value may improve."""

import json
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.errors import InputError, listing
from surrogate.loop.dispatcher import hopeless
from surrogate.loop.history import first_run_since_change
from surrogate.loop.level_choice import top_is_due
from surrogate.loop.lifting import Lifting, Readings, lift
from surrogate.loop.loop import LEAST_TO_FIT, Proposal
from surrogate.loop.positions import aligned, read_by_position
from surrogate.loop.runner import Runner
from surrogate.models.compute import one_blas_thread
from surrogate.optimization.batch import Picks
from surrogate.optimization.confirmation import (
    Confirmation,
    confirming_runs,
    reserve,
    unfinished_confirmation,
)
from surrogate.optimization.evidence import Evidence, at_medians, uncertain_inputs, uncertain_sample
from surrogate.optimization.goals import Goals, GoalSpec
from surrogate.optimization.promotion import promotions
from surrogate.optimization.proposal import next_batch
from surrogate.optimization.resolution import estimated_terms, unresolved
from surrogate.optimization.round import Round, Strategy
from surrogate.optimization.tail_terms import tail_terms
from surrogate.runs.record import Run, replicates_differ
from surrogate.runs.table import codes_of, output_names
from surrogate.space.space import Space, to_points


@dataclass(frozen=True)
class Optimize:
    """`budget` sizes the first design and the confirmation. `samples` is the user's own."""

    runner: Runner
    spec: GoalSpec
    strategy: Strategy
    budget: int | None
    noisy: bool | None
    samples: int | None
    label = "Optimising"

    def __post_init__(self) -> None:
        space = self.runner.space
        self.spec.check_early(space)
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
        spec = self.spec
        goals = {
            "minimize": spec.minimize,
            "maximize": spec.maximize,
            "targets": spec.targets,
            "subject_to": spec.subject_to,
        }
        return self.runner.round_key(f"rounds {json.dumps(goals)}")

    def evidence(self, runs: Sequence[Run] | None = None) -> Evidence:
        """By default, of the top level's runs."""
        runner = self.runner
        runs = runner.at_top(runner.store.runs()) if runs is None else runs
        if not any(run.outcome.outputs for run in runs):
            if failed := [run for run in runs if run.outcome.failed]:
                raise hopeless(failed)
            raise InputError("No run has a result yet. Tell the study some first.")
        goals = self.goals(runs)
        space = runner.space
        sample = uncertain_sample(space, self.sample_size(goals)) if goals.robust else None
        terms = () if sample is None else estimated_terms(space, goals, len(sample))
        noisy = self.is_noisy(runs)
        return Evidence(
            space,
            goals,
            runs,
            noisy,
            sample,
            self.strategy.fixed,
            runner.withdrawn(),
            terms,
            None,
            runner.whole_space,
        )

    @property
    def readings(self) -> Readings | None:
        """None for a chance or a far quantile, whose interval must rest on top-level runs."""
        space = self.runner.space
        goals = self.spec.check_early(space)
        if goals.robust and estimated_terms(space, goals, self.sample_size(goals)):
            return None

        def read(runs: Sequence[Run]) -> dict[str, Floats]:
            runs = self._aligned(runs)
            return self.goals(runs).values(space, runs)

        return read

    def _aligned(self, runs: Sequence[Run]) -> Sequence[Run]:
        return aligned(self.runner.levels, runs, read_by_position(self.spec.texts))

    def lifting(self, runs: Sequence[Run]) -> Lifting | None:
        if not self.runner.levels.top:
            return None
        return lift(self.runner, self._aligned(runs), self.readings)

    def goals(self, runs: Sequence[Run]) -> Goals:
        """Until a run is whole, a name that no run has may be an output that was undefined."""
        space = self.runner.space
        names = output_names(runs)
        if not any(run.outcome.status == "ok" for run in runs):
            errors = " ".join(run.outcome.error for run in runs)
            wanted = self.spec.check_early(space).sources
            names += [n for n in wanted if repr(n) in errors and n not in (*names, *space.names)]
        return self.spec.parse(space, names).scaled_to(space, runs)

    def sample_size(self, goals: Goals) -> int:
        """How many values of the uncertain inputs confirm a decision.

        Once one is confirmed the number stays, or a larger budget would lose that decision.
        """
        if self.samples:
            return self.samples
        if earlier := self._last_confirmation():
            return earlier.samples
        affordable = max((self.budget or 99) // 3, 2)
        settings = self.strategy.settings
        terms = {term.name for term in tail_terms(self.runner.space, goals)}
        few = len(goals.objectives) > 1 or goals.names_outside(terms) <= set(goals.names)
        usual = min(settings.front_samples if few else settings.samples, affordable)
        sizes = range(usual, min(affordable, settings.most_samples) + 1)
        enough = bisect_left(sizes, True, key=lambda n: not unresolved(self.runner.space, goals, n))
        return sizes[enough] if enough < len(sizes) else usual

    def _last_confirmation(self) -> Confirmation | None:
        store = self.runner.store
        for entry in reversed(store.note(self.key, [])):
            if entry.get("confirming"):
                return Confirmation(max(entry["runs"]), entry["samples"])
            if "confirming" not in entry and entry["runs"]:  # a store from before this mark
                runs = [run for run in store.runs() if run.id in entry["runs"]]
                codes = codes_of(self.runner.space, runs)
                decisions = at_medians(self.runner.space, codes)
                repeats = int(np.unique(decisions, axis=0, return_counts=True)[1].max(initial=0))
                if repeats > 1:
                    return Confirmation(max(entry["runs"]), repeats)
        return None

    def check(self, runs: Sequence[Run]) -> None:
        """Raise if the goals do not fit the outputs of these runs."""
        _ = self.evidence(runs).values

    def is_noisy(self, runs: Sequence[Run]) -> bool:
        if self.noisy is not None:
            return self.noisy
        return self.runner.stochastic or replicates_differ(runs)

    def round(self, evidence: Evidence) -> Round:
        earlier = self.runner.store.note(self.key, [{}])[-1]
        since = first_run_since_change(self.runner.store)
        return Round(evidence, self.strategy, self.runner.step_seed("round"), earlier, since)

    def first_design_size(self) -> int:
        space = self.runner.space
        settings = self.strategy.settings
        wanted = max(settings.least_first_runs, int(settings.first_runs_an_input * len(space)) + 2)
        wanted += settings.first_runs_an_uncertain_input * int(uncertain_inputs(space).sum())
        if self.budget is None:
            return wanted
        return min(wanted, max(self.budget // 2, min(self.budget, LEAST_TO_FIT)))

    def propose(self, runs: Sequence[Run], batch: int, room: int) -> Proposal:
        """A batch of the search or, in the budget's last runs, the confirmation of its leaders."""
        if lifting := self.lifting(runs):
            evidence = replace(self.evidence(lifting.runs), lifting=lifting)
        else:
            evidence = self.evidence(self.runner.at_top(runs))
        if not evidence.fittable:
            return Proposal(self.runner.design(min(room, batch)), "explore")
        state = self.round(evidence)
        if self.budget and room <= batch and state.free.sum() <= state.settings.least_refined:
            # The result names the inputs that matter by now. No later round needs any in reserve.
            settings = replace(state.settings, hidden_effect=0)
            state = replace(state, earlier={}, strategy=replace(self.strategy, settings=settings))
        last = self._last_confirmation()
        kept = reserve(evidence, self.budget, last, state.settings) if self.budget else 0
        with one_blas_thread():
            if len(codes := unfinished_confirmation(evidence, last)[:room]):
                return recorded(state, codes, confirming=True)
            if lifting and top_is_due(self.runner, self.budget):
                picks = promotions(state, min(batch, room))
                if len(picks.codes):
                    return replace(_recorded(state, picks, False), at_top=len(picks.codes))
            if room > kept and len((picks := next_batch(state, min(batch, room - kept))).codes):
                return _recorded(state, picks, confirming=False)
            if kept and len(codes := confirming_runs(state, room)):
                return recorded(state, codes, confirming=True)
            if kept and evidence.sample is not None:  # the leaders are confirmed already
                return _recorded(state, next_batch(state, min(batch, room)), confirming=False)
            return Proposal(codes, "optimize")


def recorded(state: Round, codes: Floats, confirming: bool) -> Proposal:
    """These runs, with what the round searched and what it predicted for them."""
    return _recorded(state, Picks.of(state.forecast, codes), confirming)


def _recorded(state: Round, picks: Picks, confirming: bool) -> Proposal:
    if not len(picks.codes):
        return Proposal(picks.codes, "optimize")
    sample = state.evidence.sample
    active, carried = state.inputs_record
    record = describe_round(state.evidence.space, active, state.held) | carried
    record |= {
        "predicted": picks.predicted,
        "confirming": confirming,
        "samples": 0 if sample is None else len(sample),
    }
    return Proposal(picks.codes, "optimize", record, len(picks.codes) * confirming)


def describe_round(space: Space, active: Ints, held: Floats) -> dict[str, Any]:
    names = [space.names[j] for j in active]
    (values,) = to_points(space, held[None])
    return {
        "active": names,
        "fixed": {name: value for name, value in values.items() if name not in names},
    }
