import json

import numpy as np
import pytest

import surrogate as sg
from surrogate.space.encoding import as_frame, encode, inside
from surrogate.space.inputs import domain, level_codes, level_widths
from surrogate.space.space import describe_space, feasible, rebuild_space, to_features

GAUGE = sg.Real("gauge", 1, 5, step=0.25)
CELLS = sg.Integer("cells", 8, 4096, log=True)
BEDS = sg.Integer("beds", 8, 64, step=8)
GRADE = sg.Choice("grade", ["low", "mid", "high"], ordered=True)
SPACE = sg.Space(GAUGE, CELLS, BEDS, GRADE)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sg.Real("depth", 0, 1, step=0.3), "Make high 0.9 or 1.2"),
        (lambda: sg.Real("depth", 0, 1, step=2), "Make high 2,"),
        (lambda: sg.Real("depth", 0, 1, step=0), "above 0"),
        (lambda: sg.Real("depth", 0, 1, step=np.nan), "above 0"),
        (lambda: sg.Real("depth", 0, 1, step="0.5"), "a number"),
        (lambda: sg.Real("depth", 0, 1, step=1e-17), "lost in rounding"),
        (lambda: sg.Real("depth", 1, 9, log=True, step=1), "both log and step"),
        (lambda: sg.Integer("depth", 1, 9, log=True, step=2), "both log and step"),
        (lambda: sg.Integer("depth", 0, 9, log=True), "above 0"),
        (lambda: sg.Integer("depth", 0, 9, step=2), "Make high 8 or 10"),
        (lambda: sg.Integer("depth", 0, 9, step=0.5), "step must be a whole number"),
    ],
)
def test_a_bad_step_or_scale_is_refused_by_name(make, cause):
    with pytest.raises(sg.InputError, match=cause) as error:
        make()
    assert "depth" in str(error.value)


