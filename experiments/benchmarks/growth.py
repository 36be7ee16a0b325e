"""How time and memory grow with the runs, inputs and outputs, and what the store costs."""

import multiprocessing
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import psutil
from suite import Suite, grid, markdown

import surrogate as sg
from surrogate_simulators.functions import cube, friedman

# runs, inputs, outputs, predictions, model
SIZES = [
    (200, 10, 1, 10**5, "auto"),
    (2000, 10, 1, 10**5, "auto"),
    (200, 100, 1, 10**5, "auto"),
    (200, 10, 10, 10**5, "auto"),
    (50_000, 10, 1, 10**6, "auto"),
    (50_000, 10, 1, 10**6, "variational"),
]


def _fit_and_predict(
    runs: int, inputs: int, outputs: int, predictions: int, model: str
) -> dict[str, float]:
    rng = np.random.default_rng(0)
    space = cube(inputs)
    peak = [0]

    def watch() -> None:
        while True:
            peak[0] = max(peak[0], psutil.Process().memory_info().rss)
            time.sleep(0.02)

    threading.Thread(target=watch, daemon=True).start()
    table, points = (
        pd.DataFrame(rng.random((count, inputs)), columns=space.names)
        for count in (runs, predictions)
    )

    def truth(x: pd.DataFrame, k: int) -> Any:
        return np.sqrt(friedman(**x) + (k + 1) * np.abs(x["x6"] - 0.4))

    table = table.assign(**{f"y{k}": truth(table, k) for k in range(outputs)})
    sg.fit(table[:20], "y0", inputs=space.names[:2], model=model)  # so that no import is timed
    times = [time.perf_counter()]
    emulator = sg.fit(table, space=space, model=model)
    times.append(time.perf_counter())
    sg.sobol(emulator).to_frame()
    times.append(time.perf_counter())
    mean, _ = emulator.predict(points, return_std=True)
    seconds = np.diff([*times, time.perf_counter()]).tolist()
    error = float((mean["y0"] - truth(points, 0)).std() / mean["y0"].std())
    return dict(zip(["fit, s", "indices, s", "predict, s"], seconds, strict=True)) | {
        "peak MB": peak[0] / 1e6,
        "relative error": error,
    }


def measure_growth(**size: Any) -> dict[str, float]:
    with multiprocessing.get_context("spawn").Pool(1) as pool:  # a fresh process has its own peak
        return pool.apply(_fit_and_predict, kwds=size)


def measure_store(runs: int) -> dict[str, float]:
    """A simulator that does nothing leaves only our own time, and the disk's."""
    with tempfile.TemporaryDirectory() as folder:
        study = sg.Study(lambda **x: 1.0, cube(10), path=Path(folder, "study.db"))
        clock = time.perf_counter()
        processor = time.process_time()
        study.explore(runs)
        clock = time.perf_counter() - clock
        processor = time.process_time() - processor
    return {
        "processor ms a run": 1000 * processor / runs,
        "ms a run, with the wait for the disk": 1000 * clock / runs,
    }


GROWTH = Suite(
    lambda s: [
        dict(zip(["runs", "inputs", "outputs", "predictions", "model"], size, strict=True))
        for size in s.some(SIZES)
    ],
    measure_growth,
    lambda results, _: markdown(
        results.round({"peak MB": 0}).astype({"peak MB": int}), ".2g", index=False
    ),
)
STORE = Suite(
    lambda s: grid(runs=s.some([10_000, 100_000])),
    measure_store,
    lambda results, _: markdown(results, ".2f", index=False),
)
