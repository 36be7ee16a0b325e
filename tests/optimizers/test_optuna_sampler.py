import math
import pickle
import subprocess
import sys
import threading

import numpy as np
import optuna
import pytest
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.trial import TrialState

import surrogate as sg
from surrogate_optimizers import SurrogateSampler
from surrogate_optimizers.optuna_sampler.parameters import current_distributions


def searched(objective, trials, **arguments):
    study = optuna.create_study(sampler=SurrogateSampler(**arguments))
    study.optimize(objective, n_trials=trials)
    return study


def points(trials):
    return [tuple(trial.params.values()) for trial in trials]


def parabola(trial, low=0, high=1):
    return (trial.suggest_float("x", low, high) - 0.7) ** 2


def grid(trial):
    return abs(trial.suggest_int("i", 0, 5) - 2) + abs(trial.suggest_int("j", 10, 35, step=5) - 20)


def test_it_drives_an_optuna_study_with_every_kind_of_parameter():
    def objective(trial):
        x = trial.suggest_float("x", -1, 1)
        rate = trial.suggest_float("rate", 1e-4, 1, log=True)
        size = trial.suggest_int("size", 10, 50, step=10)
        kind = trial.suggest_categorical("kind", [None, "b"])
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


def test_it_carries_on_a_study_with_two_objectives():
    def objective(trial):
        x = trial.suggest_float("x", 0, 1)
        y = trial.suggest_float("y", 0, 1)
        return x, 1 - x + y

    study = optuna.create_study(
        directions=["minimize", "minimize"], sampler=optuna.samplers.RandomSampler(0)
    )
    study.optimize(objective, n_trials=15)
    study.sampler = SurrogateSampler()
    study.optimize(objective, n_trials=10)
    assert max(trial.params["y"] for trial in study.trials[15:]) < 0.02


@pytest.mark.parametrize("first", [(0, 0.3), (-40, 40), (5, 6)], ids=str)
def test_the_search_follows_a_range_that_is_widened_narrowed_or_moved(first):
    study = searched(lambda trial: parabola(trial, *first), 6)
    study.optimize(parabola, n_trials=15)
    assert study.best_params["x"] == pytest.approx(0.7, abs=1e-3)


@pytest.mark.parametrize(
    ("highs", "expected"),
    [
        ([9] * 8 + [5], 5),
        ([9] * 8 + [7] * 8 + [5] * 8 + [3] * 8, 3),
        ([5] * 8 + [9] * 8 + [5] * 8, 5),
        ([9, 2, 7, 3], 9),
        ([9, 5, 9] + [5] * 30, 9),
    ],
)
def test_an_edited_range_is_told_from_one_that_the_objective_sets(highs, expected):
    trials = [
        optuna.create_trial(value=0, params={"n": 1}, distributions={"n": IntDistribution(1, high)})
        for high in highs
    ]
    assert current_distributions(trials) == {"n": IntDistribution(1, expected)}


def test_a_range_that_depends_on_another_parameter_is_searched():
    def objective(trial):
        start = trial.suggest_float("start", 0, 1)
        return (start - 0.5) ** 2 + (trial.suggest_float("end", start, 1) - 0.8) ** 2

    assert searched(objective, 25).best_params == pytest.approx(
        {"start": 0.5, "end": 0.8}, abs=3e-3
    )


def test_the_end_of_a_branchs_own_range_is_reached_and_not_repeated():
    def objective(trial):
        if trial.suggest_categorical("gear", ["low", "high"]) == "low":
            return 2 + trial.suggest_float("speed", 0, 1.5)
        return trial.suggest_float("speed", 1, 3)

    study = searched(objective, 25)
    assert study.best_value == 1
    assert len(set(points(study.trials))) == 25