@pytest.mark.parametrize(
    ("item", "values"),
    [
        (sg.Real("x", 0, 0.7, step=0.1), [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        (sg.Real("x", -0.9, 0.3, step=0.3), [-0.9, -0.6, -0.3, 0.0, 0.3]),
        (sg.Real("x", 1e-9, 4e-9, step=1e-9), [1e-9, 2e-9, 3e-9, 4e-9]),
        (sg.Real("x", 0, 1, step=1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        (sg.Integer("x", -5, 10, step=5), [-5, 0, 5, 10]),
        (sg.Integer("x", 1, 6, log=True), [1, 2, 3, 4, 5, 6]),
    ],
)
def test_values_are_those_that_a_user_would_write(item, values):
    found = sorted(sg.design(sg.Space(item), len(values))["x"].tolist())
    assert list(map(repr, found)) == list(map(repr, values))


@pytest.mark.parametrize("item", [*SPACE, sg.Integer("n", 1, 10**5, log=True)])
def test_units_shares_and_quadrature_agree(item):
    own = domain(item)
    codes = level_codes(item)
    shares = level_widths(item, codes)
    assert shares.sum() == pytest.approx(1)
    assert own.to_unit(codes) == pytest.approx(np.cumsum(shares) - shares / 2)
    assert np.array_equal(own.from_unit(own.to_unit(codes)), codes)
    nodes, weights = own.quadrature()
    assert weights @ np.sqrt(nodes) == pytest.approx(shares @ np.sqrt(codes), rel=1e-7)


@pytest.mark.parametrize("method", ["lhs", "sobol", "random", "uniform", "grid", "ccd"])
def test_every_design_keeps_to_the_values(method):
    points = sg.design(SPACE, 100, method)
    assert (points["gauge"] % 0.25 == 0).all()
    assert (points["beds"] % 8 == 0).all()
    assert points["cells"].dtype == np.int64
    assert set(points["grade"]) == {"low", "mid", "high"}
    assert not points.duplicated().any()


def test_each_decade_of_whole_numbers_gets_its_share():
    cells = sg.design(sg.Space(sg.Integer("n", 1, 10**6, log=True), GAUGE), 60)["n"]
    assert np.histogram(cells, [10, 1e2, 1e3, 1e4, 1e5, 1e6])[0] == pytest.approx(
        [9.5] * 5, abs=1.5
    )


@pytest.mark.parametrize(
    "constraint", ["a + b + c == 1", "a + b <= 0.1 and c > 0.85", "kind == 'x' or a == 0.3"]
)
@pytest.mark.parametrize("step", [0.01, 0.05])
def test_steps_survive_thin_constraints(constraint, step):
    stepped = [sg.Real(name, 0, 1, step=step) for name in "ab"]
    kind = sg.Choice("kind", ["x", "y"])
    space = sg.Space(*stepped, sg.Real("c", 0, 1), kind, constraints=[constraint])
    points = sg.design(space, 20)
    assert inside(space, encode(space, points)).all()
    assert points[["a", "b"]].equals(points[["a", "b"]].round(2))
    assert set(points["kind"]) == {"x", "y"}


def test_a_value_between_steps_is_never_run_but_rounding_is_forgiven():
    study = sg.Study(lambda x: x, sg.Space(sg.Real("x", 0, 1, step=0.1)))
    assert len(study.run({"x": [3 * 0.1, 0.3]}).index.unique()) == 1
    with pytest.raises(sg.InputError, match=r"0.34 in row 0, between .* 0.1. The nearest is 0.3"):
        study.run({"x": [0.34]})
    thirds = sg.Study(None, sg.Space(sg.Real("x", 0, 1, step=1 / 3)))
    thirds.tell({"x": [0.3333, 0.6667], "y": [1.0, 2.0]})
    assert thirds.runs["x"].tolist() == [1 / 3, 2 / 3]


@pytest.mark.parametrize(
    ("constraint", "allowed"),
    [
        ("grade >= 'mid'", ["mid", "high"]),
        ("grade < 'high'", ["low", "mid"]),
        ("'mid' < grade", ["high"]),
        ("not grade > 'low'", ["low"]),
        ("'low' < grade <= 'mid'", ["mid"]),
        ("grade > 'high' or grade == 'low'", ["low"]),
    ],
)
def test_ordered_labels_compare_by_their_order(constraint, allowed):
    space = sg.Space(GRADE, constraints=[constraint])
    kept = feasible(space, np.arange(3.0)[:, None])
    assert np.array(GRADE.labels)[kept].tolist() == allowed


def test_an_order_lets_a_model_bridge_a_label_that_was_never_run():
    labels = list("abcdefghi")
    table = {"size": [k for k in labels if k != "e"], "y": [k**2 for k in range(9) if k != 4]}
    space = sg.Space(sg.Choice("size", labels, ordered=True))
    emulator = sg.fit(as_frame(table), "y", space=space)
    with pytest.warns(sg.ExtrapolationWarning):
        assert emulator(size="e")["y"] == pytest.approx(16, abs=0.05)
    assert emulator(size="g")["y"] == pytest.approx(36, abs=0.05)


def test_the_new_kinds_are_stored_and_the_old_ones_are_described_as_before():
    again = rebuild_space(json.loads(json.dumps(describe_space(SPACE))))
    assert again.inputs == SPACE.inputs
    codes = encode(SPACE, sg.design(SPACE, 8))
    assert np.array_equal(to_features(again, codes), to_features(SPACE, codes))
    plain = describe_space(sg.Space(sg.Integer("n", 0, 3), sg.Choice("c", ["a"])))["inputs"]
    assert plain == [
        {"name": "n", "type": "integer", "low": 0, "high": 3},
        {"name": "c", "type": "choice", "labels": ["a"]},
    ]


def test_a_large_input_elsewhere_in_a_condition_makes_nothing_equal_to_zero():
    inputs = sg.Real("coat", 0, 0.2, step=0.05), sg.Real("modulus", 1e11, 3e11)
    points = sg.design(sg.Space(*inputs, constraints="coat == 0 or modulus > 2e11"), 40)
    assert ((points["coat"] == 0) | (points["modulus"] > 2e11)).all()
    primer = sg.Real("primer", 0, 1, when="coat != 0 and modulus > 0")
    points = sg.design(sg.Space(*inputs, primer), 40)
    assert points["primer"].notna().equals(points["coat"] > 0)


TENTHS = sg.Real("a", 0, 1, step=0.1), sg.Real("b", 0, 1, step=0.1)


@pytest.mark.parametrize(
    ("text", "in_tenths"),
    [
        ("a + b <= 0.3", lambda a, b: a + b <= 3),
        ("a + b > 0.3", lambda a, b: a + b > 3),
        ("a + b < 0.8", lambda a, b: a + b < 8),
        ("a - b - 0.2 >= 0", lambda a, b: a - b >= 2),
        ("not 3 * a > b", lambda a, b: 3 * a <= b),
    ],
)
def test_rounding_decides_no_tie_between_steps(text, in_tenths):
    a, b = np.indices((11, 11)).reshape(2, -1)
    points = {"a": a / 10, "b": b / 10}
    space = sg.Space(*TENTHS, constraints=text)
    assert (feasible(space, encode(space, as_frame(points))) == in_tenths(a, b)).all()
    study = sg.Study(None, sg.Space(*TENTHS, sg.Real("c", 0, 1, when=text)))
    told = study.tell(points | {"c": a / 10, "y": a + 0.5})
    assert (told["c"].notna() == in_tenths(a, b)).all()


def test_the_best_step_may_lie_on_a_limit():
    study = sg.Study(lambda a, b: a * b, sg.Space(*TENTHS))
    study.explore(121, "grid")
    result = study.optimize(maximize="y", subject_to="a + b <= 0.3", budget=121, model="gp")
    assert result.best["y"] == pytest.approx(0.02)
