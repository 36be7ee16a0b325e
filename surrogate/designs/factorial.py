"""Structured designs on the unit scale: grids, factorials and central composites."""

import itertools
import math
from bisect import bisect_right

import numpy as np

from surrogate.arrays import Floats
from surrogate.designs.limits import MAX_STRUCTURED_POINTS, check_design_size
from surrogate.errors import InputError
from surrogate.space.inputs import Choice, Uncertain, domain
from surrogate.space.space import Space

_MOST_BASE_FACTORS = 16
# An uncertain input has no ends, so its low and high levels are these quantiles.
_TAIL = 0.05


def at_levels(space: Space, unit: Floats) -> Floats:
    """Codes, where 0 and 1 stand for each input's low and high level."""
    columns = []
    for item, column in zip(space, unit.T, strict=True):
        columns.append(
            domain(item).from_unit(
                _TAIL + (1 - 2 * _TAIL) * column if isinstance(item, Uncertain) else column
            )
        )
    return np.column_stack(columns)


def _counts(space: Space, levels: int) -> list[int]:
    return [
        item.levels if isinstance(item, Choice) else min(levels, item.levels or levels)
        for item in space
    ]


def grid(space: Space, levels: int) -> Floats:
    """Every combination of evenly spaced levels, and of all labels."""
    counts = _counts(space, levels)
    check_design_size(math.prod(counts), len(space), structured=True)
    return np.array(list(itertools.product(*(np.linspace(0, 1, count) for count in counts))))


def finest_levels(space: Space, points: int) -> int:
    """The most levels, at least 2, whose grid has no more than this many points."""
    # Beyond the limit one more level is enough to be refused.
    options = range(3, min(points, MAX_STRUCTURED_POINTS + 1) + 1)
    return 2 + bisect_right(options, points, key=lambda levels: math.prod(_counts(space, levels)))


def two_level_fraction(factors: int, resolution: int) -> Floats:
    """(runs, factors) of -1 and 1. No product of fewer than `resolution` columns is constant."""
    from pydoe import pbdesign

    if resolution == 4 and factors > 1:
        # Its mirror image lifts a resolution III design to IV.
        half = two_level_fraction(factors - 1, 3)
        half = np.column_stack([half, np.ones(len(half))])
        return np.vstack([half, -half])
    regular = _regular_fraction(factors, resolution)
    for runs in range(4 * (factors // 4 + 1), len(regular), 4) if resolution == 3 else ():
        if any(runs % base == 0 and (runs // base).bit_count() == 1 for base in (12, 20)):
            return np.asarray(pbdesign(runs - 1))[:, :factors]  # Plackett and Burman's
    return regular


def _regular_fraction(factors: int, resolution: int) -> Floats:
    """Each column is a product of base columns: the first that the earlier ones leave free."""
    enough = min(resolution, factors + 2)  # any higher gives the same full factorial
    words = np.arange(1 << _MOST_BASE_FACTORS)
    # For each product, the fewest chosen columns that make it.
    fewest = np.where(words == 0, 0, enough)
    chosen = []
    for _ in range(factors):
        if not (free := fewest >= enough - 1).any():
            raise InputError(
                f"No design of resolution {resolution} for {factors} inputs fits in {len(words):,}"
                " runs."
            )
        chosen.append(int(free.argmax()))
        fewest = np.minimum(fewest, fewest[words ^ chosen[-1]] + 1)
    runs = np.arange(1 << max(chosen, default=0).bit_length())
    check_design_size(len(runs), factors, structured=True)
    return np.asarray(2.0 * (np.bitwise_count(runs[:, None] & np.array(chosen, dtype=int)) % 2) - 1)


def _for_each_label(space: Space, numeric: list[int], coded: Floats) -> Floats:
    """The coded design on the `numeric` inputs, once for each combination of the others' labels."""
    others = [j for j in range(len(space)) if j not in numeric]
    counts = [space.inputs[j].levels or 1 for j in others]
    check_design_size(len(coded) * math.prod(counts), len(space), structured=True)
    blocks = []
    for labels in itertools.product(*(np.linspace(0, 1, count) for count in counts)):
        blocks.append(np.empty((len(coded), len(space))))
        blocks[-1][:, numeric] = (coded + 1) / 2
        blocks[-1][:, others] = labels
    return np.vstack(blocks)


def fractional(space: Space, resolution: int) -> Floats:
    paired = [j for j, item in enumerate(space) if not isinstance(item, Choice) or item.levels == 2]
    return _for_each_label(space, paired, two_level_fraction(len(paired), resolution))


def central_composite(space: Space) -> Floats:
    """A resolution V core, the faces and the middle, so that no point leaves the ranges."""
    numeric = [j for j, item in enumerate(space) if not isinstance(item, Choice)]
    faces = np.eye(len(numeric))
    coded = np.vstack(
        [two_level_fraction(len(numeric), 5), faces, -faces, np.zeros((1, len(numeric)))]
    )
    return _for_each_label(space, numeric, coded)
