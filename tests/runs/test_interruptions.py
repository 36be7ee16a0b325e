"""Signals, suspension, closed pipes, full disks and lost executors are not failed runs."""

import errno
import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import Future, ProcessPoolExecutor
from types import SimpleNamespace

import psutil
import pytest

import surrogate as sg
from tests.helpers import is_gone, wait_for

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it uses POSIX signals")

KINDS = sg.Space(sg.Integer("kind", 0, 9))


def statuses(study):
    return study.runs["run_status"].tolist()


def program(code, output=r"y = (\S+)"):
    return sg.Command([sys.executable, "-S", "-c", code, "{{kind}}"], outputs={"y": output})


def test_a_run_that_a_signal_ends_is_made_again_unless_it_earns_it_each_time(tmp_path):
    def simulator(kind):
        if kind == 2 or not (tmp_path / str(kind)).exists():
            (tmp_path / str(kind)).touch()
            os.kill(os.getpid(), signal.SIGKILL if kind else signal.SIGTERM)
        return kind

    with pytest.warns(sg.FailedRunsWarning, match="1 of 3 .* SIGKILL"):
        runs = sg.Study(simulator, KINDS, workers=2).run({"kind": range(3)})
    assert runs["y"].dropna().tolist() == [0, 1]


@pytest.mark.parametrize("ending", ["os.kill(os.getpid(), 15)", "os._exit(143)"])
def test_a_program_that_a_signal_ends_is_run_again(tmp_path, ending):
    mark = repr(str(tmp_path / "mark"))
    code = f"import os\nif not os.path.exists({mark}): os.mkdir({mark}); {ending}\nprint('y = 7')"
    assert sg.Study(program(code), KINDS, tmp_path / "s.db").run({"kind": 1})["y"].item() == 7


@pytest.mark.parametrize("caught", [(), BaseException])
def test_a_handler_that_exits_ends_the_study_even_if_the_simulator_catches_it(caught):
    def simulator(kind):
        try:
            if kind == 1:
                signal.raise_signal(signal.SIGTERM)
        except caught:
            return -1
        return kind

    def handler(*_):
        sys.exit(143)

    study = sg.Study(simulator, KINDS)
    before = signal.signal(signal.SIGTERM, handler)
    try:
        with pytest.raises(SystemExit, match="143"):
            study.run({"kind": range(3)})
    finally:
        assert signal.signal(signal.SIGTERM, before) is handler
    assert statuses(study) == ["ok", "pending", "pending"]


def test_time_spent_suspended_is_not_counted_against_a_run():
    def simulator(kind):
        wake = f"import os, time; time.sleep(1.5); os.kill({os.getpid()}, {int(signal.SIGCONT)})"
        with subprocess.Popen([sys.executable, "-S", "-c", wake]):
            signal.raise_signal(signal.SIGSTOP)
        return kind

    assert sg.Study(simulator, KINDS, timeout=1).run({"kind": 4})["y"].item() == 4


@pytest.mark.parametrize("workers", [1, 2])
def test_a_closed_output_leaves_the_runs_pending(workers):
    study = sg.Study(lambda kind: os.write(2, b"solving"), KINDS, workers=workers)
    reading, writing = os.pipe()
    os.close(reading)
    before = os.dup(2)
    try:
        os.dup2(writing, 2)
        with pytest.raises(sg.SimulatorError, match="is closed"):
            study.explore(2)
    finally:
        os.dup2(before, 2)
        os.close(before)
        os.close(writing)
    assert statuses(study) == ["pending"] * 2


def test_the_simulators_own_broken_pipe_and_exit_are_its_failures():
    def simulator(kind):
        raise SystemExit(3) if kind else BrokenPipeError(errno.EPIPE, "the solver has gone")

    with pytest.warns(sg.FailedRunsWarning, match="2 of 2"):
        sg.Study(simulator, KINDS).run({"kind": [0, 1]})


def test_a_full_disk_leaves_the_runs_pending():
    def simulator(kind):
        if kind:
            raise RuntimeError("no mesh") from OSError(errno.ENOSPC, "No space left on device")
        return kind

    study = sg.Study(simulator, KINDS)
    with pytest.warns(sg.SurrogateWarning, match="disk is full"):
        assert study.run({"kind": [0, 1]})["run_status"].tolist() == ["ok", "pending"]
    with pytest.raises(sg.SimulatorError, match="disk is full"):
        study.optimize("y", budget=5)


@pytest.mark.parametrize("file", ["_stdout.txt", "out.txt"])
def test_output_that_the_disk_cut_short_is_not_a_result(file):
    import resource

    target = "1" if file == "_stdout.txt" else "os.open('out.txt', os.O_WRONLY | os.O_CREAT)"
    code = f"import os; os.write({target}, b'.' * (2**24 - 8) + b'\\ny = 123456\\n')"
    study = sg.Study(program(code, {"regex": r"y = (\S+)", "file": file}), KINDS)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    try:
        resource.setrlimit(resource.RLIMIT_FSIZE, (2**24, before[1]))
        with pytest.warns(sg.SurrogateWarning, match="size limit"):
            study.run({"kind": 1})
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert statuses(study) == ["pending"]


@pytest.mark.parametrize(("status", "cause"), [("running", "not answered"), ("closed", "is lost")])
def test_a_silent_dask_scheduler_leaves_the_runs_pending(monkeypatch, status, cause):
    import dask

    monkeypatch.setattr("surrogate.runs.executors._SILENCE_SECONDS", 0.3)
    executor = SimpleNamespace(submit=lambda *_: Future())
    client = SimpleNamespace(submit=None, get_executor=lambda pure: executor, status=status)
    study = sg.Study(lambda kind: kind, KINDS, executor=client)
    with (
        dask.config.set({"distributed.comm.timeouts.connect": 0}),
        pytest.raises(sg.SimulatorError, match=cause),
    ):
        study.explore(2)
    assert statuses(study) == ["pending"] * 2


def test_killing_the_study_ends_its_pool_and_the_pools_programs(tmp_path):
    script = f"""
import concurrent.futures, time, surrogate as sg
def simulator(x):
    open({str(tmp_path)!r} + f"/{{x}}", "w").close()
    time.sleep(100)
pool = concurrent.futures.ProcessPoolExecutor(2)
sg.Study(simulator, sg.Space(sg.Real("x", 0, 1)), executor=pool).explore(4)
"""
    with subprocess.Popen([sys.executable, "-c", script]) as study:
        wait_for(lambda: len(list(tmp_path.iterdir())) == 2)
        family = [child.pid for child in psutil.Process(study.pid).children(recursive=True)]
        study.kill()
    wait_for(lambda: all(map(is_gone, family)), 30)


def test_a_study_that_stops_calls_off_the_runs_in_a_pool(tmp_path):
    def simulator(kind):
        if kind:
            (tmp_path / str(os.getpid())).touch()
            time.sleep(100)
        while not list(tmp_path.iterdir()):
            time.sleep(0.02)
        raise OSError(errno.ENOSPC, "No space left on device")

    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        with pytest.warns(sg.SurrogateWarning, match="disk is full"):
            sg.Study(simulator, KINDS, executor=pool).run({"kind": [0, 1]})
        wait_for(lambda: is_gone(int(next(tmp_path.iterdir()).name)), 30)
