"""Choosing the runs that most narrow the indices."""

import numpy as np

from surrogate.analysis.exact import Exact, importance
from surrogate.arrays import Floats, unseen
from surrogate.designs.feasible import feasible_sample
from surrogate.emulator.state import State
from surrogate.models.compute import one_blas_thread
from surrogate.space.space import to_features

_CANDIDATES = 1024
_DRAWS = 600


class _Beliefs:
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
        urgency = np.sqrt((self.indices**2).sum(axis=1))
        return np.asarray(
            (self.values @ self.indices.T) ** 2
            @ urgency
            / ((self.values**2).sum(axis=1) + self.noise)
        )

    def observe(self, candidate: int) -> None:
        seen, noise = self.values[candidate].copy(), self.noise[candidate]
        total = seen @ seen + noise
        for draws in (self.indices, self.values):
            draws -= np.outer(draws @ seen, seen / (total + np.sqrt(total * noise)))


def _centred(draws: Floats) -> Floats:
    return np.asarray(
        np.nan_to_num(draws - draws.mean(axis=1, keepdims=True)) / np.sqrt(draws.shape[1])
    )


def narrowing_runs(state: State, taken: Floats, count: int, seed: int) -> Floats:
    """The codes of up to `count` feasible points that are not in `taken`."""
    responses = {
        name: response for name, response in state.responses.items() if response.components
    }
    pool = feasible_sample(state.space, _CANDIDATES, np.random.default_rng(seed))
    pool = pool[unseen(pool, taken)]
    if len(pool) <= count:
        return pool
    picks: list[int] = []
    with one_blas_thread():
        x = to_features(state.space, pool)
        outputs = [
            _Beliefs(Exact(name, response, state.axes, seed), x)
            for name, response in responses.items()
        ]
        for _ in range(count):
            gains = sum((output.gains() for output in outputs), np.zeros(len(pool)))
            gains[picks] = -np.inf
            picks.append(int(gains.argmax()))
            for output in outputs:
                output.observe(picks[-1])
    return pool[picks]
