"""A third party's model: `train(x, y, seed)`, `predict(x)`, and perhaps `variance(x)`."""

from copy import deepcopy
from dataclasses import dataclass, replace
from importlib.metadata import entry_points
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints, Mask
from surrogate.errors import InputError
from surrogate.models.ensembles import FOLDS, Regressors, feature_chunks, one_hot, validated
from surrogate.models.folds import fold_numbers
from surrogate.models.noise import scale_and_noise
from surrogate.models.protocol import Fit, Sample, Spread

ENTRY_POINT_GROUP = "surrogate.models"
_ROUNDING = 1e-6  # how far below 0 the variance of a standardised output may fall by rounding


def plugin_names(first_from: str = "") -> list[str]:
    """The installed ones, by name, but with those in the package of `first_from` at the front."""
    package = first_from.partition(".")[0]
    entries = entry_points(group=ENTRY_POINT_GROUP)
    ranked = sorted((entry.module.partition(".")[0] != package, entry.name) for entry in entries)
    return list(dict.fromkeys(name for _, name in ranked))


def load_entry(name: str) -> Any:
    entries = entry_points(group=ENTRY_POINT_GROUP, name=name)
    if len(targets := sorted({entry.value for entry in entries})) > 1:
        raise InputError(f"Several plug-ins are named {name!r}: {targets}. Uninstall all but one.")
    try:
        return entries[name].load()
    except Exception as error:
        raise InputError(f"The model {name!r} cannot be imported: {error!r}") from error


def is_plugin(model: Any) -> bool:
    """A scikit-learn regressor stays one, even if it also has a method `train`."""
    if isinstance(model, type) or (hasattr(model, "fit") and hasattr(model, "get_params")):
        return False
    return all(callable(getattr(model, method, None)) for method in ("train", "predict"))


@dataclass(frozen=True)
class PluginEnsemble(Regressors):
    """`variance_scale` multiplies the plug-in's own variance. It is None if there is none."""

    variance_scale: float | None = None

    def spread(self, x: Floats) -> Spread:
        if self.variance_scale is None:
            return super().spread(x)
        variance = self.variance_scale * self.own_variance(self.whole, x)
        return Spread(self.mean(x), variance, np.full(len(x), self.residual_variance))

    def deviations(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """The plug-in's variance sets their size, and the folds how they move together."""
        if self.variance_scale is None:
            return super().deviations(x, count, rng)
        members = self.members(x)
        offsets = members - members.mean(axis=1, keepdims=True)
        offsets[~offsets.any(axis=1)] = 1  # where all the folds agree, the points move as one
        directions = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
        size = np.sqrt(self.variance_scale * self.own_variance(self.whole, x))
        return np.asarray(
            size[:, None] * directions @ rng.standard_normal((len(self.folds), count))
        )

    def own_variance(self, plugin: Any, x: Floats) -> Floats:
        variance = self._call(plugin, "variance", x)
        if (least := variance.min(initial=0)) < -_ROUNDING:
            raise InputError(f"The model {self.name} gave a variance of {least:g}, below 0.")
        return np.maximum(variance, 0)

    def _predict(self, regressor: Any, x: Floats) -> Floats:
        return self._call(regressor, "predict", x)

    def _call(self, plugin: Any, method: str, x: Floats) -> Floats:
        values = np.empty(len(x))
        for rows in feature_chunks(x, self.labels) if len(x) else ():
            features = one_hot(x[rows], self.labels)
            try:
                answer = np.asarray(getattr(plugin, method)(features), dtype=float)
            except Exception as error:
                raise InputError(f"The model {self.name} failed in {method}: {error!r}") from error
            if answer.shape != (len(features),):
                raise InputError(
                    f"The model {self.name} must return the shape ({len(features)},) from "
                    f"{method}, a number for each point, not {answer.shape}."
                )
            values[rows] = answer
        if not np.isfinite(values).all():
            raise InputError(f"The model {self.name} returned NaN or infinity from {method}.")
        return values


def fit_plugin(plugin: Any, name: str, sample: Sample) -> Fit:
    """The plug-in itself is left as it is. One copy learns every run, and one each fold's rest."""
    features = one_hot(sample.x, sample.labels)
    folds = fold_numbers(sample.x, FOLDS, sample.seed)

    def trained(rows: Mask) -> Any:
        try:
            copy = deepcopy(plugin)
            copy.train(features[rows], sample.y[rows], sample.seed % 2**32)
        except Exception as error:
            raise InputError(f"The model {name} failed in train: {error!r}") from error
        return copy

    members = tuple(trained(folds != fold) for fold in np.unique(folds))
    model = PluginEnsemble(name, 0.0, sample.labels, trained(folds >= 0), members)
    if callable(getattr(plugin, "variance", None)):
        return _with_own_variance(model, sample, folds)
    return validated(model, sample, folds)


def _with_own_variance(model: PluginEnsemble, sample: Sample, folds: Ints) -> Fit:
    mean = model.members(sample.x)[np.arange(len(folds)), folds]
    variance = np.empty(len(folds))
    for fold, member in enumerate(model.folds):
        variance[folds == fold] = model.own_variance(member, sample.x[folds == fold])
    scale, noise = scale_and_noise(mean - sample.y, variance)
    held_out = Spread(mean, scale * variance, np.full(len(folds), noise))
    return Fit(replace(model, residual_variance=noise, variance_scale=scale), held_out)
