"""The next batch of a search: candidates from the emulators, and the choice among them."""

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.designs.feasible import every_point, latent_sample
from surrogate.optimization.batch import Picks, select_batch
from surrogate.optimization.candidates import CandidateSearch
from surrogate.optimization.evidence import crossed
from surrogate.optimization.reliable import tail_run
from surrogate.optimization.round import Round
from surrogate.optimization.single import single_batch
from surrogate.space.space import feasible

_ANY_POINTS = 2048
_UNCERTAIN_TRIES = 8  # some may break a constraint, or repeat a run


def next_batch(state: Round, count: int) -> Picks:
    """`count` runs. Fewer only if the space holds no more."""
    rng = np.random.default_rng(state.seed)
    several = len(state.evidence.goals.objectives) > 1
    picks = (_front_batch if several else single_batch)(state, count, rng)
    if missing := count - len(picks.codes):
        picks = picks.joined(Picks.of(state.forecast, _any_new(state, missing, picks.codes, rng)))
    if state.evidence.sample is None:
        return picks
    return Picks.of(state.forecast, _with_uncertain_values(state, picks.codes, rng))


def _front_batch(state: Round, count: int, rng: np.random.Generator) -> Picks:
    forecast = state.forecast
    search = CandidateSearch(forecast, state.strategy.optimizer, state.region, state.free, rng)
    pool = search.for_several(state.starts)
    pool = state.fresh(pool, pool[:0])
    return Picks.of(
        forecast, select_batch(state, forecast, pool, count, state.known, pool[:0], rng)
    )


def _any_new(state: Round, count: int, chosen: Floats, rng: np.random.Generator) -> Floats:
    space = state.evidence.space
    pool = every_point(space)
    pool = latent_sample(space, _ANY_POINTS, rng) if pool is None else rng.permutation(pool)
    return state.fresh(np.where(state.free, pool, state.held), chosen)[:count]


def _with_uncertain_values(state: Round, decisions: Floats, rng: np.random.Generator) -> Floats:
    """Each decision under some values of the uncertain inputs that it has not had."""
    space = state.evidence.space
    runs = decisions[:0]
    for decision in decisions:
        if state.evidence.terms and (far := tail_run(state, decision, runs, rng)) is not None:
            runs = np.vstack([runs, far])
            continue
        values = latent_sample(space, _UNCERTAIN_TRIES, rng)
        options = crossed(space, decision[None], values)
        options = options[feasible(space, options)]
        options = options[unseen(options, np.vstack([state.evidence.taken, runs]))]
        runs = np.vstack([runs, options[:1]])
    return runs
