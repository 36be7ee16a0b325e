"""A space's inputs as the models see them, and as integrals over it must."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.protocol import Axis
from surrogate.space.inputs import domain, is_unordered
from surrogate.space.partition import partition
from surrogate.space.scaling import scaled
from surrogate.space.space import Space, conditions_of, resting_codes


@dataclass(frozen=True, kw_only=True)
class SlicedAxis(Axis):
    """An axis of a space that conditions cut into boxes.

    Attributes:
        within: (boxes, nodes), which nodes each box holds.
        idle: (boxes,), where the models see `resting` in place of every node.
        resting: (1,), that feature.
    """

    within: Mask
    idle: Mask
    resting: Floats

    def in_each_box(self, at_nodes: Floats, at_rest: Floats) -> Floats:
        """(nodes, boxes * terms), from terms' factors at the nodes and at rest."""
        boxes = zip(self.within, self.idle, strict=True)
        return np.hstack([held[:, None] * (at_rest if idle else at_nodes) for held, idle in boxes])


def axes_of(space: Space) -> tuple[Axis, ...]:
    rules = ((item, *domain(item).quadrature()) for item in space)
    return tuple(
        Axis(scaled(v, domain(item).scaling), w, is_unordered(item)) for item, v, w in rules
    )


def is_integrable(space: Space) -> bool:
    """Whether `integration_axes` allows for the idle inputs, so that indices can be exact."""
    return not conditions_of(space) or partition(space) is not None


def integration_axes(space: Space) -> tuple[Axis, ...]:
    slices = partition(space) if conditions_of(space) else None
    if slices is None:
        return axes_of(space)
    return tuple(
        SlicedAxis(
            scaled(part.codes, domain(item).scaling),
            part.weights,
            is_unordered(item),
            within=part.within,
            idle=part.idle,
            resting=scaled(np.array([code]), domain(item).scaling),
        )
        for item, part, code in zip(space, slices, resting_codes(space), strict=True)
    )
