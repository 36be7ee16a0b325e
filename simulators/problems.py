"""Standard optimisation problems, with their known optima. Every output is minimised.

`PROBLEMS[name]` holds `simulate`, `space`, `minimize`, `subject_to`, and `optimum`: the least
value, or a dense sample of the true front, where it is known. `hidden` scatters a problem's inputs
among inert ones.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import moocore
import numpy as np
from numpy.typing import NDArray

import surrogate as sg

from .functions import Value, box, cube


@dataclass(frozen=True)
class Problem:
    simulate: Callable[..., dict[str, Value]]
    space: sg.Space
    minimize: list[str]
    optimum: float | NDArray[Any] | None = None
    subject_to: list[str] = field(default_factory=list)


def hidden(problem: Problem, count: int, seed: int = 0) -> Problem:
    """The same problem among `count` inputs in all, in a shuffled order."""
    inputs = [
        *problem.space,
        *(sg.Real(f"inert{j}", 0, 1) for j in range(count - len(problem.space))),
    ]
    space = sg.Space(*(inputs[j] for j in np.random.default_rng(seed).permutation(count)))
    return replace(
        problem,
        space=space,
        simulate=lambda **x: problem.simulate(**{n: x[n] for n in problem.space.names}),
    )


def _zdt(shape: Callable[[Value, Value], Value]) -> Problem:
    def simulate(x1: Value, **others: Value) -> dict[str, Value]:
        g = 1 + 9 * sum(others.values()) / len(others)
        return {"f1": x1, "f2": g * shape(x1, x1 / g)}

    x = np.linspace(0, 1, 2001) ** 2
    front = np.column_stack([x, shape(x, x)])
    return Problem(simulate, cube(6), ["f1", "f2"], front[moocore.is_nondominated(front)])


def dtlz2(x1: Value, x2: Value, **others: Value) -> dict[str, Value]:
    radius = 1 + sum((x - 0.5) ** 2 for x in others.values())
    up = x1 * np.pi / 2
    around = x2 * np.pi / 2
    flat = radius * np.cos(up)
    return {"f1": flat * np.cos(around), "f2": flat * np.sin(around), "f3": radius * np.sin(up)}


def _octant() -> NDArray[Any]:
    steps = np.linspace(0, 1, 150)
    a, b = (grid.ravel() for grid in np.meshgrid(steps, steps))
    return np.column_stack(list(dtlz2(a, b).values()))


def branin(x1: Value, x2: Value) -> dict[str, Value]:
    valley = x2 - 5.1 * x1**2 / (4 * np.pi**2) + 5 * x1 / np.pi - 6
    return {"y": valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(x1) + 10}


_HARTMANN_DEPTHS = np.array([1, 1.2, 3, 3.2])
_HARTMANN_STEEPNESS = np.array(
    [
        [10, 3, 17, 3.5, 1.7, 8],
        [0.05, 10, 17, 0.1, 8, 14],
        [3, 3.5, 1.7, 10, 17, 8],
        [17, 8, 0.05, 10, 0.1, 14],
    ]
)
_HARTMANN_CENTRES = 1e-4 * np.array([
    [1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
    [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381],
])  # fmt: skip


def hartmann6(**x: Value) -> dict[str, Value]:
    point = np.stack([x[f"x{j}"] for j in range(1, 7)], axis=-1)[..., None, :]
    return {
        "y": (
            -np.exp(-(_HARTMANN_STEEPNESS * (point - _HARTMANN_CENTRES) ** 2).sum(axis=-1))
            @ _HARTMANN_DEPTHS
        )
    }


def four_bar_truss(a1: Value, a2: Value, a3: Value, a4: Value) -> dict[str, Value]:
    """The volume of a truss and the displacement of its joint, from its bars' areas."""
    root = np.sqrt(2)
    return {
        "volume": 200 * (2 * a1 + root * a2 + root * a3 + a4),
        "displacement": 0.01 * (2 / a1 + 2 * root / a2 - 2 * root / a3 + 2 / a4),
    }


def welded_beam(weld: Value, length: Value, height: Value, width: Value) -> dict[str, Value]:
    """The cost and deflection of a beam welded to a wall, with the stresses that limit it."""
    direct = 6000 / (np.sqrt(2) * weld * length)
    radius = np.hypot(length, weld + height) / 2
    inertia = np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    twisting = 6000 * (14 + length / 2) * radius / inertia
    return {
        "cost": 1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length),
        "deflection": 2.1952 / (height**3 * width),
        "shear": np.sqrt(direct**2 + twisting**2 + length * direct * twisting / radius),
        "bending": 504_000 / (height**2 * width),
        "buckling_load": 64_746.022 * (1 - 0.0282346 * height) * height * width**3,
    }


def kursawe(x1: Value, x2: Value, x3: Value) -> dict[str, Value]:
    """Rough in its second objective, with a front in pieces."""
    return {
        "f1": -10 * (np.exp(-0.2 * np.hypot(x1, x2)) + np.exp(-0.2 * np.hypot(x2, x3))),
        "f2": sum(np.abs(x) ** 0.8 + 5 * np.sin(x**3) for x in (x1, x2, x3)),
    }


_BEAM = box(weld=(0.125, 5), length=(0.1, 10), height=(0.1, 10), width=(0.125, 5))

PROBLEMS = {
    "zdt1": _zdt(lambda _, ratio: 1 - np.sqrt(ratio)),
    "zdt2": _zdt(lambda _, ratio: 1 - ratio**2),
    "zdt3": _zdt(lambda x, ratio: 1 - np.sqrt(ratio) - ratio * np.sin(10 * np.pi * x)),
    "dtlz2": Problem(dtlz2, cube(6), ["f1", "f2", "f3"], _octant()),
    "branin": Problem(branin, box(x1=(-5, 10), x2=(0, 15)), ["y"], 5 / (4 * np.pi)),
    "hartmann6": Problem(hartmann6, cube(6), ["y"], -3.32236801141551),
    "kursawe": Problem(kursawe, cube(3, -5, 5), ["f1", "f2"]),
    "four_bar_truss": Problem(
        four_bar_truss,
        box(a1=(1, 3), a2=(2**0.5, 3), a3=(2**0.5, 3), a4=(1, 3)),
        ["volume", "displacement"],
    ),
    "welded_beam": Problem(
        welded_beam,
        sg.Space(*_BEAM, constraints=["weld <= width"]),
        ["cost", "deflection"],
        subject_to=["shear <= 13600", "bending <= 30000", "buckling_load >= 6000"],
    ),
}
