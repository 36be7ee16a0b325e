"""A calibration with failed, earlier and withdrawn runs, with ask and tell, and resumed."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from tests.calibration.test_posterior import (
    NOISE,
    SPACE,
    T,
    assert_moments,
    decay,
    on_a_grid,
    squares,
)

DATA = {"y": decay(1.3, 0.7) + 0.05 * NOISE}
EXACT = on_a_grid(lambda a, b: -squares(decay(a, b) - DATA["y"]) / 0.005, (1, 1.6), (0.5, 0.9))


def test_a_resumed_study_ends_the_same_and_a_finished_one_makes_no_run(tmp_path):
    whole = sg.Study(decay, SPACE)
    expected = whole.calibrate(DATA, 0.05, budget=40)
    calls = []

    def stopping(a, b):
        calls.append(a)
        if len(calls) in (3, 9, 16):
            raise KeyboardInterrupt
        return decay(a, b)

    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            sg.Study(stopping, SPACE, tmp_path / "s.db").calibrate(DATA, 0.05, budget=40)
    for _ in range(2):
        study = sg.Study(stopping, SPACE, tmp_path / "s.db")
        pd.testing.assert_frame_equal(
            study.calibrate(DATA, 0.05, budget=40).samples, expected.samples
        )
    assert len(calls) == len(whole.runs) + 3


def test_ask_and_tell_with_runs_in_flight():
    study = sg.Study(None, SPACE)
    flying = study.ask(3, observed=DATA, noise=0.05)
    for _ in range(7):
        asked = study.ask(3, observed=DATA, noise=0.05)
        study.tell(flying.assign(y=[decay(a, b) for a, b in flying[["a", "b"]].to_numpy()]))
        flying = asked
    assert not study.runs.duplicated(["a", "b"]).any()
    assert_moments(study.calibrate(DATA, 0.05), *EXACT)


def test_workers_that_never_wait():
    found = sg.Study(decay, SPACE, workers=2).calibrate(DATA, 0.05, budget=30, asynchronous=True)
    assert_moments(found, *EXACT)


def test_failed_runs_are_passed_by():
    def fragile(a, b):
        if b > 1 or round(a * 1e6) % 7 == 0:
            raise ValueError("diverged")
        return decay(a, b)

    with pytest.warns(sg.FailedRunsWarning):
        found = sg.Study(fragile, SPACE).calibrate(DATA, 0.05, budget=50)
    assert_moments(found, *EXACT)


def test_earlier_runs_teach_but_withdrawn_and_outside_ones_are_never_best(tmp_path):
    first = sg.Study(decay, SPACE, tmp_path / "s.db")
    first.explore(15)
    best = first.calibrate(DATA, 0.05, budget=40).best
    first.withdraw(best.name)
    assert first.calibrate(DATA, 0.05, budget=len(first.runs)).best.name != best.name
    with pytest.warns(sg.SurrogateWarning):
        narrower = sg.Study(decay, sg.Space(sg.Real("a", 0.2, 1.27), SPACE["b"]), tmp_path / "s.db")
        found = narrower.calibrate(DATA, 0.05, budget=len(first.runs) + 10)
    assert found.best["a"] <= 1.27
    assert_moments(
        found,
        *on_a_grid(lambda a, b: -squares(decay(a, b) - DATA["y"]) / 0.005, (1, 1.27), (0.5, 0.9)),
    )


def test_a_curve_that_ends_early_is_noted():
    def short(a, b):
        return pd.Series(decay(a, b), T)[:4.5]

    found = sg.Study(short, SPACE).calibrate({"y": pd.Series(DATA["y"], T)}, 0.05, budget=30)
    assert any(f"{np.sum(T > 4.5)} measured places of 'y' lie beyond" in n for n in found.notes)


def test_a_jump_cuts_the_posterior_off():
    study = sg.Study(lambda a, b: decay(a, b) + 5 * (a > 1.33), SPACE)
    found = study.calibrate(DATA, 0.05, budget=60)
    assert (
        (found.samples["a"] > 1.345).mean() < 0.05 < stats.norm(EXACT[0][0], EXACT[1][0]).sf(1.345)
    )
    assert any("An output jumps" in note for note in found.notes)


def test_outputs_that_blow_up_do_not_drown_the_rest():
    space = sg.Space(SPACE["a"], sg.Real("b", -25, 2))
    assert_moments(sg.Study(decay, space).calibrate(DATA, 0.05, budget=70), *EXACT)


def test_measurements_far_out_of_reach_end_in_the_nearest_corner():
    with pytest.warns(sg.SurrogateWarning, match="explain"):
        found = sg.Study(decay, SPACE).calibrate({"y": 1000 * DATA["y"]}, 0.05, budget=25)
    assert found.samples.mean().tolist() == pytest.approx([3, 0.1], abs=1e-3)


def test_a_constraint_that_leaves_only_a_line():
    found = sg.Study(decay, sg.Space(*SPACE, constraints="a + b == 2")).calibrate(
        DATA, 0.05, budget=30
    )
    mean, std = on_a_grid(lambda a: -squares(decay(a, 2 - a) - DATA["y"]) / 0.005, (1, 1.6))
    assert_moments(found, np.array([mean[0], 2 - mean[0]]), std)


def test_a_region_of_failures_cuts_the_posterior_off():
    def fragile(a, b):
        return decay(a, b) if a <= 1.33 else 1 / 0

    with pytest.warns(sg.FailedRunsWarning):
        found = sg.Study(fragile, SPACE).calibrate(DATA, 0.05, budget=60)
    assert_moments(
        found,
        *on_a_grid(lambda a, b: -squares(decay(a, b) - DATA["y"]) / 0.005, (1, 1.33), (0.5, 0.9)),
        within=0.25,
    )


def test_ask_says_when_the_calibration_is_finished():
    study = sg.Study(decay, SPACE)
    study.calibrate(DATA, 0.05)
    with pytest.warns(sg.SurrogateWarning, match="needs no more"):
        assert study.ask(4, observed=DATA, noise=0.05).empty
