import random
import sys
from functools import partial

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from tests.helpers import ABC, counted, explored, lin, untimed

POINT = {"a": 0.1, "b": 0.2, "c": 0.3}


def draw(a, b, c, seed):
    return a + np.random.default_rng(seed).random()


def test_bad_results_become_failed_runs_and_the_rest_stay_aligned():
    faults = {3: lambda: np.nan, 11: lambda: {"y": -np.inf}, 12: lambda: None, 30: lambda: 1 / 0}
    simulator = counted(lambda **x: faults.get(len(simulator.calls) - 1, lambda: lin(**x))())
    with pytest.warns(sg.FailedRunsWarning, match="4 of 40") as caught:
        study = explored(simulator, runs=40)
    assert caught[0].filename == explored.__code__.co_filename  # the caller's line, not ours
    failed = study.runs[study.runs.run_status == "failed"]
    assert failed.index.tolist() == list(faults) and failed.y.isna().all()
    for error, reason in zip(
        failed.run_error, ["NaN", "infinite", "None", "ZeroDivisionError"], strict=True
    ):
        assert reason in error
    fitted = study.fit().runs
    assert len(fitted) == 36 and (fitted.y == lin(fitted.a, fitted.b, 0)).all()


@pytest.mark.parametrize(
    ("simulator", "reason"),
    [
        (lambda **x: 10**400, "not a real number"),
        (lambda **x: np.ones((2, 0)), "shape"),
        (lambda **x: {}, "no outputs"),
        (lambda **x: [1, np.nan], "NaN"),
        (lambda **x: sys.exit(3), "SystemExit"),
    ],
)
def test_any_other_unusable_result_says_why(simulator, reason):
    with pytest.warns(sg.FailedRunsWarning, match=reason):
        assert sg.Study(simulator, ABC).run(POINT).run_status.item() == "failed"


@pytest.mark.parametrize(
    ("returned", "expected"),
    [
        (np.float32(0.5), {"y": 0.5}),
        (True, {"y": 1}),
        (np.array([2]), {"y": 2}),
        (pd.Series({"m": 1}), {"m": 1}),
        ({"a": 7, "run_seed": 8}, {"a": 0.1, "a_out": 7, "run_seed_out": 8}),
    ],
)
def test_outputs_come_in_many_forms(returned, expected):
    assert (
        sg.Study(lambda **x: returned, ABC).run(POINT).iloc[0][list(expected)].to_dict() == expected
    )


@pytest.mark.parametrize("workers", [1, 2])
def test_a_simulator_that_always_fails_is_stopped_early_with_its_traceback(workers):
    def broken(a, b, c):
        return {}["mass"]

    study = sg.Study(broken, ABC, workers=workers)
    with pytest.raises(
        sg.SimulatorError, match=r"(?s)run 0.*Traceback.*in broken.*KeyError: 'mass'"
    ):
        study.explore(40)
    assert study.runs.run_status.tolist() == ["failed"] * 10 + ["pending"] * 30


def test_retry_failed_redoes_just_the_failed_runs(tmp_path):
    with pytest.warns(sg.FailedRunsWarning):
        before = explored(
            lambda a, b, c: a.raal if a < 0.25 else draw(a, b, c, 0),
            runs=40,
            path=tmp_path / "s.db",
        ).runs
    with pytest.warns(sg.SurrogateWarning, match="simulator has changed"):
        study = sg.Study(fixed := counted(lin), ABC, path=tmp_path / "s.db")
    redone = study.retry_failed()
    assert (
        len(fixed.calls) == 10 and redone.index.tolist() == before.index[before.a < 0.25].tolist()
    )
    assert (study.runs.run_status == "ok").all() and study.runs.run_seed.equals(before.run_seed)
    pd.testing.assert_frame_equal(study.runs.drop(redone.index), before.drop(redone.index))
    assert study.retry_failed().empty


def test_retries_try_each_run_again():
    simulator = counted(lambda **x: lin(**x) if simulator.calls.count(x) > 1 else None)
    assert (explored(simulator, runs=15, retries=1).runs.run_status == "ok").all()
    assert len(simulator.calls) == 30


def test_names_that_do_not_fit_the_simulator_are_refused_before_any_run():
    with pytest.raises(sg.InputError, match="'depth'"):
        sg.Study(lambda a, b, depth: 1, ABC)


def test_each_run_has_its_own_seed_whatever_the_order():
    points = [POINT, POINT | {"b": 0.9}]
    before = random.getstate(), np.random.get_state()[1].tolist()  # noqa: NPY002
    forward, backward = (
        sg.Study(draw, ABC).run(rows, replicates=2) for rows in (points, points[::-1])
    )
    assert (
        forward.run_seed.nunique() == 4
        and forward.y.tolist() == backward.y.iloc[[2, 3, 0, 1]].tolist()
    )
    assert forward.y[0] == draw(**POINT, seed=forward.run_seed[0])
    assert sg.Study(draw, ABC, seed=1).run(POINT).run_seed[0] != forward.run_seed[0]
    assert (random.getstate(), np.random.get_state()[1].tolist()) == before  # noqa: NPY002


def test_common_random_numbers_share_a_seed_between_points():
    runs = sg.Study(draw, ABC, common_random_numbers=True).run(
        [POINT, POINT | {"b": 0.9}], replicates=2
    )
    assert runs.run_seed[0] == runs.run_seed[2] != runs.run_seed[1] == runs.run_seed[3]


def test_a_seed_that_the_user_fixed_is_left_alone():
    assert sg.Study(partial(draw, seed=5), ABC).run(POINT).y.item() == draw(**POINT, seed=5)


@pytest.mark.filterwarnings("ignore::surrogate.FailedRunsWarning")
@pytest.mark.parametrize("workers", [1, 2])
def test_a_vectorised_simulator_gives_the_same_table_even_where_rows_fail(workers):
    def simulator(a, b, c, seed):
        if np.any(a > 0.95):
            raise ValueError("too large")
        return {"y": np.where(b < 0.1, np.nan, a + seed), "curve": np.stack([a, b], axis=-1)}

    batched = explored(sg.vectorized(simulator), runs=40, workers=workers).runs
    pd.testing.assert_frame_equal(untimed(batched), untimed(explored(simulator, runs=40).runs))
    assert 2 < (batched.run_status == "failed").sum() <= 6


def test_a_vectorised_simulator_gets_the_batch_in_one_call():
    explored(sg.vectorized(simulator := counted(lin)), runs=40)
    assert [call["a"].shape for call in simulator.calls] == [(40,)]
