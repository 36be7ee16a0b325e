"""Finding columns of a table that depend on each other."""

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Ints
from surrogate.models.ensembles import one_hot

_STRONG = 0.4  # the share of an input's variance that the others explain
_UNLIKELY = 1e-4
_MOST_ROWS = 3000
_ROWS_FOR_SQUARES = 6  # for each input; with fewer, squared terms would fit anything
_MOST_FOR_JOINT_TEST = 100  # inputs; each takes a regression on all the others


def dependent_columns(x: Floats, labels: Ints) -> list[int]:
    """The inputs that the others predict far better than chance, and the others that do it."""
    x = x[:: len(x) // _MOST_ROWS + 1]
    own = [one_hot(x[:, [j]], labels[[j]]) for j in range(x.shape[1])]
    own = [block - block.mean(axis=0) for block in own]
    curved = len(x) >= _ROWS_FOR_SQUARES * len(own)
    terms = [np.hstack([b, b**2]) if curved and not labels[j] else b for j, b in enumerate(own)]
    varying = [j for j, block in enumerate(own) if np.ptp(block, axis=0).any()]
    found: set[int] = set()
    for j in varying:
        others = [k for k in varying if k != j]
        pairs = [k for k in others if _explains([terms[k]], own[j], len(own) ** 2)]
        if pairs or (
            len(own) <= _MOST_FOR_JOINT_TEST
            and _explains([terms[k] for k in others], own[j], len(own))
        ):
            found.update([j, *pairs])
    return sorted(found)


def _explains(blocks: list[Floats], target: Floats, tests: int) -> bool:
    regressors = np.hstack([np.ones((len(target), 1)), *blocks])
    coefficients, _, rank, _ = np.linalg.lstsq(regressors, target, rcond=1e-9)
    freedom = len(target) - rank
    if rank < 2 or freedom < 2:
        return False
    left = min(((target - regressors @ coefficients) ** 2).sum() / (target**2).sum(), 1)
    chance = special.betainc(freedom / 2, (rank - 1) / 2, left)  # the F test's p-value
    return bool(1 - left * (len(target) - 1) / freedom > _STRONG and chance * tests < _UNLIKELY)
