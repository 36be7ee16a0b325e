import numpy as np
import pandas as pd
import pytest
from scipy import stats

import surrogate as sg
from tests.helpers import ABC, explored, lin, random_table

# Worked by hand: the mean is 4.5, the effects 1.5 and 2, and every residual is 1/2 in size.
SQUARE = pd.DataFrame(
    {"a": [10.5, 20.5, 10.5, 20.5], "b": [0.5, 0.5, 1.5, 1.5], "y": [1.5, 3.5, 4.5, 8.5]}
)


def test_a_two_by_two_design_has_its_hand_worked_values():
    fit = sg.regression(SQUARE, "y")
    assert fit.effects.effect.to_dict() == pytest.approx({"(mean)": 4.5, "a": 1.5, "b": 2})
    assert fit.effects.loc["a", ["se", "low", "high"]].tolist() == pytest.approx(
        [0.5, 1.5 - 6.3531, 1.5 + 6.3531], abs=1e-4
    )
    assert (fit.r2, fit.adjusted_r2, fit.press) == pytest.approx((25 / 26, 23 / 26, 16))
    assert fit.cooks_distance.tolist() == pytest.approx([1] * 4)
    assert fit.effects.beta["b"] == pytest.approx(2 / np.sqrt(6.5))
    assert fit.predict({"a": 20.5, "b": 1}).y.item() == pytest.approx(6)
    assert sg.regression(SQUARE, "y", terms="interactions").effects.effect["a:b"] == pytest.approx(
        0.5
    )


def test_a_quadratic_with_a_label_is_recovered_from_a_central_composite_design():
    space = sg.Space(sg.Real("a", -1, 1), sg.Real("b", -1, 1), sg.Choice("c", ["p", "q"]))
    study = sg.Study(lambda a, b, c: 1 + 2 * a - a * b + 3 * b**2 + {"p": -4, "q": 4}[c], space)
    study.explore(method="ccd")
    effects = sg.regression(study, terms="quadratic").effects.effect.round(9)
    assert effects[effects != 0].to_dict() == {"(mean)": 1, "a": 2, "c[q]": 4, "a:b": -1, "b^2": 3}


@pytest.mark.parametrize("method", ["wls", "gls"])
def test_weighted_and_generalised_fits_match_their_formulas(method):
    def simulator(a, seed):
        shared = np.random.default_rng(seed).normal()
        own = np.random.default_rng([seed, int(9 * a + 9)]).normal()
        return 2 * a + (2 + a) * shared + 0.3 * own

    study = sg.Study(simulator, sg.Space(sg.Real("a", -1, 1)), common_random_numbers=True)
    values = study.run({"a": [-1, -0.5, 0, 1]}, replicates=12).y.to_numpy().reshape(4, 12)
    x = np.column_stack([np.ones(4), [-1, -0.5, 0, 1]])
    y = values.mean(axis=1)
    covariance = np.cov(values) / 12
    covariance = covariance if method == "gls" else np.diag(covariance.diagonal())

    def solved(rows):
        weighted = x[rows].T @ np.linalg.inv(covariance[np.ix_(rows, rows)])
        return np.linalg.solve(weighted @ x[rows], weighted @ y[rows]), weighted @ x[rows]

    fit = sg.regression(study, method=method)
    effects, information = solved([0, 1, 2, 3])
    np.testing.assert_allclose(
        fit.effects[["effect", "se"]].T, [effects, np.sqrt(np.linalg.inv(information).diagonal())]
    )
    without = [solved([k for k in range(4) if k != i])[0] for i in range(4)]
    assert fit.press == pytest.approx(sum((y[i] - x[i] @ without[i]) ** 2 for i in range(4)))
    np.testing.assert_allclose(
        fit.cooks_distance, [(e - effects) @ information @ (e - effects) / 2 for e in without]
    )


def test_ranks_straighten_a_monotone_effect():
    table = random_table(lambda a, b, c: np.exp(20 * a))
    assert sg.regression(table, "y").r2 < 0.6
    assert sg.regression(table, "y", ranks=True).effects.beta[["a", "b"]].tolist() == pytest.approx(
        [1, 0], abs=1e-9
    )


def test_wrong_signs_and_aliased_terms_warn():
    with pytest.warns(sg.SurrogateWarning, match="'b' has the opposite sign"):
        assert sg.regression(explored(lin), signs={"a": 1, "b": -1, "c": 1}).wrong_signs == ["b"]
    with pytest.warns(sg.SurrogateWarning, match=r"cannot tell 'a\^2', 'b\^2'"):
        sg.regression(SQUARE, "y", terms="quadratic")
    with pytest.raises(sg.InputError, match="needs replicates"):
        sg.regression(explored(lin, ABC), method="wls")


def test_a_model_is_tested_against_real_data():
    rng = np.random.default_rng(1)
    truth = rng.normal(10, 2, 40)
    real, good = truth + rng.normal(0, 0.5, (2, 40))
    verdicts = [
        sg.agreement(model, real).agrees.tolist()
        for model in (good, good + 1, 2 * good - good.mean(), rng.permutation(good))
    ]
    assert verdicts == [
        [True, True, True],
        [False, True, False],
        [True, True, False],
        [True, False, True],
    ]
    tests = sg.agreement(good, real)
    assert tests.p["means"] == pytest.approx(stats.ttest_rel(good, real).pvalue)
    assert tests.p["correlation"] == pytest.approx(
        stats.linregress(good, real, alternative="greater").pvalue
    )
