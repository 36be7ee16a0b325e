"""Sobol' (2001) indices of an emulator."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.analysis.dependence import dependent_columns
from surrogate.analysis.exact import Exact
from surrogate.analysis.indices import Estimator, Groups, Indices
from surrogate.arrays import Floats
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.state import State
from surrogate.emulator.validation import warn_if_poor
from surrogate.errors import DependentInputsWarning, InputError, listing, name_list, warn
from surrogate.models.protocol import Separable
from surrogate.space.space import label_counts, to_features


@dataclass(frozen=True)
class _Constant:
    """An output with no variance to share out."""

    columns: list[Any]
    inputs: int
    steps: int
    method = "exact"

    def shares(self, groups: Groups) -> Floats:
        return np.full((2, len(groups) if groups else self.inputs, len(self.columns)), np.nan)

    def bounds(self, groups: Groups) -> Floats:
        return np.array([self.shares(groups)] * 2)

    def second(self) -> Floats:
        return np.full((self.inputs, self.inputs), np.nan)

    def by_step(self) -> "_Constant | None":
        return _Constant(list(range(self.steps)), self.inputs, 0) if self.steps else None


def sobol(emulator: Emulator, log_outputs: str | Iterable[str] | None = None) -> Indices:
    """First-order, second-order and total indices, under each input's own distribution.

    Outputs in `log_outputs` are fitted again as logarithms, and their indices describe those.
    """
    emulator, notes = analysed(emulator, log_outputs)
    state = emulator._state
    if dependence := _declared_dependence(state) or table_dependence(state):
        remedy = (
            " For shares that respect it, use sg.shapley." if _declared_dependence(state) else ""
        )
        notes.append(
            f"{dependence} Sobol' indices assume independent inputs, so these describe the whole"
            f" box.{remedy}"
        )
        warn(notes[-1], DependentInputsWarning)
    estimators = tuple(estimator_of(state, name) for name in state.responses)
    logs = [name for name, response in state.responses.items() if response.log]
    return Indices(state.space.names, estimators, logs, notes, emulator.validation)


def analysed(
    emulator: Emulator, log_outputs: str | Iterable[str] | None
) -> tuple[Emulator, list[str]]:
    """The emulator on the scales asked for, once its user is warned of poor or constant outputs."""
    state = require_emulator(emulator)._state
    if logs := name_list("log_outputs", log_outputs):
        emulator = Emulator(state := state.on_log_scale(logs))
    warn_if_poor(emulator.validation)
    notes = []
    if constant := [name for name, response in state.responses.items() if not response.components]:
        notes.append(f"Output {listing(constant)} is constant, so its indices are NaN.")
        warn(notes[-1])
    return emulator, notes


def require_emulator(emulator: object) -> Emulator:
    if not isinstance(emulator, Emulator):
        raise InputError(
            f"An emulator is needed, not {type(emulator).__name__}. Get one from study.fit(),"
            " sg.fit or sg.load."
        )
    return emulator


def estimator_of(state: State, name: str) -> Estimator:
    response = state.responses[name]
    if not response.components:
        return _Constant([name], len(state.space), len(response.centre) * response.series)
    if isinstance(response.components[0].model, Separable):
        return Exact(name, response, state.axes, state.seed)
    from surrogate.analysis.sampled import Sampled

    return Sampled(name, response, state.space, state.seed)


def _declared_dependence(state: State) -> str:
    if state.feasible_share < 1:
        share = state.feasible_share
        return (
            f"The constraints leave {share:.0%} of the box feasible, and {1 - share:.0%}"
            " infeasible."
        )
    coupled = [name for names in state.space.copulas for name in names]
    return f"Copulas join the inputs {listing(coupled)}." if coupled else ""


def table_dependence(state: State) -> str:
    if not state.from_table or _declared_dependence(state):
        return ""
    labels = label_counts(state.space)
    columns = dependent_columns(to_features(state.space, state.codes), labels)
    names = listing(state.space.names[j] for j in columns)
    return f"The inputs {names} are dependent in the table." if columns else ""
