"""Curves and fields in tell, Hybrid, the decision loop, the report and the study file."""

import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import surrogate as sg
from surrogate.cli.main import app
from tests.helpers import explored

X = sg.Space(sg.Real("x", 1, 2))


def both(x):
    time = np.linspace(0, x, int(20 * x))
    return {"v": pd.Series(4 - time / x, index=time), "t": x * np.arange(1200.0).reshape(30, 40)}


def assert_same_outputs(runs, expected):
    for name in ("v", "t"):
        for ours, theirs in zip(runs[name], expected[name], strict=True):
            np.testing.assert_array_equal(ours, theirs)
    for ours, theirs in zip(runs["v"], expected["v"], strict=True):
        np.testing.assert_array_equal(ours.axis, theirs.axis)


@pytest.mark.parametrize("form", ["dicts", "table", "file"])
def test_curves_and_fields_can_be_told_twice(form, tmp_path):
    runs = explored(both, X, 4).runs
    sg.write_table(runs, tmp_path / "runs.csv")
    told = {
        "dicts": [{"x": x} | both(x) for x in runs["x"]],
        "table": runs.reset_index(drop=True),
        "file": tmp_path / "runs.csv",
    }[form]
    study = sg.Study(None, X)
    for _ in range(2):
        study.tell(told)
    assert_same_outputs(study.runs, runs)


@pytest.mark.parametrize("change", ["axis", "field"])
def test_another_axis_or_another_field_conflicts(change):
    study = sg.Study(None, X)
    study.ask(1)
    outputs = both(1.5)
    study.tell({"run_id": 0} | outputs)
    outputs["v"].index *= 1 + (change == "axis")
    outputs["t"][3, 3] += change == "field"
    with pytest.raises(sg.InputError, match="conflicts"):
        study.tell({"run_id": 0} | outputs)


def test_a_hybrid_learns_a_longer_curve():
    space = sg.Space(sg.Real("x", 1, 5))
    study = sg.Study(both, space)
    study.run({"x": np.linspace(1, 2, 14)})
    hybrid = sg.Hybrid(study.fit("gp"), both)
    near = hybrid(x=1.52)
    assert near["v"].axis[np.isfinite(near["v"])][-1] == pytest.approx(1.52, abs=0.01)
    np.testing.assert_allclose(near["t"], both(1.52)["t"], rtol=1e-3)
    assert hybrid(x=4.0)["v"].axis[-1] == 4
    assert (hybrid.emulated, hybrid.simulated) == (1, 1)
    assert hybrid.emulator.axis("v")[-1] == 4 and len(hybrid.emulator.runs) == 15


def test_the_decision_loop_takes_summaries():
    loop = sg.DecisionLoop(
        sg.Study(both, X),
        maximize="integral( v )",
        subject_to="t[0,2] <= 3",
        controls={"x": [1, 1.5, 2]},
    )
    assert loop.iterate("Which?").efficient["x"].tolist() == [1.5]


def test_a_study_file_reads_a_programs_curve_and_field_and_reports_them(tmp_path):
    (tmp_path / "solver.py").write_text(
        "import sys, numpy\n"
        "x = float(sys.argv[1])\n"
        "numpy.save('t.npy', x * numpy.arange(1200.0).reshape(30, 40))\n"
        "print('time volts', *(f'{x * k / 4} {4 - k / 4}' for k in range(5)), sep='\\n')\n"
    )
    (tmp_path / "study.toml").write_text(f"""
        budget = 10
        model = "chaos"
        maximize = "integral(v)"
        subject_to = "max(t) <= 2000"
        [inputs]
        x = {{ low = 1.0, high = 2.0 }}
        [command]
        arguments = ['{sys.executable}', "solver.py", "{{{{x}}}}"]
        files = ["solver.py"]
        outputs.v = {{ csv = "volts", axis = "time" }}
        outputs.t = {{ npy = "t.npy" }}
    """)
    arguments = ["run", str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]
    assert (ran := CliRunner().invoke(app, arguments)).exit_code == 0, ran.output
    front = sg.read_table(tmp_path / "out" / "front.csv").iloc[0]
    assert 1.6 < front["x"] <= 2000 / 1199
    assert front["t"].max() == pytest.approx(1199 * front["x"])
    assert front["v.axis[4]"] == pytest.approx(front["x"])
    page = (tmp_path / "out" / "report.html").read_text()
    assert "The simulated curves of v" in page and "Where x matters to t" in page
