"""Each special rule of the search, switched off by itself, on problems it was not chosen on."""

from dataclasses import replace
from functools import cache, partial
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
from surrogate_simulators.functions import cube

RUNS = 60
LEAST_LOSS = 0.002  # so that a problem that is solved either way does not swamp the mean
FIRST_SEED = 10  # the rules to keep were chosen on the seeds below this

PLAIN = [name for name in FRONTS if not name.startswith("crashing")]
CRASHING = [name for name in FRONTS if name.startswith("crashing")]
CONSTRAINED = [name for name, problem in FRONTS.items() if problem.subject_to]
CONFIRMED = ["noisy", "robust"]
IDLE = ["weak inputs", "noisy weak inputs", "fonseca", "dtlz7", "reservoir"]

# Each rule, with the settings that switch it off and the problems on which it can act.
RULES: dict[str, tuple[dict[str, Any], list[str]]] = {
    "Output warps": ({"warp_gain": np.inf}, PLAIN),
    "Cliffs": ({"cliff_deviations": np.inf}, CONSTRAINED),
    "Floors": ({"floor_apart": np.inf}, PLAIN),
    "Polishing the front": ({"front_polish_evaluations": 0}, PLAIN),
    "Polishing held inputs": ({"polish_held": False}, IDLE),
    "Avoiding likely failures": ({"likely_to_succeed": 0.0}, CRASHING),
    "Confirming safe leaders": ({"confirm_quantile": 0.5}, CONFIRMED),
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


def weak_loss(seed: int, settings: SearchSettings, noise: float = 0.0) -> float:
    """The regret where two of eight inputs matter much, three a little, and three not at all."""

    def truth(x1: float, x2: float, x3: float, x4: float, x5: float, **_: float) -> float:
        weak = (x3 - 0.9) ** 2 + (x4 - 0.15) ** 2 + (x5 - 0.7) ** 2
        return 1 - np.cos(3 * np.hypot(x1 - 0.3, x2 - 0.6)) + 0.08 * weak

    def simulate(seed: int, **x: float) -> float:
        return truth(**x) + np.random.default_rng(seed).normal(0, noise)

    study = sg.Study(simulate if noise else truth, cube(8), seed=seed)
    return truth(**searched(study, settings, minimize="y").best[list(study.space.names)])


def noisy_loss(seed: int, settings: SearchSettings) -> float:
    """1 if the answer is missing or in truth infeasible, and else 0."""

    def simulate(a: float, b: float, seed: int) -> dict[str, float]:
        noise = np.random.default_rng(seed).normal(0, 0.02, 2)
        return {"cost": a + b + noise[0], "area": a * b + noise[1]}

    study = sg.Study(simulate, sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1)), seed=seed)
    result = searched(study, settings, minimize="cost", subject_to="area >= 0.2")
    best = result.best
    return float(not (result.feasible and best["a"] * best["b"] >= 0.2))


def robust_loss(seed: int, settings: SearchSettings) -> float:
    """1 if no point meets the limit on the confirming sample, and else 0."""

    def simulate(a: Any, b: Any, u: Any) -> dict[str, Any]:
        return {
            "cost": a + 0.8 * b + 0 * u,
            "sag": np.exp(0.4 * u + np.sin(2 * u * b)) / (1 + 4 * a * b),
        }

    space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1), sg.Uncertain("u", stats.norm()))
    study = sg.Study(simulate, space, seed=seed)
    result = searched(study, settings, minimize="cost", subject_to="mean(sag) <= 0.7", samples=10)
    return float(not result.feasible)


def measure(rule: str, problem: str, seed: int) -> dict[str, float]:
    settings = replace(DEFAULT_SETTINGS, **RULES[rule][0]) if rule else DEFAULT_SETTINGS
    seed += FIRST_SEED
    if problem in FRONTS:
        return {"loss": front_loss(problem, seed, settings)}
    losses: dict[str, Any] = {
        "weak inputs": weak_loss,
        "noisy weak inputs": partial(weak_loss, noise=0.05),
        "noisy": noisy_loss,
        "robust": robust_loss,
    }
    return {"loss": losses[problem](seed, settings)}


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
    raw = results.set_index(["rule", "problem", "seed"])["loss"].sort_index()
    losses = np.log(raw + LEAST_LOSS)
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
        if RULES[rule][1] == CONFIRMED:
            misses = raw[rule].sum(), raw[""][raw[rule].index].sum()
            rows[rule]["loss without / with"] = "{:.0f} / {:.0f} wrong or missing".format(*misses)
            rows[rule]["helps most on"] = means.idxmax()
    return markdown(pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule"), ".2f")


ABLATION = Suite(cases, measure, report)
