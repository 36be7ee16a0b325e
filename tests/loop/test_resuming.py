import subprocess
import sys

import pandas as pd
import pytest

import surrogate as sg
from experiments.benchmarks.kills import kill_repeatedly
from tests.helpers import ABC, counted, untimed

SCRIPT = """
import os, sys, psutil, surrogate as sg
def simulator(a, b, c):
    print("run", flush=True)
    if (count := count_run()) == int(sys.argv[2]):
        psutil.Process().kill()
    return (a - 0.3) ** 2 + a * b
count_run = iter(range(1, 999)).__next__
study = sg.Study(simulator, sg.Space(*(sg.Real(name, 0, 1) for name in "abc")), path=sys.argv[1])
study.explore(12)
study.optimize("y", budget=22)
"""


def runs_made(path, fatal_run=0):
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, path, str(fatal_run)],
        capture_output=True,
        check=not fatal_run,
    )
    return len(done.stdout.split())


def test_a_study_killed_in_explore_and_in_optimize_ends_as_an_unbroken_one(tmp_path):
    assert runs_made(tmp_path / "whole.db") == 22
    assert [runs_made(tmp_path / "broken.db", fatal) for fatal in (7, 9, 0, 0)] == [7, 9, 8, 0]
    whole, broken = (
        untimed(sg.Study(None, path=tmp_path / name).runs) for name in ("whole.db", "broken.db")
    )
    pd.testing.assert_frame_equal(whole, broken, check_exact=True)


def test_kills_at_random_moments_cost_at_most_a_run_for_each_worker(tmp_path, capfd):
    report = kill_repeatedly(tmp_path, kills=4, workers=2, seed=0)
    assert report["kills"] == 4 and report["most for one kill"] <= 2
    assert "Traceback" not in capfd.readouterr().err  # orphaned workers end quietly


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"noisy": True},
        {"model": None, "optimizer": "harmony"},
        {"model": None, "reduce": False},
    ],
    ids=str,
)
def test_ctrl_c_keeps_every_run_and_the_same_call_ends_the_same(options):
    def simulator(a, b, c):
        return {"f": a + b, "g": (1 - a) ** 2}

    def interrupting(**point):
        if len(flaky.calls) in (4, 14, 23):
            raise KeyboardInterrupt
        return simulator(**point)

    whole = sg.Study(simulator, ABC)
    broken = sg.Study(flaky := counted(interrupting), ABC)
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            broken.optimize(["f", "g"], budget=24, **options)
    results = [
        study.optimize(["f", "g"], budget=24, **options) for study in (whole, broken, broken)
    ]
    pd.testing.assert_frame_equal(untimed(whole.runs), untimed(broken.runs), check_exact=True)
    assert len(flaky.calls) == 24 + 3 and len({repr(result) for result in results}) == 1
