import pytest
from scipy import stats

import surrogate as sg
from surrogate.emulator.emulator import state_of
from surrogate.studyfile.study_file import read_study_file
from tests.helpers import lin, random_table


def space(unit):
    return sg.Space(sg.Real("a", 0, 1, unit=unit), sg.Uncertain("b", stats.norm(), unit="kN"))


def units_of(study):
    return state_of(study.fit("chaos")).units


def test_units_reach_the_store_and_the_saved_emulator_and_change_no_study(tmp_path):
    path = tmp_path / "study.db"
    sg.Study(lambda a, b: a + b, space("mm"), path, units={"y": "kg"}).explore(10)
    assert units_of(sg.Study(None, path=path)) == {"a": "mm", "b": "kN", "y": "kg"}
    sg.Study(None, space("m"), path).fit("chaos").save(tmp_path / "saved")
    assert state_of(sg.load(tmp_path / "saved")).units == {"a": "m", "b": "kN"}


def test_a_table_takes_units_and_a_misspelt_name_is_pointed_out():
    with pytest.warns(sg.SurrogateWarning, match="units names 'yy'"):
        emulator = sg.fit(random_table(lin), "y", model="chaos", units={"a": "s", "yy": "kg"})
    assert state_of(emulator).units["a"] == "s"


@pytest.mark.parametrize("units", ["kg", {"y": 3}, {3: "kg"}])
def test_a_unit_is_a_text(units):
    with pytest.raises(sg.InputError, match="unit"):
        sg.Study(None, space("m"), units=units)


def test_a_study_file_has_units(tmp_path):
    (tmp_path / "model.py").write_text("def f(a, b):\n    return a + b\n")
    (tmp_path / "study.toml").write_text(
        'simulator = "model.py:f"\nunits = { y = "kg" }\n[inputs]\n'
        'a = { low = 0, high = 1, unit = "mm" }\nb = { distribution = "norm", unit = "kN" }\n'
    )
    with read_study_file(tmp_path / "study.toml").opened(tmp_path) as study:
        study.explore(10)
        assert units_of(study) == {"a": "mm", "b": "kN", "y": "kg"}
