"""The checks that every optimizer must pass, a third party's too."""

import random
from collections.abc import Callable
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError
from surrogate.optimization.problem import (
    Optimizer,
    Problem,
    Region,
    Score,
    as_optimizer,
    evaluated,
)
from surrogate.space.inputs import Choice, Integer, Real
from surrogate.space.space import Space, feasible, to_points

_SPACE = Space(
    Real("real", -2, 3),
    Real("log", 0.01, 100, log=True),
    Integer("whole", -3, 4),
    Choice("label", ["a", "b", "c"]),
    Real("held", 0, 1),
    constraints=["real <= whole + 1"],
)
_HELD = np.array([0, 1, 0, 0, 0.3])
_BUDGET = 203  # no round number, so that the last batch is a short one


def _bowl(codes: Floats) -> Floats:
    real, log, whole, label, _ = codes.T
    return np.asarray((real - 1) ** 2 + np.log10(log) ** 2 + (whole - 2) ** 2 / 4 + (label != 1))


def _one(codes: Floats) -> tuple[Floats, Floats]:
    return _bowl(codes)[:, None], np.maximum(codes[:, 1] - 10, 0)


def _three(codes: Floats) -> tuple[Floats, Floats]:
    return np.column_stack([_bowl(codes), codes[:, 0], -codes[:, 2]]), np.zeros(len(codes))


def _hopeless(codes: Floats) -> tuple[Floats, Floats]:
    return np.zeros((len(codes), 1)), np.ones(len(codes))


def _search(
    optimizer: Optimizer,
    score: Score,
    budget: int = _BUDGET,
    seed: int = 0,
    active: int = 4,
    starts: int = 0,
) -> tuple[Floats, Floats, Floats]:
    known = np.tile(_HELD, (starts, 1))
    problem = Problem(
        Region(_SPACE, np.arange(active), _HELD),
        score,
        score(_HELD[None])[0].shape[1],
        budget,
        known,
    )
    optimizer.search(problem, seed)
    codes, objectives, violation = evaluated(problem)
    _require(len(codes) > 0, "it evaluated nothing")
    _require(bool((codes[:, active:] == _HELD[active:]).all()), "it moved a held input")
    _require(
        bool(feasible(_SPACE, codes[violation <= 0]).all()), "it broke a constraint between inputs"
    )
    kinds = {tuple(map(type, point.values())) for point in to_points(_SPACE, codes)}
    _require(kinds == {(float, float, int, str, float)}, "an input lost its type")
    return codes, objectives, violation


def _require(holds: bool, failure: str) -> None:
    if not holds:
        raise InputError(failure)


def _repeats_itself(optimizer: Optimizer) -> None:
    def global_state() -> Any:
        legacy: Any = np.random.get_state()  # noqa: NPY002
        return random.getstate(), legacy[1].tobytes(), legacy[2]

    before = global_state()
    first, again = (_search(optimizer, _one, 60)[0] for _ in range(2))
    _require(np.array_equal(first, again), "the same seed gave other points")
    _require(global_state() == before, "it touched the global random state")


def _finds_the_optimum(optimizer: Optimizer) -> None:
    # A random point scores 8 or so, and one in 25 is feasible and below 1.5.
    _, objectives, violation = _search(optimizer, _one)
    _require(
        objectives[violation <= 0].min(initial=np.inf) < 1.5, "it came nowhere near the optimum"
    )


_CHECKS: dict[str, Callable[[Optimizer], object]] = {
    "mixed inputs under constraints": _finds_the_optimum,
    "seeds": _repeats_itself,
    "three objectives": lambda optimizer: _search(optimizer, _three, 61),
    "a single input": lambda optimizer: _search(optimizer, _one, 31, active=1),
    "known starting points": lambda optimizer: _search(optimizer, _one, 31, starts=100),
    "nothing feasible": lambda optimizer: _search(optimizer, _hopeless, 61),
    "tiny budgets": lambda optimizer: [_search(optimizer, _one, budget) for budget in (1, 2, 7)],
}


def check_optimizer(optimizer: Any) -> list[str]:
    """Check an optimizer's bounds, types, constraints, held inputs, seeds and budgets.

    Args:
        optimizer: anything that `optimize` takes as one.

    Returns:
        The names of the checks that it passed.

    Raises:
        InputError: it failed some, which the message lists.

    Examples:
        >>> "seeds" in sg.check_optimizer("harmony")
        True
    """
    optimizer = as_optimizer(optimizer)
    failures = []
    for name, check in _CHECKS.items():
        try:
            check(optimizer)
        except Exception as error:
            failures.append(f"{name}: {error if isinstance(error, InputError) else repr(error)}")
    if failures:
        raise InputError("The optimizer breaks the contract.\n" + "\n".join(failures))
    return list(_CHECKS)
