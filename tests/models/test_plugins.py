"""A third party's model, installed as a package would be."""

import json
import re
import sys
import zipfile
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge
from typer.testing import CliRunner

import surrogate as sg
from surrogate.cli.main import app
from surrogate.emulator.emulator import state_of
from surrogate.models.noise import scale_and_noise
from surrogate.models.registry import installed_models
from tests.helpers import ABC, allowing, bumpy, counted, explored, lin, random_table

SOURCE = """
import numpy as np
from sklearn.linear_model import Ridge


class Kriging:
    trained = 0

    def __init__(self, length=1.5):
        self.length = length

    def kernel(self, x):
        return np.exp(-((x[:, None] - self.x) ** 2).sum(axis=2) / (2 * self.length**2))

    def train(self, x, y, seed):
        Kriging.trained += 1
        self.x = x
        self.root = np.linalg.inv(np.linalg.cholesky(self.kernel(x) + 1e-8 * np.eye(len(x))))
        self.weights = self.root.T @ (self.root @ y)

    def predict(self, x):
        return self.kernel(x) @ self.weights

    def variance(self, x):
        return 1 - ((self.kernel(x) @ self.root.T) ** 2).sum(axis=1)


class Plane:
    __slots__ = ("slopes", "extra")

    def train(self, x, y, seed):
        self.slopes = np.linalg.lstsq(np.c_[x, np.ones(len(x))], y)[0]

    def predict(self, x):
        return x @ self.slopes[:-1] + self.slopes[-1]


class Wrapper:
    def __init__(self):
        self.ridge = Ridge(1e-9)

    def train(self, x, y, seed):
        self.ridge.fit(x, y)

    def predict(self, x):
        return self.ridge.predict(x)

    def __getstate__(self):
        return {name: value for name, value in vars(self.ridge).items() if name.endswith("_")}

    def __setstate__(self, state):
        self.ridge = Ridge(1e-9)
        vars(self.ridge).update(state)
"""
ENTRY_POINTS = """
[surrogate.models]
kriging = third_party:Kriging
plane = third_party:Plane
wrapper = third_party:Wrapper
ridge = sklearn.linear_model:Ridge
broken = absent_module:Model
needy = sklearn.pipeline:Pipeline
"""
TABLE = random_table(bumpy)
NEW = random_table(bumpy, seed=1)[list("abc")] * 0.8 + 0.1


