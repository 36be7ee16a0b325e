"""The next batch of a search: candidates from the emulators, and the choice among them."""

import numpy as np

from surrogate.arrays import Floats, unseen
from surrogate.designs.feasible import every_point, feasible_sample
from surrogate.optimization.batch import select_batch
from surrogate.optimization.candidates import CandidateSearch
from surrogate.optimization.evidence import crossed
from surrogate.optimization.round import Round
from surrogate.optimization.single import single_batch
from surrogate.space.space import feasible

_ANY_POINTS = 2048
_UNCERTAIN_TRIES = 8  # some may break a constraint, or repeat a run


def next_batch(state: Round, count: int) -> Floats:
    """The codes of `count` runs. Fewer only if the space holds no more."""
    rng = np.random.default_rng(state.seed)
    optimizer = state.strategy.optimizer
    search = CandidateSearch(state.forecast, optimizer, state.region, state.free, rng)
    if len(state.evidence.goals.objectives) > 1:
        chosen = _front_batch(state, search, count)
    else:
        chosen = single_batch(state, search, count)
    if len(chosen) < count:
        chosen = np.vstack([chosen, _any_new(state, count - len(chosen), chosen, rng)])
    return chosen if state.evidence.sample is None else _with_uncertain_values(state, chosen, rng)


def _front_batch(state: Round, search: CandidateSearch, count: int) -> Floats:
    pool = search.for_several(state.starts)
    pool = state.fresh(pool, pool[:0])
    explore = np.zeros(count, dtype=bool)
    return select_batch(state, state.forecast, pool, explore, state.known, pool[:0], search.rng)


def _any_new(state: Round, count: int, chosen: Floats, rng: np.random.Generator) -> Floats:
    space = state.evidence.space
    pool = every_point(space)
    pool = feasible_sample(space, _ANY_POINTS, rng) if pool is None else rng.permutation(pool)
    return state.fresh(np.where(state.free, pool, state.held), chosen)[:count]


def _with_uncertain_values(state: Round, decisions: Floats, rng: np.random.Generator) -> Floats:
    """Each decision under some values of the uncertain inputs that it has not had."""
    space = state.evidence.space
    runs = decisions[:0]
    for decision in decisions:
        values = feasible_sample(space, _UNCERTAIN_TRIES, rng)
        options = crossed(space, decision[None], values)
        options = options[feasible(space, options)]
        options = options[unseen(options, np.vstack([state.evidence.codes, runs]))]
        runs = np.vstack([runs, options[:1]])
    return runs
