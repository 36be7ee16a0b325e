"""How the time of a round grows with the runs that a study holds."""

import time
from pathlib import Path

import pandas as pd
from suite import Suite, grid, markdown

import surrogate as sg
from surrogate_simulators.problems import PROBLEMS, hidden

BATCH = 5
ROUNDS = 10


def measure(problem: str, inputs: int, runs: int, seed: int) -> dict[str, float]:
    """The mean processor time of the ten rounds around `runs`, in a study that explored before.

    A mean, since a search may do its dear work in some rounds only.
    """
    task = hidden(PROBLEMS[problem], inputs)
    moments = []

    def simulate(**x: float) -> dict[str, float]:
        moments.append(time.process_time())
        return task.simulate(**x)

    study = sg.Study(simulate, task.space, seed=seed)
    half = BATCH * ROUNDS // 2
    study.explore(runs - half)
    study.optimize(task.minimize, budget=runs + half, batch=BATCH)
    assert len(moments) == runs + half, "the search stopped early"
    return {"seconds": (moments[-1] - moments[runs - half - 1]) / ROUNDS}


def report(results: pd.DataFrame, _: Path) -> str:
    rows = results.problem + ", " + results.inputs.astype(str) + " inputs"
    seconds = results.pivot_table(
        index=rows.rename("problem"), columns="runs", values="seconds", aggfunc="median", sort=False
    )
    table = seconds.rename(columns="s at {:,} runs".format)
    return markdown(table.assign(ratio=seconds[1000] / seconds[100]), ".2g")


ROUND_TIMES = Suite(
    lambda s: [
        case
        for name, inputs in s.some([("hartmann6", 6), ("branin", 20), ("zdt1", 20)])
        for case in grid(problem=[name], inputs=[inputs], runs=[100, 1000], seed=s.seeds(3))
    ],
    measure,
    report,
)
