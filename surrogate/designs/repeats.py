"""Spaces whose inputs are all discrete, where draws from the distributions repeat themselves.

A design of distinct points then holds too many of the rare values.
"""

import numpy as np

from surrogate.arrays import first_of_each
from surrogate.designs.feasible import feasible_sample
from surrogate.errors import listing, warn
from surrogate.space.distributions import is_discrete
from surrogate.space.inputs import Uncertain, is_log
from surrogate.space.space import Space

# Fewer repeats than this, in number or as a share, bend a mean by less than its standard error.
_FEW_REPEATS = 5
_SMALL_SHARE = 0.1
_MOST_TRIED = 1 << 16


def has_likely_points(space: Space) -> bool:
    """Whether points repeat, some more often than others."""
    uncertain = [item for item in space if isinstance(item, Uncertain)]
    counted = [item for item in uncertain if is_discrete(item.distribution)]
    uneven = counted or any(item.when or is_log(item) for item in space)
    return bool(uneven) and all(item.levels or item.when or item in counted for item in space)


def warn_of_rare_values(space: Space, count: int) -> None:
    """Warn if `count` distinct points cannot follow the distributions."""
    if not has_likely_points(space):
        return
    draws = feasible_sample(space, min(count, _MOST_TRIED), np.random.default_rng(0), True)
    if len(draws) - len(first_of_each(draws)) >= max(_FEW_REPEATS, _SMALL_SHARE * len(draws)):
        uneven = [i for i in space if isinstance(i, Uncertain) or i.when or is_log(i)]
        names = listing(item.name for item in uneven)
        warn(
            f"No point is repeated, so these {count:,} hold more of the rare values of {names} than"
            " their distributions do. That suits an emulator, but not a mean of the runs. For a"
            " true sample, use sg.design(space, n, 'random')."
        )
