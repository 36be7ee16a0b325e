import json

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from surrogate.runs.templates import Template
from surrogate.space.encoding import encode, encode_point, fixed_codes
from surrogate.space.partition import partition
from surrogate.space.space import (
    describe_space,
    feasible,
    from_points,
    from_unit,
    idle,
    rebuild_space,
    restricted,
    to_points,
)

PUMP = sg.Choice("pump", ["on", "off"])
SPEED = sg.Real("speed", 0, 1, when="pump == 'on'")
BLADES = sg.Integer("blades", 2, 9, when="speed > 0.3")
WIDTH = sg.Real("width", 0, 1)
SPACE = sg.Space(BLADES, SPEED, PUMP, WIDTH)


def draws(space, count=400):
    return from_unit(space, np.random.default_rng(0).random((count, len(space))))


@pytest.mark.parametrize(
    ("when", "cause"),
    [
        ("pump == 'of'", "unknown label 'of'"),
        ("pmp == 'on'", "unknown name 'pmp'"),
        ("pump", "compares nothing"),
        ("pump > 1", "label as a number"),
        ("speed > 0.5", "circle"),
        ("blades > 3", "'speed', 'blades' go round in a circle"),
        ("1 < 2", "reads no input"),
        (lambda pump: pump == "on", "as text"),
    ],
)
def test_a_bad_condition_is_refused_by_its_input(when, cause):
    with pytest.raises(sg.InputError, match=cause) as error:
        sg.Space(PUMP, sg.Real("speed", 0, 1, when=when), BLADES)
    assert "Input 'speed'" in str(error.value)


@pytest.mark.parametrize("when", ["speed > 0.3", "not speed <= 0.3", "speed < 0.9"])
def test_an_idle_input_wakes_no_other(when):
    space = sg.Space(PUMP, SPEED, sg.Real("trim", 0, 1, when=when))
    for point in to_points(space, draws(space)):
        speed = point["speed"]
        assert (speed is None) == (point["pump"] == "off")
        wanted = speed is not None and (speed < 0.9 if "0.9" in when else speed > 0.3)
        assert (point["trim"] is not None) == wanted


@pytest.mark.parametrize(
    ("constraint", "holds"),
    [
        ("speed < 0.2", lambda s, w: s is None or s < 0.2),
        ("not speed < 0.8", lambda s, w: s is None or s >= 0.8),
        ("speed < 0.2 and width < 0.5", lambda s, w: (s is None or s < 0.2) and w < 0.5),
        ("speed + width <= 0.6", lambda s, w: s is None or s + w <= 0.6),
        (lambda speed: speed is None or speed > 0.9, lambda s, w: s is None or s > 0.9),
    ],
)
def test_an_idle_input_breaks_no_constraint(constraint, holds):
    space = sg.Space(*SPACE, constraints=[constraint])
    space = cloudpickle.loads(cloudpickle.dumps(space))
    codes = draws(space)
    expected = [holds(point["speed"], point["width"]) for point in to_points(space, codes)]
    assert feasible(space, codes).tolist() == expected


def test_an_equality_on_a_conditional_input_leaves_both_branches_their_points():
    points = sg.design(sg.Space(PUMP, SPEED, WIDTH, constraints=["speed + width == 1"]), 20)
    running = points[points["pump"] == "on"]
    assert 6 <= len(running) <= 14
    assert (running["speed"] + running["width"]).to_numpy() == pytest.approx(1)


@pytest.mark.parametrize(
    "method", ["lhs", "sobol", "random", "uniform", "grid", "factorial", "ccd"]
)
def test_a_design_is_blank_just_where_an_input_is_idle(method):
    points = sg.design(SPACE, 60, method)
    assert points["speed"].isna().equals(points["pump"] == "off")
    assert points["blades"].isna().equals(~(points["speed"] > 0.3))
    assert points["blades"].dtype == "Int64"
    assert not points.duplicated().any()


def test_a_small_space_is_listed_without_repeats():
    space = sg.Space(PUMP, sg.Integer("gear", 1, 3, when="pump == 'on'"))
    with pytest.warns(sg.SurrogateWarning, match="holds only 4 points"):
        assert len(sg.design(space, 6)) == 4
    assert (sg.design(space, 400, "random")["pump"] == "off").mean() == pytest.approx(0.5, abs=0.08)


def test_whatever_stands_for_an_idle_input_is_one_point():
    rest = {"pump": "off", "width": 0.5}
    table = pd.DataFrame([rest | {"speed": v, "blades": v} for v in (None, 0.9, -7, "n/a", pd.NA)])
    codes = [
        *encode(SPACE, table),
        *encode(SPACE, pd.DataFrame([rest])),
        *encode_point(SPACE, rest),
        *encode_point(SPACE, rest | {"speed": 0.9, "blades": None}),
        *from_points(SPACE, [rest | {"speed": None, "blades": None}]),
    ]
    assert len(np.unique(codes, axis=0)) == 1


def test_an_active_input_needs_a_value():
    with pytest.raises(sg.InputError, match=r"'speed' is None in row 0, where .* makes it active"):
        encode_point(SPACE, {"pump": "on", "width": 0.5})
    with pytest.raises(sg.InputError, match="no column for 'speed'"):
        encode(SPACE, pd.DataFrame({"pump": ["on"], "width": [0.5]}))
    with pytest.raises(sg.InputError, match="'pump' is 'of'"):
        encode_point(SPACE, {"pump": "of", "width": 0.5})
    with pytest.raises(sg.InputError, match="leaves 'speed' blank"):
        fixed_codes(SPACE, {"speed": None})
    off = fixed_codes(SPACE, {"pump": "off", "speed": None})
    assert off == fixed_codes(SPACE, {"pump": "off", "speed": 0.9})


def test_conditions_are_stored_and_keep_their_switches():
    space = sg.Space(*SPACE, sg.Uncertain("load", stats.norm(), when="pump == 'on'"))
    again = rebuild_space(json.loads(json.dumps(describe_space(space))))
    assert repr(again) == repr(space)
    assert restricted(SPACE, ["blades"]).names == ("blades", "speed", "pump")


def test_the_boxes_give_each_pattern_its_true_share():
    load = sg.Uncertain("load", stats.lognorm(1), when="pump == 'on'")
    space = sg.Space(*SPACE, load, sg.Real("brace", 0, 1, when="load > 2 or width < 0.1"))
    slices = partition(space)
    shares = np.prod([part.within @ part.weights for part in slices], axis=0)
    assert shares.sum() == pytest.approx(1)
    resting = [shares @ part.idle for part in slices]
    braced = 1 - 0.9 * (1 - 0.5 * stats.lognorm(1).sf(2))
    assert resting == pytest.approx([0.65, 0.5, 0, 0, 0.5, 1 - braced], abs=1e-8)
    assert idle(space, draws(space, 20_000)).mean(axis=0) == pytest.approx(resting, abs=0.01)


def test_a_slanted_condition_makes_no_boxes():
    other = sg.Real("height", 0, 1)
    assert partition(sg.Space(WIDTH, other, sg.Real("x", 0, 1, when="width < height"))) is None


def test_a_template_leaves_an_idle_input_blank_or_takes_its_stand_in():
    template = Template("{{v}};{{v:.2f}};{{ v | 0.0 }};{{v:.2f|none}};{{a|b}};{{a|b:|>3}}", "deck")
    assert template.fill({"v": None, "a|b": 7}) == ";;0.0;none;7;||7"
    assert template.fill({"v": 0.5, "a|b": 7}) == "0.5;0.50;0.5;0.50;7;||7"
