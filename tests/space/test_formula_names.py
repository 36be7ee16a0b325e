import random
from contextlib import suppress

import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from surrogate.designs.feasible import repaired
from surrogate.optimization.goals import GoalSpec
from surrogate.space.expression import Expression
from surrogate.space.space import describe_space, feasible, from_unit, rebuild_space, to_columns

VALUES = {"L": 6.0, "D": 2.0, "L/D": 50.0, "log(L)": 7.0, "-D": 9.0, "2020": 4.0, "L/D/2": 11.0}
COLUMNS = {name: np.array([[value]]) for name, value in VALUES.items()}
RATIO = [sg.Real("L", 1, 2), sg.Real("D", 1, 2), sg.Real("L/D", 0, 10)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("L/D", 50),
        ("1 + L/D", 51),
        ("2*(L/D)", 100),
        ("max(L/D, log(L))", 50),
        ("L/D/2", 11),
        ("L / D", 3),
        ("`L`/D", 3),
        ("log(L)", 7),
        ("-D + 1", 10),
        ("L-D", 4),
        ("L + 2020", 2026),
    ],
)
def test_the_exact_spelling_is_the_name_and_any_other_is_the_formula(text, expected):
    assert Expression(text, COLUMNS).value(COLUMNS).item() == expected


@pytest.mark.parametrize("text", ["2*L/D", "L/D**2", "2020 >= 3", "-D**2"])
def test_a_spelling_with_two_readings_is_refused(text):
    with pytest.raises(sg.InputError, match=r"could be the name.*write `"):
        Expression(text, COLUMNS)


@pytest.mark.parametrize("is_input", [True, False])
def test_goals_targets_and_conditions_read_the_same_column(is_input):
    space = sg.Space(*RATIO[: 2 + is_input])
    spec = GoalSpec.of(["L/D", "L/D + 1"], None, {"L/D": 45}, "L/D <= 40")
    spec.check_early(space)
    objectives, violation = spec.parse(space, ["y"] if is_input else ["L/D"]).score(COLUMNS)
    assert objectives.tolist() == [[50, 51, 5]] and violation.tolist() == [10]


def test_a_constraint_reads_the_name_and_is_stored_without_ambiguity():
    space = sg.Space(*RATIO, constraints="L/D >= 5")
    stored = describe_space(space)
    assert stored["constraints"] == ["`L/D` >= 5"]
    assert describe_space(rebuild_space(stored)) == stored
    assert sg.design(rebuild_space(stored), 8)["L/D"].min() >= 5


def test_a_constraint_that_an_earlier_release_stored_keeps_its_meaning():
    stored = describe_space(sg.Space(*RATIO)) | {"constraints": ["2*L/D >= 3"]}
    points = np.array([[2.0, 1, 0], [1, 2, 9]])
    assert feasible(rebuild_space(stored), points).tolist() == [True, False]


WORDS = [
    *("a", "k", "c", "y", "u", "a/k", "`a`", "'p'", "pi", "True", "0", "1", "0.5", "1e999"),
    "9" * 400,
]
SIGNS = ["+", "-", "*", "/", "//", "%", "^", "<", "<=", "==", "!=", ">", " and ", " or ", " in "]
FORMS = [
    *("({})", "-{}", "not {}", "sqrt({})", "mean({})", "std({})", "quantile({}, 0.5)"),
    *("min({}, {})", "{} in [{}, {}]", "{} not in ()", "[{}]", "abs({}, a={})"),
]
NOISE = "()[]`'\",.=*\\\0\n é²\u0663\ud800#:_"


def random_text(rng, depth):
    if not depth or rng.random() < 0.2:
        return rng.choice(WORDS)
    form = rng.choice(FORMS) if rng.random() < 0.4 else "{}" + rng.choice(SIGNS) + "{}"
    text = form.format(*(random_text(rng, depth - 1) for _ in range(3)))
    place = rng.randrange(len(text))
    return text[:place] + rng.choice(NOISE) + text[place:] if rng.random() < 0.03 else text


def test_any_text_is_a_goal_and_a_constraint_or_our_own_error():
    inputs = [
        sg.Real("a", 0, 1),
        sg.Integer("k", 0, 2),
        sg.Choice("c", ["p", 1]),
        sg.Uncertain("u", stats.norm()),
    ]
    space = sg.Space(*inputs)
    codes = from_unit(space, np.random.default_rng(0).random((6, 4)))
    columns = to_columns(space, codes) | {"y": np.arange(6.0), "a/k": np.full(6, np.nan)}
    columns = {name: column.reshape(3, 2) for name, column in columns.items()}
    rng = random.Random(0)
    scored = 0
    for trial in range(1500):
        text = random_text(rng, 3)
        for spec in (GoalSpec((text,), (), (), ()), GoalSpec((), (), (("y", 1),), (text,))):
            with suppress(sg.SurrogateError):
                spec.check_early(space)
                goals = spec.parse(space, ["y", "a/k"])
                for condition in goals.constraints:
                    list(condition.scaled_to(columns).notes())
                assert (goals.score(columns)[1] >= 0).all(), text
                scored += 1
        with suppress(sg.SurrogateError):
            constrained = sg.Space(*inputs, constraints=text)
            if trial % 8 == 0 and feasible(constrained, codes).any():
                assert np.isfinite(repaired(constrained, codes, np.ones(4, dtype=bool))).all()
    assert scored > 300
