import numpy as np
import pytest
from numpy.polynomial import hermite_e, legendre
from scipy import stats
from scipy.special import factorial

import surrogate as sg
from surrogate.emulator.axes import axes_of
from surrogate.models import gp
from surrogate.models.factors import factor
from surrogate.models.polynomials import basis
from surrogate.space.inputs import domain
from surrogate.space.scaling import scaled
from surrogate_simulators.functions import FUNCTIONS
from tests.helpers import ABC, allowing, bumpy, explored, random_table


def error_of(emulator, function):
    points = random_table(function, 300, seed=9)
    with allowing(sg.ExtrapolationWarning):
        return np.sqrt(np.mean((emulator.predict(points).y - points.y) ** 2)) / points.y.std()


def test_the_polynomials_are_legendres_and_hermites():
    z = np.linspace(-1, 1, 21)
    degrees = np.arange(4)
    expected = [
        legendre.legvander(z, 3) * np.sqrt(2 * degrees + 1),
        hermite_e.hermevander(z, 3) / np.sqrt(factorial(degrees)),
    ]
    space = sg.Space(sg.Real("r", -1, 1), sg.Uncertain("n", stats.norm()))
    for item, axis, values in zip(space, axes_of(space), expected, strict=True):
        np.testing.assert_allclose(
            factor(scaled(z, domain(item).scaling), basis(axis, axis.nodes))[:, :4],
            values,
            atol=1e-3,
        )


def test_chaos_finds_a_sparse_polynomial_exactly():
    def polynomial(a, b, c):
        return a**4 - 2 * a * b + c

    assert error_of(explored(polynomial, runs=40).fit("chaos"), polynomial) < 1e-7


def test_chaos_is_not_flattered_by_the_runs_that_chose_its_terms():
    noise = random_table(lambda a, b, c: np.random.default_rng(1).standard_normal(len(a)), 60)
    with pytest.warns(sg.PoorEmulatorWarning):
        assert sg.fit(noise, "y", model="chaos").validation.q2["y"] < 0.1


def test_auto_takes_chaos_for_one_output_and_a_process_for_another():
    models = (
        explored(lambda a, b, c: {"poly": a * b**3, "kink": abs(a - 0.4) + np.exp(-b)}, runs=50)
        .fit()
        .validation.model
    )
    assert models["poly"] == "chaos" and "gp-" in models["kink"]


def test_auto_changes_method_as_the_table_grows(monkeypatch):
    for name, size in (("MOST_FOR_SELECTION", 40), ("MOST_FOR_TUNING", 60), ("MOST_EXACT", 100)):
        monkeypatch.setattr(gp, name, size)

    def function(a, b, c):
        return np.abs(a - 0.4) ** 3 / (0.3 + b) + c

    small, large = (explored(function, runs=runs).fit("gp") for runs in (90, 400))
    assert [e.validation.model["y"].startswith("sparse") for e in (small, large)] == [False, True]
    assert error_of(large, function) < error_of(small, function) < 0.02
    assert 0.3 < large.validation.rmse["y"] / (error_of(large, function) * large.runs.y.std()) < 3


def test_wild_runs_are_named_and_left_out():
    table = random_table(bumpy, 80)
    table.loc[[11, 52], "y"] += [4, -3]
    with allowing(sg.PoorEmulatorWarning):
        with pytest.warns(sg.SurrogateWarning, match="row 11, 52"):
            assert error_of(sg.fit(table, "y", space=ABC), bumpy) < 0.01
        assert error_of(sg.fit(table, "y", space=ABC, model="gp"), bumpy) > 0.03


@pytest.mark.parametrize("seed", range(3))
def test_a_heavy_tail_is_not_mistaken_for_outliers(seed):
    with allowing(sg.PoorEmulatorWarning):
        for function in (lambda a, b, c: np.exp(9 * a * b + c), lambda a, b, c: 1 / (0.01 + a + b)):
            assert explored(function, runs=60, seed=seed).fit().notes == []


def test_a_product_of_powers_is_learned_from_few_runs():
    borehole = FUNCTIONS["borehole"]
    assert explored(borehole.simulate, borehole.space, 60).fit().validation.q2["y"] > 0.9995


def test_wild_runs_are_found_among_more_than_a_kernel_is_tuned_on():
    table = random_table(bumpy, gp.MOST_FOR_SELECTION + 60)
    table.loc[[11, 352], "y"] += [4, -3]
    with allowing(sg.PoorEmulatorWarning), pytest.warns(sg.SurrogateWarning, match="row 11, 352"):
        assert error_of(sg.fit(table, "y", space=ABC), bumpy) < 0.001
