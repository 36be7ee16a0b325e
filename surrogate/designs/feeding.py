"""Giving starved labels their points: in a sample, in a design, and among a search's candidates."""

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.designs.polytope import polytope_of
from surrogate.designs.repair import adjustable, allowed, brought_in, nearer, stirred
from surrogate.designs.starvation import Starvation
from surrogate.space.space import Space, drawn, feasible

_REDRAWS = 4  # of a point's other labels, which may have been what ruled it out


def fed(space: Space, starvation: Starvation, wanted: Floats, rng: np.random.Generator) -> Floats:
    """A feasible point for each of these draws from the box, in the same starved case."""
    held = starvation.held(wanted)
    movable = adjustable(space) & ~held
    polytope = polytope_of(space)
    starts = wanted.copy()
    codes = wanted.copy()
    rows = np.arange(len(wanted))
    for attempt in range(_REDRAWS):
        fresh = drawn(space, rng.random(starts[rows].shape)) if attempt else wanted
        if polytope is not None and len(polytope.planes) and polytope.centre is not None:
            fresh = polytope.sample(fresh, rng)  # a projection would crowd a mixture's edges
        starts[rows] = np.where(held[rows], wanted[rows], fresh)
        codes[rows] = brought_in(space, starts[rows], movable[rows], rng)
        rows = rows[~feasible(space, codes[rows])]
        if not len(rows):
            break
    everything = np.ones(len(space), dtype=bool)
    codes[rows] = _like_examples(space, starvation, codes[rows], everything, rng)
    return stirred(space, codes, movable & (codes != starts), rng)


def repaired_in_cases(space: Space, starvation: Starvation, codes: Floats, free: Mask) -> Floats:
    """The points, with the infeasible ones of starved cases repaired by their `free` inputs."""
    held = starvation.held(codes)
    rows = np.flatnonzero(held.any(axis=1))
    rows = rows[~feasible(space, codes[rows])]
    if not len(rows):
        return codes
    rng = np.random.default_rng(0)  # the same points must always get the same repair
    codes = codes.copy()
    codes[rows] = brought_in(space, codes[rows], adjustable(space) & free & ~held[rows], rng)
    rows = rows[~feasible(space, codes[rows])]
    codes[rows] = _like_examples(space, starvation, codes[rows], adjustable(space) & free, rng)
    return codes


def _like_examples(
    space: Space, starvation: Starvation, codes: Floats, free: Mask, rng: np.random.Generator
) -> Floats:
    """The last resort: each point takes what it must from a known feasible point of its case."""
    result = codes.copy()
    for case, examples in starvation.starved.items():
        rows = np.flatnonzero(case.holds(codes) & ~feasible(space, result))
        trials = np.where(free, rng.choice(examples, len(rows)), codes[rows])
        fits = allowed(space, trials)
        result[rows[fits]] = nearer(space, trials[fits], codes[rows[fits]])
    return result


def with_every_label(
    starvation: Starvation, design: Floats, taken: Floats, rng: np.random.Generator
) -> Floats:
    """The design, with a point changed for each starved or scarce case that it and `taken` miss.

    A case too small a part of the box to be due a point gets none.
    """
    design = design.copy()
    rare = starvation.starved | starvation.scarce
    for case, examples in rare.items():
        points = np.vstack([taken, design])
        if case.holds(points).any() or len(points) * case.share < 1:
            continue
        # A point may go only if it is not the last of its own levels.
        levels = points[:, case.columns]
        _, group, sizes = np.unique(levels, axis=0, return_inverse=True, return_counts=True)
        spare = sizes[group.ravel()] > 1
        for other in rare:
            spare &= ~other.holds(points) | (other.holds(points).sum() > 1)
        places = np.flatnonzero(spare[len(taken) :])
        if len(places):
            design[places[-1]] = rng.choice(examples)
    return design
