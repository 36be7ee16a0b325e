import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import surrogate as sg
from surrogate.studyfile.study_file import read_study_file
from tests.helpers import wait_for

EXPERIMENTS = Path(__file__).parents[2] / "experiments"
MODEL = """
from pathlib import Path
from sibling import SHIFT

def simulate(x, k):
    with Path(__file__).with_name("calls").open("a") as log:
        log.write(".")
    return {"f": x + k, "g": (SHIFT - x) ** 2}
"""
STUDY = """simulator = "queue.py:simulate"
minimize = ["f", "g"]
budget = 20
[inputs]
x = { low = 0, high = 1 }
k = { type = "integer", low = 0, high = 2 }
"""


@pytest.fixture
def study(tmp_path):
    (folder := tmp_path / "my model").mkdir()
    (folder / "queue.py").write_text(MODEL)
    (folder / "sibling.py").write_text("SHIFT = 1")
    (folder / "study.toml").write_text(STUDY)
    return folder / "study.toml"


def edit(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))


def calls(study):
    return len((study.parent / "calls").read_text()) if (study.parent / "calls").exists() else 0


def test_the_epidemic_study_gives_a_front_and_a_second_call_the_same_files(surrogate):
    first = surrogate("run", EXPERIMENTS / "epidemic.toml", "--out", "out")
    files = {path.name: path.read_bytes() for path in Path("out").iterdir()}
    assert {"runs.csv", "indices.csv", "front.csv", "study.db"} <= set(files)
    assert len(pd.read_csv("out/runs.csv")) <= 150 and len(pd.read_csv("out/front.csv")) >= 10
    assert all(
        part in first.stdout
        for part in ("Shapley effects inside the feasible region", "q2", "on the front")
    )
    indices = pd.read_csv("out/indices.csv").query("output == 'deaths'")
    assert indices.loc[indices.ST.idxmax(), "input"] == "reduce_day"
    assert (
        "Simulated 0 runs" in surrogate("run", EXPERIMENTS / "epidemic.toml", "--out", "out").stdout
    )
    assert {path.name: path.read_bytes() for path in Path("out").iterdir()} == files


@pytest.mark.skipif(not shutil.which("ngspice"), reason="the program ngspice is not installed")
def test_the_circuit_study_runs_in_ngspice(surrogate):
    shutil.copytree(EXPERIMENTS / "amplifier", "amplifier")
    edit(Path("amplifier/amplifier.toml"), "budget = 100", "budget = 30")
    surrogate("run", "amplifier/amplifier.toml", "--out", "out")
    front = pd.read_csv("out/front.csv")
    assert len(front) >= 2 and (front.power_mw <= 25).all() and front.gain_db.max() > 20


@pytest.mark.parametrize("workers", [1, 2])
def test_a_function_is_found_beside_the_study_file_and_failed_runs_are_redone(
    surrogate, study, workers
):
    edit(study, "budget", f"workers = {workers}\nbudget")
    edit(study.with_name("queue.py"), "x + k", "x + (k if k < 2 else kk)")
    assert "NameError" in surrogate("run", study).stderr
    failed = (pd.read_csv(study.parent / "study-results/runs.csv").run_status == "failed").sum()
    assert f"{failed} failed" in surrogate("status", study).stdout
    edit(study.with_name("queue.py"), "kk", "k")
    surrogate("run", study, "--retry-failed")
    assert calls(study) == 20 + failed and "20 runs: 20 ok" in surrogate("status", study).stdout


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("budget =", "buget =", "'buget' is unknown. Did you mean 'budget'"),
        ("budget = 20", "", "'budget' is missing"),
        ("budget = 20", 'budget = "20"', "'budget' is '20', but it should be a valid integer"),
        ("budget = 20", "budget = 20\nexplore = 30", "explore (30) is above budget"),
        ("budget = 20", "budget = 20 runs", "not valid TOML"),
        ("budget = 20", "budget = 20\noptimizer = 'nsga'", "Did you mean 'nsga2'"),
        (
            "budget = 20",
            "budget = 20\nconstraints = ['x <= kk']",
            "The expression 'x <= kk' uses the unknown name",
        ),
        ("high = 2 }", "high = 2 }\nseed = 1", "'inputs.seed' is in the wrong place"),
        ("high = 1", "hi = 1", "'inputs.x.high' is missing"),
        ("low = 0, high = 1", "low = 10, high = 1", "Input 'x': low (10.0) must be below"),
        (
            "low = 0, high = 1",
            "distribution = 'nrm'",
            "inputs.x: SciPy has no distribution 'nrm'. Did you mean 'norm'",
        ),
        ("low = 0, high = 1", "distribution = 'norm', mean = 1", "takes loc and scale"),
        ('"integer"', '"int"', "'inputs.k.type' is 'int'"),
        ("k = {", "n = {", "Make the names agree"),
        (":simulate", ":simulat", "Did you mean 'simulate'"),
        ("queue.py", "missing.py", "Cannot read"),
        ("queue.py:simulate", "epidemik", "Did you mean 'epidemic'"),
    ],
)
def test_a_mistake_names_the_key_and_the_remedy_before_any_run(surrogate, study, old, new, message):
    edit(study, old, new)
    error = surrogate("run", study, "--out", "out", code=1).stderr
    assert message in error and "study.toml" in error
    assert calls(study) == 0 and not Path("out").exists()


