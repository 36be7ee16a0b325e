"""This library's loop as an Optuna sampler: optuna.create_study(sampler=SurrogateSampler())."""

import math
import threading
import warnings
from collections import deque
from typing import Any

import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

import surrogate as sg

_lock = threading.Lock()  # for n_jobs. It is kept outside, as users copy and pickle samplers.


def _steps(distribution: FloatDistribution | IntDistribution) -> int:
    return round((distribution.high - distribution.low) / (distribution.step or math.inf))


def _input(name: str, distribution: Any) -> sg.Real | sg.Integer | sg.Choice:
    """Labels and steps become positions, so that any value of theirs will do."""
    if isinstance(distribution, CategoricalDistribution):
        return sg.Choice(name, range(len(distribution.choices)))
    if distribution.log or distribution.step is None:
        return sg.Real(name, distribution.low, distribution.high, distribution.log)
    return sg.Integer(name, 0, _steps(distribution))


def _encoded(distribution: Any, value: Any) -> float:
    if isinstance(distribution, CategoricalDistribution):
        return int(distribution.to_internal_repr(value))
    if distribution.log or distribution.step is None:
        return float(value)
    return round((value - distribution.low) / distribution.step)  # type: ignore[no-any-return]


def _decoded(distribution: Any, code: float) -> Any:
    if isinstance(distribution, CategoricalDistribution):
        return distribution.to_external_repr(code)
    if not distribution.log and distribution.step is not None:
        code = min(distribution.low + code * distribution.step, distribution.high)
    return round(code) if isinstance(distribution, IntDistribution) else float(code)


class SurrogateSampler(optuna.samplers.BaseSampler):
    """Proposes trials `batch` at a time, from the finished ones. `options` go to `Study.ask`.

    It handles several objectives, `trial.set_constraint`, and failed trials. A parameter that only
    some trials suggest is drawn at random.
    """

    def __init__(self, seed: int = 0, batch: int = 5, **options: Any) -> None:
        self._seed, self._batch, self._options = seed, batch, options
        self._random = optuna.samplers.RandomSampler(seed)
        self._waiting: deque[dict[str, Any]] = deque()
        self._planned_for: object = None

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        shared = optuna.search_space.intersection_search_space(study.get_trials(deepcopy=False))
        return {
            name: distribution for name, distribution in shared.items() if not distribution.single()
        }

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        return self._random.sample_independent(study, trial, param_name, param_distribution)

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        with _lock:
            if search_space and (
                not self._waiting or self._planned_for != (study.study_name, search_space)
            ):
                self._waiting = deque(self._plan(study, search_space, trial.number))
                self._planned_for = (study.study_name, search_space)
            return self._waiting.popleft() if search_space and self._waiting else {}

    def _plan(
        self, study: optuna.Study, space: dict[str, BaseDistribution], number: int
    ) -> list[dict[str, Any]]:
        ours = sg.Study(
            None,
            sg.Space(*(_input(*item) for item in space.items())),
            seed=self._seed + 7919 * number,
        )
        trials = study.get_trials(deepcopy=False, states=(TrialState.COMPLETE, TrialState.FAIL))
        trials = [
            t
            for t in trials
            if all(_fits(t, name, distribution) for name, distribution in space.items())
        ]
        # No parameter's name starts with so many underscores.
        prefix = "_" * (1 + max(len(name) - len(name.lstrip("_")) for name in space))
        goals = [f"{prefix}objective{k}" for k in range(len(study.directions))]
        limits = {
            key: f"{prefix}limit{k}"
            for k, key in enumerate(sorted({k for t in trials for k in t.constraints}))
        }
        rows = [
            {name: _encoded(distribution, t.params[name]) for name, distribution in space.items()}
            | dict(zip(goals, t.values or [math.nan] * len(goals), strict=True))
            | {name: t.constraints.get(key, math.nan) for key, name in limits.items()}
            for t in trials
        ]
        lower = [
            g
            for g, d in zip(goals, study.directions, strict=True)
            if d == optuna.study.StudyDirection.MINIMIZE
        ]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=sg.SurrogateWarning)
            if rows:
                ours.tell(rows, outputs=[*goals, *limits.values()])
            asked = ours.ask(
                self._batch,
                minimize=lower,
                maximize=[goal for goal in goals if goal not in lower],
                subject_to=[f"{name} <= 0" for name in limits.values()],
                **self._options,
            )
        return [
            {name: _decoded(d, row[name]) for name, d in space.items()}
            for row in asked.to_dict("records")
        ]


def _fits(trial: FrozenTrial, name: str, distribution: Any) -> bool:
    """A failed trial may lack a parameter, and an enqueued one may lie outside its range."""
    if trial.distributions.get(name) != distribution:
        return False
    labelled = isinstance(distribution, CategoricalDistribution)
    return labelled or bool(distribution.low <= trial.params[name] <= distribution.high)
