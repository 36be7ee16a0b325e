"""The emulator as a scikit-learn estimator."""

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from surrogate.arrays import Floats
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.training import fit_state
from surrogate.errors import whole_number
from surrogate.space.inputs import Real
from surrogate.space.space import Space, to_features


class EmulatorRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """An emulator as a scikit-learn regressor, for pipelines and model selection.

    Every feature is a number.

    Args:
        model: as in `sg.fit`.
        seed: for the folds, and for any random part of the model.

    Attributes:
        model: as it was given.
        seed: as it was given.
        emulator_: the `Emulator`, once it is fitted.

    Examples:
        >>> regressor = sg.EmulatorRegressor("gp").fit([[0], [1], [2], [3], [4]], [1, 3, 5, 7, 9])
        >>> regressor.predict([[2.5]]).round(1)
        array([6.])
    """

    def __init__(self, model: Any = "auto", seed: int = 0) -> None:
        self.model = model
        self.seed = seed

    def fit(self, X: Any, y: Any) -> "EmulatorRegressor":
        """Fit an emulator, whose inputs span the ranges of the features.

        Args:
            X: the features, (runs, features).
            y: the outputs, (runs,) or (runs, outputs).

        Returns:
            The regressor itself.
        """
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
        """Predict the outputs.

        Args:
            X: the features, (points, features).
            return_std: whether to give the standard deviation of a new run too.

        Returns:
            The means, shaped as `y` was. With `return_std`, the means and the deviations.
        """
        check_is_fitted(self)
        state = state_of(self.emulator_)
        x = to_features(state.space, validate_data(self, X, reset=False, dtype=float))

        def shaped(columns: list[Floats]) -> Floats:
            return np.hstack(columns)[:, 0] if "y" in state.responses else np.hstack(columns)

        responses = state.responses.values()
        if not return_std:
            return shaped([response.mean(x) for response in responses])
        spreads = [response.spread(x) for response in responses]
        return shaped([s.mean for s in spreads]), shaped([s.deviation for s in spreads])

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags
