"""From a model's name to the function that fits it."""

import warnings
from collections.abc import Callable
from functools import cache, partial
from importlib import import_module
from types import ModuleType
from typing import Any, TypeAlias

from surrogate.errors import InputError, MissingExtraError, suggestion
from surrogate.models.limits import check_labels
from surrogate.models.protocol import Fit, Sample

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


def _unchecked_fitter(model: Any, searching: bool) -> Fitter:
    if isinstance(model, str):
        if model not in _MODULES:
            raise InputError(f"No model is named {model!r}. {suggestion(model, MODEL_NAMES)}")
        try:
            module = _module(_MODULES[model])
        except ImportError as error:
            if model in CORE_MODELS:
                raise
            raise MissingExtraError.of("torch", f"The model {model!r}") from error
        name = "lean" if searching and model == "auto" else model
        return getattr(module, f"fit_{name}")  # type: ignore[no-any-return]
    if isinstance(model, type) or not all(hasattr(model, name) for name in ("fit", "predict")):
        raise InputError(
            f"model must be a name or a scikit-learn regressor such as Ridge(), not {model!r}. "
            + suggestion(model, MODEL_NAMES)
        )
    from surrogate.models.regressor import fit_regressor

    return partial(fit_regressor, model)
