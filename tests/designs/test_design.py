import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.spatial import KDTree

import surrogate as sg
from surrogate.designs.uniform import uniform_choice
from surrogate_simulators.functions import cube
from tests.helpers import ABC, counted, explored, lin

FILLING = ["lhs", "sobol", "random", "uniform"]
MIXED = [
    sg.Real("r", 1, 100, log=True),
    sg.Integer("k", 0, 4),
    sg.Choice("c", ["p", "q", "s"]),
    sg.Uncertain("u", stats.norm()),
]
MIXTURE = sg.Space(*ABC, sg.Real("heat", 0, 9), constraints=["a + b + c == 1"])


@pytest.mark.parametrize("method", FILLING)
def test_a_filling_design_is_mixed_feasible_distinct_and_seeded(method):
    space = sg.Space(*MIXED, constraints=["r <= 30 * k + 2", "c != 's' or u > 0"])
    points = sg.design(space, 25, method, seed=3)
    assert list(points) == list(space.names) and len(points.drop_duplicates()) == 25
    assert (
        points.k.dtype.kind == "i"
        and (points.r <= 30 * points.k + 2).all()
        and (points.u[points.c == "s"] > 0).all()
    )
    assert points.equals(sg.design(space, 25, method, seed=3)) and not points.equals(
        sg.design(space, 25, method)
    )


@pytest.mark.parametrize("method", FILLING)
def test_explore_runs_the_same_design_and_extends_it(method):
    study = sg.Study(simulator := counted(lin), ABC, seed=2)
    pd.testing.assert_frame_equal(
        study.explore(16, method).reset_index()[["a", "b", "c"]], sg.design(ABC, 16, method, 2)
    )
    assert not study.explore(32, method).duplicated("a").any() and len(simulator.calls) == 32
    if method == "sobol":
        assert sorted(np.floor(32 * study.runs.a)) == list(range(32))


def test_grids_and_factorials_hold_every_combination():
    space = sg.Space(*MIXED[:3])
    grid = sg.design(space, 30, "grid")
    assert (
        len(grid) == 27
        and sorted(set(grid.r.round(9))) == [1, 10, 100]
        and set(grid.k) == {0, 2, 4}
    )
    corners = sg.design(sg.Space(*MIXED), method="factorial")
    assert len(corners) == 24 and sorted(set(corners.u)) == pytest.approx([-1.645, 1.645], abs=1e-3)


@pytest.mark.parametrize(
    ("inputs", "resolution", "runs"),
    [
        (7, 3, 8),
        (11, 3, 12),
        (8, 4, 16),
        (12, 4, 24),
        (20, 4, 40),
        (5, 5, 16),
        (8, 5, 64),
        (2, 4, 4),
        (9, 6, 128),
    ],
)
def test_a_fraction_has_the_resolution_that_was_asked_for(inputs, resolution, runs):
    coded = sg.design(cube(inputs, -1, 1), method="fractional", resolution=resolution).to_numpy()
    assert len(coded) == runs
    for size in range(1, resolution):
        assert not any(
            coded[:, list(word)].prod(axis=1).sum()
            for word in itertools.combinations(range(inputs), size)
        )


def test_a_central_composite_design_is_run_once():
    study = sg.Study(simulator := counted(lin), ABC)
    for _ in range(2):
        runs = study.explore(method="ccd")
    assert len(simulator.calls) == 15 and (
        (runs[["a", "b", "c"]] == 0.5).sum(axis=1).value_counts().to_dict()
    ) == {0: 8, 2: 6, 3: 1}


def test_a_structured_design_leaves_out_forbidden_points_and_says_so():
    with pytest.warns(sg.SurrogateWarning, match="2 of the design's 8 points break"):
        assert len(sg.design(sg.Space(*ABC, constraints=["a <= b"]), method="factorial")) == 6


def test_the_uniform_design_covers_a_ring_better_than_random_points():
    ring = sg.Space(
        sg.Real("a", -1, 1), sg.Real("b", -1, 1), constraints=["0.5 <= a**2 + b**2 <= 1"]
    )
    anywhere = sg.design(ring, 5000, "random", seed=99)

    def distance(method, seed):
        return KDTree(sg.design(ring, 40, method, seed)).query(anywhere)[0].mean()

    assert distance("uniform", 0) < 0.9 * np.mean([distance("random", seed) for seed in range(20)])
    assert len(sg.design(ring, 40, "uniform", extra=7)) == 47


def test_no_single_exchange_lowers_the_central_composite_discrepancy():
    pool = np.random.default_rng(0).random((40, 3))

    def discrepancy(chosen):
        orthants = [(pool > centre) @ [1, 2, 4] for centre in pool]
        return sum(
            (
                (
                    np.bincount(o[chosen], minlength=8) / len(chosen)
                    - np.bincount(o, minlength=8) / 40
                )
                ** 2
            ).sum()
            for o in orthants
        )

    chosen = uniform_choice(pool, pool[:0], 6)
    swaps = [
        [*chosen[:at], new, *chosen[at + 1 :]]
        for at in range(6)
        for new in set(range(40)) - set(chosen)
    ]
    assert discrepancy(chosen) <= min(map(discrepancy, swaps)) + 1e-12


@pytest.mark.parametrize("method", FILLING)
def test_a_mixture_adds_up_in_every_design(method):
    points = sg.design(MIXTURE, 30, method)
    np.testing.assert_allclose(points.a + points.b + points.c, 1, rtol=1e-12)


@pytest.mark.parametrize(
    ("constraint", "rest"), [("{} == 1", 11), ("{} - 1 == 0", 11), ("2 * ({}) / 4 <= 0.5", 12)]
)
def test_a_simplex_of_many_inputs_is_sampled_uniformly(constraint, rest):
    space = sg.Space(*cube(12), constraints=[constraint.format(" + ".join(cube(12).names))])
    assert stats.kstest(sg.design(space, 2000, "random").x3, stats.beta(1, rest).cdf).pvalue > 0.01


def test_a_long_sliver_is_sampled_along_its_length():
    space = sg.Space(*ABC, constraints=["a <= b and b <= a + 1e-7", "-1e-7 <= c - a <= 0"])
    assert stats.kstest(sg.design(space, 1000, "random").a, "uniform").pvalue > 0.01


def test_a_mixture_is_optimised_on_its_plane():
    study = explored(lambda a, b, c, heat: (a - 0.2) ** 2 + (b - 0.5) ** 2, MIXTURE, 15)
    best = study.optimize("y", budget=30).best
    assert (best.a, best.b, best.c) == pytest.approx((0.2, 0.5, 0.3), abs=0.01)
    np.testing.assert_allclose(study.runs[["a", "b", "c"]].sum(axis=1), 1, rtol=1e-12)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: sg.design(ABC, 5, "sobel"), "Did you mean 'sobol'"),
        (lambda: sg.design(ABC), "n must be a whole number"),
        (lambda: sg.design(ABC, 5, "factorial"), "needs 8 runs"),
        (lambda: sg.design(ABC, 5, extra=2), "extra goes with"),
        (lambda: sg.design(cube(40), method="factorial"), "limit"),
        (
            lambda: sg.design(sg.Space(*ABC, constraints=["a**2 + b**2 <= 1e-12"]), 5, "uniform"),
            "a\\*\\*2",
        ),
        (lambda: sg.design(sg.Space(*ABC, constraints=["a + b == 3"]), 5), "a \\+ b == 3"),
    ],
)
def test_a_design_that_cannot_be_made_says_why(call, cause):
    with pytest.raises(sg.InputError, match=cause):
        call()
