import io
import json
from pathlib import Path

import pandas as pd
import pytest

STUDY = """simulator = "model.py:simulate"
budget = 12
[inputs]
a = { distribution = "norm", loc = 10, scale = 2 }
b = { low = 0, high = 100 }
c = { low = 0, high = 1 }
"""


@pytest.fixture(autouse=True)
def study(tmp_path):
    (tmp_path / "model.py").write_text("def simulate(a, b, c):\n    return a - b / 10\n")
    (tmp_path / "s.toml").write_text(STUDY)


def test_design_lists_points_and_stores_nothing(surrogate):
    assert len(pd.read_csv(io.StringIO(surrogate("design", "s.toml").stdout))) == 12
    surrogate("design", "s.toml", "--method", "ccd", "--to", "d.csv")
    assert pd.read_csv("d.csv").shape == (15, 3) and not Path("s-results").exists()


def test_screen_and_uncertainty_share_the_studys_store(surrogate):
    assert (
        "2 of 3 inputs" in surrogate("screen", "s.toml", "--threshold", 1, "--negative", "b").stdout
    )
    assert pd.read_csv("s-results/screening.csv").important.tolist() == [True, True, False]
    for more in ([], ["--emulate"]):
        surrogate("uncertainty", "s.toml", "--fix", "b=50", "--limit", "y=7", *more)
        values = pd.read_csv("s-results/uncertainty.csv").set_index("statistic").value
        assert values[["mean", "std", "P(> 7)"]].tolist() == pytest.approx([5, 2, 0.159], abs=0.06)
    assert "132 runs" in surrogate("status", "s.toml").stdout
    assert "NAME=VALUE" in surrogate("uncertainty", "s.toml", "--fix", "b", code=1).stderr


def test_elicit_leaves_a_newer_releases_answers_alone(surrogate):
    newer = json.dumps({"format_version": 2, "inputs": ["a", "b"], "answers": []})
    Path("a-b.json").write_text(newer)
    refusal = surrogate("elicit", "s.toml", "a", "b", typed="0.5\n", code=1).stderr
    assert "newer release" in refusal and Path("a-b.json").read_text() == newer


def test_elicit_asks_in_the_inputs_units_saves_each_answer_and_resumes(surrogate):
    shown = surrogate("elicit", "s.toml", "a", "b", typed="0.6x\n65%\n0.2\n0,4\nback\n0.5\n").stdout
    for part in (
        "a is above 11.35",
        "b to be above 50?",
        "'0.6x' is not a probability",
        "must lie from 0.3 to 1",
    ):
        assert part in shown
    assert json.loads(Path("a-b.json").read_text())["answers"] == [
        [0.5, 0.5, 0.65],
        [0.75, 0.5, 0.5],
    ]
    shown = surrogate("elicit", "s.toml", "a", "b", typed="0.5\n0.35\n0.35\n").stdout
    assert "Question 2" not in shown and "rho = 0.249" in shown
    Path("s.toml").write_text(STUDY + shown[shown.index("[[copulas]]") :])
    points = pd.read_csv(
        io.StringIO(surrogate("design", "s.toml", "-n", 4096, "--method", "sobol").stdout)
    )
    assert points.a.corr(points.b, "spearman") == pytest.approx(0.249, abs=0.01)
