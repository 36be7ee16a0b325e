"""From a model's name to the function that fits it."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any, TypeAlias

from surrogate.errors import InputError, MissingExtraError, suggestion
from surrogate.models.limits import check_labels
from surrogate.models.plugin import fit_plugin, is_plugin, load_entry, plugin_names
from surrogate.models.protocol import Fit, Sample
from surrogate.models.regressor import fit_regressor

Fitter: TypeAlias = Callable[[Sample], Fit]

_MODULES = {
    "auto": "auto",
    "gp": "gp",
    "chaos": "chaos",
    "variational": "variational",
    "neural": "networks",
    "mlp": "networks",
}
MODEL_NAMES = tuple(_MODULES)
# These run on NumPy alone, so several outputs can be fitted in threads.
CORE_MODELS = ("auto", "gp", "chaos")
EXACT_MODELS = (*CORE_MODELS, "variational", "neural")


@dataclass(frozen=True)
class Recipe:
    """A way to fit that the library chooses by itself, and that has no name for users."""

    fit: Fitter


@cache
def _module(name: str) -> ModuleType:
    with warnings.catch_warnings(action="ignore"):  # GPyTorch warns as it is imported
        return import_module(f"surrogate.models.{name}")


def fitter(model: Any, searching: bool = False) -> Fitter:
    fit = _unchecked_fitter(model, searching)

    def checked(sample: Sample) -> Fit:
        check_labels(sample, model)
        return fit(sample)

    return checked


def resolved(model: Any) -> Any:
    """A new object for a plug-in's name. An object, or a built-in model's name, stays as it is."""
    if not isinstance(model, str) or model in _MODULES:
        return model
    if model not in (installed := plugin_names()):
        known = dict.fromkeys([*MODEL_NAMES, *installed])
        raise InputError(f"No model is named {model!r}. {suggestion(model, known)}")
    kind = load_entry(model)
    try:
        return kind()
    except Exception as error:
        raise InputError(
            f"The entry point of the model {model!r} must name a class that needs no arguments: "
            f"{error!r}"
        ) from error


def installed_models() -> list[str]:
    """The names of all the models that can be fitted here."""
    built_in = MODEL_NAMES if find_spec("torch") and find_spec("gpytorch") else CORE_MODELS
    return [*built_in, *(name for name in plugin_names() if name not in _MODULES)]


def model_label(model: Any) -> str:
    """A name as it is, and an object as one line of code."""
    if isinstance(model, str):
        return model
    if repr(model) == object.__repr__(model):  # its address would differ from run to run
        return f"{type(model).__name__}()"
    return " ".join(repr(model).split())


def _unchecked_fitter(given: Any, searching: bool) -> Fitter:
    model = resolved(given)
    if isinstance(model, Recipe):
        return model.fit
    if isinstance(model, str):
        return _built_in_fitter(model, searching)
    if is_plugin(model):
        return partial(fit_plugin, model, given if isinstance(given, str) else type(model).__name__)
    if isinstance(model, type) or not all(hasattr(model, name) for name in ("fit", "predict")):
        raise InputError(
            "model must be a name or a scikit-learn regressor such as Ridge(), or an object with "
            f"the methods train(x, y, seed) and predict(x), not {model!r}. "
            + suggestion(model, MODEL_NAMES)
        )
    return partial(fit_regressor, model)


def _built_in_fitter(name: str, searching: bool) -> Fitter:
    try:
        module = _module(_MODULES[name])
    except ImportError as error:
        if name in CORE_MODELS:
            raise
        raise MissingExtraError.of("torch", f"The model {name!r}") from error
    fit: Fitter = getattr(module, "fit_lean" if searching and name == "auto" else f"fit_{name}")
    return fit
