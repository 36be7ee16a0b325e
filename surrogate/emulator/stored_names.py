"""The names in a saved emulator, and what the code calls them.

The names on the left are the format, and never change. A rename in the code changes only the right.
The keys of polynomial, table and network factors (`models/factors.py`) are stored as they are.
"""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any


@dataclass(frozen=True)
class StoredClass:
    """Where a class lives, and the attribute for each stored field, in the order of writing."""

    home: str
    fields: dict[str, str]
    # Fields that came after format 1 are written apart, where its first readers pass over them.
    later: dict[str, str] = field(default_factory=dict)

    def load(self) -> Any:
        module, _, name = self.home.rpartition(".")
        return getattr(import_module(module), name)


_ENSEMBLE = {"name": "name", "misfit": "residual_variance"}
_REGRESSORS = _ENSEMBLE | {"labels": "labels", "whole": "whole", "folds": "folds"}
_AUTOREGRESSIVE = {
    key: key for key in ("below", "scale", "differences", "rhos", "sizes", "offsets", "weights")
}

# The only classes that a file can ask for.
STORED_CLASSES = {
    "State": StoredClass(
        "surrogate.emulator.state.State",
        {
            "space": "space",
            "codes": "codes",
            "responses": "responses",
            "model": "model",
            "seed": "seed",
            "feasible_share": "feasible_share",
            "from_table": "from_table",
            "notes": "notes",
        },
        later={
            "failed": "failed",
            "units": "units",
            "levelled": "levelled_space",
            "cheaper": "cheaper",
        },
    ),
    "Response": StoredClass(
        "surrogate.emulator.response.Response",
        {
            "layout": "layout",
            "log": "log",
            "centre": "centre",
            "basis": "basis",
            "components": "components",
            "leftover": "truncation_deviation",
            "observed": "observed",
            "held_out": "held_out",
            "held_out_deviation": "held_out_deviation",
            "outliers": "outliers",
            "field_scores": "field_scores",
            "span": "span",
        },
        later={"support": "support"},
    ),
    "Support": StoredClass(
        "surrogate.emulator.response.Support", {"level": "level", "weight": "weight"}
    ),
    "Autoregressive": StoredClass(
        "surrogate.models.autoregressive.Autoregressive", _AUTOREGRESSIVE
    ),
    "SeparableAutoregressive": StoredClass(
        "surrogate.models.autoregressive.SeparableAutoregressive", _AUTOREGRESSIVE
    ),
    "Layout": StoredClass(
        "surrogate.tables.layouts.Layout", {"shape": "shape", "axis": "axis", "curves": "curves"}
    ),
    "FieldScores": StoredClass(
        "surrogate.emulator.response.FieldScores",
        {"q2": "q2", "rmse": "rmse", "unexplained": "unexplained", "steps": "steps"},
    ),
    "Span": StoredClass(
        "surrogate.emulator.response.Span",
        {"start": "start", "end": "end", "curve": "curve", "stretched": "stretched"},
    ),
    "Component": StoredClass(
        "surrogate.emulator.response.Component", {"model": "model", "scale": "scale"}
    ),
    "Blend": StoredClass(
        "surrogate.models.blend.Blend", {"members": "members", "weights": "weights"}
    ),
    "Chaos": StoredClass(
        "surrogate.models.chaos.Chaos",
        {
            "terms": "terms",
            "weights": "weights",
            "root": "covariance_root",
            "omitted": "omitted",
            "omitted_size": "omitted_size",
            "misfit": "residual_variance",
            "name": "name",
        },
    ),
    "Kernel": StoredClass(
        "surrogate.models.kernel.Kernel",
        {
            "rough": "matern",
            "lengths": "lengths",
            "shares": "shares",
            "bends": "warps",
            "slopes": "slopes",
        },
    ),
    "Process": StoredClass(
        "surrogate.models.process.Process",
        {
            "name": "name",
            "kernel": "kernel",
            "centres": "centres",
            "weights": "weights",
            "level": "level",
            "variance": "variance",
            "factor": "cholesky",
            "carry": "low_rank",
            "carry_offset": "low_rank_offset",
            "nugget": "nugget",
            "noise_slopes": "noise_slopes",
        },
    ),
    "SumOfProducts": StoredClass(
        "surrogate.models.products.SumOfProducts",
        {"blocks": "blocks", "weights": "weights", "offset": "offset"},
    ),
    "SeparableNetworks": StoredClass(
        "surrogate.models.ensembles.SeparableNetworks", _ENSEMBLE | {"functions": "functions"}
    ),
    "Perceptrons": StoredClass(
        "surrogate.models.ensembles.Perceptrons",
        _ENSEMBLE | {"labels": "labels", "layers": "layers"},
    ),
    "Regressors": StoredClass("surrogate.models.ensembles.Regressors", _REGRESSORS),
    "Plugins": StoredClass(
        "surrogate.models.plugin.PluginEnsemble", _REGRESSORS | {"variance_scale": "variance_scale"}
    ),
}
_NAMES_BY_HOME = {stored.home: name for name, stored in STORED_CLASSES.items()}


def stored_name(value: object) -> str | None:
    """That of the value's class, if it has one."""
    return _NAMES_BY_HOME.get(f"{type(value).__module__}.{type(value).__qualname__}")
