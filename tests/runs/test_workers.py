import multiprocessing
import os
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import surrogate as sg
from tests.helpers import ABC, explored, is_gone, lin, untimed, wait_for

KINDS = sg.Space(sg.Integer("kind", 0, 9))
SLEEP = [sys.executable, "-c", "import time; time.sleep(60)"]
on_one_cluster = pytest.mark.xdist_group("dask")


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": 100,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as client,
    ):
        yield client


def troubled(folder):
    def simulator(kind):
        if kind == 1:
            import resource

            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            os.abort()
        if kind == 2:
            children = [subprocess.Popen(SLEEP, start_new_session=apart) for apart in (False, True)]
            (folder / "pids").write_text(" ".join(str(child.pid) for child in children))
            time.sleep(60)
        print("a simulator may print")
        return kind

    return simulator


def check_an_abort_and_a_hang(folder, **options):
    with pytest.warns(sg.FailedRunsWarning, match="2 of 6"):
        runs = sg.Study(troubled(folder), KINDS, timeout=1, **options).run({"kind": range(6)})
    assert runs.run_status.tolist() == ["ok", "failed", "timeout", "ok", "ok", "ok"]
    assert "SIGABRT" in runs.run_error[1]
    wait_for(lambda: all(is_gone(int(pid)) for pid in (folder / "pids").read_text().split()), 10)


def check_the_same_table(**options):
    offset = 3
    tables = []
    for chosen in ({}, options):
        study = explored(
            lambda a, b, c, seed: (a - b) ** 2 + offset + seed % 7 / 100, runs=10, seed=4, **chosen
        )
        study.optimize("y", budget=16, batch=3)
        tables.append(untimed(study.runs))
    pd.testing.assert_frame_equal(*tables, check_exact=True)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_abort_and_a_hang_each_cost_one_run(tmp_path, workers):
    check_an_abort_and_a_hang(tmp_path, workers=workers)


def test_a_closure_gives_the_same_table_on_two_workers():
    check_the_same_table(workers=2)


@pytest.mark.parametrize(
    "make",
    [ThreadPoolExecutor, lambda n: ProcessPoolExecutor(n, multiprocessing.get_context("spawn"))],
)
def test_any_executor_gives_the_same_table(make):
    with make(2) as executor:
        check_the_same_table(executor=executor)


def test_a_free_worker_takes_the_next_run_at_once(tmp_path):
    def simulator(kind):
        (tmp_path / str(kind)).touch()
        while kind == 0 and not (tmp_path / "5").exists():
            time.sleep(0.01)
        return os.getpid()

    pids = sg.Study(simulator, KINDS, workers=2, timeout=60).run({"kind": range(6)}).y
    assert pids.nunique() == 2 and all(is_gone(int(pid)) for pid in pids)


class SlowToLoad:
    def __init__(self):
        self.delay = 1

    def __setstate__(self, state):
        time.sleep(state["delay"])

    def __call__(self, kind):
        return kind


def test_a_timeout_leaves_out_the_workers_start_up():
    assert sg.Study(SlowToLoad(), KINDS, timeout=0.5).run({"kind": 1}).run_status.item() == "ok"


def test_a_simulator_that_cannot_travel_says_so():
    lock = threading.Lock()
    with pytest.raises(sg.InputError, match="cannot be sent to a worker"):
        explored(lambda a, b, c: lock.locked(), workers=2)


def test_more_workers_than_the_batch_is_pointed_out():
    with pytest.warns(sg.SurrogateWarning, match="2 workers and a batch of 1"):
        sg.Study(lin, ABC, workers=2).optimize("y", budget=4, batch=1)


def test_a_broken_executor_leaves_the_runs_pending():
    (executor := ThreadPoolExecutor(1)).shutdown()
    study = sg.Study(lin, ABC, executor=executor)
    with pytest.raises(sg.SimulatorError, match="workers cannot make runs"):
        study.explore(3)
    assert study.runs.run_status.tolist() == ["pending"] * 3


def check_that_killing_leaves_nothing(folder, options):
    program = (
        f"import os, time; open(r'{folder}/pid-%d' % os.getpid(), 'w').close(); time.sleep(100)"
    )
    script = f"""
import sys, surrogate as sg
command = sg.Command([sys.executable, "-c", {program!r}, "{{{{x}}}}"], outputs={{"y": "(.+)"}})
sg.Study(command, sg.Space(sg.Real("x", 0, 1)), path=r"{folder}/s.db", {options}).explore(2)
"""
    with subprocess.Popen([sys.executable, "-c", script]) as study:
        wait_for(lambda: len(list(folder.glob("pid-*"))) == 1 + (options != "workers=1"))
        family = [child.pid for child in psutil.Process(study.pid).children(recursive=True)]
        study.kill()
    wait_for(
        lambda: all(
            map(is_gone, [*family, *(int(path.name[4:]) for path in folder.glob("pid-*"))])
        ),
        30,
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_killing_the_study_leaves_no_simulator_running(tmp_path, workers):
    check_that_killing_leaves_nothing(tmp_path, f"workers={workers}")


@on_one_cluster
def test_dask_gives_the_same_table(client):
    check_the_same_table(executor=client)


@on_one_cluster
def test_an_abort_and_a_hang_behave_the_same_on_dask(client, tmp_path):
    check_an_abort_and_a_hang(tmp_path, executor=client)


@on_one_cluster
def test_templates_and_files_travel_to_the_cluster(client, tmp_path):
    (tmp_path / "main.py").write_text("import helper; print(helper.twice({{kind}}))")
    (tmp_path / "helper.py").write_text("def twice(x): return 2 * x")
    command = sg.Command(
        [sys.executable, "main.py"], [tmp_path / "main.py"], {"y": r"\d+"}, [tmp_path / "helper.py"]
    )
    for path in tmp_path.iterdir():
        path.unlink()
    assert sg.Study(command, KINDS, executor=client).run({"kind": [1, 4]}).y.tolist() == [2, 8]


@on_one_cluster
def test_killing_the_study_leaves_no_simulator_running_on_the_cluster(client, tmp_path):
    client.wait_for_workers(2)
    check_that_killing_leaves_nothing(
        tmp_path, f"executor=__import__('distributed').Client({client.scheduler.address!r})"
    )


@on_one_cluster
def test_a_lost_workers_run_is_made_again(client, tmp_path):
    def simulator(kind):
        if kind == 3 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").write_text(str(os.getpid()))
            psutil.Process().parent().kill()  # the Dask worker
            time.sleep(60)
        return kind

    runs = sg.Study(simulator, KINDS, executor=client).run({"kind": range(8)})
    np.testing.assert_array_equal(runs.y, range(8))
    wait_for(lambda: is_gone(int((tmp_path / "killed").read_text())), 10)


@on_one_cluster
def test_a_large_simulator_is_sent_to_the_cluster_once(client, monkeypatch):
    sent = []
    submit = client.submit

    def weighing(function, *arguments, **options):
        sent.extend(len(argument) for argument in arguments if isinstance(argument, bytes))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", weighing)
    mesh = bytes(range(10)) * 100_000
    runs = sg.Study(lambda kind: mesh[kind], KINDS, executor=client).run({"kind": range(6)})
    assert runs.y.tolist() == list(range(6))
    assert len(mesh) < sum(sent) < 2 * len(mesh)
