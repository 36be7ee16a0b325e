"""Choosing the runs that most narrow the indices."""

import itertools

import numpy as np

from surrogate.analysis.exact import Exact, importance
from surrogate.arrays import Floats, unseen
from surrogate.designs.feasible import feasible_sample
from surrogate.designs.uniform import uniform_choice
from surrogate.emulator.blind_spots import find_gaps, in_any
from surrogate.emulator.state import State
from surrogate.models.compute import one_blas_thread
from surrogate.space.space import to_features

_CANDIDATES = 1024
_DRAWS = 600


class _PosteriorDraws:
    """Plausible truths of one output: their indices, and their values at the candidates.

    A run tells the truths apart by their values there, which narrows the indices as far as the two
    are correlated. The draws are updated as in an ensemble Kalman filter.
    """

    def __init__(self, estimator: Exact, x: Floats) -> None:
        draws = estimator.draws(_DRAWS)
        leading = int(importance(estimator.response).argmax())
        component = estimator.response.components[leading]
        self.indices = _centred(estimator.drawn_shares(draws, None).reshape(-1, _DRAWS))
        self.values = _centred(np.hstack([function(x) for function in draws[leading]]))
        total = (component.scale * component.model.spread(x).deviation) ** 2
        self.noise = np.maximum(total - (self.values**2).sum(axis=1), 1e-2 * total) + 1e-30

    def gains(self) -> Floats:
        """For each candidate, the fall in the indices' variances. Wide intervals count for more."""
        deviations = np.sqrt((self.indices**2).sum(axis=1))
        return np.asarray(
            (self.values @ self.indices.T) ** 2
            @ deviations
            / ((self.values**2).sum(axis=1) + self.noise)
        )

    def observe(self, candidate: int) -> None:
        seen = self.values[candidate].copy()
        noise = self.noise[candidate]
        total = seen @ seen + noise
        for draws in (self.indices, self.values):
            draws -= np.outer(draws @ seen, seen / (total + np.sqrt(total * noise)))


def _centred(draws: Floats) -> Floats:
    return np.asarray(
        np.nan_to_num(draws - draws.mean(axis=1, keepdims=True)) / np.sqrt(draws.shape[1])
    )


def _candidates(state: State, taken: Floats, seed: int) -> Floats:
    """New feasible points, but for those where a run would give no output at all."""
    pool = feasible_sample(state.space, _CANDIDATES, np.random.default_rng(seed))
    pool = pool[unseen(pool, taken)]
    regions = {spots.failing for spots in state.blind_spots.values()}
    if None in regions or not len(pool):
        return pool
    return np.asarray(pool[~np.all([region(pool) for region in regions if region], axis=0)])


def gap_filling_runs(state: State, taken: Floats, pending: Floats, count: int, seed: int) -> Floats:
    """The codes of up to `count` points, spread over the labels and ranges never tried."""
    pool = _candidates(state, taken, seed)
    untried = np.zeros(len(pool), dtype=bool)
    for name, spots in state.blind_spots.items():
        if spots.gaps:
            tried = state.codes[np.isfinite(state.responses[name].observed).all(axis=1)]
            tried = np.vstack([tried, pending, tried[:0] if state.failed is None else state.failed])
            untried |= in_any(find_gaps(state.space, tried, state.reference, False), pool)
    if untried.sum() <= count:
        return pool[untried]
    return pool[untried][uniform_choice(pool[untried], pool[:0], count)]


def narrowing_runs(state: State, taken: Floats, pending: Floats, count: int, seed: int) -> Floats:
    """The codes of up to `count` feasible points that are not in `taken`.

    The `pending` runs count as if their results were in.
    """
    responses = {
        name: response for name, response in state.responses.items() if response.components
    }
    pool = _candidates(state, taken, seed)
    if len(pool) <= count:
        return pool
    picks: list[int] = []
    with one_blas_thread():
        x = to_features(state.space, np.vstack([pool, pending]))
        outputs = [
            _PosteriorDraws(Exact(name, response, state.axes, seed), x)
            for name, response in responses.items()
        ]
        for row, output in itertools.product(range(len(pool), len(x)), outputs):
            output.observe(row)
        for _ in range(count):
            gains = sum((output.gains() for output in outputs), np.zeros(len(x)))[: len(pool)]
            gains[picks] = -np.inf
            picks.append(int(gains.argmax()))
            for output in outputs:
                output.observe(picks[-1])
    return pool[picks]
