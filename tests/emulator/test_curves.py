"""Curves with their own axis."""

import runpy

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from tests.helpers import allowing, explored

AB = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))
NEW = sg.design(AB, 25, seed=7) * 0.9 + 0.05


def end_of(a):
    return 10 + 20 * a


def draining(time, a, b):
    """The same course, faster or slower, with a knee at its end."""
    share = time / end_of(a)
    return 4 - (0.3 + 0.4 * b) * share - share**12


def switched(time, a, b):
    """A step at a fixed time, whenever it ends."""
    return (1 + b) * np.tanh(2 * (time - 6))


def driven(time, a, b):
    """It swings at a fixed rate, so its last value says nothing of how it would go on."""
    return (1 + b) * np.sin(time / 2) + a


def ragged(course):
    def simulator(a, b):
        time = np.linspace(0, end_of(a), 120 + int(40 * b))
        return {"v": pd.Series(course(time, a, b), index=time)}

    return simulator


@pytest.fixture(scope="module")
def study():
    return explored(ragged(draining), AB, 24)


@pytest.fixture(scope="module")
def emulator(study):
    return study.fit("gp")


@pytest.mark.parametrize("course", [draining, switched, driven])
def test_a_ragged_curve_is_right_up_to_its_end_and_nan_after(course):
    emulator = explored(ragged(course), AB, 24).fit("gp")
    assert ("stretched" in emulator.validation["model"]["v"]) == (course is draining)
    assert emulator.validation["q2"]["v"] > 0.999
    axis = emulator.axis("v")
    mean, deviation = emulator.predict(NEW, return_std=True)
    for a, b, curve, spread in zip(NEW["a"], NEW["b"], mean["v"], deviation["v"], strict=True):
        assert curve.shape == axis.shape
        inside = axis <= end_of(a)
        assert np.abs(curve - course(axis, a, b))[inside].max() < 0.02
        assert np.isnan(curve[axis > end_of(a) + 0.2]).all()
        np.testing.assert_array_equal(np.isnan(spread), np.isnan(curve))


def test_a_curve_may_start_anywhere_and_be_fitted_as_a_logarithm():
    def simulator(a, b):
        time = np.linspace(5 * a - 2, 10, 80)
        return pd.Series(np.exp(b * time / 2), time)

    emulator = explored(simulator, AB, 20).fit("gp", log_outputs="y")
    axis = emulator.axis("y")
    curve = emulator(a=0.6, b=0.5)["y"]
    assert np.isnan(curve[axis < 0.9]).all()
    np.testing.assert_allclose(curve[axis > 1], np.exp(axis[axis > 1] / 4), rtol=0.02)


def test_curves_on_one_axis_are_fitted_as_series_are():
    time = np.array([0, 0.1, 1, 10])
    plain, curves = (
        explored(lambda a, b, kind=kind: {"v": kind(a + b * time)}, AB, 10).fit("chaos")
        for kind in (np.array, lambda values: pd.Series(values, time))
    )
    np.testing.assert_array_equal(curves(a=0.3, b=0.6)["v"], plain(a=0.3, b=0.6)["v"])
    assert (curves.axis("v").tolist(), plain.axis("v").tolist()) == (time.tolist(), [0, 1, 2, 3])
    assert sg.sobol(curves).by_step().total.columns.tolist() == [0, 1, 2, 3]


def test_curves_that_stop_on_shared_steps_keep_those_steps():
    emulator = explored(lambda a, b: pd.Series(b + np.arange(int(end_of(a)))), AB, 20).fit("gp")
    assert emulator.axis("y").tolist() == list(range(29))
    assert abs(np.isfinite(emulator(a=0.52, b=0.5)["y"]).sum() - 20) <= 1


def test_curves_that_differ_only_in_their_ends_still_end():
    emulator = explored(lambda a, b: pd.Series(1.0, np.linspace(0, end_of(a), 9)), AB, 12).fit("gp")
    curve = emulator(a=0.5, b=0.5)["y"]
    assert emulator.axis("y")[curve == 1].max() == pytest.approx(20, abs=0.2)


def test_ragged_arrays_with_no_axis_are_told_how_to_get_one():
    with allowing(sg.SurrogateWarning):
        study = explored(lambda a, b: np.arange(int(end_of(a))), AB, 4)
    with pytest.raises(sg.InputError, match="pandas Series"):
        study.fit()


