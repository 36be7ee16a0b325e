"""NSGA-II (Deb et al., 2002), by pymoo."""

from dataclasses import dataclass

import numpy as np
from pymoo.algorithms.moo import nsga2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.core.termination import NoTermination
from pymoo.operators.mutation.pm import PM

import surrogate as sg

from .cube import first_points, snapped

_COSTLY_POPULATION = 20  # so that a simulator's small budget still gives some generations
_LEAST_POPULATION = 8
_MOST_POPULATION = 80
_GENERATIONS = 10  # that the budget should allow
_MUTATION_INDEX = 15  # the lower it is, the further a polynomial mutation moves


@dataclass(frozen=True)
class NSGA2:
    """The genetic algorithm NSGA-II, which is the default optimizer.

    Args:
        population: by default 20 on the simulator itself. On an emulator it is a tenth of the
            evaluations, from 8 to 80.
        evaluations: how many predictions each search of an emulator may use.
    """

    population: int | None = None
    evaluations: int = 1000

    def search(self, problem: sg.Problem, seed: int) -> None:
        """Search until the problem's budget is spent. The problem keeps what was evaluated.

        Args:
            problem: the unit cube to search, and the function that scores its points.
            seed: the same seed gives the same search.
        """
        rng = np.random.default_rng(seed)
        size = self.population or _default_population(problem)
        labels = np.array([not variable.ordered for variable in problem.variables])
        shape = PymooProblem(
            n_var=len(labels), n_obj=problem.objectives, n_ieq_constr=1, xl=0, xu=1
        )
        algorithm = nsga2.NSGA2(
            size,
            sampling=first_points(problem, size, rng),
            mutation=PM(eta=_MUTATION_INDEX),
            eliminate_duplicates=False,
        )
        algorithm.setup(shape, seed=seed, termination=NoTermination())
        while problem.remaining:
            offspring = algorithm.ask()[: problem.remaining]
            points = offspring.get("X")
            # A small mutation cannot leave a label's cell, and no label is nearer than another.
            jumps = (
                labels & (rng.random(points.shape) < 0.5 / len(labels)) & algorithm.is_initialized
            )
            points = snapped(problem, np.where(jumps, rng.random(points.shape), points))
            objectives, violation = problem.evaluate(points)
            offspring.set(X=points, F=objectives, G=violation[:, None], CV=violation[:, None])
            algorithm.tell(infills=offspring)


def _default_population(problem: sg.Problem) -> int:
    if problem.costly:
        return _COSTLY_POPULATION
    return min(_MOST_POPULATION, max(problem.budget // _GENERATIONS, _LEAST_POPULATION))
