import moocore
import numpy as np
import pytest

import surrogate as sg
from surrogate.emulator.axes import axes_of
from surrogate.loop.front import runner_of
from surrogate.optimization.cliffs import over_a_cliff
from surrogate.optimization.optimize import make_rule
from surrogate.optimization.settings import DEFAULT_SETTINGS
from tests.helpers import ABC, explored


def saturating(a, b, c):
    if b + c > 1.1:  # another regime: infeasible, with a tempting objective
        return {"f": a, "g": -50 * np.exp(4 * c), "margin": -20 * b}
    return {"f": a, "g": 1 - np.sqrt(a) + (b - 0.3) ** 2 + (c - 0.4) ** 2, "margin": 5 + b}


def fallen(simulator):
    study = explored(simulator, ABC, runs=60)
    evidence = make_rule(runner_of(study), ["f", "g"], subject_to="margin >= 0").evidence()
    return study.runs, over_a_cliff(evidence, axes_of(ABC), DEFAULT_SETTINGS)


def test_exactly_the_runs_past_the_cliff_are_found():
    runs, found = fallen(saturating)
    assert found.tolist() == (runs.b + runs.c > 1.1).tolist()


@pytest.mark.parametrize(
    "margin", [lambda a, b: 1 - a - b, lambda a, b: np.sin(7 * a) + b - 0.5, lambda a, b: a - 0.8]
)
def test_a_smooth_constraint_is_no_cliff(margin):
    runs, found = fallen(lambda a, b, c: {"f": a, "g": b + c, "margin": margin(a, b)})
    assert (runs.margin < 0).sum() > 10 and not found.any()


def test_wild_infeasible_runs_do_not_lure_the_search():
    result = sg.Study(saturating, ABC).optimize(["f", "g"], subject_to="margin >= 0", budget=50)
    true = 1.2**2 - 1 / 3  # the front is g = 1 - sqrt(f)
    assert moocore.hypervolume(result.front[["f", "g"]], ref=[1.2, 1.2]) > 0.95 * true
