import io
import json
import zipfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn import (
    ensemble,
    gaussian_process,
    linear_model,
    neighbors,
    neural_network,
    preprocessing,
)
from sklearn.pipeline import make_pipeline

import surrogate as sg
from surrogate.emulator import archive
from surrogate.emulator.emulator import state_of
from surrogate.emulator.regressor_files import _is_scikit_learns
from tests.helpers import ABC, allowing, bumpy, explored, lin, random_table

TABLE = random_table(bumpy)


class OwnRegressor(linear_model.Ridge):
    pass


@cache
def emulator():
    return explored(lambda a, b, c: {"y": bumpy(a, b, c), "curve": [a, b], "k": 2.0}, runs=20).fit()


@pytest.fixture
def saved(tmp_path):
    emulator().save(tmp_path / "e.emulator")
    return tmp_path / "e.emulator"


def rewrite(path, change):
    with zipfile.ZipFile(path) as old:
        members = {name: old.read(name) for name in old.namelist()}
    with zipfile.ZipFile(path, "w") as new:
        for name, content in members.items():
            new.writestr(name, change(name, content))


def test_the_file_holds_only_json_and_arrays_and_loses_nothing(saved):
    with zipfile.ZipFile(saved) as file:
        assert {name.rpartition(".")[2] for name in file.namelist()} == {"json", "npy"}
        assert json.loads(file.read("emulator.json"))["format_version"] == 2
    loaded = sg.load(saved)
    assert repr(loaded) == repr(emulator())
    with pytest.warns(sg.SurrogateWarning, match="constant"):
        pd.testing.assert_frame_equal(sg.sobol(loaded).to_frame(), sg.sobol(emulator()).to_frame())


def test_a_save_that_fails_leaves_the_older_file(saved, monkeypatch):
    before = saved.read_bytes()

    def full(*_, **__):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np, "save", full)
    with pytest.raises(sg.StoreError, match="No space left"):
        emulator().save(saved)
    assert saved.read_bytes() == before and list(saved.parent.iterdir()) == [saved]


def test_a_newer_format_asks_for_an_upgrade(saved):
    rewrite(
        saved, lambda _, content: content.replace(b'"format_version": 2', b'"format_version": 3')
    )
    with pytest.raises(sg.StoreError, match="newer release"):
        sg.load(saved)


@pytest.mark.parametrize("array", [np.array([{}], dtype=object), np.zeros(2)])
def test_pickled_or_misshapen_arrays_are_refused(saved, array):
    np.save(buffer := io.BytesIO(), array)
    rewrite(saved, lambda name, content: buffer.getvalue() if name.endswith(".npy") else content)
    with pytest.raises(sg.StoreError, match="damaged"):
        sg.load(saved)


def test_a_file_that_unpacks_past_the_limit_is_refused(saved, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 1000)
    with pytest.raises(sg.StoreError, match="limit"):
        sg.load(saved)


@settings(max_examples=30)
@given(st.floats(0, 1, exclude_max=True), st.booleans())
def test_a_damaged_file_is_refused_or_unharmed(tmp_path_factory, where, cut):
    emulator().save(path := tmp_path_factory.mktemp("e") / "e.emulator")
    content = bytearray(path.read_bytes())
    content[at := int(where * len(content))] ^= 0x55
    path.write_bytes(content[:at] if cut else content)
    try:
        assert sg.load(path)(a=0.1, b=0.2, c=0.3)["y"] == emulator()(a=0.1, b=0.2, c=0.3)["y"]
    except sg.StoreError as error:
        assert "e.emulator" in str(error)


_NAMES = st.text(st.characters(codec="utf-8"), min_size=1, max_size=6).filter(str.strip)


@settings(max_examples=20)
@given(st.lists(_NAMES, min_size=5, max_size=5, unique=True), st.sampled_from([1e-200, 1.0, 1e200]))
def test_any_names_and_scales_survive_saving(tmp_path_factory, names, scale):
    number, choice, output, *labels = names
    space = sg.Space(sg.Real(number, -scale, scale), sg.Choice(choice, [*labels, 3]))
    study = explored(lambda **x: {output: x[number] + scale * (x[choice] == 3)}, space, 15)
    (first := study.fit("chaos")).save(path := tmp_path_factory.mktemp("e") / "e.emulator")
    loaded = sg.load(path)
    assert loaded.space.inputs == space.inputs
    pd.testing.assert_frame_equal(
        loaded.predict(study.runs), first.predict(study.runs), check_exact=True
    )
    np.testing.assert_allclose(
        loaded.predict(study.runs)[output] / scale, study.runs[output] / scale, atol=1e-6
    )


@pytest.mark.parametrize(
    "regressor",
    [
        ensemble.RandomForestRegressor(5),
        ensemble.GradientBoostingRegressor(n_estimators=5),
        ensemble.HistGradientBoostingRegressor(max_iter=5),
        gaussian_process.GaussianProcessRegressor(),
        neighbors.KNeighborsRegressor(),
        neural_network.MLPRegressor(hidden_layer_sizes=5, max_iter=5),
        make_pipeline(preprocessing.SplineTransformer(), linear_model.Ridge()),
        ensemble.VotingRegressor([("ridge", linear_model.Ridge())]),
    ],
    ids=lambda regressor: type(regressor).__name__,
)
def test_scikit_learns_own_regressors_open_as_they_are(tmp_path, regressor):
    with allowing(sg.PoorEmulatorWarning):
        (first := sg.fit(TABLE, "y", model=regressor)).save(tmp_path / "e")
    pd.testing.assert_frame_equal(sg.load(tmp_path / "e").predict(TABLE), first.predict(TABLE))


def test_any_other_class_must_be_trusted(tmp_path):
    (first := sg.fit(random_table(lin), "y", model=OwnRegressor(1e-6))).save(tmp_path / "e")
    with pytest.raises(sg.StoreError, match=r"trusted=\[.*OwnRegressor"):
        sg.load(tmp_path / "e")
    for trusted in ([OwnRegressor], [f"{__name__}.OwnRegressor"]):
        assert sg.load(tmp_path / "e", trusted=trusted)(a=0.5, b=0.5, c=0.5) == first(
            a=0.5, b=0.5, c=0.5
        )


@pytest.mark.parametrize(
    "name",
    [
        "sklearn.base.platform",
        "sklearn.base.defaultdict",
        "sklearn.datasets._base.clear_data_home",
        "sklearnx.A",
    ],
)
def test_a_name_is_not_trusted_just_for_starting_with_sklearn(name):
    assert not _is_scikit_learns(name)


def test_a_function_constraint_is_not_saved_but_still_warns(tmp_path):
    with pytest.warns(sg.SurrogateWarning, match="never saved"):
        explored(lin, sg.Space(*ABC, constraints=[lambda a, b: a <= b])).fit().save(tmp_path / "e")
    with pytest.warns(sg.DependentInputsWarning, match="50%"):
        sg.sobol(sg.load(tmp_path / "e"))


def test_a_field_added_since_format_1_is_kept_where_its_readers_ignore_it(tmp_path):
    def fields(path):
        with zipfile.ZipFile(path) as file:
            return list(json.loads(file.read("emulator.json"))["emulator"]["fields"])

    path = tmp_path / "e.emulator"
    archive.write_state(replace(state_of(emulator()), failed=np.array([[0.1, 0.2, 0.3]])), path)
    assert fields(path) == fields(Path(__file__).parents[1] / "stored/format-1/chaos.emulator")
    assert archive.read_state(path, []).failed.tolist() == [[0.1, 0.2, 0.3]]
