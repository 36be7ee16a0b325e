"""Drawing some inputs again, given the others, under the space's copulas and constraints."""

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.designs.feasible import starvation_of, thin_polytope
from surrogate.designs.feeding import repaired_in_cases
from surrogate.space.space import Space, drawn, feasible, to_unit

_MOST_TRIES = 200
_SWEEPS = 6


def redrawn(
    space: Space, codes: Floats, free: Mask, fresh: Floats, rng: np.random.Generator
) -> Floats:
    """`fresh` holds the uniforms to try first. A row with no feasible redraw stays as it is."""
    polytope = thin_polytope(space)
    unit = to_unit(space, codes)
    result = codes.copy()
    rows = np.arange(len(codes))
    for _ in range(_MOST_TRIES):
        trials = np.where(free, drawn(space, np.where(free, fresh, unit[rows]), ~free), codes[rows])
        if polytope is not None:
            trials[:, polytope.columns] = codes[rows][:, polytope.columns]
            trials = polytope.walk(trials, free, rng, _SWEEPS)
        trials = repaired_in_cases(space, starvation_of(space), trials, free)
        allowed = feasible(space, trials)
        result[rows[allowed]] = trials[allowed]
        rows = rows[~allowed]
        if not len(rows):
            break
        fresh = rng.random((len(rows), len(space)))
    return result
