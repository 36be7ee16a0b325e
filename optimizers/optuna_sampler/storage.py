"""What the sampler keeps in a trial's system attributes, where every worker can read it.

Optuna gives a sampler no public way to write these. Its own samplers write them as is done here.
"""

from collections.abc import Sequence
from typing import Any

import optuna
from optuna.trial import FrozenTrial

PLAN = "surrogate:plan"  # the point that a trial was given, with the parameters it did not use
BATCH = "surrogate:batch"  # the points that a trial proposed for itself and for the next ones
ENQUEUED = "fixed_params"  # Optuna's own, from `enqueue_trial`
CONSTRAINTS = "constraints"  # Optuna's own, which `best_trial` reads


def write(study: optuna.Study, trial: FrozenTrial, key: str, value: Any) -> None:
    study._storage.set_trial_system_attr(trial._trial_id, key, value)


def read(study: optuna.Study, trial: FrozenTrial, key: str) -> Any:
    """From the storage, as the trial that Optuna hands to a sampler is an older copy."""
    return study._storage.get_trial_system_attrs(trial._trial_id).get(key)


def batches(trials: Sequence[FrozenTrial]) -> list[tuple[int, dict[str, Any]]]:
    """Each stored batch, oldest first, after the position of the trial that proposed it."""
    return [
        (position, trial.system_attrs[BATCH])
        for position, trial in enumerate(trials)
        if BATCH in trial.system_attrs
    ]
