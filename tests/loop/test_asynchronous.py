import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from scipy import stats

import surrogate as sg
from tests.helpers import allowing, wait_for

PLANE = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))


def with_one_straggler(folder, others):
    """The first run to start ends only once so many others have, which no batch would allow."""

    def simulator(a, b):
        try:
            (folder / "straggler").touch(exist_ok=False)
        except FileExistsError:
            (folder / f"run {a} {b}").touch()
        else:
            deadline = time.monotonic() + 120
            while len(list(folder.glob("run *"))) < others:
                assert time.monotonic() < deadline
                time.sleep(0.02)
        return (a - 0.3) ** 2 + (b - 0.6) ** 2 + a * b**3

    return simulator


def is_whole(runs, count):
    distinct = not runs.duplicated(["a", "b"]).any()
    return distinct and len(runs) == count and (runs["run_status"] == "ok").all()


def test_a_search_goes_on_round_a_slow_run(tmp_path):
    study = sg.Study(with_one_straggler(tmp_path, 27), PLANE, workers=3)
    result = study.optimize("y", budget=28, asynchronous=True)
    assert is_whole(study.runs, 28)
    assert result.best["y"] == study.runs["y"].min() < 0.05


def test_refining_goes_on_round_a_slow_run_and_fits_every_run_at_the_end(tmp_path):
    study = sg.Study(with_one_straggler(tmp_path, 15), PLANE, workers=2)
    with allowing(sg.SurrogateWarning):
        indices = study.refine(16, tolerance=1e-9, model="gp", asynchronous=True)
        assert is_whole(study.runs, 16)
        assert indices.total.equals(sg.sobol(study.fit("gp")).total)


def test_one_worker_makes_the_runs_of_batches_of_one():
    def runs(**options):
        study = sg.Study(lambda a, b: (a - 0.3) ** 2 + b, PLANE)
        study.optimize("y", budget=15, **options)
        return study.runs[["a", "b", "y"]]

    assert runs(asynchronous=True).equals(runs(batch=1))


def test_an_executor_of_unknown_size_gets_a_batch_of_runs_at_a_time():
    class Counting(ThreadPoolExecutor):
        def __init__(self):
            super().__init__(2)
            self.open = []

        def submit(self, *arguments):
            self.open.append(sum(study.runs["run_status"] == "pending"))
            return super().submit(*arguments)

    with Counting() as executor:
        study = sg.Study(lambda a, b: a + b**2, PLANE, executor=executor)
        study.explore(10)
        executor.open.clear()
        study.optimize("y", budget=18, batch=3, asynchronous=True)
    assert is_whole(study.runs, 18)
    assert max(executor.open) == 3


@pytest.mark.parametrize("robust", [False, True])
def test_a_mean_is_still_confirmed(robust):
    def noisy(a, b, seed):
        return (a - 0.3) ** 2 + b + 0.01 * stats.norm.rvs(random_state=seed)

    space = sg.Space(PLANE["a"], sg.Uncertain("b", stats.norm(0, 0.01))) if robust else PLANE
    study = sg.Study((lambda a, b: (a - 0.3) ** 2 + b) if robust else noisy, space, workers=2)
    result = study.optimize("mean(y)" if robust else "y", budget=30, asynchronous=True)
    assert (study.runs["a"] == result.best["a"]).sum() > 1
    assert result.best["a"] == pytest.approx(0.3, abs=0.15)
    assert len(study.runs) <= 30


def test_a_simulator_that_always_fails_is_given_up():
    study = sg.Study(lambda a, b: 1 / 0, PLANE, workers=2)
    with pytest.raises(sg.SimulatorError, match="so far failed"):
        study.optimize("y", asynchronous=True)
    assert len(study.runs) <= 12


def test_a_space_with_fewer_points_than_workers_is_run_once():
    study = sg.Study(lambda n: n, sg.Space(sg.Integer("n", 1, 2)), workers=3)
    assert study.optimize("y", asynchronous=True).best["n"] == 1
    assert len(study.runs) == 2


def test_a_direct_search_is_refused_before_any_run():
    study = sg.Study(lambda a, b: a, PLANE)
    with pytest.raises(sg.InputError, match="whole generations"):
        study.optimize("y", model=None, asynchronous=True)
    assert study.runs.empty


MODEL = """
import time
from pathlib import Path

def simulate(a, b):
    with Path("started").open("a") as log:
        log.write(f"{a!r} {b!r}\\n")
    while len(Path("started").read_text().splitlines()) > 14 and not Path("go").exists():
        time.sleep(0.02)
    return (a - 0.3) ** 2 + b
"""
STUDY = """
simulator = "model.py:simulate"
workers = 2
minimize = "y"
budget = 20
asynchronous = true
[inputs]
a = { low = 0, high = 1 }
b = { low = 0, high = 1 }
"""


def test_the_study_file_resumes_after_a_kill_with_only_the_runs_in_flight_made_again(tmp_path):
    (tmp_path / "model.py").write_text(MODEL)
    (tmp_path / "study.toml").write_text(STUDY)
    command = [sys.executable, "-m", "surrogate", "run", "study.toml"]

    def started():
        log = Path(tmp_path, "started")
        return log.read_text().splitlines() if log.exists() else []

    with subprocess.Popen(command, cwd=tmp_path, start_new_session=True) as process:
        try:
            wait_for(lambda: len(started()) >= 15)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    before = sg.Study(None, path=tmp_path / "study-results/study.db").runs
    done = before[before["run_status"] == "ok"]
    assert 1 <= len(before) - len(done) <= 2
    (tmp_path / "go").touch()
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    runs = sg.Study(None, path=tmp_path / "study-results/study.db").runs
    assert is_whole(runs, 20)
    assert runs.loc[before.index, ["a", "b"]].equals(before[["a", "b"]])
    assert all(
        started().count(f"{a!r} {b!r}") == 1 for a, b in done[["a", "b"]].to_numpy().tolist()
    )
