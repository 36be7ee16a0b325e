"""A study's whole life on one path, with a kill at each stage."""

import json
import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pandas as pd
import pytest
from typer.testing import CliRunner

import surrogate as sg
from surrogate.cli.main import app
from surrogate.studyfile.user_code import FileFunction
from tests.helpers import untimed

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")

MODEL = """
import json, os, pathlib, psutil

def logged(version, x, fan, outputs):
    log = pathlib.Path(__file__).with_name("calls")
    with log.open("a") as file:
        print(json.dumps([version, x, fan]), file=file)
    if len(log.read_text().splitlines()) == int(os.environ.get("FATAL_CALL", 0)):
        psutil.Process().kill()
    return outputs

def first(x):
    return logged("", x, 0.5, {"y": (x - 1.4) ** 2 + 0.09})

def cooled(x, fan):
    return logged("", x, fan, {"y": (x - 1.4) ** 2 + (fan - 0.8) ** 2, "power": fan})

def finer(x, fan):
    return logged("fine", x, fan, {"y": (x - 1.3) ** 2 + (fan - 0.8) ** 2 + 1, "power": fan})
"""
# What each stage changes in the study file. The first makes a design, and the others search.
STAGES = [
    {"simulator": "model.py:first", "model": "gp", "inputs": {"x": 1}, "budget": 6},
    {"minimize": "y", "budget": 11},
    {"inputs": {"x": 2}, "budget": 17},
    {
        "simulator": "model.py:cooled",
        "inputs": {"x": 2, "fan": 1},
        "assume": {"fan": 0.5},
        "subject_to": "power <= 0.7",
        "budget": 32,
    },
    {"budget": 37},
    {"simulator": "model.py:finer", "version": "fine", "budget": 12},
]
WITHDRAWING = 4


def keys_of(stage):
    return {key: value for changes in STAGES[: stage + 1] for key, value in changes.items()}


def by_api(folder, stage, bad_run):
    keys = keys_of(stage)
    space = sg.Space(*(sg.Real(name, 0, high) for name, high in keys["inputs"].items()))
    simulator = FileFunction(folder / "model.py", keys["simulator"].split(":")[1]).as_simulator()
    options = {key: keys.get(key) for key in ("assume", "version")}
    study = sg.Study(simulator, space, folder / "study.db", **options)
    if stage == WITHDRAWING:
        study.withdraw([bad_run], reason="bad mesh")
    if not stage:
        study.explore(keys["budget"])
    else:
        study.optimize("y", None, keys.get("subject_to"), budget=keys["budget"], model="gp")


def by_file(folder, stage, bad_run):
    keys = keys_of(stage)
    inputs = [f"{name} = {{ low = 0, high = {high} }}" for name, high in keys.pop("inputs").items()]
    lines = [f"{key} = {json.dumps(value, separators=(',', '='))}" for key, value in keys.items()]
    (file := folder / "study.toml").write_text("\n".join([*lines, "[inputs]", *inputs]))
    if stage == WITHDRAWING:
        command("withdraw", file, bad_run, "--reason", "bad mesh", "--out", folder)
    command("run", file, "--out", folder)


def command(*arguments):
    done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def calls(folder):
    return [tuple(json.loads(line)) for line in (folder / "calls").read_text().splitlines()]


def runs(folder, version=""):
    return sg.Study(None, path=folder / "study.db", version=version).runs


def best(table):
    return int(table.query("run_status == 'ok' and power <= 0.7")["y"].idxmin())


def live(folder, step, killed):
    """Returns the calls that were cut short, and the run that was withdrawn."""
    folder.mkdir()
    (folder / "model.py").write_text(MODEL)
    (folder / "calls").touch()
    cut_short = []
    bad_run = None
    for stage in range(len(STAGES)):
        before = runs(folder) if stage else pd.DataFrame()
        bad_run = best(before) if stage == WITHDRAWING else bad_run
        if killed:
            fatal = len(calls(folder)) + 2
            subprocess.run(
                [
                    sys.executable,
                    "-m",
                    "tests.study.test_life",
                    step.__name__,
                    folder,
                    str(stage),
                    str(bad_run or 0),
                ],
                env=os.environ | {"FATAL_CALL": str(fatal)},
                cwd=Path(__file__).parents[2],
                check=False,
            )
            assert len(calls(folder)) == fatal
            cut_short.append(calls(folder)[-1])
        step(folder, stage, bad_run)
        kept = before.columns.difference(["run_status", "run_error"])
        assert not stage or runs(folder).loc[before.index, kept].equals(before[kept])
    return cut_short, bad_run


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    live(folder := tmp_path_factory.mktemp("life") / "whole", by_api, killed=False)
    return folder


@pytest.mark.parametrize("step", [by_api, by_file])
def test_no_run_is_lost_or_made_twice_however_a_study_changes(tmp_path, step, unbroken):
    cut_short, bad_run = live(folder := tmp_path / "killed", step, killed=True)
    old, fine = runs(folder), runs(folder, "fine")
    assert (len(old), len(fine)) == (37, 12) and fine.equals(runs(folder, None))
    stored = [
        (version, x, fan)
        for version, table in (("", old), ("fine", fine))
        for x, fan in zip(table["x"], table["fan"], strict=True)
    ]
    assert len(set(stored)) == 49 and Counter(calls(folder)) == Counter(stored + cut_short)
    assert old["x"][:11].max() <= 1 and (old["fan"][:17] == 0.5).all()
    assert old["power"].isna().tolist() == [True] * 17 + [False] * 20
    assert old.query("run_status != 'ok'").index.tolist() == [bad_run]
    assert old["y"][best(old)] == pytest.approx(0.01, abs=0.02) and fine["y"].min() >= 1

    for version, table in (("", old), ("fine", fine)):
        whole = untimed(runs(unbroken, version))
        pd.testing.assert_frame_equal(untimed(table), whole, check_exact=True)

    status = command("status", folder, "--version", "")
    for words in ("1 withdrawn", "'fine' (12 runs)", "high = 1.0", "'fan' is 0.5", "bad mesh"):
        assert words in status


if __name__ == "__main__":
    name, place, number, run = sys.argv[1:]
    globals()[name](Path(place), int(number), int(run))