def test_curves_among_earlier_plain_series_count_by_position(tmp_path):
    explored(lambda a, b: [a, b, 1], AB, 8, path=tmp_path / "s.db")
    with allowing(sg.SurrogateWarning):  # the simulator was edited
        study = explored(
            lambda a, b: pd.Series([a, b, 1], [0, a, 2]), AB, 12, path=tmp_path / "s.db"
        )
    with pytest.warns(sg.SurrogateWarning, match="fitted by position"):
        emulator = study.fit("chaos")
    assert emulator.axis("y").tolist() == [0, 1, 2]
    np.testing.assert_allclose(emulator(a=0.3, b=0.6)["y"], [0.3, 0.6, 1], atol=1e-6)
    with pytest.raises(sg.InputError, match="an axis in some runs and none in others"):
        study.optimize("integral(y)", budget=12)


def test_failed_runs_leave_the_other_outputs_their_runs():
    def simulator(a, b):
        return {"v": None if 0.4 < b < 0.5 else ragged(draining)(a, b)["v"], "y": a}

    with pytest.warns(sg.FailedRunsWarning):
        study = explored(simulator, AB, 20)
    emulator = study.fit("gp")
    assert emulator.runs["v"].isna().sum() == 2
    assert emulator.validation["q2"].min() > 0.99


def test_saving_and_exporting_keep_the_predictions_and_the_axis(emulator, tmp_path):
    emulator.save(tmp_path / "e")
    emulator.export(tmp_path / "e.py")
    loaded = sg.load(tmp_path / "e")
    module = runpy.run_path(str(tmp_path / "e.py"))
    expected = np.stack(emulator.predict(NEW)["v"])
    np.testing.assert_array_equal(np.stack(loaded.predict(NEW)["v"]), expected)
    np.testing.assert_allclose(module["predict"](**NEW)["v"], expected, rtol=1e-6)
    np.testing.assert_array_equal(module["axis"]("v"), loaded.axis("v"))
    pd.testing.assert_frame_equal(loaded.validation, emulator.validation)


def test_a_table_of_runs_gives_the_same_emulator_as_its_study(study, emulator):
    again = sg.fit(study.runs, space=AB, model="gp")
    np.testing.assert_array_equal(again(a=0.3, b=0.4)["v"], emulator(a=0.3, b=0.4)["v"])


def test_an_emulator_stands_in_for_the_simulator(emulator):
    (curve,) = sg.Study(emulator).run({"a": 0.5, "b": 0.5})["v"]
    assert curve.axis[-1] == pytest.approx(20, abs=0.2) and np.isfinite(curve).all()


def test_the_indices_are_those_of_curves_that_keep_their_last_value(emulator):
    axis = emulator.axis("v")
    a, b = np.meshgrid(*[(np.arange(60) + 0.5) / 60] * 2, indexing="ij")
    a, b = (part[..., None] for part in (a, b))
    truth = draining(np.minimum(axis, end_of(a)), a, b)
    indices = sg.sobol(emulator)
    expected = truth.mean(axis=1).var(axis=0).sum() / truth.var(axis=(0, 1)).sum()
    assert indices.first["v"]["a"] == pytest.approx(expected, abs=0.02)
    assert "keeps its end values" in indices.notes[0]
    np.testing.assert_array_equal(indices.map("a").axis, axis)


def test_the_other_analyses_take_curves(study):
    assert sg.key_factors(study).set_index("input")["rank"]["a"] == 1
    assert sg.compare(study.runs, space=AB, models=["chaos"], folds=2)["q2"][0] > 0.9


def test_plots_use_the_axis(study, emulator):
    from matplotlib.figure import Figure

    for plot, source in (
        (sg.plot.curves, emulator),
        (sg.plot.index_map, sg.sobol(emulator)),
        (sg.plot.patterns, sg.patterns(study)),
    ):
        lines = plot(source, ax=Figure().subplots()).lines
        assert max(line.get_xdata().max() for line in lines) == emulator.axis("v")[-1]
    bands = sg.plot.curves(emulator, ax=Figure().subplots(), points=NEW[:2]).collections
    assert len(bands) == 2


def test_only_a_curve_has_an_axis():
    emulator = explored(lambda a, b: {"y": a, "t": np.full((2, 2), b)}, AB, 8).fit("chaos")
    for name, message in (("y", "a number"), ("t", "a field"), ("z", "No output")):
        with pytest.raises(sg.InputError, match=message):
            emulator.axis(name)
