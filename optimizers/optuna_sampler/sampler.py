"""The sampler's face to Optuna."""

import math
import secrets
import threading
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import optuna
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

import surrogate as sg

from . import storage
from .batches import Dispatcher
from .history import keyed_rng
from .parameters import Parameter, Point, current_distributions

_lock = threading.Lock()  # for n_jobs. It is kept outside, as users copy and pickle samplers.
_GOALS = ("minimize", "maximize", "subject_to")
_NAMING_OPTIONS = ("fixed", "reduce", "targets")
_NEAR_MISS = 0.1  # of a range: a plan that far outside it most likely aims at its end
_DRAWS = 20  # random values, of which the first that repeats no trial is taken
_TRIALS_TO_SEE_ALL = 10  # after these, a name that no trial has suggested is likely a slip


class SurrogateSampler(optuna.samplers.BaseSampler):
    """Proposes an Optuna study's trials from emulators of its finished ones.

    It handles several objectives, constraints, conditional parameters, changed ranges, and failed,
    pruned and running trials. Its state is in the study, so workers need share only the storage.

    Args:
        seed: the same seed gives one worker the same trials. With None, they differ each time.
        batch: how many trials are proposed from each fit.
        constraints_func: takes a finished trial, and returns numbers that are at most 0 if it is
            feasible. `trial.set_constraint` does the same from inside the objective.
        **options: keywords of `Study.ask` other than its goals, such as `model` or `noisy`.
    """

    _constraints_func: Any = None  # a sampler from an older pickle has none of its own

    def __init__(
        self,
        seed: int | None = 0,
        batch: int = 5,
        *,
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
        **options: Any,
    ) -> None:
        if seed is not None and (not isinstance(seed, int | np.integer) or seed < 0):
            raise sg.InputError(f"seed must be None or a whole number of at least 0, not {seed!r}.")
        if not isinstance(batch, int | np.integer) or batch < 1:
            raise sg.InputError(f"batch must be a whole number of at least 1, not {batch!r}.")
        if constraints_func is not None and not callable(constraints_func):
            raise sg.InputError(f"constraints_func must be a function, not {constraints_func!r}.")
        _check_options(options)
        self._seed: int | None = seed
        self._batch: int = batch
        self._constraints_func = constraints_func
        self._options: dict[str, Any] = options

    def reseed_rng(self) -> None:
        """Give up the seed, as Optuna asks of a sampler that several threads share."""
        self._seed = None

    def infer_relative_search_space(
        self, study: optuna.Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Say what is searched.

        Args:
            study: the study that the trial belongs to.
            trial: the trial that is about to get its values.

        Returns:
            Each parameter that any trial has suggested, with its present range.
        """
        distributions = current_distributions(study.get_trials(deepcopy=False))
        return {name: item for name, item in distributions.items() if not item.single()}

    def sample_relative(
        self, study: optuna.Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Give a trial the next point of the batch, and propose a new batch if none is left.

        Args:
            study: the study that the trial belongs to.
            trial: the trial that is to get the point.
            search_space: the parameters to choose.

        Returns:
            A value for each, of which the trial uses those that it suggests.
        """
        if not search_space:
            return {}
        with _lock:
            trials = study.get_trials(deepcopy=False)
            distributions = current_distributions(trials) | search_space
            parameters = {name: Parameter(item) for name, item in distributions.items()}
            self._warn_of_unknown_names(trials, parameters)
            held = self._held(trial, trials, parameters, search_space)
            options = {key: value for key, value in self._options.items() if key != "fixed"}
            batch = 1 if trial.system_attrs.get(storage.ENQUEUED) else self._batch
            rng = self._rng("", trial)
            point = Dispatcher(study, trial, parameters, held, options, batch, rng).claim()
        return {n: parameters[n].to_user(point[n]) for n in search_space if n in point}

    def sample_independent(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Choose a parameter that is new, or whose range here does not hold the planned value.

        Args:
            study: the study that the trial belongs to.
            trial: the trial that suggests the parameter.
            param_name: the parameter's name.
            param_distribution: its range in this trial.

        Returns:
            The value nearest to the plan if that is a near miss and repeats no trial, and
            otherwise a random one.
        """
        parameter = Parameter(param_distribution)
        if param_name in (self._options.get("fixed") or {}):
            return parameter.to_user(self._fixed_value(param_name, parameter))
        planned = (storage.read(study, trial, storage.PLAN) or {}).get(param_name)
        rng = self._rng(param_name, trial)
        values = [parameter.draw(rng) for _ in range(_DRAWS)]
        if planned is not None and abs(parameter.to_unit(planned) - 0.5) <= 0.5 + _NEAR_MISS:
            values.insert(0, parameter.nearest(planned))
        choices = [parameter.to_user(value) for value in values]
        tried = [other.params for other in study.get_trials(deepcopy=False)]
        return next((c for c in choices if trial.params | {param_name: c} not in tried), choices[0])

    def after_trial(
        self,
        study: optuna.Study,
        trial: FrozenTrial,
        state: TrialState,
        values: Sequence[float] | None,
    ) -> None:
        """Record what `constraints_func` gives, where `study.best_trial` looks for it.

        Args:
            study: the study that the trial belongs to.
            trial: the trial that has just ended.
            state: how it ended. A failed trial gets no constraints.
            values: its objectives, which are not used.
        """
        if self._constraints_func is None or state == TrialState.FAIL:
            return
        constraints = np.ravel(np.asarray(self._constraints_func(trial), float))
        if np.isnan(constraints).any():
            raise sg.InputError(
                f"constraints_func gave NaN or None for trial {trial.number}. It must give"
                " numbers, which are at most 0 if the trial is feasible."
            )
        storage.write(study, trial, storage.CONSTRAINTS, constraints.tolist())

    def _rng(self, name: str, trial: FrozenTrial) -> np.random.Generator:
        """Keyed by the trial, so that workers with one seed still draw different points."""
        seed = secrets.randbits(64) if self._seed is None else self._seed
        return keyed_rng(name, trial.number, seed, 1)

    def _held(
        self,
        trial: FrozenTrial,
        trials: Sequence[FrozenTrial],
        parameters: dict[str, Parameter],
        search_space: dict[str, BaseDistribution],
    ) -> Point:
        """The values that the user, `enqueue_trial` or a wrapping sampler has already chosen."""
        enqueued = trial.system_attrs.get(storage.ENQUEUED, {})
        held = {}
        for name, parameter in parameters.items():
            if parameter.distribution.single():
                continue
            if name in enqueued:
                held[name] = parameter.from_user(enqueued[name])
            elif name in (self._options.get("fixed") or {}):
                held[name] = self._fixed_value(name, parameter)
            elif name not in search_space:
                latest = next((t.params[name] for t in trials[::-1] if name in t.params), None)
                held[name] = parameter.from_user(latest)
        return {name: value for name, value in held.items() if not math.isnan(value)}

    def _fixed_value(self, name: str, parameter: Parameter) -> float:
        given = self._options["fixed"][name]
        if math.isnan(value := parameter.from_user(given)):
            raise sg.InputError(
                f"{name!r} is fixed at {given!r}, which is outside {parameter.distribution}."
            )
        return value

    def _warn_of_unknown_names(
        self, trials: Sequence[FrozenTrial], parameters: dict[str, Parameter]
    ) -> None:
        for option in _NAMING_OPTIONS:
            names = self._options.get(option)
            if isinstance(names, dict | list | tuple) and len(trials) > _TRIALS_TO_SEE_ALL:
                unknown = [name for name in names if name not in parameters]
                if unknown:
                    message = f"{option} names {unknown}, which no trial has suggested."
                    warnings.warn(message, sg.SurrogateWarning, stacklevel=1)


def _check_options(options: dict[str, Any]) -> None:
    """Refuse a mistaken option now, and not after a trial has been spent."""
    if goals := [name for name in _GOALS if name in options]:
        raise sg.InputError(
            f"SurrogateSampler takes no {goals[0]}. Give the directions to optuna.create_study,"
            " and the constraints to trial.set_constraint or constraints_func."
        )
    if unnamed := {key: value for key, value in options.items() if key not in _NAMING_OPTIONS}:
        sg.Study(None, sg.Space(sg.Real("x", 0, 1))).ask(1, minimize="y", **unnamed)
