"""A region that only Python can test, as a decision tree that the page can follow."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.designs.feasible import sobol_points
from surrogate.emulator.state import State
from surrogate.space.space import Space, from_unit, settled

_POINTS = 8192  # to learn from
_HELD_OUT = 2048
_MOST_LEAVES = 500
_DEEPEST = 40


class Region(NamedTuple):
    """A `tree` is true, false, or [input, threshold, the tree up to it, the tree above it].

    `agreement` is the share of held-out points that it gets right, inside or outside, whichever
    is less.
    """

    tree: Any
    agreement: float


def learnt_region(space: Space, inside: Callable[[Floats], Mask], names: Collection[str]) -> Region:
    """`inside` takes codes, and depends on the inputs of these names alone."""
    from sklearn.tree import DecisionTreeClassifier

    rng = np.random.default_rng(0)
    unit = np.vstack([sobol_points(_POINTS, len(space), rng), rng.random((_HELD_OUT, len(space)))])
    codes = settled(space, from_unit(space, unit))
    truth = inside(codes)
    # Ranks, since scikit-learn's trees round their inputs to single precision.
    values, ranks = zip(*(np.unique(c, return_inverse=True) for c in codes.T), strict=True)
    x = np.column_stack(ranks) * [name in names for name in space.names]
    model = DecisionTreeClassifier(max_leaf_nodes=_MOST_LEAVES, max_depth=_DEEPEST, random_state=0)
    nodes = model.fit(x[:_POINTS], truth[:_POINTS]).tree_

    def tree(node: int) -> Any:
        if nodes.children_left[node] < 0:
            return bool(model.classes_[nodes.value[node].argmax()])
        j = int(nodes.feature[node])
        rank = int(nodes.threshold[node])
        below, above = map(tree, (nodes.children_left[node], nodes.children_right[node]))
        return [j, float(values[j][rank : rank + 2].mean()), below, above]

    held = truth[_POINTS:]
    right = model.predict(x[_POINTS:]) == held
    return Region(tree(0), min(float(right[held == side].mean()) for side in np.unique(held)))


def blind_spot_data(state: State) -> Iterator[dict[str, Any]]:
    """Where some outputs have no result: gaps in single inputs, and a region where runs fail."""
    distinct = {id(spots): spots for spots in state.blind_spots.values() if spots}
    space = state.space
    for spots in distinct.values():
        failing = spots.failing and learnt_region(space, spots.failing, space.names).tree
        ends = [[end if np.isfinite(end) else None for end in (g.low, g.high)] for g in spots.gaps]
        yield {
            "outputs": [name for name, own in state.blind_spots.items() if own is spots],
            "gaps": [[gap.column, *own] for gap, own in zip(spots.gaps, ends, strict=True)],
            "failing": failing or False,
        }
