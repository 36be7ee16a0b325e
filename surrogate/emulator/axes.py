"""A space's inputs as the models see them."""

from surrogate.models.protocol import Axis
from surrogate.space.inputs import domain, is_unordered
from surrogate.space.scaling import scaled
from surrogate.space.space import Space


def axes_of(space: Space) -> tuple[Axis, ...]:
    rules = ((item, *domain(item).quadrature()) for item in space)
    return tuple(
        Axis(scaled(v, domain(item).scaling), w, is_unordered(item)) for item, v, w in rules
    )
