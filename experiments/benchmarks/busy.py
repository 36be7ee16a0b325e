"""How busy four workers stay when run times vary, and what the search finds meanwhile."""

import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from suite import Case, Settings, Suite, grid, markdown

import surrogate as sg
from surrogate_simulators.problems import hartmann6

WORKERS = 4
BUDGET = 100
SHORT = 2.0
LONG = 12.0
LONG_SHARE = 0.25
LEAST = -3.32236801141551
MODES = {"batches of 4": {"batch": WORKERS}, "asynchronous": {"asynchronous": True}}


def slow(**point: float) -> float:
    """Whether a run is long has nothing to do with how good it is."""
    chance = np.random.default_rng(np.array(list(point.values())).view(np.uint64)).random()
    time.sleep(LONG if chance < LONG_SHARE else SHORT)
    return float(hartmann6(**point)["y"])


def cases(settings: Settings) -> list[Case]:
    return grid(mode=MODES, seed=settings.seeds(3))


def measure(mode: str, seed: int) -> dict[str, Any]:
    space = sg.Space(*(sg.Real(f"x{j}", 0, 1) for j in range(1, 7)))
    study = sg.Study(slow, space, workers=WORKERS, seed=seed)
    start = time.perf_counter()
    best = study.optimize("y", budget=BUDGET, **MODES[mode]).best["y"]
    seconds = time.perf_counter() - start
    busy = study.runs["run_seconds"].sum() / (WORKERS * seconds)
    return {"Busy, %": 100 * busy, "Seconds": seconds, "Regret": best - LEAST}


def report(results: pd.DataFrame, _: Path) -> str:
    medians = results.groupby("mode", sort=False)[["Busy, %", "Seconds", "Regret"]].median()
    return markdown(medians.rename_axis(None))


BUSY = Suite(cases, measure, report)
