"""Points that follow the inputs' distributions, within the region that the constraints allow."""

import itertools
import math
from functools import lru_cache

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.designs.feeding import fed, repaired_in_cases
from surrogate.designs.polytope import Polytope, polytope_of
from surrogate.designs.starvation import Starvation, cases_of, find_starvation
from surrogate.errors import InputError
from surrogate.space.inputs import Choice, level_codes
from surrogate.space.space import (
    Space,
    constraint_texts,
    drawn,
    feasible,
    point_count,
    settled,
    violations,
)

_MOST_TRIALS = 1 << 20
_MOST_WALKED = 1 << 15
_MOST_LISTED = 1 << 16
_THIN_SHARE = 0.01
_PILOT = 2048
_PILOT_FOR_A_LABEL = 64  # so that chance never makes a label look starved


def sobol_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """The first points of a scrambled Sobol' sequence in the unit cube."""
    from scipy.stats import qmc

    power = math.ceil(math.log2(max(count, 1)))
    return np.asarray(qmc.Sobol(dimensions, rng=rng).random_base2(power)[:count])


def every_point(space: Space) -> Floats | None:
    """The codes of all feasible points, where there are few enough to list."""
    if point_count(space) > _MOST_LISTED:
        return None
    codes: Floats = np.array(list(itertools.product(*map(level_codes, space))))
    codes = codes[(codes == settled(space, codes)).all(axis=1)]
    if not (allowed := feasible(space, codes)).any():
        raise too_thin(space)
    return np.asarray(codes[allowed])


def thin_polytope(space: Space) -> Polytope | None:
    """The region of the linear constraints, if drawing from the box would seldom hit it."""
    polytope = polytope_of(space) if space.constraints else None
    if polytope is None:
        return None
    points = np.random.default_rng(0).random((_PILOT, len(polytope.columns)))
    share = (points @ polytope.walls.T <= polytope.limits).all(axis=1).mean()
    if not len(polytope.planes) and share > _THIN_SHARE:
        return None
    if polytope.centre is None:
        raise too_thin(space)
    return polytope


@lru_cache(maxsize=16)
def starvation_of(space: Space) -> Starvation:
    """The labels and whole numbers to which the constraints leave little or no room."""
    cases = cases_of(space)
    if not cases:
        return Starvation({}, {}, [])
    labels = max((item.levels for item in space if isinstance(item, Choice)), default=0)
    size = max(_PILOT, _PILOT_FOR_A_LABEL * min(labels, len(cases)))
    return find_starvation(space, cases, _by_volume(space, size, np.random.default_rng(0), False))


def repaired(space: Space, codes: Floats, free: Mask) -> Floats:
    """Points moved to where no search would go by chance: onto equalities, into starved labels.

    Idle inputs come back at rest.
    """
    if not space.constraints:
        return settled(space, codes)
    polytope = polytope_of(space)
    if polytope and len(polytope.planes):
        codes = polytope.onto_planes(codes, free)
    return settled(space, repaired_in_cases(space, starvation_of(space), codes, free))


def feasible_sample(
    space: Space, count: int, rng: np.random.Generator, independent: bool = False
) -> Floats:
    """Feasible points that follow the inputs' distributions.

    A label that the constraints starve keeps the share that it has in the box.

    Args:
        space: the space to sample.
        count: how many points. A thin region that is not linear gives fewer.
        rng: the source of randomness.
        independent: True for independent draws, in place of quasi-random ones.

    Returns:
        Their codes. Idle inputs are at rest, as in the codes of runs.
    """
    return settled(space, latent_sample(space, count, rng, independent))


def latent_sample(
    space: Space, count: int, rng: np.random.Generator, independent: bool = False
) -> Floats:
    """The same, with a draw for each idle input too: a change to its switch may wake it."""
    starvation = starvation_of(space)
    codes: Floats = np.empty((0, len(space)))
    if starvation.has_volume:
        codes = _by_volume(space, count, rng, independent)
    if starvation.starved and count:
        size = len(codes) or count
        unit = (
            rng.random((size, len(space))) if independent else sobol_points(size, len(space), rng)
        )
        wanted = drawn(space, unit)
        if not len(codes):  # then only the starved cases have any points
            cases = list(starvation.starved)
            for row in np.flatnonzero(~starvation.held(wanted).any(axis=1)):
                case = cases[rng.integers(len(cases))]
                wanted[row, case.columns] = case.codes
        starved = starvation.held(wanted).any(axis=1)
        wanted[starved] = fed(space, starvation, wanted[starved], rng)
        wanted[~starved] = codes[: (~starved).sum()]
        codes = wanted
    if count and not len(codes):
        raise too_thin(space)
    return codes


def _by_volume(space: Space, count: int, rng: np.random.Generator, independent: bool) -> Floats:
    """Draws from the box, or from its linear constraints' region, less the infeasible ones."""
    from scipy.stats import qmc

    polytope = thin_polytope(space)
    sequence = qmc.Sobol(len(space), rng=rng)
    found: list[Floats] = [np.empty((0, len(space)))]
    size = 1 << math.ceil(math.log2(max(count, 2)))
    tried = 0
    most = max(_MOST_WALKED if polytope else _MOST_TRIALS, 16 * count)
    while sum(map(len, found)) < count and tried < most:
        trials = drawn(
            space, rng.random((size, len(space))) if independent else sequence.random(size)
        )
        trials = polytope.sample(trials, rng) if polytope else trials
        found.append(trials[feasible(space, trials)])
        tried += size
        size = max(min(tried, 1 << 15), size)
    return np.vstack(found)[:count]


def too_thin(space: Space) -> InputError:
    trials = drawn(space, sobol_points(4096, len(space), np.random.default_rng(0)))
    shares = (violations(space, trials) == 0).mean(axis=0)
    ranked = sorted(zip(shares.tolist(), constraint_texts(space), strict=True))
    detail = "; ".join(f"{text!r} allows {share:.2%} of it" for share, text in ranked)
    return InputError(
        f"The constraints leave too little of the box to sample: {detail}. Loosen them or narrow "
        "the ranges. Only a linear expression may be an equality (==) or leave just a sliver."
    )
