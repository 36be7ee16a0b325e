import math
import operator
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import surrogate as sg
from surrogate.space.expression import MAX_DEPTH, MAX_LENGTH, Expression

COLUMNS = {"a": np.array([2.0]), "b": np.array([3]), "kind": np.array(["x y"], dtype=object)}


def value(text, columns=COLUMNS):
    return Expression(text, columns).value(columns)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + a * b ^ 2", 19),
        ("-a ** 2", -4),
        ("b ** -1", 1 / 3),
        ("b // a + b % a", 2),
        ("max(a, b, 1) - min(a, b)", 1),
        ("sqrt(abs(-a)) * cos(pi)", -math.sqrt(2)),
        ("1e-1*a", 0.2),
        ("1 < a < b", 1),
        ("1 < b < a", 0),
        ("a > b or not(a == b)", 1),
        ("a ≤ b and a != 2", 0),
        ("kind == 'x y'", 1),
        ("kind not in ['p', \"q\"]", 1),
        ("b in (1, 3)", 1),
        ("0.1 + 0.2 == 0.3", 1),
    ],
)
def test_an_expression_has_its_usual_value(text, expected):
    assert value(text) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["lambda", "µ", "pi", "min", "_0"])
def test_a_name_that_python_would_refuse_or_change_is_just_a_name(name):
    assert value(f"2 * {name}", {"other": np.zeros(1), name: np.array([4.0])}) == 8


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os')",
        "a.real",
        "a[0]",
        "[a for a in b]",
        "a if b else 1",
        "a = 1",
        "",
        "sqrt(a, b)",
        "a # b",
        "(a",
        "a b",
        "1j",
        "f'{a}'",
        "a is b",
        "mean(a)",
        "(a := 1)",
        "sqrt",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(sg.InputError):
        value(text)


@pytest.mark.parametrize(
    "text",
    [
        "(" * 5000 + "a" + ")" * 5000,
        "-" * 20_000 + "a",
        "a" + "+a" * (MAX_DEPTH + 1),
        " " * MAX_LENGTH + "a",
    ],
    ids=["brackets", "signs", "sum", "length"],
)
def test_an_expression_past_the_limits_is_refused(text):
    with pytest.raises(sg.InputError, match=r"limit|depth"):
        value(text)


def test_a_sum_over_hundreds_of_inputs_is_within_the_limits():
    assert value("+".join(["a"] * 400) + " <= 800") == 1


def test_a_huge_power_is_infinite_at_once():
    assert value("9 ** 9 ** 9 ** 9") == np.inf


def test_the_violation_grows_with_the_distance_and_is_zero_where_it_holds():
    columns = {"a": np.array([0.5, 1, 3, -1, np.nan])}
    violation = Expression("0 <= a < 1", columns).violation(columns)
    assert (violation > 0).tolist() == [False, True, True, True, True]
    assert violation[2:4].tolist() == [2, 1]


_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_TREES = st.recursive(
    st.sampled_from([("a", 2.0), ("`b`", 3.0), ("0.5", 0.5), ("7", 7.0)]),
    lambda parts: st.builds(
        lambda left, sign, right: (
            f"({left[0]}{sign} {right[0]})",
            _OPERATORS[sign](left[1], right[1]),
        ),
        parts,
        st.sampled_from(sorted(_OPERATORS)),
        parts,
    ),
)


@given(_TREES)
def test_any_tree_has_the_value_that_it_was_built_with(tree):
    assert value(tree[0]) == pytest.approx(tree[1])


@given(st.text(min_size=1))
def test_any_name_works_between_backticks(name):
    assert value("`" + name.replace("`", "``") + "` + 1", {name: np.array([4.0])}) == 5


@given(st.text(alphabet="ab1.e+-*/()<=>, '`[]^notmi\\\0é", max_size=12))
def test_any_text_gives_a_number_or_our_own_error(text):
    with suppress(sg.InputError):
        assert isinstance(value(text), float)
