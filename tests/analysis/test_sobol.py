import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import PolynomialFeatures

import surrogate as sg
from surrogate.analysis.variances import Decomposition
from surrogate.designs.feasible import sobol_points
from surrogate.models.products import SumOfProducts
from surrogate.models.protocol import Axis
from surrogate.space.space import from_unit, to_frame
from surrogate_simulators.functions import FUNCTIONS
from tests.helpers import ABC, allowing, explored, lin, random_table

ISHIGAMI = FUNCTIONS["ishigami"]
QUADRATIC = make_pipeline(PolynomialFeatures(2), LinearRegression())


def indices_of(simulator, space=ABC, runs=30, model="auto"):
    return sg.sobol(explored(simulator, space, runs).fit(model))


def test_the_decomposition_matches_brute_force_on_a_grid():
    rng = np.random.default_rng(0)
    sizes = (3, 2, 4, 3)
    terms = 300  # several strips of terms
    axes = [Axis(np.arange(size), rng.dirichlet(np.ones(size)), True) for size in sizes]
    block = tuple({"kind": "table", "table": rng.normal(0.5, 1, (size, terms))} for size in sizes)
    function = SumOfProducts((block,), rng.standard_normal((terms, 2)), np.zeros(2))
    grid = np.array(list(itertools.product(*map(range, sizes))))
    values = function(grid)
    mass = np.prod(
        [axis.weights[column] for axis, column in zip(axes, grid.T, strict=True)], axis=0
    )

    def closed(inputs):
        cell = np.unique(grid[:, inputs], axis=0, return_inverse=True)[1].ravel()
        means = np.array([np.average(values[cell == c], 0, mass[cell == c]) for c in cell])
        return mass @ (means - mass @ values) ** 2

    parts = Decomposition(function, axes)
    whole = closed([0, 1, 2, 3])
    np.testing.assert_allclose(parts.first(), [closed([j]) for j in range(4)])
    np.testing.assert_allclose(
        parts.totals()[0], [whole - closed([k for k in range(4) if k != j]) for j in range(4)]
    )
    np.testing.assert_allclose(parts.totals()[1], whole)
    np.testing.assert_allclose(parts.second()[1, 3], closed([1, 3]) - closed([1]) - closed([3]))
    np.testing.assert_allclose(parts.group([0, 2]), [closed([0, 2]), whole - closed([1, 3])])
    np.testing.assert_allclose(parts.group([0, 1, 2, 3]), [whole, whole])


@pytest.mark.parametrize("model", ["auto", "gp"])
@pytest.mark.parametrize("change", [lambda y: y, lambda y: y + 1e9, lambda y: y * 1e-12])
def test_indices_do_not_depend_on_the_outputs_offset_or_scale(change, model):
    indices = indices_of(lambda a, b, c: change(lin(a, b, c)), model=model)
    for table in (indices.first, indices.total):
        assert table.y.to_dict() == pytest.approx({"a": 0.2, "b": 0.8, "c": 0}, abs=0.001)


def test_ishigami_has_its_known_indices():
    indices = indices_of(ISHIGAMI.simulate, ISHIGAMI.space, 100)
    np.testing.assert_allclose(indices.first.y, [0.3139, 0.4424, 0], atol=0.003)
    np.testing.assert_allclose(indices.total.y, [0.5576, 0.4424, 0.2437], atol=0.003)
    assert indices.second("y").loc["x3", "x1"] == pytest.approx(0.2437, abs=0.003)
    groups = indices.group({"pair": ["x1", "x3"], "last": ["x3"]})
    np.testing.assert_allclose(
        [groups.first.y, groups.total.y], [[0.5576, 0], [0.5576, 0.2437]], atol=0.003
    )


def test_too_few_runs_give_orderly_indices_wide_intervals_and_a_warning():
    with pytest.warns(sg.PoorEmulatorWarning):
        emulator = explored(ISHIGAMI.simulate, ISHIGAMI.space, 20).fit()
    with pytest.warns(sg.PoorEmulatorWarning, match="'y'") as caught:
        table = sg.sobol(emulator).to_frame()
    assert len(caught) == 1
    assert list(table) == [
        "output",
        "input",
        "S1",
        "S1_low",
        "S1_high",
        "ST",
        "ST_low",
        "ST_high",
        "method",
    ]
    assert (
        (table.S1 >= 0) & (table.S1 <= table.ST) & (table.ST <= 1)
    ).all() and table.S1.sum() <= 1
    assert (table.ST_high - table.ST_low).min() > 0.15


@pytest.mark.parametrize("name", ["friedman", "short_column", "flood"])
def test_rounding_does_not_spoil_the_totals_of_a_very_smooth_process(name):
    space = FUNCTIONS[name].space
    emulator = explored(FUNCTIONS[name].simulate, space, 200).fit("gp")
    unit = sobol_points(2**14, 2 * len(space), np.random.default_rng(0))
    a, b = (to_frame(space, from_unit(space, half)) for half in np.hsplit(unit, 2))
    with allowing(sg.ExtrapolationWarning):
        base = emulator.predict(a).y
        jansen = [
            ((emulator.predict(a.assign(**{n: b[n]})).y - base) ** 2).mean() / 2 / base.var()
            for n in a
        ]
    np.testing.assert_allclose(sg.sobol(emulator).total.y, jansen, atol=0.003)


def test_rounding_does_not_spoil_the_intervals_of_a_very_smooth_process():
    table = indices_of(lambda a, b, c: a + 3 * a * b * c, runs=60, model="gp").to_frame()
    assert 0 < (table.ST_high - table.ST_low).max() < 0.01


