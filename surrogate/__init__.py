"""Emulators, exact Sobol' indices and confirmed optima for slow simulators.

Only the names exported here are public. Each is imported when first used, so that a worker process
which only runs a simulator loads almost nothing.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

from surrogate.errors import (
    DependentInputsWarning,
    ExtrapolationWarning,
    FailedRunsWarning,
    InputError,
    MissingExtraError,
    PoorEmulatorWarning,
    SimulatorError,
    StoreError,
    SurrogateError,
    SurrogateWarning,
)

if TYPE_CHECKING:
    from surrogate.analysis.agreement import agreement
    from surrogate.analysis.empirical import empirical_sobol
    from surrogate.analysis.indices import Indices
    from surrogate.analysis.patterns import key_factors, patterns
    from surrogate.analysis.regression import regression
    from surrogate.analysis.screening import screen
    from surrogate.analysis.shapley import shapley
    from surrogate.analysis.sobol import sobol
    from surrogate.analysis.uncertainty import uncertainty
    from surrogate.decisions.decision_loop import DecisionLoop
    from surrogate.designs.design import design
    from surrogate.emulator.comparison import compare
    from surrogate.emulator.contract import check_model
    from surrogate.emulator.emulator import Emulator, load
    from surrogate.emulator.estimator import EmulatorRegressor
    from surrogate.emulator.fitting import fit
    from surrogate.optimization.contract import check_optimizer
    from surrogate.optimization.problem import Problem
    from surrogate.optimization.result import Result
    from surrogate.report import plot
    from surrogate.report.page import report
    from surrogate.runs.command import Command
    from surrogate.runs.simulator import vectorized
    from surrogate.space.copulas import GaussianCopula
    from surrogate.space.inputs import Choice, Fidelity, Integer, Real, Uncertain
    from surrogate.space.minimum_information import MinimumInformationCopula
    from surrogate.space.space import Space
    from surrogate.study.hybrid import Hybrid
    from surrogate.study.study import Study
    from surrogate.tables.reading import read_table
    from surrogate.tables.writing import write_table

    __version__: str

_HOMES = {
    "agreement": "analysis.agreement",
    "empirical_sobol": "analysis.empirical",
    "Indices": "analysis.indices",
    "patterns": "analysis.patterns",
    "key_factors": "analysis.patterns",
    "regression": "analysis.regression",
    "screen": "analysis.screening",
    "shapley": "analysis.shapley",
    "sobol": "analysis.sobol",
    "uncertainty": "analysis.uncertainty",
    "design": "designs.design",
    "compare": "emulator.comparison",
    "check_model": "emulator.contract",
    "Emulator": "emulator.emulator",
    "load": "emulator.emulator",
    "EmulatorRegressor": "emulator.estimator",
    "fit": "emulator.fitting",
    "report": "report.page",
    "Command": "runs.command",
    "vectorized": "runs.simulator",
    "check_optimizer": "optimization.contract",
    "Problem": "optimization.problem",
    "GaussianCopula": "space.copulas",
    "Real": "space.inputs",
    "Integer": "space.inputs",
    "Choice": "space.inputs",
    "Fidelity": "space.inputs",
    "Uncertain": "space.inputs",
    "MinimumInformationCopula": "space.minimum_information",
    "Space": "space.space",
    "DecisionLoop": "decisions.decision_loop",
    "Hybrid": "study.hybrid",
    "Result": "optimization.result",
    "Study": "study.study",
    "read_table": "tables.reading",
    "write_table": "tables.writing",
}

__all__ = [
    "Choice",
    "Command",
    "DecisionLoop",
    "DependentInputsWarning",
    "Emulator",
    "EmulatorRegressor",
    "ExtrapolationWarning",
    "FailedRunsWarning",
    "Fidelity",
    "GaussianCopula",
    "Hybrid",
    "Indices",
    "InputError",
    "Integer",
    "MinimumInformationCopula",
    "MissingExtraError",
    "PoorEmulatorWarning",
    "Problem",
    "Real",
    "Result",
    "SimulatorError",
    "Space",
    "StoreError",
    "Study",
    "SurrogateError",
    "SurrogateWarning",
    "Uncertain",
    "agreement",
    "check_model",
    "check_optimizer",
    "compare",
    "design",
    "empirical_sobol",
    "fit",
    "key_factors",
    "load",
    "patterns",
    "plot",
    "read_table",
    "regression",
    "report",
    "screen",
    "shapley",
    "sobol",
    "uncertainty",
    "vectorized",
    "write_table",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("surrogate-lab")
    if name == "plot":
        return import_module("surrogate.report.plot")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"surrogate.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


class _Package(ModuleType):
    def __setattr__(self, name: str, value: Any) -> None:
        # Importing the floor surrogate.report must not hide the function of the same name.
        if not (name in _HOMES and isinstance(value, ModuleType)):
            super().__setattr__(name, value)


sys.modules[__name__].__class__ = _Package
