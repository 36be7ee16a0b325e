"""The commands of a study that changes."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.loop.history import replaced_runs
from surrogate.runs.store import Store

INPUTS = "[inputs]\nx = { low = 0, high = 1 }\n"


@pytest.fixture
def told(surrogate):
    Path("s.toml").write_text(INPUTS)
    Path("first.csv").write_text("x,y\n0.1,1\n0.3,3\n0.5,50\n0.7,7\n0.9,9\n")
    surrogate("tell", "s.toml", "first.csv")


def runs():
    return sg.Study(None, path="s-results/study.db").runs


def test_status_and_the_report_show_what_was_changed_and_why(surrogate, told):
    Path("mended.csv").write_text("run_id,y\n2,5\n")
    assert "conflicts" in surrogate("tell", "s.toml", "mended.csv", code=1).output
    surrogate("tell", "s.toml", "mended.csv", "--conflicts", "replace")
    surrogate("withdraw", "s.toml", 0, 1, "--reason", "<b>loose</b> clamp")
    surrogate("restore", "s-results", 1)
    assert "does not exist" in surrogate("withdraw", "s.toml", 9, code=1).output
    Path("s.toml").write_text(INPUTS.replace("high = 1", "high = 0.8"))
    assert "had high = 1.0" in surrogate("ask", "s.toml", "-n", 1).output
    assert runs()["y"][:5].tolist() == [1, 3, 5, 7, 9]
    status = surrogate("status", "s.toml").output
    assert "6 runs: 4 ok, 0 failed, 0 timeout, 1 pending, 1 withdrawn" in status
    surrogate("report", "s.toml")
    page = Path("s-results/report.html").read_text("utf-8")
    for words in ("mended.csv. Run 2 had y = 50.", "Restored run 1.", "only by emulators: run 4"):
        assert words in status and words in page
    assert "runs 0, 1: <b>loose</b>" in status and "&lt;b&gt;loose" in page


def test_the_error_for_a_new_input_shows_a_line_that_works(surrogate, told):
    inputs = INPUTS + '"fan speed" = { low = 0, high = 1 }\n'
    Path("s.toml").write_text(inputs)
    error = " ".join(surrogate("ask", "s.toml", code=1).output.split())
    line = error.partition("with the line ")[2].partition(" at the top")[0]
    Path("s.toml").write_text(f"{line.replace('...', '0.25')}\n{inputs}")
    surrogate("ask", "s.toml")
    assert (runs()["fan speed"][:5] == 0.25).all()


def test_a_study_file_reads_its_own_version(surrogate, told):
    Path("s.toml").write_text(f"version = 2\n{INPUTS}")
    assert "0 runs" not in surrogate("status", "s-results").output
    surrogate("ask", "s.toml", "-n", 2)
    assert "2 runs" in surrogate("status", "s.toml").output
    assert "5 runs: 5 ok" in surrogate("status", "s.toml", "--version", "").output
    assert "another version" in surrogate("withdraw", "s.toml", 0, code=1).output


MODEL = """
import numpy as np, pandas as pd

def simulate(x):
    times = np.linspace(0, 1 + x, 4 + int(4 * x))
    return {"voltage": pd.Series(4 - times, index=times), "heat": x * np.ones((40, 50))}
"""


def test_a_table_of_curves_and_fields_is_told_again_and_corrected(surrogate):
    Path("model.py").write_text(MODEL)
    Path("s.toml").write_text(
        f'simulator = "model.py:simulate"\nbudget = 8\nmodel = "gp"\n{INPUTS}'
    )
    surrogate("run", "s.toml")
    assert "Took in 8 runs" in surrogate("tell", "s.toml", "s-results/runs.csv").output
    before = runs()
    voltage = pd.Series([4.0, 1.0], index=[0, 0.5])
    row = {"run_id": 2, "voltage": voltage, "heat": np.zeros((40, 50))}
    sg.write_table(pd.DataFrame([row]), "mended.csv")
    assert "conflicts with run 2" in surrogate("tell", "s.toml", "mended.csv", code=1).output
    surrogate("tell", "s.toml", "mended.csv", "--conflicts", "replace")
    assert runs()["voltage"][2].axis.tolist() == [0, 0.5] and not runs()["heat"][2].any()
    assert "heat with 2,000 values" in surrogate("status", "s.toml").output
    (kept,) = replaced_runs(Store(Path("s-results/study.db").resolve(), create=False), 0)
    np.testing.assert_array_equal(kept.outcome.outputs["heat"].array(), before["heat"][2])
