"""Each special rule of the search, switched off by itself, on problems it was not chosen on."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import moocore
import numpy as np
import pandas as pd
from constrained_problems import PROBLEMS as DESIGNS
from held_out import FRONTS
from landscapes import Landscape, bbob
from regrets import FLOOR
from scipy import stats
from suite import Settings, Suite, grid, markdown
from truth import hypervolume_share, nsga2

import surrogate as sg
from surrogate.loop.front import runner_of
from surrogate.optimization.optimize import optimize
from surrogate.optimization.settings import DEFAULT_SETTINGS, SearchSettings
from surrogate_simulators.functions import cube

RUNS = 60
LANDSCAPE_RUNS = 100
LEAST_LOSS = 0.002  # so that a problem that is solved either way does not swamp the mean
FIRST_SEED = 10  # the rules to keep were chosen on the seeds below this

PLAIN = [name for name in FRONTS if not name.startswith("crashing")]
CRASHING = [name for name in FRONTS if name.startswith("crashing")]
CONSTRAINED = [name for name, problem in FRONTS.items() if problem.subject_to]
CONFIRMED = ["noisy", "robust"]
IDLE = ["fonseca", "dtlz7", "reservoir"]
BBOB = [f"bbob {function}" for function in range(1, 25)]
WELLS = ["wells 3", "wells 5"]
HIDDEN_WELLS = ["hidden 4", "hidden 6"]  # wells in so many inputs, among 20
LIMITED = [name for name in DESIGNS if not name.startswith("g")]

_NO_GLOBAL_TURNS = {"shares": (0, 0), "settled_shares": (DEFAULT_SETTINGS.settled_shares[0], 0)}
# Each rule, with the settings that switch it off and the problems on which it can act.
RULES: dict[str, tuple[dict[str, Any], list[str]]] = {
    "Local rule": ({"shares": (0, 1), "settled_shares": (0, 1)}, BBOB),
    "Its own models": ({"metric_models": False}, BBOB),
    "Its turning": ({"most_turning_inputs": 0}, BBOB),
    "Its margin from constraints": ({"margin": 0.0}, LIMITED),
    "Restarts, on BBOB": ({"most_basins_tried": 0}, BBOB),
    "Restarts, among wells": ({"most_basins_tried": 0}, WELLS),
    "Wide restarts": ({"most_narrow_inputs": 1000}, HIDDEN_WELLS),
    "Global turns, on BBOB": (_NO_GLOBAL_TURNS, BBOB),
    "Global turns, among wells": (_NO_GLOBAL_TURNS, WELLS),
    "Output warps": ({"warp_gain": np.inf}, PLAIN),
    "Cliffs": ({"cliff_deviations": np.inf}, CONSTRAINED),
    "Floors": ({"floor_apart": np.inf}, PLAIN),
    "Polishing the front": ({"front_polish_evaluations": 0}, PLAIN),
    "Polishing held inputs": ({"polish_held": False}, IDLE),
    "Avoiding likely failures": ({"likely_to_succeed": 0.0}, CRASHING),
    "Confirming safe leaders": ({"confirm_quantile": 0.5}, CONFIRMED),
}


def searched(
    study: sg.Study, settings: SearchSettings, budget: int = RUNS, **goals: Any
) -> sg.Result:
    return optimize(
        runner_of(study), 5, budget=budget, model="auto", fixed=None, settings=settings, **goals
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


def wells(inputs: int, seed: int) -> Landscape:
    """Five round wells of random places and widths. The deepest is 1, and the next 0.9."""
    rng = np.random.default_rng(seed)
    centres = rng.uniform(0.1, 0.9, (5, inputs))
    widths = rng.uniform(0.08, 0.14, 5) * inputs**0.5
    depths = np.linspace(1, 0.6, 5)

    def evaluate(x: np.ndarray) -> np.ndarray:
        heights = depths * np.exp(-((x - centres) ** 2).sum(axis=1) / (2 * widths**2))
        return -heights.max(keepdims=True)

    return Landscape(evaluate, np.zeros(inputs), np.ones(inputs), -1.0)


def regret(problem: str, seed: int, settings: SearchSettings) -> float:
    """Under constraints it is relative, and 10 if no run is feasible."""
    kind, _, number = problem.partition(" ")
    if problem in DESIGNS:
        landscape = DESIGNS[problem]
    else:
        landscape = bbob(int(number), 5, seed + 1) if kind == "bbob" else wells(int(number), seed)
    names = ["y", *(f"g{k}" for k in range(landscape.constraints))]

    def simulate(**unit: float) -> dict[str, float]:
        point = landscape.at([*unit.values()][: len(landscape.low)])
        return dict(zip(names, landscape.evaluate(point), strict=True))

    study = sg.Study(simulate, cube(20 if kind == "hidden" else len(landscape.low)), seed=seed)
    limits = [f"{name} <= 0" for name in names[1:]]
    result = searched(study, settings, LANDSCAPE_RUNS, minimize="y", subject_to=limits)
    scale = abs(landscape.optimum) if landscape.constraints else 1
    return max(result.best["y"] - landscape.optimum, 0) / scale if result.feasible else 10.0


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
    if problem in CONFIRMED:
        return {"loss": {"noisy": noisy_loss, "robust": robust_loss}[problem](seed, settings)}
    return {"loss": regret(problem, seed, settings)}


def _seeds(problems: list[str]) -> int:
    return 1 if problems == BBOB else min(max(3, 20 // len(problems)), 10)


def cases(settings: Settings) -> list[dict[str, Any]]:
    """About 20 to 30 searches for each rule."""
    off = [
        case
        for rule in settings.some(RULES)
        for case in grid(
            rule=[rule],
            problem=settings.some(RULES[rule][1]),
            seed=settings.seeds(_seeds(RULES[rule][1])),
        )
    ]
    pairs = dict.fromkeys((case["problem"], case["seed"]) for case in off)
    return [*({"rule": "", "problem": name, "seed": seed} for name, seed in pairs), *off]


def report(results: pd.DataFrame, _: Path) -> str:
    raw = results.set_index(["rule", "problem", "seed"])["loss"].sort_index()
    fine = raw.index.isin([*BBOB, *WELLS, *HIDDEN_WELLS, *LIMITED], level="problem")
    losses = np.log(raw + np.where(fine, FLOOR, LEAST_LOSS))
    rows = {}
    for rule in results["rule"].unique()[1:]:
        gains = (losses[rule] - losses[""]).dropna()
        means = gains.groupby("problem").mean()
        rows[rule] = {
            "loss without / with": np.exp(gains.mean()),
            "standard errors": gains.mean() / (gains.sem() or np.inf),
            "searches": len(gains),
            "helps most on": f"{means.idxmax()} ({np.exp(means.max()):,.1f})",
        }
        if RULES[rule][1] in (WELLS, HIDDEN_WELLS):
            both = (raw[rule], raw[""][raw[rule].index])
            rows[rule]["deepest well missed"] = " / ".join(str(sum(r >= 0.1)) for r in both)
        if RULES[rule][1] == CONFIRMED:
            misses = raw[rule].sum(), raw[""][raw[rule].index].sum()
            rows[rule]["loss without / with"] = "{:.0f} / {:.0f} wrong or missing".format(*misses)
            rows[rule]["helps most on"] = means.idxmax()
    return markdown(pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule"), ".2f")


ABLATION = Suite(cases, measure, report)
