"""Everything that an emulator knows. The public class is a thin shell around it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Mask, first_of_each, unseen
from surrogate.designs.feasible import feasible_sample
from surrogate.emulator.axes import integration_axes
from surrogate.emulator.blind_spots import SURPRISE, BlindSpots, blind_spots, find_gaps
from surrogate.emulator.crowding import find_crowds
from surrogate.emulator.failures import failure_region
from surrogate.emulator.response import NORMAL_95, Response
from surrogate.errors import InputError
from surrogate.models.protocol import Axis, Crowds
from surrogate.space.inputs import Choice, Uncertain, domain
from surrogate.space.space import Space, to_frame
from surrogate.tables.series import as_cells

_REFERENCE_POINTS = 2048
_END_GAP = 8  # in mean steps between runs: random runs seldom leave a wider one at an end
_TAIL = 1e-5  # the chance beyond which an unbounded input counts as outside

Found = TypeVar("Found")


@dataclass(frozen=True)
class State:
    """With a `Fidelity`, this is the top level, and `space` lacks that input."""

    space: Space
    codes: Floats
    responses: dict[str, Response]
    model: Any  # a name, a scikit-learn regressor, or a plug-in
    seed: int
    feasible_share: float
    from_table: bool = False  # then nothing says that the inputs are independent
    notes: tuple[str, ...] = ()
    failed: Floats | None = None  # the codes of the runs that failed, wholly or in part
    units: dict[str, str] = field(default_factory=dict)  # of inputs and outputs, by name
    levelled_space: Space | None = None  # with the Fidelity, if there is one
    cheaper: tuple["State", ...] = ()  # each of its other levels, even one with no run

    @property
    def whole_space(self) -> Space:
        return self.levelled_space or self.space

    @property
    def levels(self) -> tuple["State", ...]:
        return (*self.cheaper, self)

    @cached_property
    def reference(self) -> Floats:
        """A sample of the feasible region. It is empty where that region is not known."""
        region_known = self.feasible_share == 1 or self.space.constraints
        return reference_sample(self.space) if region_known else self.codes[:0]

    @cached_property
    def blind_spots(self) -> dict[str, BlindSpots]:
        """For each output, where no run has given it a value."""
        return _by_output(self.values(), self._blind_spots)

    @cached_property
    def crowds(self) -> dict[str, Crowds | None]:
        """For each output, those among the runs that have it."""
        return crowds_by_output(self.space, self.codes, self.values(), self.reference)

    def _blind_spots(self, rows: Mask) -> BlindSpots:
        good = self.codes[rows]
        failed = good[:0] if self.failed is None else self.failed[unseen(self.failed, good)]
        gaps = find_gaps(self.space, good, self.reference, self.from_table)
        failing = failure_region(self.space, good[first_of_each(good)], failed, self.seed)
        return blind_spots(self.space, gaps, failing, self.reference)

    @cached_property
    def axes(self) -> tuple[Axis, ...]:
        return integration_axes(self.space)

    @cached_property
    def ranges(self) -> Floats:
        """(2, inputs): the runs' span, plus the gaps that a design leaves at its ends."""
        unit_gap = min(_END_GAP / len(self.codes), 1.0)
        ends = np.empty((2, len(self.space)))
        for j, (item, column) in enumerate(zip(self.space, self.codes.T, strict=True)):
            seen = np.array([column.min(), column.max()])
            unit = np.clip(domain(item).to_unit(seen), 0, 1)
            reach = unit + np.array([-1, 1]) * unit_gap * max(unit[1] - unit[0], 0)
            tail = (
                _TAIL
                if isinstance(item, Uncertain) and np.isinf(item.distribution.support()).any()
                else 0
            )
            low, high = domain(item).from_unit(np.clip(reach, tail, 1 - tail))
            ends[:, j] = min(low, seen[0]), max(high, seen[1])
        return ends

    def outside(self, codes: Floats) -> Mask:
        """(points, inputs): beyond the fitted ranges, or at a label that no run had."""
        low, high = self.ranges
        slack = 1e-9 * (high - low)
        beyond = (codes < low - slack) | (codes > high + slack)
        for j, item in enumerate(self.space):
            if isinstance(item, Choice):
                beyond[:, j] = ~np.isin(codes[:, j], self.codes[:, j])
        return np.asarray(beyond)

    def guessed(self, codes: Floats) -> list[str]:
        """The outputs that have one of these points in a blind spot."""
        distinct = {id(spots): spots for spots in self.blind_spots.values() if spots}
        hit = {key for key, spots in distinct.items() if spots.holds(codes).any()}
        return [name for name, spots in self.blind_spots.items() if id(spots) in hit]

    def widened(self, name: str, codes: Floats, mean: Floats, deviation: Floats) -> Floats:
        """A prediction's deviations, which in a blind spot allow for a surprise."""
        response = self.responses[name]
        if not (spots := self.blind_spots[name]):
            return deviation
        surprise = SURPRISE / NORMAL_95 * response.deviation * (mean if response.log else 1)
        return np.where(spots.holds(codes)[:, None], np.hypot(deviation, surprise), deviation)

    def runs(self) -> pd.DataFrame:
        """Those of this level."""
        observed = {
            name: as_cells(r.layout.cells(r.observed)) if r.series else r.observed[:, 0]
            for name, r in self.responses.items()
        }
        inputs = to_frame(self.space, self.codes)
        return pd.concat([inputs, pd.DataFrame(observed, index=inputs.index)], axis=1)

    def values(self) -> dict[str, Floats]:
        """The outputs as they were fitted: (runs,) or (runs, steps)."""
        return {
            name: r.observed if r.series else r.observed[:, 0] for name, r in self.responses.items()
        }


def reference_sample(space: Space) -> Floats:
    with suppress(InputError):  # too thin to sample
        return feasible_sample(space, _REFERENCE_POINTS, np.random.default_rng(0))
    return np.empty((0, len(space)))


def crowds_by_output(
    space: Space, codes: Floats, values: Mapping[str, Floats], reference: Floats
) -> dict[str, Crowds | None]:
    return _by_output(values, lambda rows: find_crowds(space, codes[rows], reference))


def _by_output(values: Mapping[str, Floats], of_rows: Callable[[Mask], Found]) -> dict[str, Found]:
    """Most outputs have the same runs, and share the work."""
    shared: dict[bytes, Found] = {}
    found = {}
    for name, column in values.items():
        rows = np.asarray(np.isfinite(column.reshape(len(column), -1)).all(axis=1))
        if rows.tobytes() not in shared:
            shared[rows.tobytes()] = of_rows(rows)
        found[name] = shared[rows.tobytes()]
    return found
