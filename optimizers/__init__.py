"""Optimizer plug-ins, found through the entry-point group surrogate.optimizers."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .harmony import Harmony
    from .nsga2 import NSGA2
    from .optuna_sampler import SurrogateSampler
    from .optuna_search import Optuna
    from .response_surface import ResponseSurface

_HOMES = {
    "Harmony": "harmony",
    "NSGA2": "nsga2",
    "Optuna": "optuna_search",
    "ResponseSurface": "response_surface",
    "SurrogateSampler": "optuna_sampler",
}

__all__ = ["NSGA2", "Harmony", "Optuna", "ResponseSurface", "SurrogateSampler"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
