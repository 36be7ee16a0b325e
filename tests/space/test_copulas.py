import numpy as np
import pytest
from scipy import stats

import surrogate as sg
from surrogate_simulators.ambulance import ANSWERS
from tests.helpers import ABC, explored, lin

TABLE_1 = ANSWERS["preparation", "assessment"]
TABLE_2 = ANSWERS["travel_out", "travel_to_hospital"]
EXPECTED = [
    (TABLE_1, [(0, 1), (0.3, 1), (0, 0.5), (0, 1), (0, 0.35)], [0.225, 0.169, 0.248, 0.241, 0.249]),
    (TABLE_2, [(0, 1), (0, 1), (0, 0.5), (0, 1), (0, 0.35)], [0, 0, 0.019, 0.021, 0.022]),
]


@pytest.mark.parametrize(("answers", "bounds", "rhos"), EXPECTED)
def test_bounds_and_rho_match_an_independent_calculation(answers, bounds, rhos):
    for step, (u, v, _) in enumerate(answers):
        assert sg.MinimumInformationCopula(answers[:step]).bounds(u, v) == pytest.approx(
            bounds[step]
        )
        assert sg.MinimumInformationCopula(answers[: step + 1]).spearman() == pytest.approx(
            rhos[step], abs=6e-4
        )


@pytest.mark.parametrize("answers", [TABLE_1, TABLE_2, [(0.3, 0.6, 0.2), (0.8, 0.15, 1.0)]])
def test_samples_return_each_answer_with_uniform_margins(answers):
    copula = sg.MinimumInformationCopula(answers)
    first, second = copula.sample(400_000, seed=1).T
    assert [np.mean(second[first > u] > v) for u, v, _ in answers] == pytest.approx(
        [p for *_, p in answers], abs=0.01
    )
    assert max(stats.kstest(margin, "uniform").statistic for margin in (first, second)) < 0.003
    for above in (0, 0.5, 0.6):
        tail = (first > above) & (second > above)
        assert copula.spearman(above) == pytest.approx(
            stats.spearmanr(first[tail], second[tail])[0], abs=0.02
        )


def test_conditional_samples_match_slices_of_the_joint_one():
    copula = sg.MinimumInformationCopula(TABLE_1)
    joint = copula.sample(200_000)
    for column, name in enumerate("uv"):
        given = copula.sample(10_000, seed=2, **{name: 0.97})
        assert (given[:, column] == 0.97).all()
        assert (
            stats.ks_2samp(
                given[:, 1 - column], joint[joint[:, column] > 0.95, 1 - column]
            ).statistic
            < 0.03
        )


def test_an_infeasible_answer_is_refused_with_its_bounds():
    with pytest.raises(sg.InputError, match=r"Answer 2.*from 0\.3 to 1"):
        sg.MinimumInformationCopula([(0.5, 0.5, 0.65), (0.75, 0.5, 0.2)])


@pytest.mark.parametrize("method", ["lhs", "sobol", "random", "uniform"])
def test_designs_follow_a_gaussian_copula_and_keep_their_margins(method):
    matrix = np.array([[1, 0.8, -0.3], [0.8, 1, 0], [-0.3, 0, 1]])
    points = sg.design(
        sg.Space(*ABC, copulas={("c", "a", "b"): sg.GaussianCopula(matrix)}), 300, method
    )
    np.testing.assert_allclose(
        points[["c", "a", "b"]].corr("spearman"), 6 / np.pi * np.arcsin(matrix / 2), atol=0.12
    )
    assert stats.kstest(points.a, "uniform").pvalue > 0.01


def test_a_copula_is_stored_saved_and_warned_of(tmp_path):
    space = sg.Space(*ABC, copulas={("a", "b"): sg.MinimumInformationCopula(TABLE_1)})
    explored(lin, space, path=tmp_path / "s.db").fit().save(tmp_path / "e")
    assert (
        repr(sg.Study(None, path=tmp_path / "s.db").space)
        == repr(sg.load(tmp_path / "e").space)
        == repr(space)
    )
    with pytest.warns(sg.SurrogateWarning, match="copula of"):
        sg.Study(lin, ABC, path=tmp_path / "s.db")
    with pytest.warns(sg.DependentInputsWarning, match=r"sg\.shapley"):
        sg.sobol(sg.load(tmp_path / "e"))


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: sg.GaussianCopula(1.0), "positive definite"),
        (lambda: sg.GaussianCopula([[1, 0.5], [0.2, 1]]), "symmetric"),
        (lambda: sg.MinimumInformationCopula([(0.5, 1, 0.5)]), "v of answer 1"),
        (lambda: sg.MinimumInformationCopula((0.5, 0.5, 0.5)), r"each as \(u, v, p\)"),
        (lambda: sg.Space(*ABC, copulas={("a", "b", "c"): sg.GaussianCopula(0.5)}), "2 inputs"),
        (lambda: sg.Space(*ABC, copulas={("a", "a"): sg.GaussianCopula(0.5)}), "in one already"),
        (
            lambda: sg.Space(*ABC, copulas={("a", "z"): sg.GaussianCopula(0.5)}),
            "No input is named 'z'",
        ),
    ],
)
def test_a_bad_copula_names_its_fault(make, cause):
    with pytest.raises(sg.InputError, match=cause):
        make()
