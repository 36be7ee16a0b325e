"""Problems of one objective, in a form that every library can search."""

import math
from collections.abc import Callable
from contextlib import chdir
from dataclasses import dataclass
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np


@dataclass(frozen=True)
class Landscape:
    """`evaluate` gives the objective and then each constraint, which is met at or below 0."""

    evaluate: Callable[[np.ndarray], np.ndarray]
    low: np.ndarray
    high: np.ndarray
    optimum: float
    constraints: int = 0
    integers: int = 0  # how many of the first inputs are whole numbers
    noise_free: Callable[[np.ndarray], float] | None = None

    @property
    def noisy(self) -> bool:
        return self.noise_free is not None

    def at(self, unit: np.ndarray) -> np.ndarray:
        """The inputs at a point of the unit cube. Whole numbers get equal shares of it."""
        whole = np.arange(len(self.low)) < self.integers
        x = self.low + np.asarray(unit) * (self.high - self.low + whole)
        return np.clip(np.where(whole, np.floor(x), x), self.low, self.high)


def bbob(function: int, inputs: int, instance: int) -> Landscape:
    import ioh

    problem = ioh.get_problem(function, instance, inputs)
    return Landscape(
        lambda x: np.array([problem(x)]), problem.bounds.lb, problem.bounds.ub, problem.optimum.y
    )


def _coco(suite: str, function: int, inputs: int, instance: int) -> Any:
    import cocoex

    # Making a suite also restarts its noise, so that every method meets the same draws.
    problems = cocoex.Suite(suite, f"instances: {instance}", f"dimensions: {inputs}")
    return problems.get_problem(function - 1)


def _best_inputs(problem: Any) -> np.ndarray:
    """COCO tells them only by writing a file into the working directory."""
    with TemporaryDirectory() as folder, chdir(folder):
        problem._best_parameter("print")
        return np.loadtxt("._bbob_problem_best_parameter.txt")


def bbob_mixint(function: int, inputs: int, instance: int) -> Landscape:
    problem = _coco("bbob-mixint", function, inputs, instance)
    return Landscape(
        lambda x: np.array([problem(x)]),
        problem.lower_bounds,
        problem.upper_bounds,
        float(problem(_best_inputs(problem))),
        integers=problem.number_of_integer_variables,
    )


def bbob_noisy(function: int, inputs: int, instance: int) -> Landscape:
    """Functions come in threes that differ only in their noise.

    The third's noise is a constant plus rare outliers, so its median is free of noise.
    """
    third = _coco("bbob-noisy", 3 * math.ceil(function / 3), inputs, instance)

    def noise_free(x: np.ndarray) -> float:
        return float(np.median([third(x) for _ in range(101)]))

    optimum = noise_free(_best_inputs(third))
    problem = _coco("bbob-noisy", function, inputs, instance)
    return Landscape(
        lambda x: np.array([problem(x)]),
        problem.lower_bounds,
        problem.upper_bounds,
        optimum,
        noise_free=noise_free,
    )