def test_each_branch_is_searched_and_an_empty_one_is_tried_once():
    def objective(trial):
        pump = trial.suggest_categorical("pump", ["off", "piston", "screw"])
        if pump == "piston":
            return 1 + (trial.suggest_float("stroke", 0, 2) - 1) ** 2
        return 3 if pump == "off" else (trial.suggest_float("pitch", -2, 2) - 0.6) ** 2

    study = searched(objective, 30)
    assert study.best_params == {"pump": "screw", "pitch": pytest.approx(0.6, abs=3e-3)}
    assert points(study.trials).count(("off",)) == 1


def test_a_parameter_that_the_objective_gains_is_searched():
    study = searched(lambda trial: 1 + trial.suggest_int("n", 0, 2), 4)
    study.optimize(lambda trial: trial.suggest_int("n", 0, 2) + parabola(trial), n_trials=25)
    assert study.best_params == {"n": 0, "x": pytest.approx(0.7, abs=3e-3)}


def test_no_whole_number_is_repeated_until_all_have_been_tried():
    study = searched(lambda trial: abs(trial.suggest_int("n", 1, 20, log=True) - 3), 22)
    assert sorted(points(study.trials[:20])) == [(n,) for n in range(1, 21)]


def test_whole_numbers_on_a_log_scale_are_spread_over_its_decades():
    study = searched(lambda trial: trial.suggest_int("n", 1, 10**6, log=True), 10)
    assert 4 <= sum(trial.params["n"] < 1000 for trial in study.trials) <= 6


@pytest.mark.parametrize("ending", ["pruned", "failed", math.inf, sys.float_info.max])
def test_the_search_keeps_off_a_region_without_results(ending):
    def objective(trial):
        value = parabola(trial)
        if trial.params["x"] > 0.5:
            return value
        trial.report(-5.0, step=0)  # it looks good, but is no result
        if isinstance(ending, str):
            raise optuna.TrialPruned if ending == "pruned" else RuntimeError
        return ending

    study = optuna.create_study(sampler=SurrogateSampler())
    study.optimize(objective, n_trials=21, catch=RuntimeError)
    assert study.best_params["x"] == pytest.approx(0.7, abs=1e-3)
    assert sum(trial.params["x"] <= 0.5 for trial in study.trials[11:]) <= 2


def test_it_goes_on_exploring_while_every_trial_is_pruned():
    def objective(trial):
        trial.suggest_int("n", 1, 12)
        raise optuna.TrialPruned

    assert len(set(points(searched(objective, 14).trials[:12]))) == 12


def test_an_infinitely_good_value_does_not_stop_the_search():
    def objective(trial):
        return -math.inf if trial.suggest_float("x", 0, 1) < 0.2 else trial.params["x"]

    study = searched(objective, 16)
    assert np.median([trial.params["x"] for trial in study.trials[11:]]) < 0.3


def test_constraints_func_steers_the_search_and_best_trial():
    study = searched(parabola, 21, constraints_func=lambda trial: [trial.params["x"] - 0.4, -1])
    assert 0.395 < study.best_params["x"] <= 0.4
    assert study.best_trial.constraints == {"0": study.best_params["x"] - 0.4, "1": -1}
    with pytest.raises(ValueError, match="constraints_func gave NaN"):
        searched(parabola, 1, constraints_func=lambda trial: [math.nan])


def test_a_trial_meets_a_constraint_that_it_does_not_set():
    def objective(trial):
        value = parabola(trial)
        if trial.params["x"] < 0.3:
            trial.set_constraint("too low", 1)
        return value

    assert searched(objective, 21).best_params["x"] == pytest.approx(0.7, abs=3e-3)


def test_a_constraint_that_is_added_later_is_obeyed():
    def objective(trial):
        value = parabola(trial)
        trial.set_constraint("x", trial.params["x"] - 0.4)
        return value

    study = searched(parabola, 10)
    study.optimize(objective, n_trials=16)
    feasible = [trial for trial in study.trials[10:] if trial.params["x"] <= 0.4]
    assert max(trial.params["x"] for trial in feasible) > 0.395


