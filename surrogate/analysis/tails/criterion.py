"""Where to run next: the points that most reduce the chance of being on the wrong side.

This is stepwise uncertainty reduction (Bect et al., 2012), with the doubtful mass at a point taken
to shrink as the deviation there does.
"""

from collections.abc import Callable

import numpy as np

from surrogate.analysis.tails.estimate import Tail
from surrogate.analysis.tails.sampling import systematic
from surrogate.arrays import Floats, unseen

_CANDIDATES = 192
_MOST_PENDING = 64


def limit_state_runs(
    tail: Tail,
    count: int,
    taken: Floats,
    pending: Floats,
    worth: Callable[[Floats], Floats],
    rng: np.random.Generator,
) -> Floats:
    """The codes of up to `count` runs that repeat none `taken`, allowing for those `pending`.

    `worth` gives a factor on the gain of a run at any codes, such as its chance of not crashing.
    """
    state = tail.state
    logs = tail.log_doubtful
    size = max(_CANDIDATES, 4 * count)
    # Where all is sure, the least sure points are run all the same, as a check.
    cut = np.partition(logs, -size // 8)[-size // 8]
    doubt = np.exp(np.minimum(logs - cut, 0) if logs.max() - cut > 10 else logs - logs.max())
    rows, masses = np.unique(systematic(doubt, size, rng), return_counts=True)
    codes = state.normal.codes(tail.sample.points[rows])
    open_ = np.isin(np.arange(len(rows)), unseen(codes, taken)) & state.normal.allows(codes)
    factors = worth(codes)
    both = np.vstack([codes, pending[-_MOST_PENDING:]])
    deciders = tail.certainty.decider[rows]
    beliefs = [
        _Belief(
            quantity.covariance(both), quantity.spread(both[:1]).noise_variance[0], masses * own
        )
        for k, quantity in enumerate(state.quantities)
        if (own := deciders == k).any()
    ]
    picks: list[int] = []
    for place in range(len(codes), len(both)):
        for belief in beliefs:
            belief.observe(place)
    for _ in range(min(count, open_.sum())):
        gains = sum((belief.gains() for belief in beliefs), np.full(len(codes), 1e-12))
        picks.append(int(np.argmax(np.where(open_, gains * factors, -1))))
        open_[picks[-1]] = False
        for belief in beliefs:
            belief.observe(picks[-1])
    return codes[picks]


class _Belief:
    """One quantity's errors at pending runs, and at candidates that hold `masses` of doubt."""

    def __init__(self, covariance: Floats, noise: float, masses: Floats) -> None:
        self._covariance = covariance
        self._noise = noise + 1e-9 * abs(covariance.diagonal()).max() + 1e-300
        self._masses = masses
        self._first = np.maximum(covariance.diagonal()[: len(masses)], 0) + 1e-300

    def gains(self) -> Floats:
        count = len(self._masses)
        covariance = self._covariance[:count, :count]
        now = np.maximum(covariance.diagonal(), 0)
        after = np.maximum(now - covariance**2 / (now[:, None] + self._noise), 0)
        return np.asarray((np.sqrt(now) - np.sqrt(after)) @ (self._masses / np.sqrt(self._first)))

    def observe(self, place: int) -> None:
        column = self._covariance[place]
        variance = max(column[place], 0) + self._noise
        self._covariance = self._covariance - np.outer(column, column / variance)
