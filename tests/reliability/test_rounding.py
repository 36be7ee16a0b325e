"""Outputs that are rounded, or are counts."""

import ast

import numpy as np
import pytest

import surrogate as sg
from surrogate.analysis.tails.rounding import continuity_correction, step_near
from tests.helpers import allowing
from tests.reliability.test_chances import PAIR, sf


@pytest.mark.parametrize(
    ("values", "step"),
    [
        ([0.97, 1.0, 1.02], 0.01),
        ([0.25, 1.0, 1.75, 2.0], 0.25),
        ([-3, 0, 2], 1),
        ([1.2 - 0.1 * 3, 1.0, 1.4], 0.1),
        ([0.0123, *np.arange(1, 9)], 0.0001),
        ([1 / 3, 1.0, 2.0], 0),
    ],
)
def test_the_step(values, step):
    assert step_near(np.array(values), 1.0) == pytest.approx(step)


@pytest.mark.parametrize(
    ("test", "level", "edge"),
    [(ast.Gt, 0.3, 0.35), (ast.LtE, 0.3, 0.35), (ast.GtE, 0.3, 0.25), (ast.Lt, -0.31, -0.35)],
)
def test_a_limit_moves_to_where_the_verdict_changes(test, level, edge):
    assert level + continuity_correction(test, level, 0.1) == pytest.approx(edge)


@pytest.mark.parametrize(("event", "edge"), [("y >= 5", 4.95), ("y > 5.01", 5.05)])
def test_a_rounded_output_is_no_flag(event, edge):
    with allowing(sg.SurrogateWarning):
        risk = sg.Study(lambda a, b: round(a + b, 1), PAIR).reliability(event, budget=30, batch=3)
    assert risk.low < sf(edge / 2**0.5) < risk.high < 1.5 * risk.low
    assert len(risk.regions) == 1


def test_a_dead_band_at_the_limit_is_not_taken_for_rounding():
    study = sg.Study(lambda a, b: min(a + b - 4, 0) + max(a + b - 5, 0), PAIR)
    with allowing(sg.SurrogateWarning):
        risk = study.reliability("y > 0", budget=30, batch=3)
    assert risk.low < sf(5 / 2**0.5) < risk.high and "rests on its limit" in str(risk)
