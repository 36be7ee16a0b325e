"""Our time beside a peer's. Both sides of a row are timed in one go, after a warm-up."""

import os
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd
import peers
from accuracy import public_table
from searching import search
from suite import Case, Settings, Suite, grid, markdown
from threadpoolctl import ThreadpoolController
from truth import explored, values_at

import surrogate as sg
from surrogate.space.inputs import domain
from surrogate_simulators.problems import PROBLEMS, hidden

Pair = tuple[Callable[[], Any], Callable[[], Any], int]  # ours, theirs, and how often to time them


def _wing() -> tuple[sg.Study, np.ndarray, np.ndarray]:
    study = explored("wing_weight", 20, 0)
    unit = np.column_stack(
        [domain(item).to_unit(study.runs[item.name].to_numpy()) for item in study.space]
    )
    return study, unit, study.runs["y"].to_numpy()


def fit_and_indices() -> Pair:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    study, unit, y = _wing()
    problem = {"num_vars": 10, "names": list(study.space.names), "bounds": [[0, 1]] * 10}

    def theirs() -> Any:
        values = peers.botorch(unit, y)(sample(problem, 8192, calc_second_order=False, seed=1))
        return analyze(problem, values, calc_second_order=False, seed=1)

    return lambda: sg.sobol(study.fit()).to_frame(), theirs, 5


def hydrocode(folder: str) -> Pair:
    runs, outputs = public_table(folder, "hydrocode")
    x = runs.drop(columns=outputs).to_numpy(float)
    unit = (x - x.min(axis=0)) / np.ptp(x, axis=0)
    first = runs[outputs[0]].to_numpy()
    sg.fit(runs[:50], outputs)
    peers.botorch(unit[:50], first[:50])
    return lambda: sg.fit(runs, outputs), lambda: peers.botorch(unit, first), 3


def predictions(count: int) -> Pair:
    study, unit, y = _wing()
    emulator = study.fit()
    model = peers.scikit_learn_model(unit, y)
    points = np.random.default_rng(0).random((count, 10))
    frame = pd.DataFrame(values_at(study.space, points), columns=study.space.names)
    if count > 1:
        return lambda: emulator.predict(frame), lambda: model.predict(points), 21
    (point,) = frame.to_dict("records")
    return lambda: emulator(**point), lambda: model.predict(points), 2001


def on_two_threads(ours: Callable[[], Any], theirs: Callable[[], Any], repeats: int) -> Pair:
    def threaded(work: Callable[[], Any]) -> Callable[[], Any]:
        def run() -> Any:
            with patch.dict(os.environ, OMP_NUM_THREADS="2"), libraries.limit(limits=2):
                return work()

        return run

    libraries = ThreadpoolController()
    return threaded(ours), threaded(theirs), repeats


def optimisation(name: str, inputs: int) -> Pair:
    problem = hidden(PROBLEMS[name], inputs)
    sg.Study(problem.simulate, problem.space).optimize(problem.minimize, budget=20)
    return lambda: search(problem, "ours", 0), lambda: search(problem, "GPSampler", 0), 1


def starting(*arguments: str) -> Pair:
    def python(*given: str) -> Callable[[], Any]:
        return lambda: subprocess.run([sys.executable, *given], check=True, capture_output=True)

    return python(*arguments), python("-c", "import pandas, scipy.stats"), 5


def processor_time() -> float:
    """Of this process and its finished children. Other work on the machine hardly changes it."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


HYDROCODE = "Fitting all ten outputs of the 1,000 hydrocode runs"
TWO_THREADS = "The same, with two threads each, in elapsed time"
ONE_CALL = "One call, in elapsed time"  # reading the processor time would add a tenth to it
TASKS: dict[str, tuple[str, Callable[..., Pair]]] = {
    HYDROCODE: ("BoTorch, for the first output alone", hydrocode),
    "Fit, indices and their intervals: wing weight, 200 runs": (
        "BoTorch, then SALib",
        fit_and_indices,
    ),
    "100,000 predictions": ("scikit-learn", lambda: predictions(100_000)),
    TWO_THREADS: (
        "scikit-learn",
        lambda: on_two_threads(*predictions(100_000)),
    ),
    ONE_CALL: ("scikit-learn", lambda: predictions(1)),
    "`import surrogate`": (
        "importing pandas and scipy.stats",
        lambda: starting("-c", "import surrogate"),
    ),
    "`surrogate --help`": (
        "importing pandas and scipy.stats",
        lambda: starting("-m", "surrogate", "--help"),
    ),
    "100 runs of ZDT1, 20 inputs": ("GPSampler", lambda: optimisation("zdt1", 20)),
    "100 runs of Hartmann-6": ("GPSampler", lambda: optimisation("hartmann6", 6)),
}


def cases(settings: Settings) -> list[Case]:
    found = grid(task=[task for task in TASKS if task != HYDROCODE])
    if settings.quick:
        return found[:6]
    return (
        found
        if settings.data is None
        else [{"task": HYDROCODE, "folder": str(settings.data)}, *found]
    )


def measure(task: str, **given: str) -> dict[str, Any]:
    clock = time.perf_counter if task in (TWO_THREADS, ONE_CALL) else processor_time
    peer, make = TASKS[task]
    *sides, repeats = make(**given)
    seconds = np.empty((repeats, 2))
    for repeat, side in np.ndindex(seconds.shape):
        start = clock()
        sides[side]()
        seconds[repeat, side] = clock() - start
    ours, theirs = np.median(seconds, axis=0).tolist()  # the median leaves out the warm-up
    return {"peer": peer, "ours, s": ours, "theirs, s": theirs, "times as fast": theirs / ours}


def report(results: pd.DataFrame, _: Path) -> str:
    return markdown(results.drop(columns="folder", errors="ignore"), ".3g", index=False)


SPEED = Suite(cases, measure, report)
