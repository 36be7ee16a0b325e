"""The next batch of a search: candidates from the emulators, and the choice among them."""

import numpy as np

from surrogate.arrays import Floats, Mask, unseen
from surrogate.designs.feasible import every_point, feasible_sample
from surrogate.optimization.batch import select_batch
from surrogate.optimization.candidates import CandidateSearch
from surrogate.optimization.evidence import crossed
from surrogate.optimization.round import Round
from surrogate.optimization.single import single_batch
from surrogate.space.space import feasible

_ANY_POINTS = 2048


def next_batch(state: Round, batch: int, room: int) -> Floats:
    """The codes of a batch of the `room` runs left. Fewer only if the space holds no more."""
    count = min(batch, room)
    rng = np.random.default_rng(state.seed)
    optimizer = state.strategy.optimizer
    search = CandidateSearch(state.forecast, optimizer, state.region, state.free, rng)
    turns = len(state.evidence.runs) + np.arange(count)
    if len(state.evidence.goals.objectives) > 1:
        chosen = _front_batch(state, search, turns % state.settings.explore_every == 0, room)
    else:
        chosen = single_batch(state, search, turns)
    if len(chosen) < count:
        chosen = np.vstack([chosen, _any_new(state, count - len(chosen), chosen, rng)])
    return chosen if state.evidence.sample is None else _with_uncertain_values(state, chosen, rng)


def _front_batch(state: Round, search: CandidateSearch, explore: Mask, room: int) -> Floats:
    """With three or more objectives, an early batch is every few picks of a longer one.

    The first picks are the front's corners. Greedy rounds would run them again each time that the
    emulators improve, so they wait until the last rounds.
    """
    pool = search.for_several(state.starts)
    pool = state.fresh(pool, pool[:0])
    plain = int((~explore).sum())
    stride = 1
    if len(state.evidence.goals.objectives) > 2:
        spare = min(room, len(pool))
        stride = int(np.clip(spare // max(2 * len(explore), 10), 1, state.settings.longest_stride))
    longer = np.append(np.zeros(plain * stride, bool), explore[explore])
    picks = select_batch(state, state.forecast, pool, longer, state.known, pool[:0], search.rng)
    return np.vstack([picks[stride - 1 : plain * stride : stride], picks[plain * stride :]])


def _any_new(state: Round, count: int, chosen: Floats, rng: np.random.Generator) -> Floats:
    space = state.evidence.space
    pool = every_point(space)
    pool = feasible_sample(space, _ANY_POINTS, rng) if pool is None else rng.permutation(pool)
    return state.fresh(np.where(state.free, pool, state.held), chosen)[:count]


def _with_uncertain_values(state: Round, decisions: Floats, rng: np.random.Generator) -> Floats:
    """Each decision under the uncertain values that the emulators know least about."""
    space = state.evidence.space
    runs = decisions[:0]
    for decision in decisions:
        values = feasible_sample(space, state.settings.uncertain_options, rng)
        options = crossed(space, decision[None], values)
        options = options[feasible(space, options)]
        options = options[unseen(options, np.vstack([state.evidence.codes, runs]))]
        if len(options):
            runs = np.vstack([runs, options[state.forecast.predictive_variance(options).argmax()]])
    return runs
