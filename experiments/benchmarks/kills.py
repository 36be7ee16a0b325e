"""Kill a study at random moments, and check that no committed run is lost or repeated.

python experiments/benchmarks/kills.py --kills 50 --workers 2
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

import surrogate as sg

SPACE = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1), sg.Integer("k", 0, 5))
RUN_SECONDS = 0.03


def run_study(folder: Path, budget: int, workers: int) -> pd.DataFrame:
    def simulator(a: float, b: float, k: int) -> dict[str, float]:
        with (folder / "calls").open("a") as log:
            log.write(json.dumps([a, b, k]) + "\n")
        time.sleep(RUN_SECONDS)
        return {"f1": a + k / 50, "f2": (1 - a) ** 2 + (b - 0.4) ** 2}

    study = sg.Study(simulator, SPACE, path=folder / "study.db", workers=workers)
    study.explore(budget // 2)
    study.optimize(["f1", "f2"], budget=budget, batch=6)
    return study.runs.drop(columns="run_seconds")


def calls(folder: Path) -> list[str]:
    return (folder / "calls").read_text().splitlines() if (folder / "calls").exists() else []


def committed(folder: Path) -> pd.DataFrame:
    runs = sg.Study(None, SPACE, path=folder / "study.db").runs
    return runs[runs.run_status == "ok"]


def kill_repeatedly(folder: Path, kills: int, workers: int, seed: int) -> dict[str, int]:
    """Raises AssertionError if a run is lost or repeated, or the final table differs."""
    rng = np.random.default_rng(seed)
    budget = 6 * kills + 10
    broken = folder / "broken"
    whole = folder / "whole"
    command = [
        sys.executable,
        __file__,
        "--serve",
        str(broken),
        "--budget",
        str(budget),
        "--workers",
        str(workers),
    ]
    kept = committed(broken)
    calls_when_kept = Counter[str]()
    wasted = 0
    worst = 0
    landed = 0
    for _ in range(kills):
        # Some runs later and a moment more: in a run, a commit, a fit or a search.
        target = len(calls(broken)) + rng.integers(1, 9)
        with subprocess.Popen(command) as process:
            while len(calls(broken)) < target and process.poll() is None:
                time.sleep(0.002)
            time.sleep(rng.uniform(0, 2 * RUN_SECONDS))
            landed += process.poll() is None
            process.kill()
        time.sleep(0.3)  # for the workers to be ended
        now = committed(broken)
        counts = Counter(calls(broken))
        if len(kept):
            pd.testing.assert_frame_equal(now.loc[kept.index], kept, check_exact=True)
        assert all(counts[point] == count for point, count in calls_when_kept.items()), (
            "a run was repeated"
        )
        points = [json.dumps(list(row)) for row in now[list(SPACE.names)].itertuples(index=False)]
        kept = now
        calls_when_kept = Counter({point: counts[point] for point in points})
        worst = max(worst, counts.total() - len(now) - wasted)
        wasted = counts.total() - len(now)
    assert worst <= workers, f"one kill cost {worst} runs"
    pd.testing.assert_frame_equal(
        run_study(broken, budget, workers), run_study(whole, budget, 1), check_exact=True
    )
    assert len(calls(broken)) == budget + wasted, "a run was repeated"
    return {"kills": landed, "runs": budget, "runs cut short": wasted, "most for one kill": worst}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--serve", type=Path, help=argparse.SUPPRESS)
    parser.add_argument("--budget", type=int, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        run_study(options.serve, options.budget, options.workers)
    else:
        with tempfile.TemporaryDirectory() as scratch:
            print(kill_repeatedly(Path(scratch), options.kills, options.workers, options.seed))
