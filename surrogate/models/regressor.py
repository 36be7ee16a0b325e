"""Any scikit-learn regressor as a model."""

import warnings
from typing import Any

import numpy as np

from surrogate.arrays import Array
from surrogate.errors import InputError
from surrogate.models.ensembles import FOLDS, Regressors, one_hot, validated
from surrogate.models.folds import fold_numbers
from surrogate.models.protocol import Fit, Sample


def fit_regressor(regressor: Any, sample: Sample) -> Fit:
    """The regressor itself is left as it is. Its copies see scaled features and one-hot labels."""
    from sklearn.base import clone

    labels = sample.labels
    name = type(regressor).__name__
    features = one_hot(sample.x, labels)
    folds = fold_numbers(sample.x, FOLDS, sample.seed)

    def fitted(rows: Array) -> Any:
        copy = clone(regressor)
        unseeded = [
            k for k, v in copy.get_params().items() if k.endswith("random_state") and v is None
        ]
        copy.set_params(**dict.fromkeys(unseeded, sample.seed % 2**32))
        copy.fit(features[rows], sample.y[rows])
        return copy

    state = np.random.get_state()  # noqa: NPY002 (some regressors draw from it and take no seed)
    try:
        with warnings.catch_warnings(action="ignore"):
            members = tuple(fitted(folds != fold) for fold in np.unique(folds))
            return validated(
                Regressors(name, 0.0, labels, fitted(folds >= 0), members), sample, folds
            )
    except Exception as error:
        raise InputError(
            f"The regressor {name} could not be fitted to these runs: {error}"
        ) from error
    finally:
        np.random.set_state(state)  # noqa: NPY002
