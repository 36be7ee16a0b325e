"""Posteriors against formulas and against sums over a grid."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import surrogate as sg
from tests.helpers import allowing

T = np.linspace(0, 5, 15)
NOISE = np.random.default_rng(0).standard_normal(len(T))
SPACE = sg.Space(sg.Real("a", 0.2, 3), sg.Real("b", 0.1, 2))


def decay(a, b):
    return a * np.exp(-b * T)


def on_a_grid(log_density, *ranges):
    grid = np.stack(np.meshgrid(*(np.linspace(*ends, 301) for ends in ranges))).reshape(
        len(ranges), -1
    )
    logs = log_density(*grid[:, :, None]).ravel()
    weights = np.exp(logs - logs.max())
    mean = np.average(grid, axis=1, weights=weights)
    return mean, np.sqrt(np.average((grid.T - mean) ** 2, axis=0, weights=weights))


def squares(residuals):
    return np.sum(residuals**2, axis=1)


def assert_moments(found, mean, std, within=0.12):
    draws = found.samples.to_numpy(float)
    assert np.abs((draws.mean(axis=0) - mean) / std).max() < within
    assert np.abs(draws.std(axis=0) / std - 1).max() < within


def said(found, words):
    return any(words in note for note in found.notes)


def test_a_given_noise():
    data = decay(1.3, 0.7) + 0.1 * NOISE
    study = sg.Study(decay, SPACE)
    found = study.calibrate({"y": data}, 0.1, budget=60)
    assert_moments(
        found, *on_a_grid(lambda a, b: -squares(decay(a, b) - data) / 0.02, (0.2, 3), (0.1, 2))
    )
    assert found.fits and found.settled and len(study.runs) < 60
    assert found.best.name == squares(np.stack(study.runs["y"]) - data).argmin()
    assert found.to_frame()["identified"].all()
    assert found.noise == {"y": pytest.approx(0.1)}

    bands = found.predict()
    curves = decay(*found.samples.to_numpy().T[:, :, None])
    assert np.allclose(bands["model_low"], np.quantile(curves, 0.025, axis=0), atol=0.003)
    assert np.allclose(
        bands["high"] - bands["mean"], 1.96 * np.hypot(0.1, curves.std(axis=0)), rtol=0.1
    )
    assert np.array_equal(bands["best"], found.best["y"])

    points = pd.concat([found.samples[:50], sg.design(SPACE, 200)], ignore_index=True)
    tails = stats.chi2(len(T)).sf(squares(decay(*points.to_numpy().T[:, :, None]) - data) / 0.01)
    scores = found.implausibility(points)
    assert np.allclose(scores[:50], stats.norm.isf(tails[:50] / 2), atol=0.05)
    assert (scores[tails > 0.01] < 3).all() and (scores[tails < 1e-6] > 3).mean() > 0.95


def test_an_estimated_noise_for_each_output_and_logarithms():
    def both(a, b):
        return {"level": decay(a, b), "total": a * (1 + b * T[:6])}

    level = decay(1.3, 0.7) * np.exp(0.2 * NOISE)
    total = both(1.3, 0.7)["total"] + 0.1 * NOISE[-6:]
    found = sg.Study(both, SPACE).calibrate(
        {"level": level, "total": total}, log_outputs="level", budget=50
    )

    def log_density(a, b):
        first = np.log(squares(np.log(decay(a, b) / level)))
        return -(15 * first + 6 * np.log(squares(both(a, b)["total"] - total))) / 2

    assert_moments(found, *on_a_grid(log_density, (1, 1.7), (0.55, 0.85)))
    assert 0.13 < found.noise["level"] < 0.25 and said(found, "noise was estimated")


def test_exact_measurements_give_their_inputs_back():
    found = sg.Study(decay, SPACE).calibrate({"y": decay(1.3, 0.7)}, budget=50)
    assert found.best[["a", "b"]].tolist() == pytest.approx([1.3, 0.7], rel=1e-4)
    assert found.fits


def test_distributions_a_copula_and_a_fixed_input():
    normals = [sg.Uncertain(name, stats.norm(0, 1)) for name in "ab"]
    space = sg.Space(*normals, sg.Real("c", 0, 2), copulas={("a", "b"): sg.GaussianCopula(0.8)})
    study = sg.Study(lambda a, b, c: a + c, space)
    found = study.calibrate({"y": 2}, 0.5, fixed={"c": 1}, budget=30)
    assert_moments(found, np.array([0.8, 0.64]), np.sqrt([0.2, 1 - 0.64 / 1.25]))
    assert (study.runs["c"] == 1).all()
    assert found.to_frame()["identified"].tolist() == [True, False]


def test_an_elicited_copula_and_a_constraint_are_the_prior():
    copula = sg.MinimumInformationCopula([(0.5, 0.5, 0.85)])
    inputs = [sg.Real(name, 0, 1) for name in "ab"]
    space = sg.Space(*inputs, constraints="a + b <= 1.5", copulas={("a", "b"): copula})
    found = sg.Study(lambda a, b: a, space).calibrate({"y": 0.7}, 0.15, budget=30)

    def log_density(a, b):
        prior = np.where((a > 0.5) == (b > 0.5), 0.85, 0.15) * (a + b <= 1.5) + 1e-300
        return np.log(prior) - (a - 0.7) ** 2 / (2 * 0.15**2)

    assert_moments(found, *on_a_grid(log_density, (0, 1), (0, 1)))


def test_whole_numbers_labels_and_a_conditional_input():
    def model(a, n, kind, tilt):
        return a * np.exp(-T / n) if kind == "fast" else a / (1 + T / n) + tilt * T

    space = sg.Space(
        sg.Real("a", 0.5, 3),
        sg.Integer("n", 1, 9),
        sg.Choice("kind", ["fast", "slow"]),
        sg.Real("tilt", -0.1, 0.1, when="kind == 'slow'"),
    )
    data = model(2, 3, "slow", 0.02) + 0.02 * NOISE
    found = sg.Study(model, space).calibrate({"y": data}, 0.02, budget=60)
    assert (found.samples["kind"] == "slow").all() and (found.samples["n"] == 3).mean() > 0.95
    assert found.samples["a"].mean() == pytest.approx(2, abs=0.03)
    assert said(found, "'slow' 100%")
    assert len(sg.plot.corner(found, ax=axes()).child_axes) == 10


def axes():
    from matplotlib.figure import Figure

    return Figure().subplots()


def test_two_modes_get_their_true_shares():
    # The slope at the negative root is twice that at the positive one, so it has half the mass.
    study = sg.Study(lambda x: x**2 if x > 0 else 4 * x**2, sg.Space(sg.Real("x", -3, 3)))
    found = study.calibrate({"y": 4}, 0.2, budget=50)
    assert (found.samples["x"] > 0).mean() == pytest.approx(2 / 3, abs=0.04)
    assert said(found, "2 separate modes")


def test_a_ridge_is_a_trade_off_and_no_second_mode():
    space = sg.Space(sg.Real("a", 1, 4), sg.Real("b", 1, 4), sg.Real("idle", 0, 1))
    found = sg.Study(lambda a, b, idle: a * b, space).calibrate({"y": 4}, 0.1, budget=50)
    assert said(found, "trade off against each other, by rank correlation: 'a' and 'b' (-")
    assert said(found, "do not identify 'a', 'b', 'idle'")
    assert not said(found, "modes") and not said(found, "bound")


def test_an_answer_on_a_bound():
    found = sg.Study(decay, SPACE).calibrate(
        {"y": decay(3.05, 0.7) + 0.05 * NOISE}, 0.05, budget=40
    )
    assert said(found, "'a' lies on its upper bound") and not said(found, "'b' lies")


@pytest.mark.parametrize("noise", [0.05, None])
def test_a_wrong_model_is_called_wrong(noise):
    with pytest.warns(sg.SurrogateWarning, match="cannot explain"):
        found = sg.Study(decay, SPACE).calibrate(
            {"y": decay(1.5, 0.3) + 0.5 * np.sin(2 * T)}, noise, budget=50
        )
    assert not found.fits


def test_discrepancy_widens_the_posterior_to_hold_the_truth():
    data = decay(1.5, 0.3) + 0.3 * np.cos(2 * T) + 0.05 * NOISE
    found = sg.Study(decay, SPACE).calibrate({"y": data}, 0.05, discrepancy=True, budget=50)
    table = found.to_frame()
    assert found.fits and (table["low"] < [1.5, 0.3]).all() and (table["high"] > [1.5, 0.3]).all()
    assert table["std"][0] > 0.1


def test_a_given_discrepancy_of_a_number_is_shared_by_its_repeats():
    study = sg.Study(lambda x: x, sg.Space(sg.Real("x", -9, 9)))
    found = study.calibrate(pd.DataFrame({"y": [1.0, 2, 2, 3]}), 1, discrepancy=0.5, budget=20)
    assert_moments(found, 2, np.hypot(0.5, 0.5))


def test_a_small_budget_is_called_small():
    with pytest.warns(sg.SurrogateWarning) as caught:
        found = sg.Study(decay, SPACE).calibrate(
            {"y": decay(1.3, 0.7) + 0.01 * NOISE}, 0.01, budget=6
        )
    assert not found.settled and any("budget was too small" in str(w.message) for w in caught)


def test_experiments_under_conditions():
    def rate(a, b, heat):
        return a * np.exp(b * heat)

    heat = np.linspace(0, 1, 15)
    table = pd.DataFrame({"heat": heat, "y": rate(1.3, 0.7, heat) + 0.1 * NOISE})
    study = sg.Study(rate, sg.Space(*SPACE, sg.Real("heat", -1, 2)))
    found = study.calibrate(table, 0.1, budget=80)
    data = table["y"].to_numpy()
    assert_moments(
        found, *on_a_grid(lambda a, b: -squares(rate(a, b, heat) - data) / 0.02, (0.2, 3), (0.1, 2))
    )
    assert study.runs["heat"].isin(heat).all()
    best = found.best
    assert best["heat"] == heat.tolist()
    assert study.runs.loc[best["run_id"], "y"].tolist() == pytest.approx(
        rate(best["a"], best["b"], heat)
    )
    assert found.predict()["heat"].tolist() == heat.tolist()


def test_curves_on_their_own_axes_under_conditions_with_gaps():
    def model(a, b, dose):
        times = np.linspace(0, 6, 150 + int(20 * b))
        return {"level": pd.Series(dose * a * np.exp(-b * times), times)}

    dose = np.repeat([1, 2], [8, 7])
    data = dose * decay(1.3, 0.7)[::-1] + 0.05 * NOISE
    data[3] = np.nan
    table = pd.DataFrame({"time": T[::-1], "dose": dose, "level": data, "sd": 0.05})
    study = sg.Study(model, sg.Space(*SPACE, sg.Integer("dose", 1, 3)))
    found = study.calibrate(table, "sd", axis="time", budget=70)

    def log_density(a, b):
        return -np.nansum((dose * decay(a, b)[:, ::-1] - data) ** 2, axis=1) / (2 * 0.05**2)

    assert_moments(found, *on_a_grid(log_density, (1.1, 1.5), (0.5, 0.9)))
    assert len(sg.plot.measurements(found, ax=axes()).get_legend().texts) == 2


@pytest.mark.filterwarnings("ignore:The budget was too small")
def test_a_stochastic_simulator_adds_its_scatter():
    def model(a, b, seed):
        return decay(a, b) + 0.08 * np.random.default_rng(seed).standard_normal(len(T))

    data = decay(1.3, 0.7) + 0.1 * NOISE
    found = sg.Study(model, SPACE).calibrate({"y": data}, 0.06, budget=80)
    exact = on_a_grid(lambda a, b: -squares(decay(a, b) - data) / 0.02, (0.2, 3), (0.1, 2))
    assert_moments(found, *exact, within=0.4)
    assert found.fits and said(found, "stochastic")


def test_a_random_simulator_with_no_seed_is_pointed_out():
    rng = np.random.default_rng(0)
    study = sg.Study(lambda a, b: decay(a, b) + 0.1 * rng.standard_normal(len(T)), SPACE)
    with pytest.warns(sg.SurrogateWarning):
        assert said(
            study.calibrate({"y": decay(1.3, 0.7) + 0.1 * NOISE}, 0.05, budget=40), "noisy=True"
        )


def test_a_discrepancy_does_not_take_the_models_place():
    data = decay(1.5, 2.5) + decay(1.5, 0.25) + 0.015 * NOISE
    least = optimize.least_squares(lambda x: decay(*x) - data, [1, 1]).fun
    found = sg.Study(decay, SPACE).calibrate({"y": data}, 0.015, discrepancy=True, budget=40)
    assert np.linalg.norm(found.best["y"] - data) < 4 * np.linalg.norm(least)


@pytest.mark.parametrize("seed", [1, 2])
def test_two_curved_modes_are_told_apart(seed):
    def dose(rise, fall, volume):
        return (
            100
            / volume
            * rise
            * (np.exp(-fall * (T + 0.3) * 2) - np.exp(-rise * (T + 0.3) * 2))
            / (rise - fall + 1e-12)
        )

    space = sg.Space(
        *(sg.Real(n, 0.1, 3, log=True) for n in ("rise", "fall")),
        sg.Real("volume", 1, 30, log=True),
    )
    data = dose(1.2, 0.25, 10) * np.exp(0.08 * NOISE)
    found = sg.Study(dose, space, seed=seed).calibrate(
        {"y": data}, 0.08, log_outputs="y", budget=80
    )
    assert said(found, "2 separate modes")


def test_a_slipped_decimal_is_named():
    data = decay(1.3, 0.7) + 0.02 * NOISE
    data[3] *= 10
    with allowing(sg.SurrogateWarning):
        found = sg.Study(decay, SPACE).calibrate({"y": data}, budget=25)
    assert said(found, f"most of the misfit: {data[3]:g} for 'y' at 3")
