"""Two levels of fidelity: predictions beside SMT's, and the loop beside our own with one level."""

import contextlib
import io
import time
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from fidelity_pairs import PAIRS, Pair
from scipy import optimize
from scipy.stats import qmc
from suite import Case, Settings, Suite, geometric_mean, grid, markdown

import surrogate as sg

LEAST_ERROR = 1e-3
LEAST_REGRET = 1e-6


def _new_points(pair: Pair) -> np.ndarray:
    return pair.scaled(np.random.default_rng(0).random((2000, len(pair.names))))


def _by_smt(pair: Pair, unit: np.ndarray, dear: int) -> np.ndarray:
    from smt.applications.mfk import MFK

    model = MFK(theta0=[1.0] * unit.shape[1], print_global=False)
    model.set_training_values(unit, pair.cheap(pair.scaled(unit)), name=0)
    model.set_training_values(unit[:dear], pair.dear(pair.scaled(unit[:dear])))
    with contextlib.redirect_stdout(io.StringIO()):
        model.train()
    low, high = np.transpose(pair.bounds)
    return model.predict_values((_new_points(pair) - low) / (high - low))[:, 0]


def predict(name: str, method: str, seed: int) -> dict[str, float]:
    pair = PAIRS[name]
    inputs = len(pair.names)
    unit = qmc.Sobol(inputs, seed=seed).random(20 * inputs)
    new = pd.DataFrame(_new_points(pair), columns=pair.names)
    truth = pair.dear(new.to_numpy())

    def error(predicted: np.ndarray) -> float:
        return float(np.sqrt(np.mean((predicted - truth) ** 2)) / truth.std())

    if method == "MFK":
        return {"error": error(_by_smt(pair, unit, 4 * inputs))}
    points = pd.DataFrame(pair.scaled(unit), columns=pair.names)
    cheap = points.assign(level="cheap", y=pair.cheap(points.to_numpy()))
    dear = points.assign(level="dear", y=pair.dear(points.to_numpy()))[: 4 * inputs]
    mean, deviation = sg.fit(pd.concat([cheap, dear]), "y", space=pair.space()).predict(new, True)
    return {
        "error": error(mean["y"]),
        "alone": error(sg.fit(dear, "y", space=pair.space(None)).predict(new)["y"]),
        "coverage": float(np.mean(abs(mean["y"] - truth) <= 1.96 * deviation["y"])),
    }


def report_predictions(results: pd.DataFrame, _: Path) -> str:
    ours, theirs = (results[results["method"] == method] for method in ("ours", "MFK"))
    errors = ours.groupby("name", sort=False)[["error", "alone"]].median()
    errors["MFK"] = theirs.groupby("name")["error"].median()
    floored = errors.clip(lower=LEAST_ERROR)
    table = pd.DataFrame(
        {
            "set": {name: PAIRS[name].group for name in errors.index},
            "ours": errors["error"],
            "SMT's MFK": errors["MFK"],
            "dear runs alone": errors["alone"],
            "over MFK": floored["error"] / floored["MFK"],
            "over alone": floored["error"] / floored["alone"],
            "coverage": ours.groupby("name")["coverage"].mean(),
        },
        index=errors.index,
    )
    for title, part in (("all", table), ("unseen", table[table["set"] == "unseen"])):
        ratio = geometric_mean(part["over MFK"].clip(lower=0.25)) if len(part) else np.nan
        table.loc[f"**{title}: mean, worst, mean**"] = {
            "over MFK": ratio,
            "over alone": part["over alone"].max(),
            "coverage": part["coverage"].mean(),
        }
    return markdown(table.rename_axis("pair"))


@cache
def _least(name: str) -> float:
    pair = PAIRS[name]
    searches = (
        optimize.differential_evolution(
            lambda x: pair.dear(x.reshape(len(pair.names), -1).T),
            pair.bounds,
            popsize=30,
            tol=1e-10,
            seed=seed,
            updating="deferred",
            vectorized=True,
        )
        for seed in range(4)
    )
    return min(search.fun for search in searches)


@cache
def _true_indices(name: str) -> np.ndarray:
    from SALib.analyze import sobol as analysis
    from SALib.sample import sobol as sample

    pair = PAIRS[name]
    problem = {"num_vars": len(pair.names), "names": pair.names, "bounds": pair.bounds}
    values = pair.dear(sample.sample(problem, 2**16, calc_second_order=False, seed=0))
    found = analysis.analyze(problem, values, calc_second_order=False, num_resamples=2)
    return np.column_stack([found["S1"], found["ST"]])


def loop(name: str, question: str, cost: int | None, seed: int) -> dict[str, float]:
    pair = PAIRS[name]
    study = sg.Study(pair, pair.space(cost), seed=seed)
    budget = 6 * len(pair.names) + 6
    start = time.process_time()
    if question == "regret":
        best = study.optimize("y", budget=budget).best["y"]
        seconds = time.process_time() - start
        loss = max((best - _least(name)) / pair.dear(_new_points(pair)).std(), LEAST_REGRET)
    else:
        found = study.refine(budget, tolerance=1e-3).to_frame()[["S1", "ST"]]
        seconds = time.process_time() - start
        loss = max(abs(found.to_numpy() - _true_indices(name)).max(), LEAST_ERROR)
    return {"loss": float(loss), "seconds": seconds}


def report_loops(results: pd.DataFrame, _: Path) -> str:
    results = results.assign(levels=np.where(results["cost"].isna(), "one", "two"))
    losses = results.pivot_table("loss", "name", ["question", "levels"], "median", sort=False)
    groups = pd.Series({name: PAIRS[name].group for name in losses.index})
    table = pd.DataFrame({"set": groups})
    means = {"**geometric mean**": groups.notna(), "**of the unseen**": groups == "unseen"}
    for question in results["question"].unique():
        one, two = (losses[question, levels] for levels in ("one", "two"))
        for name, ratio in (two / one).items():
            table.loc[name, question] = f"{two[name]:.2g} / {one[name]:.2g} = **{ratio:.2g}**"
        for title, rows in means.items():
            ratios = (two / one)[rows].clip(lower=0.05)
            table.loc[title, question] = f"**{geometric_mean(ratios):.2g}**"
    seconds = results[results["levels"] == "two"].pivot_table("seconds", "name", "question")
    table["own seconds"] = (
        seconds[losses.columns.unique(0)].map("{:.0f}".format).agg(", ".join, axis=1)
    )
    return markdown(table.rename_axis("pair"))


def _prediction_cases(settings: Settings) -> list[Case]:
    return grid(name=settings.some(PAIRS), method=["ours", "MFK"], seed=settings.seeds(5))


def _loop_cases(settings: Settings) -> list[Case]:
    questions = ["regret", "index error"]
    names = settings.some(PAIRS)
    return grid(question=questions, name=names, cost=[20, None], seed=settings.seeds(5))


PREDICTIONS = Suite(_prediction_cases, predict, report_predictions)
LOOPS = Suite(_loop_cases, loop, report_loops)
