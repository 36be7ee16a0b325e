"""An edited simulator gets a warning, and one that is as it was gets none."""

import os
import subprocess
import sys
from functools import partial

import pytest

import surrogate as sg
from surrogate.loop.edits import edit_notes
from surrogate.runs.store import Store
from surrogate.studyfile.user_code import FileFunction

LINE = sg.Space(sg.Real("x", 0, 1))
MODEL = """
import os, time
import numpy as np

FACTOR = 2
OPTIONS = {"offset": 0.5}
STARTED = time.perf_counter()
calls = []

class Beam:
    def stiffness(self):
        return 3

def helper(x, power=1):
    try: return np.sin(x) ** power
    except TypeError: pass

def simulate(x):
    calls.append(x in {"a", "b", "c"} or STARTED)
    return FACTOR * helper(x) + OPTIONS["offset"] + Beam().stiffness()

def plot():
    return "blue"
"""


def explore(folder, text, runs):
    (folder / "model.py").write_text(text)
    simulator = FileFunction(folder / "model.py", "simulate")
    return sg.Study(simulator, LINE, folder / "s.db").explore(runs)


@pytest.mark.parametrize(
    ("old", "new", "part"),
    [
        ("FACTOR * helper", "FACTOR + helper", "simulator has changed"),
        ("FACTOR = 2", "FACTOR = 2000", "FACTOR"),
        ("0.5", "0.6", "OPTIONS"),
        ("np.sin", "np.cos", "helper"),
        ("power=1", "power=2", "power"),
        ("return 3", "return 4", "stiffness"),
    ],
)
def test_an_edit_is_named_until_the_new_simulator_has_made_runs(tmp_path, old, new, part):
    explore(tmp_path, MODEL, 2)
    for runs in (2, 3):
        with pytest.warns(sg.SurrogateWarning, match=part) as caught:
            assert len(explore(tmp_path, MODEL.replace(old, new), runs)) == runs
        assert len(caught) == 1
    assert len(explore(tmp_path, MODEL.replace(old, new), 4)) == 4


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import os", "# Units: metres\n\n\nimport os"),
        ("(x):\n", '(x):\n    """In metres."""\n    # still\n'),
        ("try: ", "try:\n        "),
        ("blue", "red"),
    ],
)
def test_comments_layout_and_unused_code_are_no_edit(tmp_path, old, new):
    explore(tmp_path, MODEL, 2)
    assert len(explore(tmp_path, MODEL.replace(old, new), 3)) == 3


def noted(folder):
    notes = edit_notes(Store(folder / "s.db", create=False))
    return [note.partition(". Results")[0] for note in notes]


def test_the_store_keeps_each_edit_that_made_runs(tmp_path):
    doubled = MODEL.replace("FACTOR = 2", "FACTOR = 4")
    explore(tmp_path, MODEL, 2)
    with pytest.warns(sg.SurrogateWarning, match="has changed"):
        explore(tmp_path, doubled, 2)
    assert noted(tmp_path) == []
    for text, runs in [(doubled, 5), (doubled.replace("np.sin", "np.cos"), 6)]:
        with pytest.warns(sg.SurrogateWarning, match="has changed"):
            explore(tmp_path, text, runs)
    explore(tmp_path, text, 7)
    assert noted(tmp_path) == [
        "The simulator was changed (in 'FACTOR') before it made the runs from 2 on",
        "The simulator was changed (in 'helper') before it made the runs from 5 on",
    ]


def test_a_run_retried_after_an_edit_is_named(tmp_path):
    with pytest.warns(sg.FailedRunsWarning):
        sg.Study(lambda x: 1 / x, LINE, tmp_path / "s.db").run({"x": [0.5, 0, 1]})
    with pytest.warns(sg.SurrogateWarning, match="has changed"):
        sg.Study(lambda x: 1 / (x + 1), LINE, tmp_path / "s.db").retry_failed()
    assert noted(tmp_path) == ["The simulator was changed before it made run 1"]


def test_another_session_is_no_edit(tmp_path):
    study = "import surrogate as sg; sg.Study(simulate, sg.Space(sg.Real('x', 0, 1)), 's.db')"
    (tmp_path / "script.py").write_text(f"{MODEL}\n{study}.explore(2)")
    environment = os.environ | {"PYTHONHASHSEED": "1"}
    subprocess.run([sys.executable, "script.py"], cwd=tmp_path, env=environment, check=True)
    simulator = FileFunction(tmp_path / "script.py", "simulate")
    simulator.source = MODEL.encode()
    assert len(sg.Study(simulator.function, LINE, tmp_path / "s.db").explore(3)) == 3


@pytest.mark.parametrize("make", [lambda k: lambda x: k * x, lambda k: partial(scaled, factor=k)])
def test_another_constant_is_an_edit(tmp_path, make):
    for runs in (2, 3):
        sg.Study(make(1), LINE, tmp_path / "s.db").explore(runs)
    with pytest.warns(sg.SurrogateWarning, match="simulator has changed"):
        sg.Study(make(1000), LINE, tmp_path / "s.db").explore(4)


def scaled(x, factor):
    return factor * x


def test_mending_a_simulator_that_never_gave_a_result_is_not_pointed_out(tmp_path):
    with pytest.warns(sg.FailedRunsWarning):
        sg.Study(lambda x: x.raal, LINE, tmp_path / "s.db").explore(2)
    assert sg.Study(lambda x: x.real, LINE, tmp_path / "s.db").retry_failed()["y"].count() == 2


@pytest.mark.parametrize(
    ("change", "part"),
    [
        ({"deck": "print(2 * {{x}})"}, "deck.py"),
        ({"mesh": "1 2 4"}, "mesh"),
        ({"option": "-B"}, "arguments"),
        ({"deck": "# the deck\r\n\r\nprint({{x}})  # metres\r\n", "mesh": "% nodes\n1 2 3"}, None),
    ],
)
def test_a_commands_arguments_templates_and_files_count(tmp_path, change, part):
    def run(folder, deck="print({{x}})", mesh="1 2 3", option="-S"):
        folder.mkdir()
        (folder / "deck.py").write_text(deck)
        (folder / "mesh").write_text(mesh)
        arguments = [sys.executable, option, "deck.py", folder / "mesh"]
        command = sg.Command(arguments, folder / "deck.py", {"y": ".+"}, folder / "mesh")
        return sg.Study(command, LINE, tmp_path / "s.db").run({"x": 1})["y"].item()

    assert run(tmp_path / "first") == 1
    if part is None:
        assert run(tmp_path / "moved", **change) == 1
    else:
        with pytest.warns(sg.SurrogateWarning, match=part):
            run(tmp_path / "moved", **change)
