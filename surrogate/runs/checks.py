"""What is checked of a simulator before any run.

A class that knows more than its signature tells, as a Command does, registers its own checks.
"""

import inspect
from functools import partial, singledispatch
from typing import TYPE_CHECKING

from surrogate.errors import InputError, listing

if TYPE_CHECKING:  # workers should not pay for pandas
    from surrogate.space.space import Space


@singledispatch
def is_stochastic(simulator: object, space: "Space") -> bool:
    """Whether it takes a seed. Raises if it cannot be called with these inputs."""
    if not callable(simulator):
        raise InputError(f"The simulator must be a function or an sg.Command, not {simulator!r}.")
    names = space.names
    try:
        signature = inspect.signature(simulator)
    except (TypeError, ValueError):  # compiled functions may not tell
        return False
    fixed = isinstance(simulator, partial) and "seed" in simulator.keywords
    stochastic = "seed" in signature.parameters and "seed" not in names and not fixed
    try:
        signature.bind(**dict.fromkeys([*names, "seed"] if stochastic else names))
    except TypeError as error:
        raise InputError(
            f"The simulator cannot be called with the inputs {listing(names)} as keywords: "
            f"{error}. It takes {listing(signature.parameters) or 'nothing'}. Make the names agree."
        ) from error
    return stochastic


def checks_its_own_inputs(simulator: object) -> bool:
    return is_stochastic.dispatch(type(simulator)) is not is_stochastic.dispatch(object)


@singledispatch
def require_installed(simulator: object) -> None:
    """Raise if it needs a program that this machine lacks."""
