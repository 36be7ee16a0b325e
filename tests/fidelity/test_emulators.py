import runpy

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor

import surrogate as sg
from surrogate.emulator.emulator import state_of
from surrogate.models.kriging import isotropic
from surrogate.models.relations import Relation, held_out_weights, weights_of
from tests.fidelity.pairs import AB, MESH, SPACE, misleading, new_points, table, truth, waves

pytestmark = pytest.mark.filterwarnings("ignore::surrogate.PoorEmulatorWarning")
POINTS = new_points()


@pytest.fixture(scope="module")
def emulator():
    return sg.fit(table(waves), space=SPACE)


def error(emulator, expected=None):
    expected = truth(POINTS["a"], POINTS["b"]) if expected is None else expected
    return np.sqrt(np.mean((emulator.predict(POINTS)["y"] - expected) ** 2))


def alone(runs, **options):
    return sg.fit(runs[runs["mesh"] == "fine"].drop(columns="mesh"), space=sg.Space(*AB), **options)


@pytest.mark.parametrize("nested", [True, False])
def test_cheap_runs_teach_the_top_level(nested):
    runs = table(waves, nested=nested)
    emulator = sg.fit(runs, space=SPACE)
    assert error(emulator) < min(0.05, error(alone(runs)) / 10)
    assert any("builds on mesh = 'coarse'" in note for note in emulator.notes)


def test_the_bands_hold_the_truth_on_average_over_designs():
    held = []
    for seed in range(4):
        mean, deviation = sg.fit(table(waves, seed=seed), space=SPACE).predict(POINTS, True)
        held.append(abs(mean["y"] - truth(POINTS["a"], POINTS["b"])) < 2 * deviation["y"])
    assert np.mean(held) > 0.9


def test_a_level_may_be_asked_for(emulator):
    points = POINTS[:6].assign(mesh=["coarse", "fine", "fine"] * 2).set_axis(list("uvwxyz"))
    predicted = emulator.predict(points)["y"]
    assert list(predicted.index) == list("uvwxyz")
    np.testing.assert_allclose(predicted, [waves(**p) for p in points.to_dict("records")], atol=0.1)
    for (_, point), value in zip(points.iterrows(), predicted, strict=True):
        assert emulator(**point)["y"] == pytest.approx(value)
    assert emulator(a=0.3, b=0.4) == emulator(a=0.3, b=0.4, mesh="fine")
    assert emulator.runs["mesh"].value_counts().to_dict() == {"coarse": 50, "fine": 9}
    with pytest.raises(sg.InputError, match="'medium'"):
        emulator(a=0.3, b=0.4, mesh="medium")


def test_the_indices_are_the_top_levels_and_exact(emulator):
    nodes, weights = np.polynomial.legendre.leggauss(60)
    a, b = np.meshgrid((nodes + 1) / 2, (nodes + 1) / 2, indexing="ij")

    def first_order(values):
        values = values - weights @ values @ weights / 4
        effects = np.array([values @ weights, weights @ values]) / 2
        return effects**2 @ weights / 2 / (weights @ values**2 @ weights / 4)

    found = sg.sobol(emulator).to_frame()
    assert found["input"].tolist() == ["a", "b"] and set(found["method"]) == {"exact"}
    own = state_of(emulator).responses["y"].mean(np.column_stack([a.ravel(), b.ravel()]))
    np.testing.assert_allclose(found["S1"], first_order(own.reshape(a.shape)), atol=1e-4)
    true = first_order(truth(a, b))
    assert ((found["S1_low"] <= true) & (true <= found["S1_high"])).all()
    assert (found["S1_high"] - found["S1_low"]).max() < 0.15


def test_a_misleading_level_does_no_harm_and_the_user_is_told():
    runs = table(misleading, {"coarse": 40, "fine": 12})
    with pytest.warns(sg.SurrogateWarning, match="mesh = 'coarse' do not help to predict 'y'"):
        emulator = sg.fit(runs, space=SPACE)
    pd.testing.assert_frame_equal(emulator.predict(POINTS), alone(runs).predict(POINTS))


def test_a_misleading_level_between_two_others_is_passed_over():
    def three(a, b, mesh):
        return misleading(a, b, mesh) if mesh == "odd" else waves(a, b, mesh)

    space = sg.Space(*AB, sg.Fidelity("mesh", {"coarse": 1, "odd": 3, "fine": 20}))
    with pytest.warns(sg.SurrogateWarning, match="'odd' do not help"):
        assert error(sg.fit(table(three, {"coarse": 50, "odd": 20, "fine": 9}), space=space)) < 0.05


def test_three_levels_build_on_each_other():
    def three(a, b, mesh):
        return truth(a, b) + {"coarse": np.sin(5 * a * b) + a, "medium": a / 5, "fine": 0}[mesh]

    space = sg.Space(*AB, sg.Fidelity("mesh", {"coarse": 1, "medium": 4, "fine": 20}))
    runs = table(three, {"coarse": 60, "medium": 22, "fine": 5})
    assert error(sg.fit(runs, space=space)) < 0.05


def test_it_is_saved_and_exported_whole(emulator, tmp_path):
    emulator.save(tmp_path / "saved")
    loaded = sg.load(tmp_path / "saved")
    points = POINTS[:4].assign(mesh=["coarse", "fine"] * 2)
    for ours, theirs in zip(
        emulator.predict(points, True), loaded.predict(points, True), strict=True
    ):
        pd.testing.assert_frame_equal(ours, theirs)
    assert loaded.notes == emulator.notes
    loaded.export(tmp_path / "model.py")
    exported = runpy.run_path(str(tmp_path / "model.py"))["predict"](a=0.3, b=0.4)
    assert exported["y"] == pytest.approx(emulator(a=0.3, b=0.4)["y"], abs=1e-6)


