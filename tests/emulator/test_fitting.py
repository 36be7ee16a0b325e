import tracemalloc

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression
from sklearn.utils.estimator_checks import check_estimator

import surrogate as sg
from tests.helpers import ABC, allowing, bumpy, explored, lin, random_table

POINTS = 0.1 + 0.8 * random_table(bumpy, 50, seed=5)[["a", "b", "c"]]


def test_repeated_and_nearly_repeated_points_fit():
    x = np.array([0, 0.5, 0.5, 0.5 + 1e-12, 1])
    with allowing(sg.PoorEmulatorWarning):
        assert sg.fit(pd.DataFrame({"x": x, "y": x**2}), "y")(x=0.5)["y"] == pytest.approx(
            0.25, abs=0.005
        )


def test_the_error_does_not_grow_with_a_finer_grid():
    errors = []
    for side in (4, 8, 16):
        a, b = (axis.ravel() for axis in np.meshgrid(*[np.linspace(0, 1, side)] * 2))
        emulator = sg.fit(pd.DataFrame({"a": a, "b": b, "y": np.sin(3 * a) + b**2}), "y")
        errors.append(np.abs(emulator.predict(POINTS).y - np.sin(3 * POINTS.a) - POINTS.b**2).max())
    assert errors == sorted(errors, reverse=True) and errors[-1] < 1e-5


def test_the_units_of_the_inputs_do_not_change_the_fit():
    def rescaled(table):
        return table.assign(a=1e10 + 2.9e11 * table.a, b=1e-9 + 9.9e-8 * table.b)

    table = random_table(bumpy, 25)
    plain = sg.fit(table, "y").predict(POINTS, True)
    other = sg.fit(rescaled(table), "y").predict(rescaled(POINTS), True)
    np.testing.assert_allclose(plain[0], other[0], atol=1e-8)
    np.testing.assert_allclose(plain[1], other[1], rtol=1e-3)


def test_deviations_scale_with_the_output():
    table = random_table(bumpy, 25)
    _, deviation = sg.fit(table.assign(big=1e6 * table.y), ["y", "big"]).predict(
        POINTS, return_std=True
    )
    assert (deviation.y > 0).all()
    np.testing.assert_allclose(deviation.big / deviation.y, 1e6, rtol=1e-6)


def test_differing_replicates_give_their_mean_and_some_noise():
    with allowing(sg.PoorEmulatorWarning):
        emulator = sg.fit(pd.DataFrame({"x": [0.0, 0, 1, 1], "y": [0.9, 1.1, 2.9, 3.1]}), "y")
    assert emulator.predict({"x": [0, 1]}).y.tolist() == pytest.approx([1, 3], abs=0.05)
    assert emulator.noise({"x": [0, 1]}).y.between(0.05, 0.4).all()