@pytest.fixture(autouse=True)
def package(tmp_path, monkeypatch):
    (info := tmp_path / "site" / "third_party-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: third-party\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(ENTRY_POINTS)
    (info.parent / "third_party.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(info.parent)
    monkeypatch.chdir(tmp_path)
    yield import_module("third_party")
    del sys.modules["third_party"]


def surrogate(*arguments, code=0):
    result = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def test_a_name_and_an_object_give_the_plugins_own_predictions_and_variance(package):
    given = package.Kriging()
    by_name, by_object = (sg.fit(TABLE, "y", space=ABC, model=m) for m in ("kriging", given))
    assert vars(given) == {"length": 1.5}
    assert [e.validation.model["y"] for e in (by_name, by_object)] == ["kriging", "Kriging"]
    mean, deviation = by_name.predict(NEW, return_std=True)
    pd.testing.assert_frame_equal(by_object.predict(NEW), mean)

    centre, unit = TABLE.y.mean(), TABLE.y.std(ddof=0)
    given.train(TABLE[list("abc")].to_numpy(), (TABLE.y.to_numpy() - centre) / unit, 0)
    np.testing.assert_allclose(mean.y, centre + unit * given.predict(NEW.to_numpy()), atol=1e-6)
    assert np.corrcoef(deviation.y**2, given.variance(NEW.to_numpy()))[0, 1] > 0.9999


def test_joint_draws_have_the_plugins_variance_and_move_together_nearby():
    state = state_of(sg.fit(TABLE, "y", space=ABC, model="kriging"))
    model = state.responses["y"].components[0].model
    x = np.vstack([NEW, NEW[:1] + 1e-4])
    draws = model.deviations(x, 20_000, np.random.default_rng(0))
    np.testing.assert_allclose(draws.var(axis=1), model.spread(x).variance, rtol=0.05)
    assert np.corrcoef(draws[0], draws[-1])[0, 1] > 0.99


@pytest.mark.parametrize(("scale", "noise"), [(9.0, 0.0), (1.0, 4.0), (0.2, 0.5)])
def test_held_out_errors_give_the_variances_scale_and_the_noise(scale, noise):
    rng = np.random.default_rng(0)
    variances = np.exp(rng.normal(0, 2, 4000))
    errors = rng.normal(0, np.sqrt(scale * variances + noise))
    assert scale_and_noise(errors, variances) == pytest.approx((scale, noise), rel=0.25, abs=0.01)


@pytest.mark.parametrize("name", ["kriging", "plane"])
def test_every_analysis_takes_it(name):
    emulator = explored(lin).fit(name)
    table = sg.sobol(emulator).to_frame()
    np.testing.assert_allclose(table.ST, [0.2, 0.8, 0], atol=0.01)
    assert table.ST.between(table.ST_low, table.ST_high).all()
    effects = sg.shapley(emulator).to_frame().select_dtypes("number").iloc[:, 0]
    np.testing.assert_allclose(effects, [0.2, 0.8, 0], atol=0.03)
    assert sg.uncertainty(emulator).summary.y["mean"] == pytest.approx(1.5, abs=0.01)


def test_compare_ranks_names_and_objects(package):
    ranking = sg.compare(TABLE, "y", models=["ridge", package.Plane(), "kriging"])
    assert ranking.model[0] == "kriging" and set(ranking.model) == {"kriging", "Plane()", "ridge"}
    assert {"auto", "kriging", "plane"} < set(installed_models())


def bowl(a, b):
    return (a - 0.3) ** 2 + (b - 0.6) ** 2


def test_a_search_and_ask_use_it(package):
    study = sg.Study(bowl, sg.Space(*ABC.inputs[:2]))
    study.optimize("y", budget=16, model="kriging")
    assert study.runs.y.min() < 1e-3 and (searched := package.Kriging.trained) > 0
    assert len(study.ask(2, minimize="y", model=package.Kriging())) == 2
    assert package.Kriging.trained > searched


def test_refine_and_export_refuse_it_before_any_run():
    simulator = counted(lin)
    with pytest.raises(sg.InputError, match=r"exact indices.*'kriging'"):
        sg.Study(simulator, ABC).refine(20, model="kriging")
    assert simulator.calls == []
    with pytest.raises(sg.InputError, match=r"kriging.*cannot be exported"):
        sg.fit(TABLE, "y", model="kriging").export("e.py")
    assert not Path("e.py").exists()


def test_the_command_and_a_study_file_take_its_name():
    TABLE.to_csv("runs.csv", index=False)
    shown = surrogate("fit", "runs.csv", "-y", "y", "--model", "kriging", "--out", "e.emulator")
    assert "y: kriging" in shown and "y_std" in surrogate("predict", "e.emulator", "runs.csv")
    Path("line.py").write_text("def simulate(a):\n    return 2 * a\n")
    Path("study.toml").write_text(
        'simulator = "line.py:simulate"\nbudget = 10\nmodel = "kriging"\n'
        "[inputs]\na = { low = 0.0, high = 1.0 }\n"
    )
    surrogate("run", "study.toml")
    saved = sg.load(next(Path().rglob("study.emulator")))
    assert saved.validation.model["y"] == "kriging"
    assert saved(a=0.4)["y"] == pytest.approx(0.8, abs=1e-3)


def test_a_study_file_that_refines_with_it_is_refused_before_any_run():
    Path("line.py").write_text("def simulate(a):\n    open('ran', 'w').close()\n    return a\n")
    Path("study.toml").write_text(
        'simulator = "line.py:simulate"\nexplore = 5\nbudget = 10\ntolerance = 0.1\n'
        'model = "kriging"\n[inputs]\na = { low = 0.0, high = 1.0 }\n'
    )
    result = CliRunner().invoke(app, ["run", "study.toml"])
    assert result.exit_code and "exact indices" in " ".join(result.output.split())
    assert not Path("ran").exists()


def test_a_report_reopens_a_search_with_it(package):
    study = sg.Study(bowl, sg.Space(*ABC.inputs[:2]))
    study.optimize("y", budget=12, model="kriging", noisy=True)
    before = package.Kriging.trained
    sg.report(study, "by_auto.html")
    assert package.Kriging.trained > before
    page = sg.report(study, "by_object.html", model=package.Kriging()).read_text("utf-8")
    assert "study.fit(model=Kriging())" in page


def test_it_is_saved_as_plain_data_with_its_settings_and_learns_on_in_a_hybrid(package):
    (first := sg.fit(TABLE, "y", space=ABC, model=package.Kriging(length=0.9))).save("e")
    with zipfile.ZipFile("e") as file:
        assert {name.rpartition(".")[2] for name in file.namelist()} == {"json", "npy"}
        assert b"third_party" not in file.read("emulator.json")
    loaded = sg.load("e")
    np.testing.assert_array_equal(loaded.predict(NEW, True), first.predict(NEW, True))
    assert vars(state_of(loaded).model) == {"length": 0.9}
    hybrid = sg.Hybrid(loaded, bumpy, tolerance=1e-9)
    before = package.Kriging.trained
    for point in NEW[:12].to_dict("records"):
        assert hybrid(**point)["y"] == bumpy(**point)
    assert package.Kriging.trained > before
    assert len(sg.Study(loaded).explore(3)) == 3


def test_its_attributes_keep_their_types(package):
    model = package.Plane()
    model.extra = {1: [np.float32(2), (True, None)], ("array", 2): {"array": "é"}, "far": -np.inf}
    sg.fit(random_table(lin), "y", model=model).save("e")
    assert repr(state_of(sg.load("e")).model.extra) == repr(model.extra)


@pytest.mark.parametrize("name", ["wrapper", "ridge"])
def test_a_model_that_holds_other_objects_is_saved_by_its_own_means(name):
    (first := sg.fit(random_table(lin), "y", model=name)).save("e")
    pd.testing.assert_frame_equal(sg.load("e").predict(NEW), first.predict(NEW))


def test_what_cannot_be_saved_is_named_and_leaves_the_older_file(package):
    class Uninstalled(package.Kriging):
        pass

    holder = package.Kriging()
    holder.helper = [Ridge()]
    Path("e").write_text("older")
    for model, reason in ((Uninstalled(), "entry point"), (holder, "'helper' holds a Ridge")):
        with pytest.raises(sg.StoreError, match=f"cannot be saved.*{reason}"):
            sg.fit(TABLE, "y", model=model).save("e")
    assert Path("e").read_text() == "older"


def test_a_file_can_ask_only_for_an_installed_entry_point(tmp_path):
    sg.fit(TABLE, "y", model="kriging").save("e")
    with zipfile.ZipFile("e") as old, zipfile.ZipFile("by_path", "w") as new:
        for name in old.namelist():
            by_path = json.dumps({"plugin": "third_party:Kriging"})[:-1].encode()
            new.writestr(name, old.read(name).replace(b'{"plugin": "kriging"', by_path))
    with pytest.raises(sg.StoreError, match=r"'third_party:Kriging'.*not installed"):
        sg.load("by_path")
    next(tmp_path.rglob("entry_points.txt")).unlink()
    with pytest.raises(sg.StoreError, match=r"needs the model 'kriging'.*not installed"):
        sg.load("e")


@pytest.mark.parametrize(
    ("name", "reason"),
    [("krigin", "Did you mean 'kriging'"), ("broken", "absent_module"), ("needy", "no arguments")],
)
def test_a_wrong_entry_point_is_refused_before_any_run(name, reason):
    simulator = counted(lin)
    with pytest.raises(sg.InputError, match=reason):
        sg.Study(simulator, ABC).optimize("y", budget=10, model=name)
    assert simulator.calls == []


def test_two_packages_cannot_share_a_name(tmp_path, monkeypatch):
    (info := tmp_path / "more" / "rival-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text("Name: rival\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[surrogate.models]\nplane = rival:Plane\n")
    monkeypatch.syspath_prepend(info.parent)
    with pytest.raises(sg.InputError, match=r"Several.*rival:Plane"):
        sg.fit(TABLE, "y", model="plane")


@pytest.mark.parametrize("name", ["kriging", "plane", "wrapper", "ridge"])
def test_sound_models_pass_the_contract(name):
    assert len(sg.check_model(name)) == 6


def unseeded(self, x, y, seed):
    self.slopes = np.linalg.lstsq(np.c_[x, np.ones(len(x))], y)[0]
    self.slopes += np.random.normal(0, 1e-3)  # noqa: NPY002


def plane(self, x):
    return x @ self.slopes[:-1] + self.slopes[-1]


@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        ({"predict": lambda self, x: 0 * x[:, 0]}, "mixed inputs: its q2"),
        ({"predict": lambda self, x: plane(self, x)[:, None]}, "a number for each point"),
        ({"predict": lambda self, x: plane(self, x) * np.nan}, "NaN or infinity from predict"),
        ({"predict": lambda self, x: plane(self, x) + x.mean() / 9}, "one point or many:"),
        ({"variance": lambda self, x: -np.ones(len(x))}, "a variance of -1"),
        ({"train": unseeded}, "seeds: it touched the global"),
        ({"train": lambda self, x, y, seed: y[2]}, "two runs: The model Faulty failed in train"),
        ({"__init__": lambda self: setattr(self, "f", len)}, "saving: The model Faulty cannot"),
    ],
)
def test_the_contract_names_each_fault(package, fault, reason):
    with allowing(sg.SurrogateWarning), pytest.raises(sg.InputError, match=re.escape(reason)):
        sg.check_model(type("Faulty", (package.Plane,), fault)())
