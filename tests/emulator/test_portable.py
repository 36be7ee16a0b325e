"""The portable form, and its evaluators in Python and JavaScript."""

import json

import numpy as np
import pytest

import surrogate as sg
from surrogate.emulator.emulator import state_of
from surrogate.emulator.export.portable import portable
from surrogate.emulator.ragged import predicted_spread
from surrogate.space.space import idle, to_features
from tests.emulator.exported import (
    STORED,
    assert_predicts,
    every_case,
    fitted,
    hostile,
    in_node,
    in_python,
    inside,
    needs_node,
    some_codes,
)

pytestmark = pytest.mark.xdist_group("exports")


def deviations(state, codes):
    x = to_features(state.space, codes)
    return np.hstack([predicted_spread(r, x).deviation for r in state.responses.values()])


def test_the_cases_hold_every_kind_of_model_and_curve():
    assert " + " in fitted("inputs").validation["model"]["y"]
    assert "sparse" in fitted("sparse").validation["model"]["y"]
    assert fitted("levels").validation["model"]["y"].count("cheaper level") == 2
    responses = state_of(fitted("arrays")).responses
    assert responses["stretched"].span.stretched and not responses["standing"].span.stretched


@every_case
def test_python_predicts_as_the_emulator_does(case, tmp_path):
    emulator = fitted(case)
    codes = some_codes(emulator.space)
    values, flags = in_python(emulator, codes, tmp_path)
    assert_predicts(emulator, codes, values)
    np.testing.assert_array_equal(flags, inside(emulator, codes))


@needs_node
@every_case
def test_javascript_gives_the_means_and_the_deviations(case):
    state = state_of(emulator := fitted(case))
    codes = some_codes(state.space)
    data = portable(state, bands=True)
    both = in_node(data, codes, "[flat(model.predict(codes)), flat(model.band(codes))]")
    assert not any(output["approximate"] for output in data["outputs"])
    assert_predicts(emulator, codes, both[:, 0])
    np.testing.assert_allclose(both[:, 1], deviations(state, codes), rtol=1e-3, atol=1e-12)


@needs_node
def test_what_javascript_remembers_between_calls_changes_nothing():
    state = state_of(emulator := fitted("inputs"))
    pool = some_codes(state.space, 200)
    rng = np.random.default_rng(0)
    walk = [pool[0]]
    for moving in ([0], [0, 6], [6], [], [4], range(8), [0]):
        for _ in range(200 if moving == [6] else 12):
            walk.append(walk[-1].copy())
            walk[-1][moving] = pool[rng.integers(200 if moving == [6] else 4), moving]
    codes = np.array(walk)
    assert_predicts(emulator, codes, in_node(portable(state), codes, "flat(model.predict(codes))"))


@needs_node
def test_javascript_knows_idle_inputs_bad_codes_and_named_outputs():
    state = state_of(fitted("chaos"))
    data = portable(state)
    codes = some_codes(state.space)
    resting = idle(state.space, codes)
    codes[resting] = np.nan
    codes[0, 0] = 1e4
    codes[1, 4] = 3
    flags = in_node(data, codes, "[...model.idle(codes), model.inside(codes)]")
    np.testing.assert_array_equal(flags[2:, :-1], resting[2:])
    assert flags[:, -1].tolist() == [0, 0] + [1] * 38
    values = in_node(data, codes, "flat(model.predict(codes, ['constant']))")
    np.testing.assert_array_equal(values[:, 0], [2.5, np.nan] + [2.5] * 38)


@needs_node
def test_beyond_its_budget_a_band_is_small_approximate_and_marked():
    state = state_of(fitted("noisy"))
    codes = some_codes(state.space, 200)
    cheap = portable(state, bands=True, budget=1000)
    assert cheap["outputs"][0]["approximate"]
    assert len(json.dumps(cheap)) < len(json.dumps(portable(state))) + 20_000
    exact = deviations(state, codes)
    ratios = in_node(cheap, codes, "flat(model.band(codes))") / exact
    assert exact.max() > 2 * exact.min()
    assert ratios.min() > 0.8 and ratios.max() < 1.25


def test_a_model_that_is_no_sum_of_products_is_refused():
    with pytest.raises(sg.InputError, match="uses mlp, which is not a sum of products"):
        portable(state_of(sg.load(STORED / "format-1/mlp.emulator")))


def test_names_stay_text_in_python(tmp_path):
    codes = some_codes(hostile().space)
    assert_predicts(hostile(), codes, in_python(hostile(), codes, tmp_path)[0])
