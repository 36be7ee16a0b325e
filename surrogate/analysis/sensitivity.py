"""Which inputs matter, by the measure that suits the space.

That is Sobol' indices for independent inputs. Under constraints or copulas those would describe
points that never occur, so Shapley effects lead.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from surrogate.analysis.indices import Indices
from surrogate.analysis.shapley import Shapley, shapley_effects
from surrogate.analysis.sobol import analysed, box_indices, declared_dependence
from surrogate.display import Displayed
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.errors import DependentInputsWarning, warn
from surrogate.loop.loop import LEAST_TO_FIT
from surrogate.loop.runner import Runner

_SPREAD_RUNS_AN_INPUT = 10


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Displayed):
    """`indices` are always those of the whole box. `effects` are None for independent inputs."""

    emulator: Emulator
    indices: Indices
    effects: Shapley | None
    notes: list[str]

    @cached_property
    def shares(self) -> pd.DataFrame:
        """output, input, and the leading measure: share, low and high."""
        if self.effects is not None:
            return self.effects.to_frame().rename(columns={"effect": "share"})
        names = {"ST": "share", "ST_low": "low", "ST_high": "high"}
        return self.indices.to_frame().rename(columns=names)

    @property
    def widest_interval(self) -> float:
        return float((self.shares["high"] - self.shares["low"]).fillna(0).max().round(4))

    @property
    def scope(self) -> str:
        state = state_of(self.emulator)
        parts = {
            "inside the feasible region": state.feasible_share < 1,
            "under the copulas": state.space.copulas,
        }
        return " and ".join(words for words, applies in parts.items() if applies)

    def has_blind_spots(self, output: str) -> bool:
        return bool(state_of(self.emulator).blind_spots[output])

    def _sections(self) -> Iterator[Any]:
        if self.effects is None:
            yield from self.indices._sections()
            return
        _, *tables = self.effects._sections()
        yield f"Shapley effects {self.scope}, with 95% intervals"
        yield from tables
        yield from self.notes


def sensitivity(emulator: Emulator, log_outputs: str | Iterable[str] | None = None) -> Sensitivity:
    emulator, notes = analysed(emulator, log_outputs)
    state = state_of(emulator)
    indices = box_indices(emulator, notes)
    # A saved emulator has lost any constraints that were functions, and with them its region.
    if declared_dependence(state) and len(state.reference):
        return Sensitivity(emulator, indices, shapley_effects(emulator), notes)
    for note in indices.notes[len(notes) :]:
        warn(note, DependentInputsWarning)
    return Sensitivity(emulator, indices, None, indices.notes)


def supports_indices(runner: Runner) -> bool:
    """Runs that crowd into a posterior, or onto a limit state, say little of the whole space."""
    spread = [run for run in runner.store.with_outputs() if run.purpose != "optimize"]
    return len(runner.at_top(spread)) >= LEAST_TO_FIT and len(
        spread
    ) >= _SPREAD_RUNS_AN_INPUT * len(runner.space)
