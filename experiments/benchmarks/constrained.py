"""One objective under constraints. The search was chosen on other problems than these."""

from pathlib import Path
from typing import Any

import pandas as pd
from constrained_problems import PROBLEMS
from regrets import FLOOR, compared, searched, time_over
from suite import Suite, geometric_mean, grid, markdown

PEERS = ["GPSampler", "COBYQA", "CMA-ES"]
# The relative regret of a search that finds no feasible point, and the most that any can have.
WORST = 10


def measure(problem: str, method: str, seed: int) -> dict[str, Any]:
    return searched(PROBLEMS[problem], method, seed)


def report(results: pd.DataFrame, _: Path) -> str:
    scale = results.problem.map(lambda name: abs(PROBLEMS[name].optimum))
    relative = (results.regret / scale).clip(FLOOR, WORST).where(results.feasible, WORST)
    results = results.assign(regret=relative)
    rows = {}
    for name, part in results.groupby("problem", sort=False):
        label = f"{name}: {len(PROBLEMS[name].low)}, {PROBLEMS[name].constraints}"
        rows[label] = {method: _cell(runs) for method, runs in part.groupby("method", sort=False)}
    regrets = results.pivot(index=["problem", "seed"], columns="method", values="regret")
    rows["ours / theirs"] = {peer: compared(regrets.ours, regrets[peer]) for peer in PEERS}
    rows["seconds, ours / theirs"] = {"GPSampler": time_over(results, "GPSampler")}
    return markdown(pd.DataFrame(rows).T.rename_axis("problem: inputs, constraints"))


def _cell(searches: pd.DataFrame) -> str:
    failures = int((~searches.feasible).sum())
    return f"{geometric_mean(searches.regret):.2g}" + (f" [{failures}]" if failures else "")


CONSTRAINED = Suite(
    lambda s: grid(seed=s.seeds(3), problem=s.some(PROBLEMS), method=["ours", *PEERS]),
    measure,
    report,
)
