"""A space with conditional inputs, cut into boxes within each of which the same inputs are idle.

An integral over the space is then a sum of integrals over independent inputs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Ints, Mask
from surrogate.space import distributions
from surrogate.space.inputs import Input, Uncertain, domain
from surrogate.space.logic import Comparison, clause_of, comparisons_in
from surrogate.space.space import Space, conditions_of, idle, resting_codes

_MOST_BOXES = 16  # an exact index costs their square
_MOST_CELLS = 1 << 14
_PROBES = 4096  # a condition that holds on less of an input's range than one of these is missed
_HALVINGS = 40
_FARTHEST_SCORE = 6.0
_PANELS_A_SCORE = 4


@dataclass(frozen=True)
class Slices:
    """One input's part in each box.

    Attributes:
        codes: its quadrature nodes, placed so that no box ends between two of a panel.
        weights: theirs.
        within: (boxes, nodes), which nodes each box holds.
        idle: (boxes,), whether it is idle there.
    """

    codes: Floats
    weights: Floats
    within: Mask
    idle: Mask


@lru_cache(maxsize=16)
def partition(space: Space) -> tuple[Slices, ...] | None:
    """For each input. None if the conditions make too many boxes, or regions that are no boxes."""
    conditions = conditions_of(space).values()
    tests = [test for condition in conditions for test in comparisons_in(clause_of(condition))]
    rules = []
    classes = []
    for item in space:
        own = [test for test in tests if item.name in test.names]
        joint = any(len(test.names) > 1 for test in own)
        if joint and not _is_counted(item):
            return None
        rules.append(_quadrature(item, own))
        codes = rules[-1][0]
        classes.append(np.arange(len(codes)) if joint else _classes(item, own, codes))
    read = [j for j, numbers in enumerate(classes) if numbers.max() > 0]
    shape = [int(classes[j].max()) + 1 for j in read]
    if math.prod(shape) > _MOST_CELLS:
        return None
    cells = np.tile(resting_codes(space), (math.prod(shape), 1))
    for j, numbers in zip(read, np.indices(shape), strict=True):
        first = np.unique(classes[j], return_index=True)[1]
        cells[:, j] = rules[j][0][first][numbers.ravel()]
    boxes = list(_boxes(idle(space, cells).reshape(*shape, len(space))))
    if len(boxes) > _MOST_BOXES:
        return None
    slices = []
    for j, (codes, weights) in enumerate(rules):
        within = [
            np.isin(classes[j], sides[read.index(j)] if j in read else 0) for sides, _ in boxes
        ]
        resting = np.array([pattern[j] for _, pattern in boxes])
        slices.append(Slices(codes, weights, np.array(within), resting))
    return tuple(slices)


def _boxes(patterns: Mask) -> Iterator[tuple[list[Ints], Mask]]:
    """Each box's classes along every axis but the last, and the pattern that it has throughout."""
    if patterns.ndim == 1:
        yield [], patterns
        return
    groups = np.unique(patterns.reshape(len(patterns), -1), axis=0, return_inverse=True)[1].ravel()
    for group in range(groups.max() + 1):
        members = np.flatnonzero(groups == group)
        for sides, pattern in _boxes(patterns[members[0]]):
            yield [members, *sides], pattern


def _is_counted(item: Input) -> bool:
    """Whether its quadrature lists its values."""
    if isinstance(item, Uncertain):
        return distributions.is_discrete(item.distribution)
    return (item.levels or math.inf) <= len(domain(item).quadrature()[0])


def _classes(item: Input, tests: list[Comparison], codes: Floats) -> Ints:
    """A number that codes share if every comparison treats them alike."""
    columns = {item.name: domain(item).values(codes)}
    truths = np.column_stack([np.zeros(len(codes)), *(test.holds(columns) for test in tests)])
    return np.unique(truths, axis=0, return_inverse=True)[1].ravel()


def _quadrature(item: Input, tests: list[Comparison]) -> tuple[Floats, Floats]:
    """Over normal scores, which suits any distribution, and apart between the thresholds."""
    if not tests or _is_counted(item):
        return domain(item).quadrature()
    cuts = np.clip(special.ndtri(_thresholds(item, tests)), -_FARTHEST_SCORE, _FARTHEST_SCORE)
    pieces = []
    for low, high in pairwise(np.unique([-_FARTHEST_SCORE, *cuts, _FARTHEST_SCORE])):
        panels = math.ceil(_PANELS_A_SCORE * (high - low))
        scores, weights = distributions.gauss_rule(low, high, panels)
        pieces.append([scores, weights * (high - low) * np.exp(-(scores**2) / 2)])
    scores, weights = np.hstack(pieces)
    return domain(item).from_unit(special.ndtr(scores)), weights / weights.sum()


def _thresholds(item: Input, tests: list[Comparison]) -> Floats:
    """The quantiles at which some comparison changes, by bisection."""

    def differ(left: Floats, right: Floats) -> Mask:
        codes = domain(item).from_unit(np.concatenate([left, right]))
        return np.asarray(np.not_equal(*_classes(item, tests, codes).reshape(2, -1)))

    probes = np.linspace(0, 1, _PROBES + 1)
    changing = differ(probes[:-1], probes[1:])
    low = probes[:-1][changing]
    high = probes[1:][changing]
    for _ in range(_HALVINGS if changing.any() else 0):
        middle = (low + high) / 2
        earlier = differ(low, middle)
        low = np.where(earlier, low, middle)
        high = np.where(earlier, middle, high)
    return high
