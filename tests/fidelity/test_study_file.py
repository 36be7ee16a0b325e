import json
import sys

import pandas as pd
import pytest
from typer.testing import CliRunner

import surrogate as sg
from surrogate.cli.main import app
from surrogate.report.fidelity_parts import fidelity_parts
from surrogate.studyfile.study_file import read_study_file
from tests.fidelity.pairs import SPACE, cost, waves

SOLVER = """
a, mesh = open("input.txt").read().split()
print("y =", (float(a) - 0.3) ** 2 + (mesh == "coarse") * float(a) / 5)
"""


def test_a_program_gets_its_level_from_a_study_file(tmp_path):
    (tmp_path / "solver.py").write_text(SOLVER)
    (tmp_path / "input.txt").write_text("{{a}} {{mesh}}")
    (tmp_path / "study.toml").write_text(
        f"""
minimize = "y"
budget = 9
[inputs]
a = {{ low = 0, high = 1 }}
mesh = {{ costs = {{ coarse = 1, fine = 20 }} }}
[command]
arguments = [{json.dumps(sys.executable)}, "-S", "solver.py"]
templates = ["input.txt"]
files = ["solver.py"]
outputs = {{ y = 'y = (\\S+)' }}
"""
    )
    arguments = [str(tmp_path / "study.toml"), "--out", str(tmp_path / "out")]
    result = CliRunner().invoke(app, ["run", *arguments])
    assert result.exit_code == 0, result.output
    front = pd.read_csv(tmp_path / "out" / "front.csv")
    assert front["mesh"].item() == "fine" and front["a"].item() == pytest.approx(0.3, abs=0.01)
    assert 8 < cost(pd.read_csv(tmp_path / "out" / "runs.csv")) <= 9
    assert pd.read_csv(tmp_path / "out" / "indices.csv")["input"].tolist() == ["a"]
    assert "Simulated 0 runs" in CliRunner().invoke(app, ["run", *arguments]).output
    assert "at coarse" in CliRunner().invoke(app, ["status", *arguments]).output


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("labels = [4, 16], costs = [1, 20]", {4: 1, 16: 20}),
        ("costs = [1, 20]", "two lists of one length"),
        ("labels = [4, 4], costs = [1, 20]", "twice"),
        ("costs = { coarse = 0, fine = 20 }", "positive"),
    ],
)
def test_levels_in_a_study_file(tmp_path, keys, expected):
    path = tmp_path / "study.toml"
    path.write_text(f"[inputs]\na = {{ low = 0, high = 1 }}\ncells = {{ {keys} }}\n")
    if isinstance(expected, dict):
        assert read_study_file(path).space["cells"].costs == expected
    else:
        with pytest.raises(sg.InputError, match=expected):
            read_study_file(path)


def test_the_report_compares_the_levels_and_shows_where_the_budget_went():
    study = sg.Study(lambda **x: {"y": waves(**x), "line": [x["a"], waves(**x)]}, SPACE)
    runs = study.explore(8)
    parts = fidelity_parts(study, None)["fidelity"]
    assert parts["table"]["runs"].tolist() == runs["mesh"].value_counts().tolist()
    assert parts["table"]["spent"].sum() == pytest.approx(cost(runs))
    assert [image.caption.rpartition(": ")[2] for image in parts["images"][1:]] == [
        "y",
        "max(line)",
    ]
