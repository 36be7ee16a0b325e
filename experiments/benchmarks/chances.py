"""Small chances beside OpenTURNS's FORM and subset sampling, and designs that must meet one."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from limit_states import PROBLEMS, SEEN, LimitState
from reliable_designs import DESIGNS
from suite import Case, Settings, Suite, grid, markdown

import surrogate as sg

PEERS = ["FORM", "subset"]
SUBSET_POINTS = 10_000  # at each level
BLOCKS = 10  # with all the points in one block, it errs several times as much


def cases(settings: Settings) -> list[Case]:
    problems = settings.some(PROBLEMS)
    seeds = settings.seeds(5)
    return [
        *grid(problem=problems, method=["ours"], budget=[100, 60], seed=seeds),
        *grid(problem=problems, method=["FORM"], budget=[0], seed=[0]),
        *grid(problem=problems, method=["subset"], budget=[0], seed=seeds),
    ]


def by_openturns(problem: LimitState, method: str, seed: int) -> tuple[float, int]:
    """The chance, and the runs that it took. Both methods work on the normal scores."""
    import openturns as ot

    ot.RandomGenerator.SetSeed(seed)
    ot.Log.Show(ot.Log.NONE)
    inputs = len(problem.distributions)
    scale = abs(problem.at_scores(np.zeros((1, inputs)))[0])
    counts = []

    def margins(scores: Any) -> np.ndarray:
        counts.append(len(scores))
        return problem.at_scores(np.array(scores))[:, None] / scale

    function = ot.PythonFunction(inputs, 1, func_sample=margins)
    margin = ot.CompositeRandomVector(function, ot.RandomVector(ot.Normal(inputs)))
    event = ot.ThresholdEvent(margin, ot.LessOrEqual(), 0.0)
    if method == "subset":
        algorithm = ot.SubsetSampling(event)
        algorithm.setBlockSize(SUBSET_POINTS // BLOCKS)
        algorithm.setMaximumOuterSampling(BLOCKS)
        algorithm.run()
        return algorithm.getResult().getProbabilityEstimate(), sum(counts)
    for solver in (ot.Cobyla(), ot.SQP(), ot.AbdoRackwitz()):
        counts.clear()
        solver.setStartingPoint(np.full(inputs, 0.1))
        solver.setMaximumCallsNumber(10_000)
        solver.setMaximumConstraintError(1e-4)
        algorithm = ot.FORM(solver, event)
        with suppress(RuntimeError, TypeError):  # it found no point on the limit state
            algorithm.run()
            return algorithm.getResult().getEventProbability(), sum(counts)
    return np.nan, sum(counts)


def measure(problem: str, method: str, budget: int, seed: int) -> dict[str, Any]:
    own = PROBLEMS[problem]
    if method != "ours":
        chance, runs = by_openturns(own, method, seed)
        return {"chance": chance, "runs": runs}
    start = time.process_time()
    study = sg.Study(own.simulate, own.space, seed=seed)
    risk = study.reliability("g <= 0", budget=budget)
    return {
        "chance": risk.probability,
        "low": risk.low,
        "high": risk.high,
        "runs": len(study.runs),
        "settled": risk.settled,
        "seconds": time.process_time() - start,
    }


def report(results: pd.DataFrame, _: Path) -> str:
    truth = results.problem.map(lambda name: PROBLEMS[name].truth)
    results = results.assign(
        truth=truth,
        error=abs(results.chance / truth - 1),
        covered=(results.low <= truth) & (truth <= results.high),
    )

    def cell(part: pd.DataFrame) -> str:
        error = "fails" if part.error.isna().all() else f"{part.error.median():.1%}"
        return f"{error} ({part.runs.median():,.0f})"

    rows = {}
    for name, part in results.groupby("problem", sort=False):
        ours = part[part.budget == 100]
        rows[str(name) + ("" if name in SEEN else " (unseen)")] = {
            "inputs": len(PROBLEMS[name].distributions),
            "truth": f"{part.truth.iloc[0]:.3g}",
            "ours": cell(ours),
            "worst seed": f"{ours.error.max():.1%}",
            "budget 60": cell(part[part.budget == 60]),
            "own seconds": f"{ours.seconds.median():.1f}",
            **{peer: cell(part[part.method == peer]) for peer in PEERS},
            "published runs": PROBLEMS[name].published,
        }
    ours = results[results.method == "ours"]
    sets = ours.problem.map(lambda name: "seen" if name in SEEN else "unseen").rename("problems")
    shares = ours.groupby([sets, "budget"])[["covered", "settled"]].mean().astype(float)
    shares.columns = ["intervals that hold the truth", "settled"]
    return f"{markdown(pd.DataFrame(rows).T)}\n\n{markdown(shares, '.0%')}"


def measure_design(problem: str, seed: int) -> dict[str, Any]:
    own = DESIGNS[problem]
    start = time.process_time()
    study = sg.Study(own.simulate, own.space, seed=seed)
    result = study.optimize(own.cost, subject_to=own.conditions, budget=150)
    seconds = time.process_time() - start
    decision = result.best[list(own.bounds)].to_numpy(float)
    return {
        "feasible": result.feasible,
        "excess": own.cost_of(decision) / own.optimum - 1,
        "chance": max(own.chances(decision)) / own.limit,
        "seconds": seconds,
    }


def report_designs(results: pd.DataFrame, _: Path) -> str:
    rows = {
        name: {
            "feasible": f"{part.feasible.sum()} of {len(part)}",
            "cost over the optimum": f"{part.excess.median():.2%} ({part.excess.max():.2%})",
            "true chance / limit": f"{part.chance.median():.2f} ({part.chance.max():.2f})",
            "own seconds": f"{part.seconds.median():.0f}",
        }
        for name, part in results.groupby("problem", sort=False)
    }
    return markdown(pd.DataFrame(rows).T)


CHANCES = Suite(cases, measure, report)
RELIABLE = Suite(
    lambda s: grid(problem=s.some(DESIGNS), seed=s.seeds(5)), measure_design, report_designs
)
