"""Fronts of four to six objectives. No rule of the search was chosen on them."""

import time
from functools import cache
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
from scipy.stats import qmc
from searching import search
from suite import Suite, grid, markdown
from truth import hypervolume_share, scored

from surrogate_simulators.functions import cube
from surrogate_simulators.problems import Problem

# The GPSampler is left out: with four objectives, one search takes it more than three minutes.
PEERS = ["NSGA-II", "NSGA-II at 1,000", "TPE"]


def _problem(formula, inputs: int, objectives: int) -> Problem:
    names = [f"f{k}" for k in range(1, objectives + 1)]

    def simulate(**x):
        ordered = np.array([x[f"x{j}"] for j in range(1, inputs + 1)])
        return dict(zip(names, formula(ordered, objectives), strict=True))

    return Problem(simulate, cube(inputs), names)


def dtlz2(x, count):
    """The front is part of a sphere."""
    angles = x[: count - 1] * np.pi / 2
    radius = 1 + ((x[count - 1 :] - 0.5) ** 2).sum(axis=0)
    sines = [*np.sin(angles), 1]
    return [radius * np.cos(angles[:k]).prod(axis=0) * sines[k] for k in range(count)]


def dtlz7(x, count):
    """The front is in 2^(count - 1) pieces."""
    first = x[: count - 1]
    g = 2 + 9 * x[count - 1 :].mean(axis=0)
    return [*first, g * count - (first * (1 + np.sin(3 * np.pi * first))).sum(axis=0)]


def polygon(x, count):
    """Distances to the corners of a polygon, in the plane of the first two inputs."""
    away = ((x[2:] - 0.3) ** 2).sum(axis=0)
    return [
        np.sqrt((x[0] - 0.5 - np.cos(turn) / 4) ** 2 + (x[1] - 0.5 - np.sin(turn) / 4) ** 2 + away)
        for turn in 2 * np.pi * np.arange(count) / count
    ]


# Each problem, how many of its inputs move along the front, and where the others lie on it.
PROBLEMS = {
    "dtlz2, 4 objectives": (_problem(dtlz2, 8, 4), 3, 0.5),
    "dtlz7, 4 objectives": (_problem(dtlz7, 8, 4), 3, 0.0),
    "polygon, 5 objectives": (_problem(polygon, 8, 5), 2, 0.3),
    "dtlz2, 6 objectives": (_problem(dtlz2, 8, 6), 5, 0.5),
}


@cache
def reference_front(name: str) -> np.ndarray:
    """About a thousand points of the true front."""
    problem, moving, others = PROBLEMS[name]
    unit = np.full((2**13, len(problem.space)), others)
    unit[:, :moving] = qmc.Sobol(moving, rng=0).random(len(unit))
    objectives = scored(problem, unit)[0]
    return objectives[moocore.is_nondominated(objectives)][:1000]


def measure(problem: str, method: str, seed: int) -> dict[str, float]:
    start = time.process_time()
    found = search(PROBLEMS[problem][0], method, seed)
    seconds = time.process_time() - start
    return {"score": hypervolume_share(found, reference_front(problem)), "seconds": seconds}


def report(results: pd.DataFrame, _: Path) -> str:
    table = results.pivot_table(
        index="problem", columns="method", values="score", aggfunc="median", sort=False
    )
    seconds = results[results.method == "ours"].groupby("problem").seconds.median()
    table["our seconds"] = seconds.map("{:.0f}".format)
    return markdown(table, ".3f")


MANY = Suite(
    lambda s: grid(seed=s.seeds(3), problem=s.some(PROBLEMS), method=["ours", *PEERS]),
    measure,
    report,
)
