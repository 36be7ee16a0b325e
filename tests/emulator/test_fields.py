"""Fields, against one whose indices are known at every place."""

import runpy

import numpy as np
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import surrogate as sg
from surrogate.emulator.emulator import state_of
from tests.helpers import ABC, allowing, explored

ROW, COLUMN = np.meshgrid(np.linspace(0, 1, 50), np.linspace(0, 1, 60), indexing="ij")
NEW = sg.design(ABC, 20, seed=3) * 0.9 + 0.05
# Each term has the variance 1/12, and the terms are uncorrelated. They overlap in space.
TERMS = {"a": ROW, "b": COLUMN * ROW + COLUMN, "ab": np.sin(3 * ROW) * COLUMN}
WHOLE = sum(term**2 for term in TERMS.values())


def plate(a, b, c):
    both = 12**0.5 * (a - 0.5) * (b - 0.5)
    return 300 + a * TERMS["a"] + b * TERMS["b"] + both * TERMS["ab"]


def components(emulator):
    return len(state_of(emulator).responses["y"].components)


@pytest.fixture(scope="module")
def study():
    return explored(plate, runs=30)


@pytest.fixture(scope="module")
def emulator(study):
    return study.fit("chaos")


def test_predictions_have_the_fields_shape(emulator):
    mean, deviation = emulator.predict(NEW, return_std=True)
    for (_, point), field, spread in zip(NEW.iterrows(), mean["y"], deviation["y"], strict=True):
        np.testing.assert_allclose(field, plate(**point), atol=1e-5)
        assert spread.shape == ROW.shape
    assert components(emulator) == 3


@pytest.mark.parametrize("exact", [True, False], ids=["exact", "sampled"])
def test_indices_come_for_the_whole_field_and_as_a_map(study, exact):
    regressor = make_pipeline(PolynomialFeatures(2), LinearRegression())
    indices = sg.sobol(study.fit("chaos" if exact else regressor))
    tolerance = 1e-4 if exact else 5e-3
    involved = TERMS["a"] ** 2 + TERMS["ab"] ** 2
    assert indices.total["y"]["a"] == pytest.approx(involved.sum() / WHOLE.sum(), abs=tolerance)
    with np.errstate(invalid="ignore"):
        np.testing.assert_allclose(indices.map("a"), involved / WHOLE, atol=tolerance)
        first = TERMS["b"] ** 2 / WHOLE
        np.testing.assert_allclose(indices.map("b", total=False), first, atol=tolerance)
        grouped = indices.group({"both": ["a", "b"]}).map("both", total=False)
        np.testing.assert_allclose(grouped, WHOLE / WHOLE, atol=tolerance)
    assert indices.by_step().total.shape == (3, ROW.size)


def test_noise_gets_no_components_and_is_not_taken_for_a_good_fit():
    def noisy(a, b, c, seed):
        return plate(a, b, c) + 0.1 * np.random.default_rng(seed).standard_normal(ROW.shape)

    emulator = explored(noisy, runs=30).fit("gp")
    assert components(emulator) == 3
    mean, deviation = (np.stack(part["y"]) for part in emulator.predict(NEW, return_std=True))
    errors = mean - [noisy(**point, seed=row) for row, point in NEW.iterrows()]
    assert emulator.validation["rmse"]["y"] == pytest.approx(errors.std(), rel=0.1)
    assert 0.92 < (np.abs(errors) <= 1.96 * deviation).mean() < 0.98
    table = sg.sobol(emulator).by_step().to_frame().query("input == 'b'")[1:]
    truth = (TERMS["b"] ** 2).ravel()[1:] / WHOLE.ravel()[1:]
    assert ((table["S1_low"] <= truth + 1e-9) & (truth <= table["S1_high"] + 1e-9)).mean() > 0.95


def test_a_moving_front_gets_as_many_components_as_help():
    place = np.linspace(0, 1, 1500)
    space = sg.Space(sg.Real("a", 0.2, 0.8))
    emulator = explored(lambda a: np.tanh(40 * (place - a)), space, 80).fit("gp")
    assert components(emulator) > 16
    assert np.abs(emulator(a=0.43)["y"] - np.tanh(40 * (place - 0.43))).max() < 0.01


def test_saving_and_exporting_keep_the_shape(emulator, tmp_path):
    emulator.save(tmp_path / "e")
    emulator.export(tmp_path / "e.py")
    expected = np.stack(emulator.predict(NEW)["y"])
    np.testing.assert_array_equal(np.stack(sg.load(tmp_path / "e").predict(NEW)["y"]), expected)
    exported = runpy.run_path(str(tmp_path / "e.py"))["predict"](**NEW)["y"]
    np.testing.assert_allclose(exported, expected, rtol=1e-12)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_and_dimensions_do_not_matter(unit):
    weights = np.arange(1.0, 9).reshape(2, 2, 2)
    emulator = explored(lambda a, b, c: unit * (a + b * weights), runs=12).fit("chaos")
    np.testing.assert_allclose(emulator(a=0.5, b=0.5, c=0.5)["y"] / unit, 0.5 + weights / 2)
    np.testing.assert_allclose(sg.sobol(emulator).map("a"), 1 / (1 + weights**2), atol=1e-6)


def test_a_constant_field_is_predicted_and_has_no_indices():
    emulator = explored(lambda a, b, c: ROW, runs=5).fit()
    np.testing.assert_array_equal(emulator(a=0.5, b=0.5, c=0.5)["y"], ROW)
    with allowing(sg.SurrogateWarning):
        assert np.isnan(sg.sobol(emulator).map("a")).all()


def test_fields_of_two_shapes_are_refused():
    with pytest.warns(sg.SurrogateWarning, match="cannot be emulated"):
        study = explored(lambda a, b, c: np.full((2, 2 + (a > 0.5)), b), runs=4)
    with pytest.raises(sg.InputError, match=r"The field 'y' has the shape \(2, .\) in row"):
        study.fit()


def test_the_other_analyses_take_a_field(emulator):
    share = (TERMS["a"] ** 2 + TERMS["ab"] ** 2 / 2).sum() / WHOLE.sum()
    effects = sg.shapley(emulator).to_frame().set_index("input")["effect"]
    assert effects["a"] == pytest.approx(share, abs=1e-3)
    refined = sg.Study(plate, ABC).refine(30, tolerance=0.1, model="chaos")
    assert refined.total["y"]["c"] < 0.01
