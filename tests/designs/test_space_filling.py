import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import surrogate as sg
from surrogate_simulators.functions import cube
from tests.helpers import ABC, explored, lin


def test_a_design_and_its_extension_are_latin_and_more_even_than_a_plain_hypercube():
    study = explored(lambda **x: 1.0, cube(6), 20)
    first = study.runs.iloc[:, :6].to_numpy()
    both = study.explore(40).iloc[:, :6].to_numpy()
    np.testing.assert_array_equal(both[:20], first)
    for design in (first, both):
        count = len(design)
        assert (np.sort(np.floor(design * count), axis=0) == np.arange(count)[:, None]).all()
        plain = [
            qmc.discrepancy(qmc.LatinHypercube(6, rng=s).random(count), method="WD")
            for s in range(20)
        ]
        assert qmc.discrepancy(design, method="WD") < min(plain)


def test_a_constrained_design_obeys_its_constraint_and_is_uniform_inside():
    study = explored(lin, sg.Space(*ABC, constraints=["a <= b"]), 30)
    runs = study.explore(60)
    assert len(runs) == 60 and (runs.a <= runs.b).all()
    assert runs[["a", "b", "c"]].mean().tolist() == pytest.approx([1 / 3, 2 / 3, 1 / 2], abs=0.02)


def test_each_input_follows_its_own_distribution():
    space = sg.Space(
        sg.Real("r", 1, 1e4, log=True),
        sg.Integer("k", 1, 3),
        sg.Choice("c", ["p", "q"]),
        sg.Uncertain("u", stats.norm(5, 2)),
    )
    runs = explored(lambda **x: 1.0, space, 60).runs
    assert (runs.r < 100).sum() == 30
    assert runs.k.value_counts().tolist() == [20] * 3 and runs.c.value_counts().tolist() == [30] * 2
    assert stats.kstest(runs.u, stats.norm(5, 2).cdf).statistic <= 1 / 60


def test_a_small_grid_is_run_once_and_then_says_so():
    with pytest.warns(sg.SurrogateWarning, match="9 space-filling runs, not 20"):
        runs = explored(
            lambda i, j: i + j, sg.Space(sg.Integer("i", 0, 2), sg.Integer("j", 0, 2)), 20
        ).runs
    assert len(runs) == len(runs[["i", "j"]].drop_duplicates()) == 9


def test_a_large_design_has_no_repeats():
    assert not explored(lin, runs=700).runs.duplicated(["a", "b", "c"]).any()


@pytest.mark.parametrize("constraint", ["a + b >= 3", "a * b == 0.25"])
def test_an_empty_region_is_refused_with_its_constraint(constraint):
    study = sg.Study(lin, sg.Space(*ABC, constraints=["a < 0.9", constraint]))
    with pytest.raises(sg.InputError) as error:
        study.explore(5)
    assert f"{constraint!r} allows 0.00%" in str(error.value)
    assert study.runs.empty
