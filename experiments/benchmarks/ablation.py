"""Each special rule of the search, switched off by itself, on problems it was not chosen on."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pandas as pd
from held_out import FRONTS
from scipy import stats
from suite import Settings, Suite, grid, markdown
from truth import hypervolume_share, nsga2

import surrogate as sg
from surrogate.loop.front import runner_of
from surrogate.optimization.optimize import optimize
from surrogate.optimization.settings import DEFAULT_SETTINGS, SearchSettings

RUNS = 60
LEAST_LOSS = 0.002  # so that a problem that is solved either way does not swamp the mean
EARNED = 1.3  # standard errors: a one-sided test at 10%

PLAIN = [name for name in FRONTS if not name.startswith("crashing")]
CRASHING = [name for name in FRONTS if name.startswith("crashing")]
CONSTRAINED = [name for name, problem in FRONTS.items() if problem.subject_to]
IDLE = ["fonseca", "dtlz7", "reservoir"]

# Each rule, with the settings that switch it off and the problems on which it can act.
RULES: dict[str, tuple[dict[str, Any], list[str]]] = {
    "Output warps": ({"warp_gain": np.inf}, PLAIN),
    "Cliffs": ({"cliff_deviations": np.inf}, CONSTRAINED),
    "A whole constraint as a cliff": ({"cliff_share": np.inf}, CONSTRAINED),
    "Lures past a cliff": ({"cliff_lures": False}, CONSTRAINED),
    "Floors": ({"floor_apart": np.inf}, PLAIN),
    "A floor gives way": ({"floor_deviations": 1e9}, PLAIN),
    "Effects may hide in the error": ({"hidden_effect": 0.0}, IDLE),
    "The optimistic front": ({"optimistic_front": False}, PLAIN),
    "Polishing the front": ({"front_polish_evaluations": 0}, PLAIN),
    "Polishing held inputs": ({"polish_held": False}, IDLE),
    "Neighbours as candidates": ({"neighbour_step": 0.0}, PLAIN),
    "Random candidates": ({"random_candidates": False}, PLAIN),
    "Avoiding likely failures": ({"likely_to_succeed": 0.0}, CRASHING),
    "Exploring runs": ({"explore_every": 10**6}, PLAIN),
    "The batch stride": ({"longest_stride": 1}, ["viennet", "dtlz7"]),
    "Steep trades set no reference": ({"steepest_trade": 0.0}, PLAIN),
    "Wild runs set no reference": ({"wild_ranges": 1e12}, PLAIN),
    "Confirming safe leaders": ({"confirm_quantile": 0.5}, ["noisy", "robust"]),
    "The least known uncertain values": ({"uncertain_options": 1}, ["robust"]),
}


def searched(study: sg.Study, settings: SearchSettings, **goals: Any) -> sg.Result:
    return optimize(
        runner_of(study), 5, budget=RUNS, model="auto", fixed=None, settings=settings, **goals
    )


@cache
def reference(name: str) -> np.ndarray:
    problem = FRONTS[name]
    if name in CRASHING:

        def simulate(**x: Any) -> dict[str, Any]:
            outputs = FRONTS[name].simulate(**x)
            return {key: np.nan_to_num(value, nan=0.5) for key, value in outputs.items()}

        problem = replace(problem, simulate=simulate, subject_to=["ran >= 1"])
    found = nsga2(problem, 30_000, 200, 0)
    return found[moocore.is_nondominated(found)]


def front_loss(name: str, seed: int, settings: SearchSettings) -> float:
    problem = FRONTS[name]
    study = sg.Study(problem.simulate, problem.space, seed=seed)
    front = searched(
        study, settings, minimize=problem.minimize, subject_to=problem.subject_to
    ).front
    return max(1 - hypervolume_share(front[problem.minimize].to_numpy(), reference(name)), 0)


def noisy_loss(seed: int, settings: SearchSettings) -> float:
    """The least a + b with a * b >= 0.2 is 2 * sqrt(0.2). A wrong or missing answer loses 0.3."""

    def simulate(a: float, b: float, seed: int) -> dict[str, float]:
        noise = np.random.default_rng(seed).normal(0, 0.02, 2)
        return {"cost": a + b + noise[0], "area": a * b + noise[1]}

    study = sg.Study(simulate, sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1)), seed=seed)
    result = searched(study, settings, minimize="cost", subject_to="area >= 0.2")
    best = result.best
    right = result.feasible and best["a"] * best["b"] >= 0.2
    return best["a"] + best["b"] - 2 * np.sqrt(0.2) if right else 0.3


def robust_loss(seed: int, settings: SearchSettings) -> float:
    """The cost over the least that meets the limit on the confirming sample, at most 0.3."""

    def simulate(a: Any, b: Any, u: Any) -> dict[str, Any]:
        return {
            "cost": a + 0.8 * b + 0 * u,
            "sag": np.exp(0.4 * u + np.sin(2 * u * b)) / (1 + 4 * a * b),
        }

    space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1), sg.Uncertain("u", stats.norm()))
    study = sg.Study(simulate, space, seed=seed)
    result = searched(study, settings, minimize="cost", subject_to="mean(sag) <= 0.7", samples=10)
    if not result.feasible:
        return 0.3
    a, b = (axis.reshape(-1, 1) for axis in np.meshgrid(*[np.linspace(0, 1, 600)] * 2))
    every = simulate(a, b, stats.norm.ppf((np.arange(10) + 0.5) / 10))
    least = every["cost"][every["sag"].mean(axis=1) <= 0.7].min()
    return float(np.clip(result.best["cost"] - least, 0, 0.3))


def measure(rule: str, problem: str, seed: int) -> dict[str, float]:
    settings = replace(DEFAULT_SETTINGS, **RULES[rule][0]) if rule else DEFAULT_SETTINGS
    if problem in FRONTS:
        return {"loss": front_loss(problem, seed, settings)}
    return {"loss": {"noisy": noisy_loss, "robust": robust_loss}[problem](seed, settings)}


def cases(settings: Settings) -> list[dict[str, Any]]:
    """20 to 30 searches for each rule, with at least 3 seeds."""
    off = [
        case
        for rule in settings.some(RULES)
        for case in grid(
            rule=[rule],
            problem=settings.some(RULES[rule][1]),
            seed=settings.seeds(min(max(3, 20 // len(RULES[rule][1])), 10)),
        )
    ]
    pairs = dict.fromkeys((case["problem"], case["seed"]) for case in off)
    return [*({"rule": "", "problem": name, "seed": seed} for name, seed in pairs), *off]


def report(results: pd.DataFrame, _: Path) -> str:
    losses = np.log(results.set_index(["rule", "problem", "seed"])["loss"] + LEAST_LOSS)
    rows = {}
    for rule in results["rule"].unique()[1:]:
        gains = (losses[rule] - losses[""]).dropna()
        means = gains.groupby("problem").mean()
        rows[rule] = {
            "loss without / with": np.exp(gains.mean()),
            "standard errors": gains.mean() / (gains.sem() or np.inf),
            "searches": len(gains),
            "helps most on": f"{means.idxmax()} ({np.exp(means.max()):.2f})",
        }
    return markdown(pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule"), ".2f")


ABLATION = Suite(cases, measure, report)
