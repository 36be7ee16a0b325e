"""The emulator as a scikit-learn estimator."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.state import fit_state
from surrogate.errors import whole_number
from surrogate.space.inputs import Real
from surrogate.space.space import Space, to_features


class EmulatorRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """For pipelines and model selection.

    Every feature is a number. `emulator_` is the fitted one.
    """

    def __init__(self, model: Any = "auto", seed: int = 0) -> None:
        self.model = model
        self.seed = seed

    def fit(self, X: Any, y: Any) -> "EmulatorRegressor":
        X, y = validate_data(
            self, X, y, y_numeric=True, multi_output=True, dtype=float, ensure_min_samples=2
        )
        names = getattr(self, "feature_names_in_", [f"x{j}" for j in range(X.shape[1])])
        ends = zip(names, X.min(axis=0), X.max(axis=0), strict=True)
        space = Space(
            *(Real(n, low, high if high > low else low + abs(low) + 1) for n, low, high in ends)
        )
        y = np.array(y, dtype=float)
        values = {"y": y} if y.ndim == 1 else {f"y{k}": column for k, column in enumerate(y.T)}
        seed = whole_number("seed", self.seed, 0)
        self.emulator_ = Emulator(fit_state(space, np.array(X), values, self.model, seed))
        return self

    def predict(self, X: Any, return_std: bool = False) -> Any:
        check_is_fitted(self)
        state = state_of(self.emulator_)
        x = to_features(state.space, validate_data(self, X, reset=False, dtype=float))
        parts = [r.spread(x)[:2] if return_std else (r.mean(x),) for r in state.responses.values()]
        columns = [np.hstack(part) for part in zip(*parts, strict=True)]
        shaped = [column[:, 0] if "y" in state.responses else column for column in columns]
        return tuple(shaped) if return_std else shaped[0]

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
