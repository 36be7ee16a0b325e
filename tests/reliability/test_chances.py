"""Chances against formulas, for each kind of input and of event."""

import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from tests.helpers import allowing

A = sg.Uncertain("a", stats.norm())
B = sg.Uncertain("b", stats.norm())
PAIR = sg.Space(A, B)
sf = stats.norm.sf


def both(a, b):
    return {"p": a, "q": b, "curve": [a - 1, a, a - 2]}


def holds(risk, truth, within=0.05):
    """A 95% interval may miss, but not by much."""
    assert risk.probability == pytest.approx(truth, rel=within)
    assert risk.low <= risk.probability <= risk.high
    assert 0.98 * risk.low <= truth <= 1.02 * risk.high


@pytest.mark.parametrize(
    ("event", "truth", "regions"),
    [
        ("p + q > 6 * sqrt(2)", sf(6), 1),
        ("p > 3 or q < -3.2", 1 - (1 - sf(3)) * (1 - sf(3.2)), 2),
        ("p > 2 and q > 2.5", sf(2) * sf(2.5), 1),
        ("abs(p) > 4", 2 * sf(4), 2),
        ("max(curve) > b + 5", sf(5 / 2**0.5), 1),
        ("not p < 3 and b > 0", sf(3) / 2, 1),
    ],
)
def test_events(event, truth, regions):
    study = sg.Study(both, PAIR)
    risk = study.reliability(event)
    holds(risk, truth)
    assert risk.settled and len(study.runs) < 30 and len(risk.regions) == regions
    assert risk.index == pytest.approx(stats.norm.isf(risk.probability))
    assert risk.regions["share"].sum() == pytest.approx(1)
    simulated = study.runs.loc[risk.regions["run_id"], ["a", "b"]]
    assert np.linalg.norm(simulated, axis=1) == pytest.approx(risk.regions["index"], abs=0.16)


def test_every_region_is_found_where_the_medians_show_no_slope():
    risk = sg.Study(lambda a, b: 12.5 - abs(a * b), PAIR).reliability("y <= 0")
    holds(risk, 8.035e-7)
    assert risk.regions["index"].tolist() == pytest.approx([5] * 4, abs=0.03)
    assert len((risk.regions[["a", "b"]] > 0).drop_duplicates()) == 4


def test_skewed_inputs_and_their_importance():
    space = sg.Space(
        sg.Uncertain("load", stats.lognorm(0.3)),
        sg.Uncertain("strength", stats.lognorm(0.1, scale=4)),
        sg.Uncertain("idle", stats.gumbel_r()),
    )
    risk = sg.Study(lambda load, strength, idle: load / strength, space).reliability("y > 1")
    holds(risk, sf(np.log(4) / 0.1**0.5))
    shares = {"load": 0.9, "strength": 0.1, "idle": 0}
    assert risk.importance.to_dict() == pytest.approx(shares, abs=0.02)


def test_a_copula_also_conditions_on_a_fixed_input():
    space = sg.Space(A, B, copulas={("a", "b"): sg.GaussianCopula(0.6)})
    holds(sg.Study(both, space).reliability("p + q > 7"), sf(7 / 3.2**0.5))
    holds(sg.Study(both, space).reliability("p + q > 4.5", fixed={"a": 1}), sf(2.9 / 0.8))


def test_bounded_discrete_and_labelled_inputs():
    space = sg.Space(
        A,
        sg.Uncertain("count", stats.poisson(2)),
        sg.Choice("kind", ["plain", "weak"]),
        sg.Real("share", 0, 1),
    )

    def simulator(a, count, kind, share):
        return a + 0.3 * count + 0.5 * (kind == "weak") + share

    counts = np.arange(40)[:, None, None]
    rest = 0.3 * counts + np.array([0, 0.5])[:, None] + (np.arange(200) + 0.5) / 200
    truth = sf(5.5 - rest).mean(axis=(1, 2)) @ stats.poisson(2).pmf(counts.ravel())
    holds(sg.Study(simulator, space).reliability("y > 5.5"), truth)