@pytest.mark.parametrize("replicates", [1, 5])
def test_noise_that_varies_across_the_inputs_is_followed(replicates):
    def noisy(a, b, c, seed):
        return 4 * b + 0.02 * np.exp(3 * a) * np.random.default_rng(seed).standard_normal()

    study = sg.Study(noisy, ABC)
    study.run(random_table(lin, 250 // replicates), replicates=replicates)
    _, deviation = study.fit().predict(
        {"a": [0.1, 0.9], "b": [0.5, 0.5], "c": [0.5, 0.5]}, return_std=True
    )
    np.testing.assert_allclose(deviation.y, 0.02 * np.exp([0.3, 2.7]), rtol=0.5)


def test_a_million_predictions_take_bounded_memory():
    emulator = explored(bumpy, runs=60).fit("gp")
    points = pd.DataFrame(np.random.default_rng(0).random((1_000_000, 3)), columns=list("abc"))
    tracemalloc.start()
    mean, deviation = emulator.predict(points, return_std=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1_000_000 * 60 * 8 / 2  # one whole kernel matrix would be twice this
    assert np.abs(mean.y - bumpy(**points)).max() < 0.01 and (deviation.y > 0).all()


def test_a_prediction_outside_the_fitted_ranges_gives_a_value_and_one_warning():
    emulator = explored(lin).fit()
    with pytest.warns(sg.ExtrapolationWarning, match="'b' was fitted from") as caught:
        predicted = emulator.predict({"a": [0.0, 1.0], "b": [1.2, 1.5], "c": [0.5, 0.5]})
    assert (
        len(caught) == 1 and "'a'" not in str(caught[0].message) and caught[0].filename == __file__
    )
    assert predicted.y.tolist() == pytest.approx([2.4, 4], abs=0.01)


def test_a_part_of_the_space_that_no_run_reached_is_outside_the_fitted_ranges():
    table = random_table(lin)
    with pytest.warns(sg.ExtrapolationWarning, match="'a'"):
        sg.fit(table.assign(a=table.a / 2), "y", space=ABC)(a=0.9, b=0.5, c=0.5)


def test_columns_match_by_name_and_the_index_is_kept():
    shuffled = POINTS[["c", "b", "a"]].assign(note="x").set_axis(range(100, 150))
    predicted = explored(lin).fit().predict(shuffled)
    pd.testing.assert_series_equal(
        predicted.y, lin(shuffled.a, shuffled.b, 0), check_names=False, atol=1e-6
    )


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda e: e(a=1, b=1), "lacks a value for 'c'"),
        (lambda e: e(a=1, b=1, c=1, d=1), "No input is named 'd'"),
        (lambda e: e(a=np.nan, b=1, c=1), "'a' is nan"),
        (lambda e: e.predict(POINTS[["a", "b"]]), "no column for 'c'"),
        (lambda e: e.predict(POINTS.assign(b=["x", *POINTS.b[1:]])), "'b' is 'x' in row 0"),
        (lambda e: e.predict(np.zeros((2, 3))), "by name"),
    ],
)
def test_a_bad_point_names_its_fault(call, cause):
    with pytest.raises(sg.InputError, match=cause):
        call(explored(lin, runs=12).fit("chaos"))


def test_a_log_output_is_predicted_in_the_users_units():
    emulator = explored(lambda a, b, c: np.exp(10 * a + b)).fit(log_outputs=["y"])
    mean, deviation = emulator.predict(POINTS, return_std=True)
    np.testing.assert_allclose(mean.y, np.exp(10 * POINTS.a + POINTS.b), rtol=1e-5)
    assert (deviation.y < 1e-4 * mean.y).all() and "log scale" in emulator.validation.model["y"]


def test_a_series_is_predicted_with_a_deviation_at_every_step():
    times = np.linspace(0, 1, 30)
    emulator = explored(lambda a, b, c: a * np.exp(-3 * b * times), runs=40).fit()
    mean, deviation = (np.stack(part.y) for part in emulator.predict(POINTS, return_std=True))
    errors = np.abs(mean - POINTS[["a"]].to_numpy() * np.exp(-3 * POINTS[["b"]].to_numpy() * times))
    assert errors.max() < 0.01 and np.mean(errors <= 1.96 * deviation) > 0.85
    assert emulator(a=0.5, b=0.5, c=0.5)["y"].shape == (30,)


def test_compare_ranks_models_on_the_same_folds():
    ranked = sg.compare(
        random_table(bumpy), outputs="y", models=[LinearRegression(), "gp", "chaos", "gp"]
    )
    assert list(ranked) == ["output", "model", "rank", "q2", "rmse", "coverage", "seconds"]
    assert ranked.model.iloc[-1] == "LinearRegression()" and ranked["rank"].tolist() == [1, 2, 3, 4]
    assert ranked[ranked.model == "gp"].rmse.nunique() == 1 and (ranked.seconds > 0).all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_the_estimator_passes_scikit_learns_checks():
    results = check_estimator(sg.EmulatorRegressor())
    assert sum(result["status"] == "passed" for result in results) > 40


def test_the_estimator_gives_the_emulators_answers():
    table = random_table(bumpy)
    mean, deviation = (
        sg.EmulatorRegressor().fit(table[["a", "b", "c"]], table.y).predict(POINTS, return_std=True)
    )
    np.testing.assert_allclose(
        [mean, deviation], np.squeeze(sg.fit(table, "y").predict(POINTS, return_std=True))
    )