@pytest.mark.parametrize("model", ["chaos", ExtraTreesRegressor(20)], ids=["chaos", "trees"])
def test_other_models_are_stacked_too(model):
    runs = table(waves, {"coarse": 120, "fine": 14})
    assert error(sg.fit(runs, space=SPACE, model=model)) < 0.5 * error(alone(runs, model=model))


def test_logarithms_are_taken_at_every_level():
    runs = table(lambda a, b, mesh: np.exp(waves(a, b, mesh) / 5))
    first = sg.sobol(sg.fit(runs, space=SPACE), log_outputs="y").first
    expected = sg.sobol(sg.fit(runs.assign(y=np.log(runs["y"])), space=SPACE)).first
    pd.testing.assert_frame_equal(first, expected, atol=1e-3)


def series(a, b, mesh="fine"):
    steps = np.linspace(0, 1, 21 if mesh == "fine" else 6)
    return waves(a, b, mesh) * steps + np.cos(8 * a) * (1 - steps)


def field(a, b, mesh="fine"):
    line = series(a, b, mesh)
    return np.outer(line, np.linspace(1, 2, 9 if mesh == "fine" else 3)) + (mesh == "fine") * b


def curve(a, b, mesh="fine"):
    values = series(a, b, mesh)
    end = 3 + np.sin(6 * b) + 0.1 * (mesh == "coarse")
    return pd.Series(values, np.linspace(0, end, len(values)))


@pytest.mark.parametrize("simulator", [series, field, curve])
def test_arrays_may_be_coarser_at_the_cheap_level(simulator):
    runs = table(lambda **point: {"y": simulator(**point)})
    emulator = sg.fit(runs, space=SPACE)

    def miss(emulator):
        misses = []
        for point in POINTS[:15].to_dict("records"):
            true = simulator(**point)
            if simulator is curve:
                true = np.interp(emulator.axis("y"), true.index, true)
            misses.append(np.nanmean((emulator(**point)["y"] - true) ** 2))
        return np.sqrt(np.mean(misses))

    assert miss(emulator) < miss(alone(runs)) / 5
    assert emulator.validation["q2"]["y"] > 0.9
    assert sg.sobol(emulator).total.notna().all(axis=None)
    assert simulator is curve or any("interpolated" in note for note in emulator.notes)


def test_models_are_compared_at_the_top_level():
    runs = table(lambda a, b, mesh: a + b**2 + 100 * (mesh == "coarse"), {"coarse": 20, "fine": 9})
    assert sg.compare(runs, space=SPACE, models=["gp"], folds=3)["rmse"][0] < 0.05


def test_without_a_top_level_run_the_error_says_so():
    with pytest.raises(sg.InputError, match="no run at the top level, mesh = 'fine'"):
        sg.fit(table(waves, {"coarse": 20}), space=SPACE)


@pytest.mark.parametrize(
    ("costs", "cause"),
    [
        ({"coarse": 0, "fine": 1}, "'coarse' must be a positive number"),
        ({"coarse": 1, "fine": -2}, "'fine' must be a positive number"),
        ({"coarse": "1", "fine": 2}, "positive number"),
        ({"coarse": 1, "fine": np.inf}, "positive number"),
        ({"fine": 1}, "two or more levels"),
        (["coarse", "fine"], "two or more levels"),
        ({"fine": 20, "coarse": 1}, "from the cheapest"),
    ],
)
def test_costs_are_checked(costs, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.Fidelity("mesh", costs)


@pytest.mark.parametrize(
    ("inputs", "constraints", "cause"),
    [
        ([*AB, MESH, sg.Fidelity("step", {1: 1, 2: 2})], [], "one Fidelity"),
        ([MESH], [], "an input beside"),
        ([*AB, MESH], ["mesh == 'fine' or a < b"], "reads 'mesh'"),
        ([*AB, MESH], [lambda a, mesh: True], "reads 'mesh'"),
        ([sg.Real("a", 0, 1, when="mesh == 'fine'"), MESH], [], "reads 'mesh'"),
    ],
)
def test_every_level_has_the_same_space(inputs, constraints, cause):
    with pytest.raises(sg.InputError, match=cause):
        sg.Space(*inputs, constraints=constraints)


def test_held_out_errors_and_weights_are_those_of_leaving_each_run_out():
    rng = np.random.default_rng(0)
    x = rng.random((9, 2))
    upper, lower = (waves(*x.T, level)[:, None] for level in ("fine", "coarse"))

    def candidates(rows):
        kernels = [isotropic(x[rows], np.zeros(2, bool), True, size, 0.5) for size in (0.3, 1)]
        return [
            Relation(kriging.with_nugget(1e-6), upper[rows], lower[rows], rho)
            for kriging in kernels
            for rho in (1.0, 1.1, None)
        ]

    whole = candidates(np.arange(9))
    given = [place for place, relation in enumerate(whole) if relation.given_rho]
    for row in range(9):
        others = candidates(np.delete(np.arange(9), row))
        for relation, without in zip(whole, others, strict=True):
            predicted = without.rho * lower[row] + without.kriging.mean(
                without.differences, x[[row]]
            )
            assert relation.errors[row] == pytest.approx((upper[row] - predicted)[0], abs=1e-7)
        np.testing.assert_allclose(
            held_out_weights([whole[place] for place in given])[:, row],
            weights_of([others[place] for place in given]),
            atol=1e-6,
        )
