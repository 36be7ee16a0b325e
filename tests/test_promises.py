"""What a release offered keeps working: its signatures, its flags, and its stored files."""

import inspect
import json
import re
import shutil
from dataclasses import fields, is_dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer

import surrogate as sg
import surrogate_optimizers
from surrogate.analysis.patterns import Patterns
from surrogate.analysis.regression import Regression
from surrogate.analysis.screening import Screening
from surrogate.analysis.shapley import Shapley
from surrogate.analysis.uncertainty import Uncertainty
from surrogate.calibration.result import Calibration
from surrogate.cli.main import app
from surrogate.decisions.iteration import Iteration, Suggestion
from surrogate.reliability.result import Reliability
from surrogate.studyfile.schema import StudyKeys
from tests.helpers import counted

HERE = Path(__file__).parent
STORED = HERE / "stored" / "format-1"
RETURNED = [
    sg.Emulator,
    sg.Indices,
    sg.Result,
    sg.Problem,
    Calibration,
    Reliability,
    Patterns,
    Regression,
    Screening,
    Shapley,
    Uncertainty,
    Iteration,
    Suggestion,
]


def parameters(title, function):
    """A line for each, so that adding a keyword leaves the others' lines as they are."""
    yield title
    given = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for place, p in enumerate(given):
        default = (
            ""
            if p.default is p.empty
            else f" = {getattr(p.default, '__name__', None) or repr(p.default)}"
        )
        where = place if p.kind <= p.POSITIONAL_OR_KEYWORD else p.kind.name.lower()
        yield f"{title}({where}: {p.name}{default})"


def public_api():
    exports = [
        getattr(package, name)
        for package in (sg, surrogate_optimizers, sg.plot)
        for name in package.__all__
    ]
    for item in dict.fromkeys([*exports, *RETURNED]):
        name = (
            f"plot.{item.__name__}"
            if getattr(sg.plot, item.__name__, None) is item
            else item.__name__
        )
        if inspect.ismodule(item):
            continue
        if item in RETURNED or (inspect.isclass(item) and issubclass(item, Exception)):
            yield name
        else:
            yield from parameters(name, item)
        if inspect.isclass(item):
            yield from (
                f"{name}.{f.name}"
                for f in (fields(item) if is_dataclass(item) else ())
                if f.name[0] != "_"
            )
            attributes = re.findall(r"self\.([a-z]\w*)", inspect.getsource(item))
            yield from (f"{name}.{attribute}" for attribute in attributes)
            for key, member in vars(item).items():
                if inspect.isfunction(member) and (key[0] != "_" or key == "__call__"):
                    yield from parameters(f"{name}.{key}", member)
                elif isinstance(member, property | cached_property) and key[0] != "_":
                    yield f"{name}.{key}"
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"surrogate {name} {flag}"
            for p in command.params
            for flag in (*p.opts, *p.secondary_opts)
        )
    yield from (f"study file: {key}" for key in StudyKeys.model_fields)


def test_the_public_api_is_the_pinned_one():
    pinned = set((HERE / "public_api.txt").read_text().splitlines())
    now = set(public_api())
    assert not pinned - now, "a promise was broken"
    assert not now - pinned, "add these to public_api.txt, if they are meant to last"


def test_a_stored_study_opens_whole_and_carries_on(tmp_path):
    shutil.copy(STORED / "study.db", tmp_path)
    study = sg.Study(
        simulator := counted(lambda **x: {"y": 1.0, "z": 2.0}), path=tmp_path / "study.db"
    )
    sg.write_table(study.runs, tmp_path / "runs.csv")
    assert (tmp_path / "runs.csv").read_text("utf-8") == (STORED / "runs.csv").read_text("utf-8")
    result = study.optimize(["y", "z"], budget=len(study.runs), noisy=False)
    assert len(result.rounds) == 2 and len(result.front) > 1 and len(study.explore(20)) == 20
    assert (
        sg.DecisionLoop(study, "y").resume().question == "Which?" and len(study.space.copulas) == 1
    )
    study.run(study.runs[:3])
    assert simulator.calls == []
    assert len(study.explore(22)) == 22 and len(simulator.calls) == 1  # the 21st is handed out


@pytest.mark.filterwarnings("ignore::surrogate.SurrogateWarning")
@pytest.mark.parametrize("name", ["auto", "chaos", "variational", "neural", "mlp", "ridge"])
def test_a_stored_emulator_predicts_what_it_did(name):
    expected = json.loads((STORED / "predictions.json").read_text())
    emulator = sg.load(STORED / f"{name}.emulator")
    predicted = emulator.predict(pd.DataFrame(expected["points"]), return_std=True)
    for part, values, tolerance in zip(predicted, expected[name], (1e-6, 1e-2), strict=True):
        np.testing.assert_allclose(
            np.hstack([np.vstack(part[output]) for output in part]), values, rtol=tolerance
        )
    assert sg.sobol(emulator).total.notna().any(axis=None)
