"""Designs under a small chance or a far quantile, against formulas."""

import numpy as np
import pytest
from scipy import stats

import surrogate as sg

LOAD = stats.norm(3, 0.5)
BEAM = sg.Space(sg.Real("size", 2, 8), sg.Uncertain("load", LOAD))


def beam(size, load):
    return {"use": load / size, "mass": 2 * size}


@pytest.mark.parametrize(
    ("condition", "column", "truth", "limit"),
    [
        ("mean(use > 1) <= 1e-6", "mean(use > 1)", LOAD.sf, 1e-6),
        ("100 * mean(use < 1) >= 99.9", "mean(use < 1)", LOAD.cdf, 1e-3),
        ("quantile(use, 0.999) <= 1", "quantile(use, 0.999)", lambda s: LOAD.isf(1e-3) / s, 1e-3),
        ("quantile(-use, 0.01) >= -1", "quantile(-use, 0.01)", lambda s: -LOAD.isf(0.01) / s, 0.01),
    ],
)
def test_a_design_just_meets_its_limit(condition, column, truth, limit):
    study = sg.Study(beam, BEAM)
    result = study.optimize("size", subject_to=condition, budget=35, samples=4, batch=7)
    best = result.best
    assert LOAD.isf(limit) <= best["size"] < 1.01 * LOAD.isf(limit)
    assert best[f"{column}_low"] <= truth(best["size"]) <= best[f"{column}_high"]
    assert best["run_count"] == 4 and len(study.runs) == 35
    assert f"{column} is an estimate" in " ".join(result.notes)


def test_a_limit_out_of_reach_is_not_met():
    study = sg.Study(beam, sg.Space(sg.Real("size", 2, 4), BEAM["load"]))
    with pytest.warns(sg.SurrogateWarning, match="no run meets"):
        result = study.optimize("size", subject_to="mean(use > 1) <= 0.001", budget=24, batch=8)
    assert not result.feasible
    assert result.closest["mean(use > 1)"] == pytest.approx(LOAD.sf(4), rel=0.1)


def test_a_chance_as_a_goal_trades_against_an_output():
    space = sg.Space(sg.Real("size", 3.5, 5.5), BEAM["load"])
    result = sg.Study(beam, space).optimize(
        ["mass", "mean(use > 1)"], budget=40, samples=4, batch=7
    )
    front = result.front
    assert len(front) >= 3 and (front["mean(use > 1)_se"] > 0).all()
    low, high = front[["mean(use > 1)_low", "mean(use > 1)_high"]].to_numpy().T
    assert (low <= LOAD.sf(front["size"])).all() and (LOAD.sf(front["size"]) <= high).all()
    assert np.median(high / low) < 1.1


def test_both_sides_of_a_tolerance_and_a_label():
    space = sg.Space(
        sg.Real("gap", 0, 3), sg.Choice("tool", ["rough", "fine"]), sg.Uncertain("e", stats.norm())
    )

    def fit(gap, tool, e):
        return {"play": gap - abs(e) * (0.5 if tool == "rough" else 0.3), "error": e}

    condition = "mean(abs(error) * 0.3 > gap or play < 0) <= 0.001"
    best = sg.Study(fit, space).optimize("gap", subject_to=condition, budget=60, samples=4).best
    least = 0.3 * stats.norm.isf(0.0005)
    assert best["tool"] == "fine" and least <= best["gap"] < 1.05 * least
    assert np.isfinite(best["play"])
