import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from surrogate.designs.feasible import feasible_sample, repaired, starvation_of
from surrogate.space.space import feasible, to_frame
from tests.helpers import ABC

PUMP = sg.Choice("pump", ["on", "off"])
STAGES = sg.Integer("n", 0, 3)
IDLE = 0.37


def pumping(*constraints):
    return sg.Space(*ABC, PUMP, constraints=constraints)


def sample(space, count=256):
    codes = feasible_sample(space, count, np.random.default_rng(1))
    assert len(codes) == count and feasible(space, codes).all()
    return to_frame(space, codes)


@pytest.mark.parametrize(
    ("constraints", "pinned"),
    [
        (["pump == 'on' or b == 0"], "b == 0"),
        (["not (pump == 'off' and b != 0.3)"], "b == 0.3"),
        (["b <= (pump == 'on')"], "b == 0"),
        (["pump == 'on' or b == c"], "b == c"),
        (["pump == 'on' or b * c == 0.2"], "abs(b * c - 0.2) < 1e-12"),
        (["pump == 'on' or b + c == 0"], "b == c == 0"),
        (["a + b + c == 1", "pump == 'on' or c == 0"], "c == 0"),
        (["pump == 'on' and b == 1 or pump == 'off' and b == 0"], "b == 0"),
        (["pump == 'on' or (b - 0.5)^2 + (c - 0.5)^2 < 1e-5"], "abs(b - 0.5) < 0.004"),
        ([lambda pump, b: pump == "on" or b == IDLE], "b == 0.37"),
        ([lambda p: p["pump"] == "on" or (p["b"] == 0 and p["c"] == 1)], "b == 0 and c == 1"),
    ],
)
def test_a_label_that_pins_other_inputs_keeps_its_share(constraints, pinned):
    off = sample(pumping(*constraints)).query("pump == 'off'")
    assert len(off) == 128 == len(off.query(pinned))
    assert off.a.nunique() > 100 and off.a.mean() == pytest.approx(0.5, abs=0.08)


def test_a_thin_label_is_sampled_evenly_across_its_sliver():
    off = sample(pumping("pump == 'on' or 0.5 < b < 0.501")).query("pump == 'off'")
    assert stats.kstest(off.b, stats.uniform(0.5, 0.001).cdf).pvalue > 0.01


@pytest.mark.parametrize("constraint", ["n > 0 or b == 0", "b <= 10 * n", "b == 0.25 * n"])
def test_a_whole_number_that_pins_an_input_keeps_its_share(constraint):
    points = sample(sg.Space(*ABC, STAGES, constraints=constraint))
    assert points.b[points.n == 0].tolist() == [0] * 64


def test_two_labels_that_pin_only_together_keep_their_share():
    valve = sg.Choice("valve", ["open", "shut"])
    rule = "pump == 'on' or valve == 'open' or b == 0"
    assert (sample(sg.Space(*ABC, PUMP, valve, constraints=rule)).b == 0).sum() == 64


@pytest.mark.parametrize("method", ["lhs", "sobol", "random", "uniform"])
@pytest.mark.parametrize("room", ["b == 0", "b <= 0.03", "a + b + c == 0"])
def test_every_design_visits_the_label(method, room):
    points = sg.design(pumping(f"pump == 'on' or {room}"), 8, method)
    assert len(points.query(f"pump == 'off' and {room}")) >= 1
    assert len(points.drop_duplicates()) == 8 and "on" in set(points.pump)


def test_a_label_with_few_points_of_a_finite_space_is_visited():
    space = sg.Space(sg.Integer("k", 0, 500), PUMP, constraints="pump == 'on' or k == 7")
    assert sg.design(space, 6).query("pump == 'off'").k.tolist() == [7]


@pytest.mark.parametrize(
    "constraint", ["a <= b", "pump == 'on' or b < 0.6", "a + n <= 3.5", "pump != 'off'"]
)
def test_an_ordinary_constraint_starves_nothing(constraint):
    space = sg.Space(*ABC, PUMP, STAGES, constraints=constraint)
    assert not starvation_of(space).starved and len(sg.design(space, 5)) == 5


def test_a_label_that_cannot_be_reached_is_named():
    with pytest.warns(sg.SurrogateWarning, match="No point with pump = 'off'"):
        sg.design(pumping(lambda pump, b: pump == "on" or b * 7 == 3), 5)


def test_a_function_may_be_undefined_where_a_repair_tries_it():
    space = sg.Space(*ABC, STAGES, constraints=lambda n, b: n / b <= 2.5)
    assert set(sg.design(space, 12).n) == {0, 1, 2}


def test_a_repair_moves_only_free_inputs_of_the_starved_label():
    space = pumping("pump == 'on' or b == c", "a <= 0.9")
    codes = np.array([[0.1, 0.2, 0.7, 1], [0.95, 0.2, 0.7, 0]])
    moved = repaired(space, codes, np.array([True, False, True, True]))
    assert moved.tolist() == [[0.1, 0.2, 0.2, 1], codes[1].tolist()]


@pytest.mark.parametrize("model", ["auto", None])
def test_a_search_finds_the_optimum_within_a_pinned_label(model):
    def simulate(a, b, c, pump):
        return (a - 0.2) ** 2 + (b - 0.6) ** 2 + (pump == "on")

    study = sg.Study(simulate, pumping("pump == 'on' or c == b"))
    best = study.optimize("y", budget=25 if model else 150, model=model, reduce=False).best
    assert best.pump == "off" and best.b == best.c and best.y < 0.01
