"""The names in a saved emulator, and the steps from one format to the next."""

import json
import zipfile
from dataclasses import fields
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.emulator import migrations
from surrogate.emulator.stored_names import STORED_CLASSES

STORED = Path(__file__).parents[1] / "stored" / "format-1"


def contents(path):
    with zipfile.ZipFile(path) as file:
        members = {name: file.read(name) for name in file.namelist()}
    return json.loads(members.pop("emulator.json")), members


@pytest.mark.parametrize("stored", STORED_CLASSES.values(), ids=STORED_CLASSES)
def test_every_field_has_one_stored_name(stored):
    mapped = [*stored.fields.values(), *stored.later.values()]
    assert sorted(mapped) == sorted(field.name for field in fields(stored.load()))


@pytest.mark.parametrize("model", ["auto", "chaos", "mlp", "neural", "variational"])
def test_a_file_of_format_1_gains_layouts_and_loses_nothing(model, tmp_path):
    sg.load(STORED / f"{model}.emulator").save(tmp_path / "e")
    index, members = contents(tmp_path / "e")
    assert index["emulator"].pop("later") == {
        "failed": None,
        "units": {"mapping": {}},
        "levelled": None,
        "cheaper": [],
    }
    for response in index["emulator"]["fields"]["responses"]["mapping"].values():
        assert response.pop("later") == {"support": None}
        stored = response["fields"]
        layout = stored.pop("layout")["fields"]
        assert layout["axis"] is stored.pop("span") is stored.pop("field_scores") is None
        stored["series"] = bool(layout["shape"])
    assert (index | {"format_version": 1}, members) == contents(STORED / f"{model}.emulator")


def test_a_file_of_format_2_predicts_as_it_did_and_is_written_back_as_it_was(tmp_path):
    path = STORED.with_name("format-2") / "emulator-arrays.emulator"
    emulator = sg.load(path)
    expected = json.loads(path.with_suffix(".json").read_text())
    predicted = emulator(**expected["point"])
    for name, values in expected["outputs"].items():
        np.testing.assert_allclose(predicted[name], np.array(values, dtype=float), rtol=1e-7)
    assert emulator.axis("shared").tolist() == [0, 0.5, 2]
    emulator.save(tmp_path / "e")
    assert contents(tmp_path / "e") == contents(path)


@pytest.fixture
def old(tmp_path, monkeypatch):
    """A file of format 1, under a made-up release whose format is 3."""

    def note(text):
        return lambda contents: contents.emulator["fields"]["notes"].append(text)

    def first(contents, real=migrations.STEPS[1]):
        real(contents)
        note("from 1")(contents)

    monkeypatch.setattr(migrations, "STEPS", {2: note("from 2"), 1: first})
    (tmp_path / "e").write_bytes((STORED / "chaos.emulator").read_bytes())
    return tmp_path / "e"


def test_loading_applies_the_steps_in_order_and_changes_no_file(old):
    assert sg.load(old).notes[-2:] == ["from 1", "from 2"]
    assert list(old.parent.iterdir()) == [old]
    assert old.read_bytes() == (STORED / "chaos.emulator").read_bytes()


def test_saving_over_an_older_format_leaves_a_copy_once(old):
    before = old.read_bytes()
    emulator = sg.load(old)
    for _ in range(2):
        emulator.save(old)
    assert sorted(path.name for path in old.parent.iterdir()) == ["e", "e.format-1"]
    assert old.with_name("e.format-1").read_bytes() == before
    assert contents(old)[0]["format_version"] == 3
    assert sg.load(old).notes == emulator.notes
    pd.testing.assert_frame_equal(sg.load(old).validation, emulator.validation)


def test_an_earlier_copy_is_never_replaced(old):
    before = old.read_bytes()
    old.with_name("e.format-1").write_text("an earlier copy")
    sg.load(old).save(old)
    assert old.with_name("e.format-1").read_text() == "an earlier copy"
    assert old.with_name("e.format-1.2").read_bytes() == before


def test_the_old_file_stays_if_its_copy_cannot_be_made(old, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    before = old.read_bytes()
    monkeypatch.setattr(migrations.shutil, "copyfileobj", full)
    with pytest.raises(sg.StoreError, match="No space left"):
        sg.load(old).save(old)
    assert list(old.parent.iterdir()) == [old] and old.read_bytes() == before


def test_the_steps_are_numbered_from_1_with_no_gap():
    assert sorted(migrations.STEPS) == list(range(1, migrations.current_format()))


def test_the_version_is_that_of_the_installed_package():
    assert sg.__version__ == version("surrogate-lab")
