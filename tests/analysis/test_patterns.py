import itertools

import numpy as np
import pandas as pd
import pytest

import surrogate as sg
from surrogate.space.expression import Expression
from surrogate_simulators import epidemic
from tests.helpers import ABC, explored, lin, random_table

GRID = pd.DataFrame(itertools.product([-1, 0, 1], [-1, 1], "pq"), columns=["a", "b", "c"])


def test_empirical_indices_are_the_known_ones_on_a_full_grid():
    table = GRID.assign(y=1e9 + 3 * GRID.a + GRID.b + 3 * GRID.a * GRID.b)  # variances 6, 1 and 6
    indices = sg.empirical_sobol(pd.concat([table, table[:2]]), outputs="y")
    assert isinstance(indices, sg.Indices) and indices.notes == []
    np.testing.assert_allclose(
        [indices.first.y, indices.total.y], np.array([[6, 1, 0], [12, 7, 0]]) / 13, atol=1e-12
    )
    assert (
        indices.second().loc["a", "b"] == pytest.approx(6 / 13)
        and indices.group(["a", "b"]).first.y.item() == 1
    )
    assert set(indices.to_frame().method) == {"empirical"}


def test_empirical_indices_take_a_study_too():
    study = sg.Study(lin, ABC)
    study.explore(27, "grid")
    np.testing.assert_allclose(sg.empirical_sobol(study).total.y, [0.2, 0.8, 0], atol=1e-12)


def test_empirical_indices_say_when_the_table_is_no_full_grid():
    with pytest.warns(sg.SurrogateWarning, match="not a full grid"):
        indices = sg.empirical_sobol(GRID.assign(y=5 * GRID.a + GRID.b)[1:], outputs="y")
    assert (
        indices.total.y.idxmax() == "a"
        and indices.to_frame().ST_low.isna().all()
        and "not a full grid" in repr(indices)
    )


def test_clusters_are_counted_and_described_in_the_users_units():
    space = sg.Space(
        sg.Real("T (°C)", 100, 300), sg.Real("p", 1e-9, 2e-9), sg.Choice("kind", ["it's", "b"])
    )

    def regime(**x):
        return 0 if x["T (°C)"] < 180 else 1 if x["kind"] == "b" else 2

    study = explored(lambda **x: 10 * regime(**x) + x["p"] * 1e9, space, 120)
    found = sg.patterns(study)
    runs = study.runs
    assert found.labels.tolist() == [regime(**row) for row in runs.to_dict("records")]
    assert found.clusters.rule[0] == "`T (°C)` <= 180" and found.clusters.accuracy.min() > 0.95
    for cluster, rule in found.clusters.rule.items():
        columns = {name: runs[name].to_numpy() for name in space.names}
        assert (Expression(rule, columns).holds(columns) == (found.labels == cluster)).all()


def test_series_are_clustered_by_their_shape():
    times = np.linspace(-1, 1, 20)
    found = sg.patterns(explored(lambda a, b, c: np.sign(b - 0.5) * times + 0.1 * a, runs=60))
    assert len(found.clusters) == 2 and set(found.clusters.rule) == {"b <= 0.5", "b > 0.5"}


def test_the_epidemic_splits_into_contained_and_runaway_outbreaks():
    study = explored(epidemic.simulate, epidemic.SPACE, 150)
    contained, *_, runaway = sg.patterns(study, ["deaths", "peak_critical"]).clusters.itertuples()
    assert contained.deaths_median < 1e6 < 1e7 < runaway.deaths_median
    assert "reduce_day >" in runaway.rule and runaway.accuracy > 0.8


def test_accuracy_is_cross_validated():
    table = random_table(lambda a, b, c: np.random.default_rng(5).integers(2, size=len(a)), 80)
    assert sg.patterns(table, "y").clusters.balanced_accuracy.max() < 0.7


def test_key_factors_are_ranked_from_a_plain_table():
    ranked = sg.key_factors(random_table(lin, 200), "y")
    assert ranked["rank"].tolist() == [2, 1, 3]
    np.testing.assert_allclose(ranked.importance, [0.2, 0.8, 0], atol=0.12)