def test_enqueued_trials_are_kept_and_the_rest_is_chosen_to_suit_them():
    def objective(trial):
        return (trial.suggest_float("a", 0, 1) - trial.suggest_float("b", 0, 1)) ** 2

    study = optuna.create_study(sampler=SurrogateSampler())
    study.enqueue_trial({"a": 7.0, "b": 0.5})
    with pytest.warns(UserWarning, match="out of range"):
        study.optimize(objective, n_trials=16)
    study.enqueue_trial({"a": 0.35})
    study.optimize(objective, n_trials=1)
    assert study.trials[-1].params == {"a": 0.35, "b": pytest.approx(0.35, abs=0.05)}


def test_options_use_the_trials_own_names_and_values():
    def objective(trial):
        return trial.suggest_int("run_id", 10, 50, step=10) * parabola(trial)

    study = searched(objective, 16, fixed={"run_id": 30}, reduce=["x"])
    assert {trial.params["run_id"] for trial in study.trials} == {30}
    assert study.best_params["x"] == pytest.approx(0.7, abs=1e-3)
    with pytest.warns(sg.SurrogateWarning, match="'z'.*no trial"):
        searched(parabola, 11, fixed={"z": 1})


@pytest.mark.parametrize(
    "mistake",
    [{"seed": -1}, {"batch": 0}, {"constraints_func": [0]}, {"subject_to": "x < 1"}, {"modle": 1}],
    ids=str,
)
def test_a_mistaken_argument_is_refused_at_once(mistake):
    with pytest.raises(sg.InputError, match=next(iter(mistake))):
        SurrogateSampler(**mistake)


def test_a_seed_repeats_a_study_even_in_parts_and_none_does_not():
    study = searched(parabola, 3, seed=4)
    study.sampler = pickle.loads(pickle.dumps(SurrogateSampler(seed=4)))  # noqa: S301
    study.optimize(parabola, n_trials=9)
    assert points(study.trials) == points(searched(parabola, 12, seed=4).trials)
    unseeded = [
        point for _ in range(2) for point in points(searched(parabola, 3, seed=None).trials)
    ]
    assert len(set(unseeded)) == 6


def test_running_trials_are_kept_apart():
    study = searched(parabola, 10, batch=1)
    space = {"x": FloatDistribution(0, 1)}
    asked = sorted(study.ask(space).params["x"] for _ in range(4))
    assert np.diff(asked).min() > 1e-6


def test_threads_never_share_a_point():
    together = threading.Barrier(3, timeout=60)

    def objective(trial):
        value = grid(trial)
        together.wait()
        return value

    study = optuna.create_study(sampler=SurrogateSampler(batch=2))
    study.optimize(objective, n_trials=18, n_jobs=3)
    assert len(set(points(study.trials[3:]))) == 15


WORKER = """
import sys, optuna
from surrogate_optimizers import SurrogateSampler
study = optuna.load_study(study_name="shared", storage=sys.argv[1], sampler=SurrogateSampler())
print(flush=True)
sys.stdin.read()
study.optimize(lambda t: t.suggest_int("i", 0, 5) + t.suggest_int("j", 10, 35, step=5), 5)
"""


def test_processes_with_one_seed_never_share_a_point(tmp_path):
    url = f"sqlite:///{tmp_path / 'trials.db'}"
    storage = optuna.storages.RDBStorage(url)
    study = optuna.create_study(study_name="shared", storage=storage, sampler=SurrogateSampler())
    study.optimize(grid, n_trials=1)
    command = [sys.executable, "-c", WORKER, url]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen(command, **pipes) as first, subprocess.Popen(command, **pipes) as second:
        for worker in (first, second):
            worker.stdout.readline()
        for worker in (first, second):
            worker.stdin.close()  # both are ready, so they start together
    complete = study.get_trials(states=[TrialState.COMPLETE])
    storage.engine.dispose()
    assert len(set(points(complete))) == 11
