import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from tests.helpers import ABC, allowing, explored, random_table

X = sg.Real("x", 0, 1)


def carried_over(simulator, before, after, **constants):
    """A study of the input `after`, which has runs only of the input `before`."""
    old = sg.design(sg.Space(X, *before), 24).assign(**constants)
    study = sg.Study(simulator, sg.Space(X, after))
    study.run(old)
    return study


def new_label():
    def simulator(x, k):
        return x + 4 * (k == "c")

    study = carried_over(simulator, [sg.Choice("k", ["a", "b"])], sg.Choice("k", ["a", "b", "c"]))
    return study, {"x": 0.5, "k": "c"}, "'k' at 'c'"


def wider_range():
    def simulator(x, k):
        return x + 2 * max(-k, 0)

    return (
        carried_over(simulator, [sg.Real("k", 0, 1)], sg.Real("k", -3, 1)),
        {"x": 0.5, "k": -0.4},
        "'k' below",
    )


def more_whole_numbers():
    def simulator(x, k):
        return x + 3 * (k > 3)

    return (
        carried_over(simulator, [sg.Integer("k", 1, 3)], sg.Integer("k", 1, 5)),
        {"x": 0.5, "k": 4},
        "'k' above 3",
    )


def never_varied():
    study = carried_over(lambda x, k: x + 4 * k, [], sg.Real("k", 0, 1), k=0.25)
    return study, {"x": 0.5, "k": 0.4}, "'k' other than 0.25"


CASES = pytest.mark.parametrize("case", [new_label, wider_range, more_whole_numbers, never_varied])


@CASES
def test_every_interval_widens_where_no_run_has_been(case, tmp_path):
    study, point, words = case()
    study.fit().save(tmp_path / "saved.emulator")
    emulator = sg.load(tmp_path / "saved.emulator")
    with pytest.warns(sg.ExtrapolationWarning, match=words):
        indices = sg.sobol(emulator).to_frame().set_index("input")
        effects = sg.shapley(emulator).to_frame().set_index("input")
    with pytest.warns(sg.ExtrapolationWarning, match="'k'"):
        _, deviation = emulator.predict(point, return_std=True)
    assert min(indices["ST_high"]["k"], effects["high"]["k"]) > 0.75
    assert indices["ST_low"]["x"] < 0.25
    assert deviation["y"][0] > study.runs["y"].std()


@CASES
def test_refine_goes_there_first(case):
    study, *_ = case()
    with allowing(sg.SurrogateWarning):
        total = study.refine(budget=34).total["y"]
    assert total["k"] > 0.75


def test_a_hole_between_the_runs_is_named():
    study = sg.Study(lambda x: x, sg.Space(X))
    study.run({"x": [*np.linspace(0, 0.25, 15), *np.linspace(0.75, 1, 15)]})
    emulator = study.fit()
    assert emulator(x=0.1)["y"] == pytest.approx(0.1)
    with pytest.warns(sg.ExtrapolationWarning, match=r"between 0\.25 and 0\.75"):
        emulator(x=0.5)


@pytest.mark.parametrize("method, runs", [("lhs", 12), ("random", 25), ("grid", 64), ("ccd", None)])
def test_an_ordinary_design_has_no_blind_spot(method, runs):
    space = sg.Space(X, sg.Integer("n", 0, 30), sg.Real("r", 1, 100, log=True))
    study = sg.Study(lambda x, n, r: x + n / 30, space)
    study.explore(runs, method)
    assert sg.sobol(study.fit("chaos")).notes == []


def test_a_tables_column_of_two_values_is_no_blind_spot():
    table = pd.DataFrame({"x": np.linspace(0, 1, 20), "volts": [110.0, 230.0] * 10})
    assert sg.sobol(sg.fit(table.assign(y=table["x"] + table["volts"] / 99), "y")).notes == []


def test_a_region_where_runs_fail_widens_the_intervals_and_refine_stays_out():
    def simulator(a, b, c):
        return {"y": a + 2 * b if a + b < 1.3 else np.nan, "z": c}

    with allowing(sg.FailedRunsWarning):
        study = explored(simulator, runs=50)
    with pytest.warns(sg.ExtrapolationWarning, match=r"of 'y' only .* runs fail in about [123]\d%"):
        table = sg.sobol(study.fit()).to_frame()
    widths = (table["ST_high"] - table["ST_low"]).groupby(table["output"]).max()
    assert widths["y"] > 0.4 and widths["z"] < 0.01
    with pytest.warns(sg.SurrogateWarning) as said:
        study.refine(budget=70, outputs="y")
    assert len(study.runs) == 50 and "where runs succeed" in str(said[-1].message)


def test_failures_that_strike_at_random_leave_no_blind_spot():
    with allowing(sg.FailedRunsWarning):
        study = explored(lambda a, b, c: a + b if int(c * 1e6) % 5 else None, runs=50)
    assert sg.sobol(study.fit()).notes == []


def true_q2(emulator, simulator):
    points = sg.design(emulator.space, 1000, "sobol")
    truth = simulator(**points)
    return 1 - np.mean((emulator.predict(points)["y"] - truth) ** 2) / truth.var()


def test_a_crowd_of_easy_runs_does_not_flatter_a_poor_emulator():
    def simulator(a, b, c):
        return np.sin(9 * a * b + 7 * c) * np.cos(8 * b) - 3 * a**8

    study = explored(simulator, runs=20)
    crowd = np.random.default_rng(0).uniform([0.95, 0, 0.6], [1, 0.05, 0.65], (60, 3))
    study.run(pd.DataFrame(crowd, columns=list("abc")))
    with pytest.warns(sg.PoorEmulatorWarning):
        emulator = study.fit()
    assert true_q2(emulator, simulator) < 0.8


def test_the_crowd_at_a_sharp_optimum_does_not_spoil_the_fit_elsewhere():
    def simulator(a, b):
        return np.log(0.02 + np.hypot(a - 0.3, b - 0.7)) + a

    ratios = []
    for seed in range(4):
        study = explored(simulator, sg.Space(ABC["a"], ABC["b"]), 20, seed=seed)
        study.optimize("y", budget=40, batch=10)
        with allowing(sg.PoorEmulatorWarning):
            auto, gp = (1 - true_q2(study.fit(model), simulator) for model in ("auto", "gp"))
        ratios.append(auto / gp)
    assert np.exp(np.log(ratios).mean()) < 0.8


def test_a_tables_failed_rows_show_their_region_too():
    table = random_table(lambda a, b, c: (a + b).where(a + b < 1.3), runs=80)
    with allowing(sg.FailedRunsWarning):
        assert "runs fail in about" in repr(sg.fit(table, "y"))
