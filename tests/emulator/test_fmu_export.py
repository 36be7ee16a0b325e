"""The FMU, as FMPy validates and simulates it."""

import ctypes
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from fmpy.fmi1 import FMICallException
from fmpy.validation import validate_fmu

import surrogate as sg
from tests.emulator.exported import (
    HOSTILE,
    STRICT,
    assert_predicts,
    fitted,
    hostile,
    needs_cc,
    run,
    some_codes,
)

pytestmark = pytest.mark.xdist_group("exports")


def variables(path):
    assert validate_fmu(str(path)) == []
    return {v.name: v for v in fmpy.read_model_description(path).modelVariables}


def simulated(path, codes):
    """The outputs and the flag, with one point held for each second."""
    inputs = [v for v in variables(path).values() if v.causality == "input"]
    kinds = [("time", float), *((v.name, float if v.type == "Real" else np.int32) for v in inputs)]
    held = [(second + end, *point) for second, point in enumerate(codes) for end in (0, 1)]
    signals = np.array(held, dtype=kinds)
    result = fmpy.simulate_fmu(path, stop_time=len(codes), output_interval=0.5, input=signals)
    rows = np.array(result[result["time"] % 1 == 0.5].tolist())
    return rows[:, 1:-1], rows[:, -1]


@pytest.fixture(scope="module")
def plant(tmp_path_factory):
    fitted("inputs").export(path := tmp_path_factory.mktemp("fmu") / "plant.fmu")
    return path


@needs_cc
def test_it_simulates_as_the_emulator_predicts_and_flags_a_point_outside(plant):
    codes = some_codes(fitted("inputs").space, 12)
    codes[3, 0] = 500
    values, flags = simulated(plant, codes)
    assert_predicts(fitted("inputs"), codes, values)
    assert flags.tolist() == [row != 3 for row in range(12)]


@needs_cc
def test_its_variables_have_the_names_kinds_and_units(plant):
    found = variables(plant)
    assert list(found) == [*fitted("inputs").space.names, "y", "positive", "constant", "inside"]
    assert [v.name for v in found.values() if v.type == "Integer"] == ["cells", "grade", "pump"]
    assert found["load"].unit == "kN" and found["cells"].description.endswith("In cells")
    assert found["pump"].description == "0 is on, 1 is off, 2 is spare"


@needs_cc
def test_arrays_are_numbered_from_one(tmp_path):
    emulator = fitted("arrays")
    emulator.export(path := tmp_path / "arrays.fmu")
    found = variables(path)
    assert list(found)[6:9] == ["series[5]", "field[1,1]", "field[1,2]"]
    assert float(found["standing[2]"].description[3:]) == pytest.approx(
        emulator.axis("standing")[1]
    )
    codes = some_codes(emulator.space, 3)
    assert_predicts(emulator, codes, simulated(path, codes)[0])


@needs_cc
def test_instances_are_apart_and_keep_restore_and_refuse(plant, tmp_path):
    description = fmpy.read_model_description(plant)
    folder = fmpy.extract(plant, tmp_path)
    first, second = (fmpy.instantiate_fmu(folder, description) for _ in range(2))
    at_start = first.getReal([8])
    assert first.getBoolean([11]) == [1]
    state = first.getFMUstate()
    first.setReal([0], [2.0])
    assert first.getReal([8]) != at_start == second.getReal([8])
    copied = second.deSerializeFMUstate(first.serializeFMUstate(moved := first.getFMUstate()))
    second.setFMUstate(copied)
    assert second.getReal([0, 8]) == first.getReal([0, 8])
    first.setFMUstate(state)
    second.reset()
    assert first.getReal([8]) == at_start == second.getReal([8])
    for misuse in (lambda: first.setReal([8], [0]), lambda: first.getReal([11]), first.cancelStep):
        with pytest.raises(FMICallException):
            misuse()
    for held in (state, moved, copied):
        first.freeFMUstate(held)
    first.freeInstance()
    second.freeInstance()


@needs_cc
def test_names_stay_text_and_a_changed_one_is_reported(tmp_path):
    with pytest.warns(sg.SurrogateWarning, match="became .*'inside_'"):
        hostile().export(path := tmp_path / "1 <odd> größe.fmu")
    found = variables(path)
    escaped = r"??/\n#error boom\r\t\x01"
    assert list(found) == [HOSTILE[0], "inside", escaped, *HOSTILE[3:], "inside_"]
    assert found[HOSTILE[0]].unit == HOSTILE[1]
    codes = some_codes(hostile().space, 3)
    assert_predicts(hostile(), codes, simulated(path, codes)[0])


@pytest.mark.parametrize(("compiler", "reason"), [("absent", "No absent"), ("false", "status 1")])
def test_without_a_compiler_it_holds_sources_and_says_so(compiler, reason, tmp_path, monkeypatch):
    monkeypatch.setenv("CC", compiler)
    with pytest.warns(sg.SurrogateWarning, match=f"only sources.*{reason}"):
        fitted("constant").export(path := tmp_path / "beam.fmu")
    assert list(variables(path)) == ["a", "b", "y", "inside"]
    assert fmpy.supported_platforms(path) == ["c-code"]


@needs_cc
def test_its_sources_build_against_the_standards_own_headers(plant, tmp_path):
    with zipfile.ZipFile(plant) as archive:
        archive.extractall(tmp_path)
    (files,) = fmpy.read_model_description(plant).buildConfigurations[0].sourceFileSets
    headers = Path(fmpy.__file__).with_name("c-code")
    options = [f"-I{headers}", "-shared", "-fPIC", "-o", "unit.so"]
    run("cc", "-std=c99", *STRICT, *options, *files.sourceFiles, "-lm", folder=tmp_path / "sources")
    version = ctypes.CDLL(str(tmp_path / "sources" / "unit.so")).fmi2GetVersion
    version.restype = ctypes.c_char_p
    assert version() == b"2.0"
