import numpy as np
import pytest
from scipy.spatial import KDTree

from surrogate_simulators.activity import SPACE, hourly_demand, sigmoid, simulate
from surrogate_simulators.entropy import sample_entropy

MIDDLE = {item.name: (item.low + item.high) / 2 for item in SPACE}
RNG = np.random.default_rng(0)


@pytest.mark.parametrize(
    "series", [RNG.standard_normal(500), RNG.integers(5, size=300), np.sin(np.arange(400) / 3)]
)
def test_sample_entropy_matches_counting_neighbours_in_a_tree(series):
    def pairs(length):
        tree = KDTree(np.lib.stride_tricks.sliding_window_view(series, length)[: len(series) - 1])
        return tree.count_neighbors(tree, 0.2 * series.std(), p=np.inf) - tree.n

    assert sample_entropy(series) == pytest.approx(np.log(pairs(1) / pairs(2)))


def test_a_repeating_series_has_no_entropy():
    assert sample_entropy([1, 5, 9] * 30) == sample_entropy([2] * 30) == 0


def test_the_sigmoid_is_the_papers_and_never_overflows():
    assert sigmoid(3.0, np.array([5, 0.5, 2.0])) == pytest.approx((1 + np.exp(1)) ** -2)
    assert [sigmoid(t, np.array([43_200, 1, 10.0])) for t in (0.0, 86_400.0)] == pytest.approx(
        [0, 1]
    )


def test_travel_takes_some_of_the_peoples_time():
    total = hourly_demand(0, **MIDDLE).sum(axis=0)
    assert total.shape == (2016,) and total.max() <= 10 + 1e-9 and 9 < total.mean() < 9.95


def test_people_choose_the_activity_whose_utility_they_can_reach():
    for reachable in (0, 1):
        alphas = {"alpha_u1": 86_400 * reachable, "alpha_u2": 86_400 * (1 - reachable)}
        demand = hourly_demand(0, **MIDDLE | alphas).mean(axis=1)
        assert demand[reachable] > 2 * demand[1 - reachable]


def test_the_seed_decides_the_run():
    first = simulate(seed=1, **MIDDLE)
    assert len(SPACE) == 14 and first == simulate(seed=1, **MIDDLE) != simulate(seed=2, **MIDDLE)
    assert first["entropy_1"] != first["entropy_2"]