def test_the_chance_is_conditional_on_the_constraints():
    study = sg.Study(both, sg.Space(A, B, constraints=["a >= 0"]))
    holds(study.reliability("p > 3.5"), 2 * sf(3.5))
    assert (study.runs["a"] >= 0).all()


def test_a_stochastic_simulator_gives_the_chance_of_a_single_run():
    def simulator(a, b, seed):
        return a + np.random.default_rng(seed).normal(0, 0.5)

    with pytest.warns(sg.SurrogateWarning, match="budget was too small"):
        risk = sg.Study(simulator, PAIR).reliability("y > 3", budget=100, batch=25)
    assert sf(3) < risk.low < sf(3 / 1.25**0.5) < risk.high < 10 * risk.low
    assert "(noise)" in risk.importance


def test_no_failure_gives_a_bound_and_never_zero():
    risk = sg.Study(both, PAIR).reliability("p > 40")
    assert risk.low == 0 < risk.probability == risk.high <= 1e-9
    assert risk.regions.empty and "at most" in str(risk)


@pytest.mark.parametrize("slope", [1, 0])
def test_a_bound_from_ordinary_runs_does_not_trust_the_emulator_beyond_them(slope):
    study = sg.Study(lambda a, b: slope * a + b / 10 + 20 * max(a - 3, 0), PAIR)
    study.explore(20)
    with pytest.warns(sg.SurrogateWarning, match="budget was too small"):
        risk = study.reliability("y > 4.5", budget=20)
    assert sf(3.3) < risk.probability == risk.high < 0.2
    assert "extrapolate" in str(risk)


def test_crashes_are_reported_with_the_chance_if_they_count():
    def simulator(a, b):
        if b > 2.5:
            raise RuntimeError("diverged")
        return a

    with allowing(sg.FailedRunsWarning), pytest.warns(sg.SurrogateWarning, match="diverged"):
        risk = sg.Study(simulator, PAIR).reliability("y > 3", budget=60, tolerance=0.1)
    holds(risk, sf(3))
    counted = risk.to_frame().iloc[1]
    assert risk.high < counted["low"] < sf(3) + sf(2.5) < counted["high"] < sf(2)


def test_a_sample_says_when_a_chance_is_beyond_it():
    study = sg.Study(lambda a, b: a, PAIR)
    with pytest.warns(sg.SurrogateWarning, match=r"q99.9 of 'y', P\(> 4\) of 'y'.*reliability"):
        sg.uncertainty(study, quantiles=[0.5, 0.999], limits={"y": [0, 4]})


def test_undeclared_noise_is_pointed_out():
    rng = np.random.default_rng(0)
    study = sg.Study(lambda a, b: a + b + rng.normal(0, 0.7), PAIR)
    with allowing(sg.SurrogateWarning):
        assert "noisy=True" in " ".join(study.reliability("y > 6", budget=30, batch=10).notes)


def test_a_run_deep_in_failure_has_the_edge_before_it_tested():
    study = sg.Study(lambda a, b: a + b, PAIR)
    study.run({"a": 6.5, "b": 1.0})
    study.reliability("y > 5")
    edge = np.array([6.5, 1.0]) * 5 / 7.5
    assert np.linalg.norm(study.runs[["a", "b"]] - edge, axis=1).min() < 0.25


def test_few_runs_in_many_inputs_do_not_pass_for_an_exact_quadratic():
    space = sg.Space(*(sg.Uncertain(f"x{j}", stats.norm(0.8)) for j in range(10)))
    study = sg.Study(lambda **x: sum(value**2 for value in x.values()) ** 1.5, space)
    with pytest.warns(sg.SurrogateWarning, match="budget was too small"):
        risk = study.reliability("y > 400", budget=45)
    assert risk.low < stats.ncx2(10, 6.4).sf(400 ** (2 / 3)) < risk.high
