import numpy as np
import optuna
import pytest

import surrogate as sg
from surrogate.optimization.problem import Problem, Region
from surrogate_optimizers import NSGA2, Harmony, Optuna, ResponseSurface
from surrogate_simulators.functions import cube

OPTIMIZERS = {
    "nsga2": "nsga2",
    "harmony": "harmony",
    "response_surface": "response_surface",
    "optuna": "optuna",
    "small population": NSGA2(population=10),
    "improved": Harmony("improved"),
    "global-best": Harmony("global-best"),
    "one at a time": Harmony(batch=1),
    "a sampler's class": Optuna(optuna.samplers.NSGAIISampler),
    "a sampler": optuna.samplers.RandomSampler(seed=1),
}


@pytest.mark.parametrize("name", OPTIMIZERS)
def test_every_optimizer_keeps_the_contract(name):
    assert len(sg.check_optimizer(OPTIMIZERS[name])) == 7


def search(optimizer, budget, costly=False):
    batches = []

    def score(codes):
        batches.append(codes)
        return ((codes - 0.3) ** 2).sum(axis=1, keepdims=True), np.zeros(len(codes))

    spent = (lambda: sum(map(len, batches))) if costly else None
    optimizer.search(
        Problem(
            Region(cube(5), np.arange(5), np.zeros(5)), score, 1, budget, np.empty((0, 5)), spent
        ),
        0,
    )
    return batches


@pytest.mark.parametrize(
    "optimizer",
    [NSGA2(), ResponseSurface(), *(Harmony(v) for v in ("original", "improved", "global-best"))],
    ids=repr,
)
def test_it_does_far_better_than_random_points(optimizer):
    # The best of 2,000 random points is about 0.02 away, squared.
    assert ((np.vstack(search(optimizer, 2000)) - 0.3) ** 2).sum(axis=1).min() < 0.005


def test_harmony_improvises_in_batches_on_an_emulator_and_singly_on_the_simulator():
    assert list(map(len, search(Harmony(), 120))) == [50, 50, 20]
    assert list(map(len, search(Harmony(), 53, costly=True))) == [50, 1, 1, 1]


def test_harmony_follows_its_rates():
    memory, new = search(Harmony(memory=1, batch=4000), 4001)
    distance = np.abs(new - memory)
    assert np.mean(distance == 0) == pytest.approx(0.75 * 0.5, abs=0.02)
    far = 1 - (np.minimum(memory + 0.25, 1) - np.maximum(memory - 0.25, 0)).mean()
    assert np.mean(distance > 0.25) == pytest.approx(0.25 * far, abs=0.02)
