"""Workers give what one process gives."""

import importlib
import sys
import threading
from functools import partial

import numpy as np
import pytest

import surrogate as sg

LINE = sg.Space(sg.Real("x", 0, 1))
SETTINGS = """
import numpy as np
OPTIONS = {"gain": 1}
TABLE = np.zeros(2)
"""
MODEL = """
import dataclasses, enum, functools, logging, os, threading
import state_settings
from state_settings import OPTIONS

FACTOR = 1
LOCK = threading.Lock()
LOG = logging.getLogger(__name__)
PROCESS = os.getpid()
_handle = None
_opened = False

class Mode(enum.Enum):
    FAST = 1
    FINE = 2

MODE = Mode.FAST

class Base:
    density = 1

@dataclasses.dataclass
class Beam(Base):
    length: float = 1

    @property
    def mass(self):
        return self.density * self.length

class Solver:
    def __init__(self):
        self.lock = threading.Lock()
        self.steps = 1

BEAM = Beam()
SOLVER = Solver()

def helper():
    return 1

@functools.cache
def cached():
    return 1

def simulate(x, options=OPTIONS):
    global _handle, _opened
    if not _opened:
        _handle, _opened = threading.Lock(), True
    with LOCK, _handle:
        LOG.debug("solving")
    return {
        "factor": FACTOR, "gain": OPTIONS["gain"], "default": options["gain"], "mass": BEAM.mass,
        "table": state_settings.TABLE.sum(), "helper": helper(), "mode": MODE.value,
        "steps": SOLVER.steps, "own": PROCESS == os.getpid(), "cached": cached(),
    }
"""


@pytest.fixture
def model(tmp_path, monkeypatch):
    (tmp_path / "state_settings.py").write_text(SETTINGS)
    (tmp_path / "state_model.py").write_text(MODEL)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("state_model")
    del sys.modules["state_model"], sys.modules["state_settings"]


def on_a_worker(simulator, names):
    return sg.Study(simulator, LINE, timeout=60).run({"x": 1}).iloc[0][list(names)].to_dict()


@pytest.mark.parametrize("wrap", [partial, lambda function: lambda x: function(x)])
def test_what_the_script_set_reaches_the_workers(model, wrap):
    model.FACTOR = 2
    model.OPTIONS["gain"] = 3
    model.Base.density = 4
    model.BEAM.length = 5
    model.state_settings.TABLE = np.array([3, 3])
    model.helper = lambda: 7
    model.MODE = model.Mode.FINE
    here = model.simulate(1)
    assert list(here.values()) == [2, 3, 3, 20, 6, 7, 2, 1, True, 1]
    assert on_a_worker(wrap(model.simulate), here) == here


def test_a_file_edited_since_its_import_does_not_reach_the_workers(model, tmp_path):
    edited = MODEL.replace("FACTOR = 1", "FACTOR = 9").replace("return 1", "return 99")
    (tmp_path / "state_model.py").write_text(edited.replace("density * ", "density - "))
    here = model.simulate(1)
    assert on_a_worker(model.simulate, here) == here


def test_a_file_broken_during_a_study_does_not_reach_later_workers(model, tmp_path):
    study = sg.Study(model.simulate, LINE, timeout=60)
    (tmp_path / "state_model.py").write_text("def simulate(")
    assert study.run({"x": 1})["factor"].item() == 1


def test_what_cannot_be_carried_is_named(model):
    model.SOLVER.steps = 8
    model.LOCK = threading.Lock()
    with pytest.warns(sg.SurrogateWarning, match=r"process's 'state_model.SOLVER'\. "):
        on_a_worker(model.simulate, [])


def test_the_module_of_a_lambda_is_not_imported_again(tmp_path, monkeypatch):
    text = """
import pathlib
pathlib.Path(__file__ + ".log").touch()
GAIN = 2
simulate = lambda x: GAIN * x
"""
    (tmp_path / "state_script.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    script = importlib.import_module("state_script")
    (tmp_path / "state_script.py.log").unlink()
    assert on_a_worker(script.simulate, "y") == {"y": 2}
    assert not (tmp_path / "state_script.py.log").exists()
