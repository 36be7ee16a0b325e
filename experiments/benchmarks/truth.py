"""Reference answers: indices by sampling the function itself, and fronts by a long search."""

from collections.abc import Callable
from functools import cache

import moocore
import numpy as np
from scipy.stats import qmc

import surrogate as sg
from surrogate.space.inputs import domain
from surrogate_simulators.functions import FUNCTIONS
from surrogate_simulators.problems import PROBLEMS, Problem

# The methods were chosen on the first group. The second was first run after that.
SEEN = list(FUNCTIONS)[:12]
UNSEEN = list(FUNCTIONS)[12:]


def values_at(space: sg.Space, unit: np.ndarray) -> np.ndarray:
    return np.column_stack(
        [domain(item).from_unit(column) for item, column in zip(space, unit.T, strict=True)]
    )


def on_arrays(name: str) -> Callable[[np.ndarray], np.ndarray]:
    function = FUNCTIONS[name]
    return lambda values: function.simulate(
        **dict(zip(function.space.names, values.T, strict=True))
    )


def sampled_indices(
    predict: Callable[[np.ndarray], np.ndarray], space: sg.Space, points: int, seed: int = 0
) -> np.ndarray:
    """(2, inputs): first-order and total, by the estimators that SALib uses."""
    a, b = (
        values_at(space, half)
        for half in np.hsplit(qmc.Sobol(2 * len(space), rng=seed).random(points), 2)
    )
    at_a = predict(a)
    at_b = predict(b)
    both = np.concatenate([at_a, at_b])
    indices = np.empty((2, len(space)))
    for j in range(len(space)):
        change = predict(np.where(np.arange(len(space)) == j, b, a)) - at_a
        indices[:, j] = np.mean((at_b - both.mean()) * change), np.mean(change**2) / 2
    return indices / both.var()


@cache
def true_indices(name: str) -> np.ndarray:
    return sampled_indices(on_arrays(name), FUNCTIONS[name].space, 2**20)


def explored(name: str, runs_an_input: int, seed: int) -> sg.Study:
    space = FUNCTIONS[name].space
    study = sg.Study(FUNCTIONS[name].simulate, space, seed=seed)
    study.explore(runs_an_input * len(space))
    return study


def scored(problem: Problem, unit: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For the peers: objectives, and each constraint's violation relative to its limit."""
    columns = dict(zip(problem.space.names, values_at(problem.space, unit).T, strict=True))
    columns |= problem.simulate(**columns)
    violations = [np.zeros(len(unit))]
    for text in (*problem.subject_to, *problem.space.constraints):
        name, sign, limit = text.split()
        bound = columns[limit] if limit in columns else float(limit)
        violations.append((columns[name] / bound - 1) * (1 if sign == "<=" else -1))
    return np.column_stack([columns[name] for name in problem.minimize]), np.column_stack(
        violations[1:] or violations
    )


def nsga2(problem: Problem, runs: int, population: int, seed: int) -> np.ndarray:
    """The feasible objectives of every run that pymoo's NSGA-II makes."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    found = []

    class Wrapped(PymooProblem):
        def _evaluate(
            self, x: np.ndarray, out: dict[str, np.ndarray], *_: object, **__: object
        ) -> None:
            out["F"], out["G"] = scored(problem, x)
            found.append(out["F"][(out["G"] <= 0).all(axis=1)])

    limits = scored(problem, np.full((1, len(problem.space)), 0.5))[1].shape[1]
    wrapped = Wrapped(
        n_var=len(problem.space), n_obj=len(problem.minimize), n_ieq_constr=limits, xl=0, xu=1
    )
    minimize(wrapped, NSGA2(population), ("n_eval", runs), seed=seed)
    return np.vstack(found)


@cache
def reference_front(name: str) -> np.ndarray:
    if isinstance(known := PROBLEMS[name].optimum, np.ndarray):
        return known
    found = nsga2(PROBLEMS[name], 60_000, 200, 0)
    return found[moocore.is_nondominated(found)]


def hypervolume_share(objectives: np.ndarray, reference: np.ndarray) -> float:
    """Each objective is scaled to [0, 1] over the reference front, and measured from 1.1."""
    low = reference.min(axis=0)
    span = np.ptp(reference, axis=0)
    ours, theirs = (
        moocore.hypervolume((f - low) / span, ref=[1.1] * len(low)) if len(f) else 0
        for f in (objectives, reference)
    )
    return float(ours / theirs)
