"""Calibration: posteriors against MCMC on the simulators, runs to the best fit, and coverage."""

import time
import warnings
from functools import cache

import numpy as np
import pandas as pd
from posterior_problems import CHOSEN_ON, DOSES, NAMED, PROBLEMS, hill
from suite import Suite, grid, markdown

import surrogate as sg

CLOSE = 1.01  # times the best RMSE
NEVER = 999
COVERED = "Hill"
# For coverage: the number of data sets, and the budget.
KINDS = {
    "noise given": (100, 80),
    "noise estimated": (100, 80),
    "stochastic": (40, 80),
    "experiments": (40, 160),
    "discrepancy": (40, 80),
    "discrepancy ignored": (40, 80),
}


def cases(settings):
    problems = settings.some(PROBLEMS)
    seeds = settings.seeds(5)
    return [
        *grid(kind=["posterior"], problem=problems, seed=seeds, budget=[80, 120], batch=[0]),
        *grid(kind=["posterior"], problem=problems, seed=seeds, budget=[120], batch=[5]),
        *(
            {"kind": kind, "problem": COVERED, "seed": seed, "budget": budget, "batch": 0}
            for kind, (count, budget) in KINDS.items()
            for seed in settings.seeds(count)
        ),
    ]


@cache
def reference(name):
    draws = PROBLEMS[name].reference(4000)
    return draws.mean(axis=0), draws.std(axis=0)


def runs_to_come_close(problem, squares):
    close = np.flatnonzero(np.asarray(squares) <= CLOSE**2 * problem.squares(problem.best)[0])
    return int(close[0]) + 1 if len(close) else NEVER


def calibrated(problem, seed, budget, batch):
    """The result, the runs, and the processor's seconds outside the simulator."""
    inside = []

    def timed(**inputs):
        began = time.process_time()
        outputs = problem.simulate(**inputs)
        inside.append(time.process_time() - began)
        return outputs

    study = sg.Study(timed, problem.space, seed=seed)
    began = time.process_time()
    with warnings.catch_warnings(action="ignore", category=sg.SurrogateWarning):
        found = study.calibrate(
            {"y": problem.data}, problem.noise, budget=budget, batch=batch or None
        )
    return found, study.runs, time.process_time() - began - sum(inside)


def coverage(kind, problem, seed, budget):
    """The truth comes from the prior, so a right posterior's 90% intervals hold it that often."""
    rng = np.random.default_rng([seed, 1])
    truth = rng.uniform(*problem.box)
    data = problem.predict(truth)[0] + problem.noise * rng.standard_normal(len(DOSES))
    simulator, space, observed, options = problem.simulate, problem.space, {"y": data}, {}
    noise = None if kind == "noise estimated" else problem.noise

    def stochastic(bottom, top, middle, slope, seed):
        scatter = np.random.default_rng(seed).normal(0, 0.8 * problem.noise, len(DOSES))
        return hill(bottom, top, middle, slope) + scatter

    if kind == "stochastic":
        simulator, noise = stochastic, 0.6 * problem.noise
    if kind == "experiments":  # each dose needs a run of its own
        simulator = lambda bottom, top, middle, slope, dose: hill(bottom, top, middle, slope, dose)  # noqa: E731
        space, observed = sg.Space(*space, sg.Real("dose", -2, 1.5)), {"dose": DOSES, "y": data}
    if kind.startswith("discrepancy"):  # a wave of twice the noise, which is no Gaussian process
        data += (
            2 * np.sqrt(2) * problem.noise * np.sin(rng.uniform(1, 4) * DOSES + rng.uniform(0, 7))
        )
        options = {"discrepancy": kind == "discrepancy"}
    with warnings.catch_warnings(action="ignore", category=sg.SurrogateWarning):
        found = sg.Study(simulator, space, seed=seed).calibrate(
            observed, noise, budget=budget, **options
        )
    low, high = found.samples.quantile([0.05, 0.95]).to_numpy()
    return {
        "covered": np.mean((low <= truth) & (truth <= high)),
        "fits": found.fits,
        "settled": found.settled,
    }


def measure(kind, problem, seed, budget, batch):
    own = PROBLEMS[problem]
    if kind != "posterior":
        return coverage(kind, own, seed, budget)
    start = np.random.default_rng(seed).uniform(*own.box)
    found, runs, seconds = calibrated(own, seed, budget, batch)
    mean, std = reference(problem)
    return {
        "mean": np.max(np.abs(found.samples.mean() - mean) / std),
        "std": np.max(np.abs(found.samples.std() / std - 1)),
        "close": runs_to_come_close(own, own.squares(runs[list(own.bounds)].to_numpy())),
        "scipy": runs_to_come_close(own, own.least_squares(start)[1]),
        "runs": len(runs),
        "seconds": seconds,
        "fits": found.fits,
        "settled": found.settled,
    }


def report(frame, _):
    trials = frame[frame["kind"] == "posterior"]
    medians = trials.groupby(["budget", "batch", "problem"], sort=False).median(numeric_only=True)
    few, many, batched = (medians.loc[key] for key in [(80, 0), (120, 0), (120, 5)])
    problems = many.index.to_series()
    table = pd.DataFrame(
        {
            "set": problems.map(
                lambda p: "named" if p in NAMED else "tuning" if p in CHOSEN_ON else "further"
            ),
            "inputs": problems.map(lambda name: len(PROBLEMS[name].bounds)),
            "mean error, 80": few["mean"],
            "sd error, 80": few["std"],
            "mean error, 120": many["mean"],
            "sd error, 120": many["std"],
            "runs used of 120": many["runs"].astype(int),
            "own seconds": many["seconds"],
            "runs to 1%": many["close"].astype(int),
            "in batches of 5": batched["close"].astype(int),
            "SciPy": many["scipy"].astype(int).replace(NEVER, "never"),
            "DFO-LS": problems.map(lambda name: str(PROBLEMS[name].peer_runs or "")),
        }
    )
    worst = trials.groupby(["budget", "batch"]).agg(
        **{"worst mean error": ("mean", "max"), "worst sd error": ("std", "max")},
        **{
            "most seconds": ("seconds", "max"),
            "settled": ("settled", "mean"),
            "fits": ("fits", "mean"),
        },
    )
    covered = (
        frame[frame["kind"] != "posterior"]
        .groupby("kind", sort=False)[["covered", "fits", "settled"]]
        .mean()
        .astype(float)
    )
    return "\n\n".join(
        [
            markdown(table, ".2g"),
            markdown(worst, ".2g"),
            markdown(covered, ".1%"),
        ]
    )


POSTERIORS = Suite(cases, measure, report)