def test_a_constant_output_is_predicted_and_has_no_indices():
    emulator = explored(lambda a, b, c: {"first": a, "second": 192.53}).fit()
    assert emulator(a=0.3, b=0.1, c=0.1) == {"first": pytest.approx(0.3), "second": 192.53}
    with pytest.warns(sg.SurrogateWarning, match="'second' is constant"):
        indices = sg.sobol(emulator)
    assert indices.total["first"].tolist() == pytest.approx([1, 0, 0], abs=1e-6)
    assert indices.total["second"].isna().all() and indices.to_frame().S1_low.isna().sum() == 3


def test_an_integer_is_summed_over_its_levels():
    def simulator(k, x):
        assert type(k) is int and type(x) is float
        return k + x

    assert indices_of(simulator, sg.Space(sg.Integer("k", 1, 3), sg.Real("x", 0, 1))).first.y[
        "k"
    ] == pytest.approx(8 / 9, abs=1e-3)


@pytest.mark.parametrize("model", ["auto", "gp"])
@pytest.mark.parametrize("labels", ["pqr", "qrp", "rpq"])
def test_a_label_has_one_index_whatever_the_order(labels, model):
    space = sg.Space(sg.Choice("label", list(labels)), sg.Real("x", 0, 1))
    indices = indices_of(
        lambda label, x: {"p": 0, "q": 5, "r": 1}[label] + 6 * x, space, model=model
    )
    assert indices.first.y["label"] == pytest.approx(14 / 23, abs=1e-3)


@pytest.mark.parametrize("model", ["auto", "gp"])
def test_a_normal_an_integer_and_a_label_have_their_known_indices(model):
    space = sg.Space(
        sg.Uncertain("u", stats.norm(0, 2)), sg.Integer("k", 1, 3), sg.Choice("c", ["p", "q"])
    )
    indices = indices_of(lambda u, k, c: u * k + {"p": 0, "q": 4}[c], space, 50, model)
    whole = 16 + 8 / 3 + 4
    np.testing.assert_allclose(indices.first.y, np.array([16, 0, 4]) / whole, atol=0.01)
    np.testing.assert_allclose(indices.total.y, np.array([16 + 8 / 3, 8 / 3, 4]) / whole, atol=0.01)


@pytest.mark.parametrize("model", ["auto", QUADRATIC])
def test_a_pure_interaction_has_no_first_order_effect(model):
    indices = indices_of(
        lambda a, b: a * b, sg.Space(sg.Real("a", -1, 1), sg.Real("b", -1, 1)), model=model
    )
    np.testing.assert_allclose([indices.first.y, indices.total.y], [[0, 0], [1, 1]], atol=0.005)
    assert indices.second().loc["a", "b"] == pytest.approx(1, abs=0.005)
    assert indices.group(["a", "b"]).first.y["a + b"] == pytest.approx(1, abs=0.005)


def test_dependent_columns_predict_but_their_indices_warn():
    table = random_table(lambda a, b, d: a + 2 * b + d, names="abd").eval("c = 1 - a - b")
    emulator = sg.fit(table, "y")
    assert emulator(a=0.3, b=0.4, c=0.3, d=0.5)["y"] == pytest.approx(1.6, abs=1e-3)
    with pytest.warns(
        sg.DependentInputsWarning, match="inputs 'a', 'b', 'c' are dependent"
    ) as caught:
        sg.sobol(emulator)
    assert len(caught) == 1


@pytest.mark.parametrize("seed", range(10))
def test_independent_columns_do_not_warn(seed):
    table = random_table(lambda **x: x["a"], 16, seed, "abcdefgh")
    assert sg.sobol(sg.fit(table, "y", model="chaos")).notes == []


def test_a_constraint_warns_with_the_feasible_share():
    with pytest.warns(sg.DependentInputsWarning, match="50% of the box feasible"):
        indices_of(lin, sg.Space(*ABC, constraints=["a <= b"]))


@pytest.mark.parametrize("model", ["auto", QUADRATIC])
def test_a_series_has_indices_by_step_and_overall(model):
    times = np.array([0, 0.5, 1])
    indices = indices_of(lambda a, b, c: np.append((1 - times) * a + times * b, 7), model=model)
    steps = indices.by_step("y")
    np.testing.assert_allclose(steps.first.loc["a"], [1, 0.5, 0, np.nan], atol=0.005)
    assert indices.first.y["a"] == pytest.approx(0.5, abs=0.005)
    middle = steps.to_frame().query("output == 1 and input == 'a'").iloc[0]
    assert 0.4 < middle.S1_low <= middle.S1 <= middle.S1_high < 0.6


def test_the_log_scale_is_used_only_when_asked_for_and_says_so():
    study = explored(lambda a, b, c: np.exp(lin(a, b, c)))
    plain = sg.sobol(study.fit())
    assert plain.total.y["a"] > 0.21 and plain.log_outputs == []
    for logged in (
        sg.sobol(study.fit(), log_outputs=["y"]),
        sg.sobol(study.fit(log_outputs=["y"])),
    ):
        assert logged.total.y["a"] == pytest.approx(0.2, abs=1e-3)
        assert logged.log_outputs == ["y"] and "log scale" in repr(logged)
        assert set(logged.to_frame().scale) == {"log"}


def test_tables_keep_the_spaces_order_and_any_names():
    names = ["Température (°C)", "CVf,v", "self"]
    indices = indices_of(
        lambda **x: {"z z": x[names[2]]}, sg.Space(*(sg.Real(n, 0, 1) for n in names))
    )
    assert list(indices.first.index) == indices.to_frame().input.tolist() == names
    changed = indices.first
    changed.iloc[:] = 9
    pd.testing.assert_series_equal(
        indices.first["z z"].round(6), pd.Series([0.0, 0, 1], names, name="z z")
    )
    with pytest.raises(sg.InputError, match="Did you mean 'z z'"):
        indices.second("zz")