def test_a_misspelt_output_costs_one_run(surrogate, study):
    edit(study, 'minimize = ["f", "g"]', 'explore = 15\nminimize = ["f", "gg"]')
    assert "Did you mean 'g'" in surrogate("run", study, code=1).stderr and calls(study) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c_stops_cleanly_and_status_reads_meanwhile(surrogate, study, workers):
    edit(study, "budget", f"workers = {workers}\nbudget")
    edit(
        study.with_name("queue.py"),
        "    return",
        "    __import__('time').sleep(100 * (Path('slow').exists() and x > 0.8))\n    return",
    )
    Path("slow").touch()
    command = [sys.executable, "-m", "surrogate", "run", study, "--out", "out"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(
            lambda: (
                calls(study) > workers
                and f" {calls(study) - workers} ok" in surrogate("status", "out").stdout
            )
        )
        assert "being written" in surrogate("run", study, "--out", "out", code=1).stderr
        process.send_signal(signal.SIGINT)
        error = process.communicate()[1]
    assert process.returncode == 130 and error.startswith("Stopped. Every finished run is kept")
    Path("slow").unlink()
    surrogate("run", study, "--out", "out")
    assert calls(study) <= 20 + workers


def test_runs_are_handed_out_and_taken_back_through_files(surrogate, study):
    edit(study, 'simulator = "queue.py:simulate"', "")
    for batch, count in enumerate([10, 5, 9]):
        surrogate("ask", study, "-n", count, "--to", f"{batch}.xlsx")
        asked = pd.read_excel(f"{batch}.xlsx")
        asked.assign(f=asked.x + asked.k, g=(1 - asked.x) ** 2)[:0:-1].to_csv(
            "back.csv", sep=";", decimal=",", index=False
        )
        surrogate("tell", study, "back.csv")
    assert "20 runs: 17 ok, 0 failed, 0 timeout, 3 pending" in surrogate("status", study).stdout
    assert [line.split(",")[0] for line in surrogate("ask", study, "--pending").stdout.split()] == [
        "run_id",
        "0",
        "10",
        "15",
    ]
    assert "budget of 20 runs is spent" in surrogate("ask", study, code=1).stderr
    assert "may hold results" in surrogate("ask", study, "--to", "back.csv", code=1).stderr
    assert "on the front" in surrogate("run", study).stdout


def test_the_study_file_takes_a_command_and_a_scheduler(surrogate, study):
    from distributed import LocalCluster

    study.with_name("deck.in").write_text("print('y =', {{x}} * {{c}})")
    options = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    with LocalCluster(n_workers=1, host="127.0.0.1", **options) as cluster:
        study.write_text(f"""budget = 14
scheduler = "{cluster.scheduler_address}"
[command]
arguments = ['{sys.executable}', "deck"]
templates = {{ deck = "deck.in" }}
outputs = {{ y = 'y = (\\S+)' }}
[inputs]
x = {{ distribution = "norm", loc = 5, scale = 1 }}
c = {{ labels = [1, 3] }}
""")
        surrogate("run", study, "--out", "out")
    runs = sg.read_table("out/runs.csv")
    assert len(runs) == 14 and runs.y.equals(runs.x * runs.c)


def test_status_tells_of_runs_from_an_edited_simulator(surrogate, study):
    file = read_study_file(study)
    sg.Study(file.simulator, file.space, "study.db").explore(3)
    assert "changed" not in surrogate("status", "study.db").stdout
    edit(study.with_name("queue.py"), "x + k", "x - k")
    with pytest.warns(sg.SurrogateWarning, match="has changed"):
        sg.Study(read_study_file(study).simulator, file.space, "study.db").explore(5)
    assert "before it made the runs from 3 on" in surrogate("status", "study.db").stdout
