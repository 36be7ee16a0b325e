import numpy as np
import pytest

import surrogate as sg
from surrogate_simulators.functions import FUNCTIONS
from tests.helpers import ABC, allowing, bumpy, counted, explored, lin, random_table

MIXED = sg.Space(
    sg.Real("x", 0, 1), sg.Integer("k", 0, 3), sg.Choice("c", ["p", 2]), constraints=["x <= k"]
)
POINT = {"x": 0.0, "k": 1, "c": 2}


def test_run_returns_its_rows_in_order_and_keys_them_by_value():
    study = sg.Study(simulator := counted(lambda x, k, c: x + k), MIXED)
    runs = study.run(
        [POINT, {"x": 1, "k": 3, "c": "p"}, {"c": 2.0, "k": 1.0, "x": -0.0}], replicates=2
    )
    assert runs.index.tolist() == [0, 1, 2, 3, 0, 1] and len(simulator.calls) == 4
    assert [type(value) for value in simulator.calls[0].values()] == [float, int, int]
    assert len(study.explore(5)) == 5 and len(study.runs) == 9


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"x": -1}, "'x' is -1.0 in row 1"),
        ({"k": 1.5}, "whole"),
        ({"c": "z"}, "'c' is 'z'"),
        ({"x": 0.5, "k": 0}, "breaks the constraint"),
    ],
)
def test_one_bad_row_stops_them_all_before_any_run(change, cause):
    study = sg.Study(lambda x, k, c: x, MIXED)
    with pytest.raises(sg.InputError, match=cause):
        study.run([POINT, POINT | change])
    assert study.runs.empty


@pytest.mark.parametrize(
    "option",
    [
        {"workers": 0},
        {"seed": -1},
        {"seed": None},
        {"timeout": 0},
        {"retries": 1.5},
        {"executor": 3},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(sg.InputError, match=next(iter(option))):
        sg.Study(lin, ABC, **option)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_emulator_stands_in_and_its_rows_are_labelled(workers):
    study = sg.Study(explored(lin).fit(), workers=workers)
    result = study.optimize(maximize="y", budget=15)
    assert set(study.runs.run_source) == {"emulator"} and result.best.y == pytest.approx(
        3, abs=1e-3
    )
    assert result.predicted and "predictions, not simulations" in repr(result)


def widest(indices):
    table = indices.to_frame()
    return max((table.S1_high - table.S1_low).max(), (table.ST_high - table.ST_low).max())


def test_refine_stops_once_the_indices_are_narrow_enough_and_then_adds_nothing():
    piston = FUNCTIONS["piston"]
    study = explored(piston.simulate, piston.space, 30)
    assert widest(sg.sobol(study.fit())) > 0.01
    assert widest(study.refine(budget=150, tolerance=0.01)) <= 0.01
    count = len(study.runs)
    assert 30 < count < 150
    assert widest(study.refine(budget=150, tolerance=0.01)) <= 0.01 and len(study.runs) == count


def test_refine_keeps_to_its_budget_and_says_when_that_was_too_small():
    study = sg.Study(bumpy, ABC)
    with pytest.warns(sg.SurrogateWarning, match="raise the budget"):
        study.refine(budget=22, tolerance=1e-9)
    assert len(study.runs) == 22


def test_a_hybrid_simulates_where_it_is_unsure_and_learns_from_it(tmp_path):
    with allowing(sg.PoorEmulatorWarning):
        emulator = explored(bumpy, runs=10).fit()
    hybrid = sg.Hybrid(
        emulator, simulator := counted(bumpy), tolerance=0.01, path=tmp_path / "h.db"
    )
    points = random_table(bumpy, 80, seed=3)
    runs = sg.Study(hybrid, ABC).run(points)
    real = (runs.run_source == "simulator").to_numpy()
    assert real.sum() == len(simulator.calls) == hybrid.simulated == 80 - hybrid.emulated
    assert real[:20].sum() > real[-20:].sum() and real.sum() < 40
    assert (runs.y == points.y)[real].all() and np.abs(runs.y - points.y).max() < 0.05
    assert hybrid(a=3, b=0, c=0) == {"y": bumpy(3, 0, 0)}
    assert (
        len(sg.Hybrid(emulator, simulator, path=tmp_path / "h.db").emulator.runs)
        == 10 + real.sum() + 1
    )


@pytest.mark.parametrize(
    "call",
    [
        lambda study: study.explore(10**9),
        lambda study: study.ask(10**9),
        lambda study: study.ask(10**9, minimize="y"),
        lambda study: study.run({"x": 0.5}, replicates=10**9),
        lambda study: study.run({"x": np.linspace(0, 1, 10_000)}, replicates=10_000),
    ],
)
def test_too_many_runs_are_refused_before_any_is_planned(call):
    study = sg.Study(lambda x: x, sg.Space(sg.Real("x", 0, 1)))
    with pytest.raises(sg.InputError, match="limit"):
        call(study)
    assert study.runs.empty


@pytest.mark.parametrize(
    "simulator",
    [lambda x: np.broadcast_to(x, 10**9), lambda x: dict.fromkeys(map(str, range(500_001)), x)],
)
def test_too_large_a_result_is_refused_at_the_first_run(simulator):
    study = sg.Study(simulator, sg.Space(sg.Real("x", 0, 1)))
    with pytest.raises(sg.SimulatorError, match="above the limit"):
        study.explore(3)
    assert study.runs["run_status"].tolist() == ["pending"] * 3
