"""What trials measured, as objectives to minimise and constraints that are met at or below 0."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

# Larger values stand for infinity, as sys.float_info.max does, and their squares would overflow.
_LARGEST = 1e150


@dataclass(frozen=True)
class Outcomes:
    """A row for each complete trial. `failed` marks those that were infinitely bad."""

    objectives: NDArray[np.float64]
    constraints: NDArray[np.float64]  # NaN where it was not measured
    failed: NDArray[np.bool_]

    @classmethod
    def of(cls, trials: Sequence[FrozenTrial], directions: Sequence[StudyDirection]) -> "Outcomes":
        signs = [-1.0 if way == StudyDirection.MAXIMIZE else 1.0 for way in directions]
        objectives = np.array([trial.values for trial in trials]).reshape(-1, len(signs)) * signs
        measured = [trial.constraints for trial in trials]
        keys = sorted({key for row in measured for key in row})
        constraints = np.array([[row.get(key, np.nan) for key in keys] for row in measured], float)
        constraints = constraints.reshape(len(trials), len(keys))
        failed = (np.hstack([objectives, constraints]) > _LARGEST).any(axis=1)
        for column in objectives.T:
            column[column < -_LARGEST] = _lowest(column)
        for column in constraints.T:
            # To Optuna, a trial meets any constraint that it does not set. But the trials before
            # the first to set it may only be older than the constraint.
            unset = np.isnan(column) & np.logical_or.accumulate(~np.isnan(column))
            column[unset | (column < -_LARGEST)] = -abs(_lowest(column))
        known = ~np.isnan(constraints[~failed]).all(axis=0)
        return cls(objectives, constraints[:, known], np.asarray(failed))

    def ranking(self, objective: int) -> NDArray[np.intp]:
        """The rows, best first: by their violation, and then by one objective."""
        violation = np.nansum(np.clip(self.constraints, 0, _LARGEST), axis=1)
        return np.lexsort((self.objectives[:, objective], violation, self.failed))


def _lowest(column: NDArray[np.float64]) -> float:
    finite = column[np.abs(column) <= _LARGEST]
    return float(finite.min()) if len(finite) else -1.0
