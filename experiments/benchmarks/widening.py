"""After a range is widened: the new runs that reach the new optimum, against a fresh study's.

The first range stops short of the optimum. A search there ends on its bound, and is then carried on
in the whole box.
"""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from suite import Case, Settings, Suite, geometric_mean, grid, markdown

import surrogate as sg

# The BBOB functions that have one optimum, away from the bounds, and that 60 runs can approach.
FUNCTIONS = {1: "sphere", 2: "ellipsoid", 8: "Rosenbrock", 14: "different powers"}
INPUTS = (3, 5)
FIRST_RUNS = 40
NEW_RUNS = 60
KEPT = 0.7  # of the way from the first input's farther bound to the optimum
GAINS = (0.9, 0.99)  # of the step from the narrow search's best value to the optimum


def cases(settings: Settings) -> list[Case]:
    return grid(
        function=settings.some(FUNCTIONS), inputs=settings.some(INPUTS), seed=settings.seeds(3)
    )


def measure(function: int, inputs: int, seed: int) -> dict[str, Any]:
    """A search that never gets there counts as one run more than it had."""
    import ioh

    problem = ioh.get_problem(function, 11 + seed, inputs)
    wide = sg.Space(*(sg.Real(f"x{j}", -5, 5) for j in range(inputs)))
    best = problem.optimum.x[0]
    far = -np.copysign(5, best)
    narrow = sg.Space(sg.Real("x0", *sorted([far, far + KEPT * (best - far)])), *wide.inputs[1:])

    def regret(**x: float) -> float:
        return float(problem([x[name] for name in wide.names]) - problem.optimum.y)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.db"
        first = sg.Study(regret, narrow, path, seed).optimize("y", budget=FIRST_RUNS)
        widened = sg.Study(regret, wide, path, seed)
        widened.optimize("y", budget=FIRST_RUNS + NEW_RUNS)
        regrets = {"widened": widened.runs["y"].to_numpy()[FIRST_RUNS:]}
    fresh = sg.Study(regret, wide, seed=seed)
    fresh.optimize("y", budget=NEW_RUNS)
    regrets["fresh"] = fresh.runs["y"].to_numpy()
    return {
        f"{study} {gain:.0%}": _runs_until(values <= (1 - gain) * first.best["y"])
        for study, values in regrets.items()
        for gain in GAINS
    }


def _runs_until(reached: np.ndarray) -> int:
    return int(reached.argmax()) + 1 if reached.any() else NEW_RUNS + 1


def _row(results: pd.DataFrame) -> dict[str, str]:
    row = {}
    for gain in GAINS:
        widened = results[f"widened {gain:.0%}"]
        fresh = results[f"fresh {gain:.0%}"]
        row[f"{gain:.0%} of the gain: widened / fresh"] = (
            f"{geometric_mean(widened):.0f} / {geometric_mean(fresh):.0f}"
            f" = **{geometric_mean(widened / fresh):.2f}**,"
            f" {(widened < fresh).sum()}:{(widened > fresh).sum()}"
        )
        row[f"never reached {gain:.0%}"] = (
            f"{(widened > NEW_RUNS).sum()} / {(fresh > NEW_RUNS).sum()}"
        )
    return row


def report(results: pd.DataFrame, _: Path) -> str:
    rows = {FUNCTIONS[number]: _row(part) for number, part in results.groupby("function")}
    return markdown(pd.DataFrame(rows | {"all": _row(results)}).T)


WIDENING = Suite(cases, measure, report)
