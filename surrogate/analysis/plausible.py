"""How far the truth may lie from an emulator, at many points at once."""

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.response import Component
from surrogate.models.protocol import Axis, Separable


def plausible_values(
    component: Component, axes: tuple[Axis, ...], x: Floats, count: int, rng: np.random.Generator
) -> Floats:
    """(points, count): whole functions, any of which could be the truth."""
    model = component.model
    if isinstance(model, Separable):
        return np.hstack(
            [function(x) for function in model.draws(axes, count, component.scale, rng)]
        )
    return model.mean(x)[:, None] + component.scale * model.deviations(x, count, rng)
