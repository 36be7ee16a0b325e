"""The report's size, and how quickly it answers in Chromium."""

import shutil
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from suite import Suite, markdown

import surrogate as sg

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
SPACE = sg.Space(*(sg.Real(f"x{j}", 0, 1) for j in range(8)))
PLACES = np.linspace(0, 1, 300)
REPEATS = 5
DRAWN = """() => new Promise(function wait(done) {
    if (document.body.dataset.drawing === "false") done();
    else requestAnimationFrame(() => wait(done));
})"""
# Each takes the number of the repeat.
SET = """(k) => { const box = document.querySelector(%r); box.value = 0.1 + k / 10;
    const start = performance.now(); box.dispatchEvent(new Event("input"));
    return performance.now() - start; }"""
SLIDE = SET % "[data-input=x7] [type=range]"
FILTER = SET % "[aria-label='x0 from']"
SORT = "(k) => document.querySelectorAll('#runs-table th.input button')[k].click()"


def simulator(arrays: bool, **point: float) -> dict[str, Any]:
    x = np.array(list(point.values()))
    rest = (x[1:] - 0.4) ** 2 @ 0.7 ** np.arange(7)
    outputs = {
        "cost": x[0] + rest / 3,
        "loss": (1 + rest) * np.exp(-3 * x[0]),
        "stress": np.sin(4 * x[1] * x[2]) + x[3:].mean(),
    }
    if arrays:
        outputs["curve"] = pd.Series(np.exp(-3 * x[0] * PLACES) * (1 + x[1]), PLACES)
        outputs["field"] = np.exp(-((PLACES[:, None] - x[0]) ** 2) - (PLACES - x[1]) ** 2)
    return outputs


def measure_page(runs: int, arrays: bool) -> dict[str, float]:
    study = sg.Study(lambda **point: simulator(arrays, **point), SPACE)
    study.explore(runs, "sobol")
    study.optimize(["cost", "loss"], subject_to="stress <= 1.2", budget=runs)
    start = time.process_time()
    with tempfile.TemporaryDirectory() as folder:
        path = sg.report(study, Path(folder, "report.html"))
        written = {
            "size, MB": path.stat().st_size / 1e6,
            "fit and write, s": time.process_time() - start,
        }
        return written | browser_times(path)


def browser_times(path: Path) -> dict[str, float]:
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=CHROMIUM).new_page()
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable", {"timeDomain": "threadTicks"})

        def busy() -> float:
            """The milliseconds that the page's thread has worked, once all is drawn."""
            page.evaluate(DRAWN)
            metrics = session.send("Performance.getMetrics")["metrics"]
            return 1000 * next(m["value"] for m in metrics if m["name"] == "TaskDuration")

        def repeated(script: str) -> tuple[float, list[Any]]:
            ends = [busy()]
            answers = []
            for k in range(REPEATS):
                answers.append(page.evaluate(script, k))
                ends.append(busy())
            return float(np.median(np.diff(ends))), answers

        page.goto(path.as_uri())
        opening = busy()
        charts, numbers = repeated(SLIDE)
        return {
            "open, ms": opening,
            "a slider's numbers, ms": float(np.median(numbers)),
            "its profiles and contour, ms": charts,
            "sort, ms": repeated(SORT)[0],
            "filter every view, ms": repeated(FILTER)[0],
        }


def table(results: pd.DataFrame, _: Path) -> str:
    names = [
        f"{runs:,} runs{', a curve and a field' if arrays else ''}"
        for runs, arrays in zip(results["runs"], results["arrays"], strict=True)
    ]
    return markdown(results.drop(columns=["runs", "arrays"]).set_axis(names).T, ".2g")


CASES = [(200, False), (200, True), (10_000, False)]
PAGES = Suite(
    lambda s: [
        {"runs": runs, "arrays": arrays}
        for runs, arrays in s.some(CASES if CHROMIUM and find_spec("playwright") else [])
    ],
    measure_page,
    table,
)
