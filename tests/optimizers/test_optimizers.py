import numpy as np
import optuna
import pytest

import surrogate as sg
from surrogate.search.problem import Problem, Region
from surrogate_optimizers import NSGA2, Harmony, Optuna, ResponseSurface, SurrogateSampler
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


def test_our_sampler_drives_an_optuna_study_with_every_kind_of_parameter():
    def objective(trial):
        x, rate = trial.suggest_float("x", -1, 1), trial.suggest_float("rate", 1e-4, 1, log=True)
        size, kind = (
            trial.suggest_int("size", 10, 50, step=10),
            trial.suggest_categorical("kind", [None, "b"]),
        )
        trial.suggest_float("single", 1, 1)
        if kind == "b":
            trial.suggest_int("only_sometimes", 1, 64, log=True)
        if trial.number == 3:
            raise RuntimeError
        trial.set_constraint("x", x - 0.2)
        return (
            -((x - 0.5) ** 2)
            - (np.log10(rate) + 2) ** 2 / 4
            - (size - 30) ** 2 / 400
            - (kind is None)
        )

    study = optuna.create_study(direction="maximize", sampler=SurrogateSampler(seed=0))
    study.optimize(objective, n_trials=45, catch=RuntimeError)
    assert study.best_value == pytest.approx(-0.09, abs=0.01) and study.best_params["x"] <= 0.2


def test_our_sampler_carries_on_a_study_with_two_objectives():
    def objective(trial):
        x, y = trial.suggest_float("x", 0, 1), trial.suggest_float("y", 0, 1)
        return x, 1 - x + y

    study = optuna.create_study(
        directions=["minimize", "minimize"], sampler=optuna.samplers.RandomSampler(0)
    )
    study.optimize(objective, n_trials=15)
    study.sampler = SurrogateSampler()
    study.optimize(objective, n_trials=10)
    assert max(trial.params["y"] for trial in study.trials[15:]) < 0.02
