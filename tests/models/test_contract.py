"""What every model must do, on inputs of every kind."""

import random
import subprocess
import sys
from functools import cache

import numpy as np
import pytest
import torch
from SALib.analyze import sobol as analyze
from SALib.sample import sobol as sample
from scipy import stats
from sklearn.svm import SVR

import surrogate as sg
from surrogate.emulator.emulator import state_of
from surrogate.models.registry import EXACT_MODELS, MODEL_NAMES
from surrogate.space.space import from_unit, to_features, to_frame
from tests.helpers import allowing, explored

SPACE = sg.Space(
    sg.Real("a", 1, 100, log=True),
    sg.Integer("k", 1, 4),
    sg.Choice("label", ["p", "q", "r"]),
    sg.Uncertain("u", stats.norm(10, 2)),
)
POINTS = to_frame(SPACE, from_unit(SPACE, np.random.default_rng(0).uniform(0.02, 0.98, (300, 4))))
MODELS = {name: name for name in MODEL_NAMES} | {"regressor": SVR(C=100, epsilon=0.01)}

every_model = pytest.mark.parametrize(
    "model", [pytest.param(m, marks=pytest.mark.xdist_group(m)) for m in MODELS]
)
exact_model = pytest.mark.parametrize(
    "model", [pytest.param(m, marks=pytest.mark.xdist_group(m)) for m in EXACT_MODELS]
)


def simulator(a, k, label, u):
    return np.sin(np.log(a)) * k + {"p": 0, "q": 2, "r": 0.5}[label] + 0.04 * u**2


TRUTH = np.array([simulator(**point) for point in POINTS.to_dict("records")])


@cache
def fitted(model):
    return explored(simulator, SPACE, 100).fit(MODELS[model])


@every_model
def test_it_predicts_new_points_and_knows_how_well(model):
    mean, deviation = fitted(model).predict(POINTS, return_std=True)
    assert np.sqrt(np.mean((mean.y - TRUTH) ** 2)) < 0.15 * TRUTH.std()
    assert np.mean(np.abs(mean.y - TRUTH) <= 1.96 * deviation.y) > 0.8
    assert deviation.y.min() > 0 and deviation.y.mean() < 0.3 * TRUTH.std()
    assert fitted(model).validation.q2["y"] > 0.9


@every_model
def test_one_point_gives_what_many_do(model):
    mean, deviation = fitted(model).predict(POINTS, return_std=True)
    np.testing.assert_allclose(fitted(model).predict(POINTS), mean, atol=1e-8)
    assert fitted(model)(**POINTS.iloc[7])["y"] == pytest.approx(mean.y[7], abs=1e-7)
    assert fitted(model).predict(POINTS.iloc[[7]], return_std=True)[1].y[7] == pytest.approx(
        deviation.y[7], rel=1e-3
    )
    assert [part.shape for part in fitted(model).predict(POINTS[:0], return_std=True)] == [
        (0, 1)
    ] * 2


@every_model
def test_it_passes_a_third_partys_contract_and_no_global_state_moves(model):
    def states():
        _, words, position, *_ = np.random.get_state()  # noqa: NPY002
        return random.getstate(), words.tobytes(), position, torch.get_rng_state().tolist()

    before = states()
    assert {"seeds", "two runs"} < set(sg.check_model(MODELS[model]))
    sg.sobol(fitted(model)).to_frame()
    assert states() == before


@every_model
def test_its_indices_are_near_the_truth_and_inside_their_intervals(model):
    table = sg.sobol(fitted(model)).to_frame()
    assert set(table.method) == {"exact" if model in EXACT_MODELS else "sampled"}
    wave = np.sin(np.log(100) * (np.arange(10_000) + 0.5) / 10_000)
    first = np.array(
        [wave.var() * 2.5**2, wave.mean() ** 2 * 1.25, np.var([0, 2, 0.5]), 0.04**2 * 1632]
    )
    np.testing.assert_allclose(table.S1, first / (first.sum() + wave.var() * 1.25), atol=0.04)
    for kind in ("S1", "ST"):
        assert table[kind].between(table[f"{kind}_low"], table[f"{kind}_high"]).all()


@exact_model
def test_exact_indices_match_sampling_the_same_emulator(model):
    problem = {"num_vars": 4, "names": list(SPACE.names), "bounds": [[0, 1]] * 4}
    with allowing(sg.ExtrapolationWarning):
        values = fitted(model).predict(
            to_frame(SPACE, from_unit(SPACE, sample.sample(problem, 2**15, seed=1)))
        )
    sampled = analyze.analyze(problem, values.y.to_numpy(), num_resamples=2, seed=1)
    exact = sg.sobol(fitted(model))
    np.testing.assert_allclose(exact.first.y, sampled["S1"], atol=0.003)
    np.testing.assert_allclose(exact.total.y, sampled["ST"], atol=0.003)
    pairs = np.triu_indices(4, 1)
    np.testing.assert_allclose(
        exact.second("y").to_numpy()[pairs], sampled["S2"][pairs], atol=0.003
    )


@exact_model
def test_its_sum_of_products_is_its_mean_and_its_draws_scatter_around_it(model):
    state = state_of(fitted(model))
    rng = np.random.default_rng(0)
    inner = state.responses["y"].components[0].model
    x = to_features(SPACE, from_unit(SPACE, rng.random((50, 4))))
    np.testing.assert_allclose(inner.expansion()(x)[:, 0], inner.mean(x), atol=1e-8)
    draws = np.hstack([function(x) for function in inner.draws(state.axes, 400, 1.0, rng)])
    assert draws.shape == (50, 400)
    assert (np.abs(draws.mean(axis=1) - inner.mean(x)) < 0.3 * draws.std(axis=1) + 1e-7).all()


@every_model
def test_it_predicts_the_same_after_loading_in_a_new_process(model, tmp_path):
    fitted(model).save(tmp_path / "e.emulator")
    sg.write_table(POINTS, tmp_path / "points.csv")
    code = """
import sys, numpy as np, surrogate as sg
np.save("again.npy", sg.load("e.emulator").predict(sg.read_table("points.csv"), return_std=True))
assert "torch" not in sys.modules or "skops" in sys.modules
"""
    subprocess.run([sys.executable, "-c", code], cwd=tmp_path, check=True)
    np.testing.assert_allclose(
        np.load(tmp_path / "again.npy"), fitted(model).predict(POINTS, return_std=True), rtol=1e-12
    )


@exact_model
def test_its_export_needs_only_numpy(model, tmp_path):
    fitted(model).export(tmp_path / "beam.py")
    code = f"""
import sys
sys.modules.update(dict.fromkeys(["surrogate", "scipy", "pandas", "numba", "torch"]))
import beam
print(*beam.predict(**{POINTS[:5].to_dict("list")!r})["y"])
"""
    printed = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, check=True, capture_output=True
    ).stdout
    np.testing.assert_allclose(
        list(map(float, printed.split())), fitted(model).predict(POINTS[:5]).y, atol=1e-7
    )
