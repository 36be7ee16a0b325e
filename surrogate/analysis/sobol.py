"""Sobol' (2001) indices of an emulator."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.analysis.dependence import dependent_columns
from surrogate.analysis.exact import Exact
from surrogate.analysis.indices import Estimator, Groups, Indices
from surrogate.arrays import Floats
from surrogate.emulator.axes import is_integrable
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.state import State
from surrogate.emulator.training import on_log_scale
from surrogate.emulator.validation import blind_spot_notes, warn_if_poor
from surrogate.errors import (
    DependentInputsWarning,
    ExtrapolationWarning,
    InputError,
    listing,
    name_list,
    warn,
)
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


@dataclass(frozen=True)
class _PartlyBlind:
    """The same indices, with intervals that allow for a share of variance that no run has seen."""

    seen: Estimator
    hidden: float

    @property
    def columns(self) -> Sequence[Any]:
        return self.seen.columns

    @property
    def method(self) -> str:
        return self.seen.method

    def shares(self, groups: Groups) -> Floats:
        return self.seen.shares(groups)

    def bounds(self, groups: Groups) -> Floats:
        ends = self.seen.bounds(groups)
        return np.stack(widened(ends[:, 0], ends[:, 1], self.hidden), axis=1)

    def second(self) -> Floats:
        return self.seen.second()

    def by_step(self) -> "_PartlyBlind | None":
        steps = self.seen.by_step()
        return None if steps is None else _PartlyBlind(steps, self.hidden)


def widened(low: Floats, high: Floats, hidden: float) -> tuple[Floats, Floats]:
    """The ends of a share's interval, if none or all of the `hidden` variance were its own."""
    return low * (1 - hidden), high + hidden * (1 - high)


def sobol(emulator: Emulator, log_outputs: str | Iterable[str] | None = None) -> Indices:
    """Which inputs matter: Sobol' indices, under each input's own distribution.

    They assume independent inputs. Under constraints or copulas, use `sg.shapley`.

    Args:
        emulator: from `study.fit()`, `sg.fit` or `sg.load`.
        log_outputs: outputs to fit again as logarithms, so that the result describes those.

    Returns:
        The first-order, second-order and total indices.

    Examples:
        >>> space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))
        >>> study = sg.Study(lambda a, b: a + 2 * b, space)
        >>> runs = study.explore(12)
        >>> sg.sobol(study.fit("chaos")).total["y"].round(2).to_dict()
        {'a': 0.2, 'b': 0.8}
    """
    emulator, notes = analysed(emulator, log_outputs)
    indices = box_indices(emulator, notes)
    for note in indices.notes[len(notes) :]:
        warn(note, DependentInputsWarning)
    return indices


def box_indices(emulator: Emulator, notes: list[str]) -> Indices:
    """The indices of independent inputs. A dependence is noted, with no warning."""
    state = state_of(emulator)
    estimators = tuple(
        _PartlyBlind(estimator_of(state, name), spots.hidden_variance)
        if spots
        else estimator_of(state, name)
        for name, spots in state.blind_spots.items()
    )
    logs = [name for name, response in state.responses.items() if response.log]
    notes = list(filter(None, [*notes, _dependence_note(state)]))
    layouts = {name: response.layout for name, response in state.responses.items()}
    return Indices(state.space.names, estimators, logs, notes, emulator.validation, None, layouts)


def analysed(
    emulator: Emulator, log_outputs: str | Iterable[str] | None
) -> tuple[Emulator, list[str]]:
    """The emulator on the scales asked for, and the notes on it that its user was warned of."""
    state = state_of(require_emulator(emulator))
    if logs := name_list("log_outputs", log_outputs):
        emulator = Emulator(state := on_log_scale(state, logs))
    warn_if_poor(emulator.validation)
    notes = [f"{note} The intervals allow for that." for note in blind_spot_notes(state)]
    for note in notes:
        warn(note, ExtrapolationWarning)
    if ragged := [name for name, response in state.responses.items() if response.span]:
        notes.append(
            f"The runs of {listing(ragged)} differ in their axes. For the indices, each keeps its"
            " end values beyond its own ends."
        )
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
        steps = len(response.centre) if response.series else 0
        return _Constant([name], len(state.space), steps)
    if isinstance(response.components[0].model, Separable) and is_integrable(state.space):
        return Exact(name, response, state.axes, state.seed)
    from surrogate.analysis.sampled import Sampled

    return Sampled(name, response, state.space, state.seed)


def _dependence_note(state: State) -> str:
    declared = declared_dependence(state)
    if not (dependence := declared or table_dependence(state)):
        return ""
    remedy = " For shares that respect it, use sg.shapley." if declared else ""
    return (
        f"{dependence} Sobol' indices assume independent inputs, so these describe the whole"
        f" box.{remedy}"
    )


def declared_dependence(state: State) -> str:
    if state.feasible_share < 1:
        share = state.feasible_share
        return (
            f"The constraints leave {share:.0%} of the box feasible, and {1 - share:.0%}"
            " infeasible."
        )
    coupled = [name for names in state.space.copulas for name in names]
    return f"Copulas join the inputs {listing(coupled)}." if coupled else ""


def table_dependence(state: State) -> str:
    if not state.from_table or declared_dependence(state):
        return ""
    labels = label_counts(state.space)
    columns = dependent_columns(to_features(state.space, state.codes), labels)
    names = listing(state.space.names[j] for j in columns)
    return f"The inputs {names} are dependent in the table." if columns else ""
