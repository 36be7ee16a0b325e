"""What a search cannot do with conditional inputs, refused before any run."""

from collections.abc import Collection, Iterable

from surrogate.errors import InputError, listing
from surrogate.space.inputs import Uncertain
from surrogate.space.space import Space, conditions_of


def require_searchable(space: Space, fixed: Collection[str]) -> None:
    """A decision must settle which of its own inputs are idle."""
    for name, condition in conditions_of(space).items():
        if isinstance(space[name], Uncertain):
            continue
        if uncertain := [other for other in condition.names if isinstance(space[other], Uncertain)]:
            raise InputError(
                f"Whether {name!r} is idle depends on {listing(uncertain)}, which is Uncertain, so"
                " no decision can say. Drop its when, and let the simulator ignore it."
            )
        free = [other for other in condition.names if other not in fixed]
        if name in fixed and free:
            raise InputError(
                f"fixed holds {name!r}, which is active only where {condition.text!r}. Fix"
                f" {listing(free)} too, or make {name!r} a Choice of one value."
            )


def require_defined(space: Space, goal: str, names: Iterable[str]) -> None:
    """An objective needs a value at every point."""
    if conditional := [name for name in names if name in conditions_of(space)]:
        raise InputError(
            f"The goal {goal!r} reads {conditional[0]!r}, which has no value while it is idle."
            " Have the simulator return that goal as an output."
        )
