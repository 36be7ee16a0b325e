"""The last runs of a noisy or robust search, which measure the leading decisions properly."""

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.search.evidence import Evidence, crossed
from surrogate.search.pareto import leaders
from surrogate.search.proposal import Round
from surrogate.space.space import feasible

_RUNS_A_LEADER = 4
_SURE = 0.9


def reserve(evidence: Evidence, budget: int) -> int:
    """How many of the budget's runs are kept for confirmation."""
    several = len(evidence.goals.objectives) > 1
    if evidence.sample is not None:
        most = budget if several else 1 + bool(evidence.goals.constraints)
        return len(evidence.sample) * int(np.clip(0.45 * budget // len(evidence.sample), 1, most))
    return (
        max(int((0.35 if several else 0.2) * budget), min(3, budget // 3)) if evidence.noisy else 0
    )


def confirming_runs(state: Round, room: int) -> Floats:
    """The codes of up to `room` runs. A point that appears again is a further replicate."""
    evidence = state.evidence
    space, sample = evidence.space, evidence.sample
    options = np.unique(np.where(state.free, evidence.tried, state.held), axis=0)
    whole = options if sample is None else crossed(space, options, sample)
    options = options[feasible(space, whole).reshape(len(options), -1).all(axis=1)]
    if not len(options):
        return options
    objectives, _ = state.forecast.central(options)
    # A leader on the very edge of a constraint would fail its confirmation half of the time.
    violation = np.quantile(state.forecast.scenarios(options)[1], _SURE, axis=1)
    if sample is None:
        count = (
            room // _RUNS_A_LEADER
            if objectives.shape[1] > 1
            else min(room // (2 * _RUNS_A_LEADER), 3)
        )
        chosen = options[leaders(objectives, violation, max(count, 1))]
        return chosen[np.sort(np.arange(room) % len(chosen))]
    if room < len(sample):
        return options[:0]
    runs = crossed(space, options[leaders(objectives, violation, room // len(sample))], sample)
    return runs[unseen(runs, evidence.codes)]
