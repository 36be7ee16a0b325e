"""The last runs of a noisy or robust search, which measure the leading decisions properly."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.optimization.evidence import Evidence, crossed
from surrogate.optimization.pareto import leaders
from surrogate.optimization.reliable import reliable_leaders
from surrogate.optimization.round import Round
from surrogate.optimization.settings import SearchSettings
from surrogate.space.space import feasible


@dataclass(frozen=True)
class Confirmation:
    """The latest one of a search: its last run, and the size of its sample of uncertain values."""

    last_run: int
    samples: int


def reserve(
    evidence: Evidence, budget: int, earlier: Confirmation | None, settings: SearchSettings
) -> int:
    """How many of the budget's last runs are kept for confirmation.

    It is a share of the runs since the `earlier` one, so a budget raised in steps still searches.
    """
    several = len(evidence.goals.objectives) > 1
    before = evidence.ids[evidence.real] <= (-1 if earlier is None else earlier.last_run)
    runs = budget - int(before.sum())
    if evidence.sample is not None:
        least = int(earlier is None or not evidence.decisions)
        most = budget if several else 1 + bool(evidence.goals.constraints)
        affordable = settings.robust_share * runs // len(evidence.sample)
        return len(evidence.sample) * int(np.clip(affordable, least, most))
    share = settings.noisy_front_share if several else settings.noisy_share
    return max(int(share * runs), min(3, runs // 3)) if evidence.noisy else 0


def unfinished_confirmation(evidence: Evidence, latest: Confirmation | None) -> Floats:
    """The codes of the runs that a robust decision still lacks, where a budget cut it short."""
    if latest is None or evidence.sample is None or latest.last_run not in evidence.ids:
        return evidence.codes[:0]
    runs = crossed(evidence.space, evidence.codes[evidence.ids == latest.last_run], evidence.sample)
    runs = runs[feasible(evidence.space, runs)]
    return (
        runs[unseen(runs, evidence.codes[evidence.real])]
        if latest.samples == len(runs)
        else runs[:0]
    )


def confirming_runs(state: Round, room: int) -> Floats:
    """The codes of up to `room` runs. A point that appears again is a further replicate."""
    evidence = state.evidence
    settings = state.settings
    space = evidence.space
    sample = evidence.sample
    options = np.unique(np.where(state.free, evidence.tried, state.held), axis=0)
    whole = options if sample is None else crossed(space, options, sample)
    options = options[feasible(space, whole).reshape(len(options), -1).all(axis=1)]
    if not len(options):
        return options
    objectives, _ = state.forecast.central(options)
    scenarios = state.forecast.scenarios(options)
    violation = np.quantile(scenarios.violation, settings.confirm_quantile, axis=1)
    if sample is None:
        count = room // settings.runs_a_leader
        if objectives.shape[1] == 1:
            count = min(count // 2, settings.most_leaders)
        chosen = options[leaders(objectives, violation, max(count, 1))]
        return chosen[np.sort(np.arange(room) % len(chosen))]
    chosen = options[leaders(objectives, violation, max(room // len(sample), 1))]
    runs = crossed(space, reliable_leaders(state, chosen) if evidence.terms else chosen, sample)
    return runs[unseen(runs, evidence.codes[evidence.real])][:room]
