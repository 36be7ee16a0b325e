"""Any Optuna sampler as an optimizer."""

import copy
import inspect
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.samplers import BaseSampler

import surrogate as sg

_MOST_STARTS = 20


@contextmanager
def _quietly() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _distribution(levels: int | None, ordered: bool) -> BaseDistribution:
    if levels is None:
        return FloatDistribution(0, 1)
    return IntDistribution(0, levels - 1) if ordered else CategoricalDistribution(range(levels))


@dataclass(frozen=True)
class Optuna:
    """Any Optuna sampler as an optimizer.

    Args:
        sampler: a sampler's class, or any function of `seed` that makes one. A sampler that is
            already made works too: each search gets a copy, with the seed that it has.
        evaluations: how many predictions each search of an emulator may use.
    """

    sampler: BaseSampler | Callable[..., BaseSampler] = optuna.samplers.TPESampler
    evaluations: int = 120

    def search(self, problem: sg.Problem, seed: int) -> None:
        """Search until the problem's budget is spent. The problem keeps what was evaluated.

        Args:
            problem: the unit cube to search, and the function that scores its points.
            seed: the same seed gives the same search.
        """
        variables = problem.variables
        distributions = {v.name: _distribution(v.levels, v.ordered) for v in variables}
        with _quietly():
            study = optuna.create_study(
                sampler=self._made(seed), directions=["minimize"] * problem.objectives
            )
            for start in problem.starts[: min(_MOST_STARTS, problem.budget // 4)].tolist():
                pairs = zip(variables, start, strict=True)
                study.enqueue_trial(
                    {
                        v.name: min(int(u * v.levels), v.levels - 1) if v.levels else u
                        for v, u in pairs
                    }
                )
            while problem.remaining:
                trial = study.ask(distributions)
                chosen: dict[str, Any] = trial.params
                point = [
                    (chosen[v.name] + 0.5) / v.levels if v.levels else chosen[v.name]
                    for v in variables
                ]
                objectives, violation = problem.evaluate(np.array([point]))
                # Samplers that model the violation need it on a modest scale.
                trial.set_constraint("violation", float(np.log1p(violation[0])))
                study.tell(trial, objectives[0].tolist())

    def _made(self, seed: int) -> BaseSampler:
        if isinstance(self.sampler, BaseSampler):
            return copy.deepcopy(self.sampler)
        return (
            self.sampler(seed=seed)
            if "seed" in inspect.signature(self.sampler).parameters
            else self.sampler()
        )
