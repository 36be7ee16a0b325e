"""One objective under scatter: noise on the output, and uncertain inputs. The truths are known."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from bbob import PEERS
from landscapes import Landscape
from regrets import FLOOR, RUNS, searched
from scipy import optimize, stats
from solvers import SOLVERS
from suite import Suite, geometric_mean, grid, markdown

import surrogate as sg
from surrogate_simulators.problems import PROBLEMS, branin

# A problem, and the deviation of the normal noise that is added to it.
NOISES = {
    "branin, noise 0.5": ("branin", 0.5),
    "branin, noise 5": ("branin", 5),
    "hartmann6, noise 0.03": ("hartmann6", 0.03),
    "hartmann6, noise 0.3": ("hartmann6", 0.3),
}


def measure_noisy(problem: str, method: str, seed: int) -> dict[str, Any]:
    name, deviation = NOISES[problem]
    plain = PROBLEMS[name]
    rng = np.random.default_rng([seed, 1])

    def noise_free(x: np.ndarray) -> float:
        return float(plain.simulate(**dict(zip(plain.space.names, x, strict=True)))["y"])

    landscape = Landscape(
        lambda x: noise_free(x) + rng.normal(0, deviation, 1),
        np.array([item.low for item in plain.space]),
        np.array([item.high for item in plain.space]),
        plain.optimum,
        noise_free=noise_free,
    )
    return searched(landscape, method, seed)


@dataclass(frozen=True)
class Robust:
    """`formula(x, u)` takes settings in the unit cube, and rows of standard normal inputs."""

    formula: Callable[[np.ndarray, np.ndarray], np.ndarray]
    settings: int
    uncertain: int
    goal: str
    statistic: Callable[[np.ndarray], float]

    def sampled(self, u: np.ndarray) -> Callable[[np.ndarray], float]:
        return lambda x: float(self.statistic(self.formula(x, u.T)))

    @cached_property
    def truth(self) -> Callable[[np.ndarray], float]:
        return self.sampled(stats.norm.ppf(stats.qmc.Sobol(self.uncertain, rng=0).random(2**14)))

    @cached_property
    def optimum(self) -> float:
        options = {"bounds": [(0, 1)] * self.settings, "method": "Nelder-Mead", "tol": 1e-8}
        starts = stats.qmc.Sobol(self.settings, rng=0).random(16)
        return float(min(optimize.minimize(self.truth, x, **options).fun for x in starts))


def two_wells(x, u):
    """The deeper well is too narrow for the scatter."""
    a, b = x[:, None] + 0.06 * u
    narrow = np.exp(-((a - 0.25) ** 2 + (b - 0.7) ** 2) / (2 * 0.06**2))
    broad = np.exp(-((a - 0.7) ** 2 + (b - 0.35) ** 2) / (2 * 0.2**2))
    return -1.3 * narrow - broad


def shaken_branin(x, u):
    """Its three equal minima differ in their curvature."""
    return branin(15 * x[0] - 5 + 0.5 * u[0], 15 * x[1] + 0.5 * u[1])["y"]


def absorber(x, u):
    """The amplitude of a mass with a tuned damper, when the driving frequency is uncertain."""
    tuning = 0.6 + 0.8 * x[0]
    damping = 0.01 + 0.39 * x[1]
    mass = 0.02 + 0.18 * x[2]
    drive = 1 + 0.1 * u[0]
    joint = tuning**2 + 2j * damping * tuning * drive
    stiffness = 1 - drive**2 + 0.04j * drive - mass * drive**2 * joint / (joint - drive**2)
    return 1 / np.abs(stiffness) + 20 * mass


ROBUST_PROBLEMS = {
    "two wells": Robust(two_wells, 2, 2, "mean(y)", np.mean),
    "branin": Robust(shaken_branin, 2, 2, "mean(y) + 2 * std(y)", lambda y: y.mean() + 2 * y.std()),
    "absorber": Robust(absorber, 3, 1, "quantile(y, 0.9)", lambda y: np.quantile(y, 0.9)),
}
SAMPLES = 5  # the runs that a peer spends on each setting


def _our_setting(problem: Robust, seed: int) -> np.ndarray:
    settings = [f"x{j}" for j in range(problem.settings)]
    uncertain = [f"u{j}" for j in range(problem.uncertain)]
    space = sg.Space(
        *(sg.Real(name, 0, 1) for name in settings),
        *(sg.Uncertain(name, stats.norm(0, 1)) for name in uncertain),
    )

    def simulate(**given: float) -> float:
        x = np.array([given[name] for name in settings])
        return problem.formula(x, np.array([[given[name]] for name in uncertain])).item()

    result = sg.Study(simulate, space, seed=seed).optimize(problem.goal, budget=RUNS)
    return result.best[settings].to_numpy(dtype=float)


def _peer_setting(problem: Robust, method: str, seed: int) -> np.ndarray:
    """The peers know no uncertain inputs. They search the statistic of one stratified sample."""
    strata = stats.qmc.LatinHypercube(problem.uncertain, scramble=False, rng=seed).random(SAMPLES)
    u = stats.norm.ppf(strata)
    estimate = problem.sampled(u / u.std(axis=0))
    ends = np.zeros(problem.settings), np.ones(problem.settings)
    landscape = Landscape(lambda x: np.array([estimate(x)]), *ends, problem.optimum)
    return SOLVERS[method](landscape, RUNS // SAMPLES, seed)


def measure_robust(problem: str, method: str, seed: int) -> dict[str, float]:
    robust = ROBUST_PROBLEMS[problem]
    x = _our_setting(robust, seed) if method == "ours" else _peer_setting(robust, method, seed)
    return {"regret": robust.truth(x) - robust.optimum}


def report(results: pd.DataFrame, _: Path) -> str:
    results = results.assign(regret=results.regret.clip(lower=FLOOR))
    table = results.pivot_table(
        index="problem", columns="method", values="regret", aggfunc=geometric_mean, sort=False
    )
    table.loc["**ours / theirs**"] = [geometric_mean(table.ours / table[name]) for name in table]
    return markdown(table, ".2g")


NOISY = Suite(
    lambda s: grid(problem=s.some(NOISES), method=["ours", *PEERS], seed=s.seeds(5)),
    measure_noisy,
    report,
)
ROBUST = Suite(
    lambda s: grid(problem=s.some(ROBUST_PROBLEMS), method=["ours", *PEERS], seed=s.seeds(5)),
    measure_robust,
    report,
)
