"""One objective: a batch is shared among a local rule, a restart and a global rule."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, Ints, Mask, unseen
from surrogate.optimization.batch import Picks, select_batch
from surrogate.optimization.candidates import CandidateSearch
from surrogate.optimization.local import Local
from surrogate.optimization.restart import Restart
from surrogate.optimization.round import Round
from surrogate.space.space import to_unit


@dataclass(frozen=True)
class Global:
    """Expected improvement anywhere, on the emulators of all the runs."""

    state: Round

    def propose(self, count: int, chosen: Floats, rng: np.random.Generator) -> Picks:
        state = self.state
        if not count:
            return Picks.none(state.evidence.space)
        forecast = state.forecast
        search = CandidateSearch(forecast, state.strategy.optimizer, state.region, state.free, rng)
        best = state.known.take(np.array([state.leader]))
        incumbent = best.objectives[0, 0] if best.violation[0] <= 0 else None
        pool = state.fresh(search.for_one(state.starts, incumbent, state.refined), chosen)
        pool = pool if state.evidence.averaged else self._spaced(pool, chosen)
        optimism = state.settings.global_optimism
        picks = select_batch(state, forecast, pool, count, state.known, chosen, rng, optimism)
        return Picks.of(forecast, picks)

    def _spaced(self, pool: Floats, chosen: Floats) -> Floats:
        """One candidate in each cell of a fine grid that has no run. Finer work is local."""
        evidence = self.state.evidence
        unit = to_unit(evidence.space, np.vstack([pool, evidence.codes, chosen]))
        cells = np.rint(unit / self.state.settings.global_spacing) + 0.0
        return pool[unseen(cells[: len(pool)], cells[len(pool) :])]


def single_batch(state: Round, count: int, rng: np.random.Generator) -> Picks:
    """Up to `count` decisions. What one rule cannot use goes to the next.

    A run's number gives its turn, so the shares do not depend on the size of the batch.
    """
    local = Local(state, state.leader)
    turns = len(state.evidence.runs) + np.arange(count)
    restart_share, global_share = _shares(local)
    anywhere = int(_global_turns(state, turns, global_share).sum())
    due = int(restart_share * (turns[-1] + 1)) - int(restart_share * turns[0])
    restarts = min(due, count - anywhere)
    picks = Picks.none(state.evidence.space)
    for rule, total in (
        (Restart(state), restarts),
        (local, count - anywhere),
        (Global(state), count),
    ):
        picks = picks.joined(rule.propose(total - len(picks.codes), picks.codes, rng))
    return picks


def _global_turns(state: Round, turns: Ints, share: float) -> Mask:
    """They come together, so that most rounds fit only local models."""
    settings = state.settings
    space = state.evidence.space
    if state.evidence.averaged:  # then every round fits the global emulators
        return np.asarray(np.floor(share * (turns + 1)) > np.floor(share * turns))
    if share and any(space.inputs[j].levels for j in np.flatnonzero(state.free)):
        return np.asarray(turns % settings.mixed_cycle == 0)
    return np.asarray((turns - settings.least_first_runs) % settings.cycle < share * settings.cycle)


def _shares(local: Local) -> tuple[float, float]:
    """Of the restart and the global rule. They grow as the local rule closes in on its optimum."""
    settings = local.state.settings
    if local.radius < settings.least_radius:
        return 1.0, settings.settled_shares[1]
    if local.state.evidence.averaged:
        return settings.averaged_shares
    if _has_settled(local):
        return settings.settled_shares
    return settings.wide_shares if local.state.is_wide else settings.shares


def _has_settled(local: Local) -> bool:
    """Whether the latest runs gained little, beside how far the best lies below a typical one."""
    state = local.state
    settings = state.settings
    objectives, violation = state.run_scores
    values = objectives[state.sound & (violation <= 0), 0]
    earlier = values[: -settings.recent_runs]
    if local.radius < settings.settled_radius:
        return True
    if len(earlier) < settings.recent_runs:
        return False
    best = values.min()
    return bool(earlier.min() - best < settings.settled_gain * (np.median(values) - best))
