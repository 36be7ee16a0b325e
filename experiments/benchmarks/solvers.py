"""Searches for one objective, ours and the peers'. Each returns the point that it reports."""

from collections.abc import Iterator
from contextlib import chdir, suppress
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from landscapes import Landscape

import surrogate as sg

# COBYQA and CMA-ES near an active constraint from both sides, so a run may miss by this much.
TOLERANCE = 1e-6


class Spent(Exception):
    """The budget is used up."""


class Runs:
    """A peer's runs. Asking again for a point without noise costs nothing."""

    def __init__(self, landscape: Landscape, budget: int) -> None:
        self.landscape = landscape
        self.budget = budget
        self.made: list[tuple[np.ndarray, np.ndarray]] = []
        self._known: dict[bytes, np.ndarray] = {}

    def __call__(self, x: np.ndarray) -> np.ndarray:
        if not self.landscape.noisy and x.tobytes() in self._known:
            return self._known[x.tobytes()]
        if len(self.made) == self.budget:
            raise Spent
        self._known[x.tobytes()] = values = self.landscape.evaluate(x)
        self.made.append((x, values))
        return values

    def objective(self, unit: np.ndarray) -> float:
        return float(self(self.landscape.at(unit))[0])

    def constraints(self, unit: np.ndarray) -> np.ndarray:
        """Free of charge: the peers ask again at points that they have run, up to rounding."""
        return self.landscape.evaluate(self.landscape.at(unit))[1:]

    def best(self) -> np.ndarray:
        return min(self.made, key=lambda run: (any(run[1][1:] > TOLERANCE), run[1][0]))[0]


def ours(landscape: Landscape, budget: int, seed: int, **options: Any) -> np.ndarray:
    ranges = zip(landscape.low.tolist(), landscape.high.tolist(), strict=True)
    space = sg.Space(
        *(
            sg.Integer(f"x{j}", int(low), int(high))
            if j < landscape.integers
            else sg.Real(f"x{j}", low, high)
            for j, (low, high) in enumerate(ranges)
        )
    )
    limited = [f"g{k}" for k in range(landscape.constraints)]

    def simulate(**x: float) -> dict[str, float]:
        values = landscape.evaluate(np.array([x[name] for name in space.names], dtype=float))
        return dict(zip(["y", *limited], values, strict=True))

    result = sg.Study(simulate, space, seed=seed).optimize(
        "y",
        subject_to=[f"{name} <= 0" for name in limited],
        budget=budget,
        noisy=landscape.noisy,
        **options,
    )
    return result.best[list(space.names)].to_numpy(dtype=float)


def gp_sampler(landscape: Landscape, budget: int, seed: int) -> np.ndarray:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    runs = Runs(landscape, budget)

    def objective(trial: optuna.Trial) -> float:
        x = [
            trial.suggest_int(f"x{j}", int(low), int(high))
            if j < landscape.integers
            else trial.suggest_float(f"x{j}", low, high)
            for j, (low, high) in enumerate(zip(landscape.low, landscape.high, strict=True))
        ]
        value, *violations = runs(np.array(x, dtype=float))
        for k, violation in enumerate(violations):
            trial.set_constraint(str(k), violation)
        return value

    sampler = optuna.samplers.GPSampler(seed=seed, deterministic_objective=not landscape.noisy)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=budget)
    return runs.best()


def _starts(inputs: int, seed: int) -> Iterator[np.ndarray]:
    """The centre, which suits these peers best, and then random points away from the bounds."""
    rng = np.random.default_rng(seed)
    yield np.full(inputs, 0.5)
    while True:
        yield rng.uniform(0.1, 0.9, inputs)


def cobyqa(landscape: Landscape, budget: int, seed: int) -> np.ndarray:
    from scipy.optimize import NonlinearConstraint, minimize

    runs = Runs(landscape, budget)
    inputs = len(landscape.low)
    limits = [NonlinearConstraint(runs.constraints, -np.inf, 0)] if landscape.constraints else []
    with suppress(Spent):
        for start in _starts(inputs, seed):
            minimize(
                runs.objective,
                start,
                method="COBYQA",
                bounds=[(0, 1)] * inputs,
                constraints=limits,
                options={"initial_tr_radius": 0.25, "final_tr_radius": 1e-7},
            )
    return runs.best()


def lq_cma_es(landscape: Landscape, budget: int, seed: int) -> np.ndarray:
    """Under noise it reports the mean of its distribution, as its authors advise."""
    import cma

    runs = Runs(landscape, budget)
    whole = np.arange(len(landscape.low)) < landscape.integers
    low = landscape.low - 0.49 * whole
    high = landscape.high + 0.49 * whole
    options = {
        "bounds": [low, high],
        "CMA_stds": high - low,
        "integer_variables": list(range(landscape.integers)),
        "seed": seed + 1,
        "verbose": -9,
    }
    means = []
    with suppress(Spent):
        for start in _starts(len(low), seed):
            cma.fmin_lq_surr2(
                lambda x: float(runs(np.where(whole, np.round(x), x))[0]),
                low + start * (high - low),
                0.2,
                dict(options),
                callback=lambda strategy: means.append(strategy.result.xfavorite),
            )
    return means[-1] if landscape.noisy else runs.best()


def lagrangian_cma_es(landscape: Landscape, budget: int, seed: int) -> np.ndarray:
    """lq-CMA-ES takes no constraints. This is what its package offers for them."""
    import cma

    runs = Runs(landscape, budget)
    options = {"bounds": [0, 1], "seed": seed + 1, "verbose": -9}
    with suppress(Spent), TemporaryDirectory() as folder, chdir(folder):  # it leaves logs behind
        for start in _starts(len(landscape.low), seed):
            cma.fmin_con2(
                runs.objective,
                start,
                0.2,
                constraints=lambda unit: list(runs.constraints(unit)),
                options=dict(options),
            )
    return runs.best()


SOLVERS = {
    "ours": ours,
    "GPSampler": gp_sampler,
    "COBYQA": cobyqa,
    "lq-CMA-ES": lq_cma_es,
    "CMA-ES": lagrangian_cma_es,
}
