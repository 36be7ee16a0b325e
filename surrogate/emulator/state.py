"""Everything that an emulator knows. The public class is a thin shell around it."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from surrogate.arrays import Floats, Mask, first_of_each, unseen
from surrogate.designs.feasible import feasible_sample, sobol_points
from surrogate.emulator.axes import axes_of, integration_axes
from surrogate.emulator.blind_spots import SURPRISE, BlindSpots, blind_spots, find_gaps
from surrogate.emulator.crowding import find_crowds
from surrogate.emulator.failures import failure_region
from surrogate.emulator.fields import fit_field
from surrogate.emulator.ragged import fit_ragged
from surrogate.emulator.response import NORMAL_95, Fitting, Response
from surrogate.errors import InputError, suggestion
from surrogate.models.compute import across_cores, one_blas_thread
from surrogate.models.limits import check_outputs
from surrogate.models.protocol import Axis, Crowds
from surrogate.models.registry import CORE_MODELS, fitter
from surrogate.progress import progress
from surrogate.space.inputs import Choice, Uncertain, domain
from surrogate.space.space import Space, feasible, from_unit, to_features
from surrogate.tables.cells import LONGEST_SERIES
from surrogate.tables.layouts import Layout

MAX_INPUTS = 1000
_REFERENCE_POINTS = 2048
_SHARE_POINTS = 8192
_END_GAP = 8  # in mean steps between runs: random runs seldom leave a wider one at an end
_TAIL = 1e-5  # the chance beyond which an unbounded input counts as outside

Found = TypeVar("Found")


@dataclass(frozen=True)
class State:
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

    @cached_property
    def reference(self) -> Floats:
        """A sample of the feasible region. It is empty where that region is not known."""
        region_known = self.feasible_share == 1 or self.space.constraints
        return _reference(self.space) if region_known else self.codes[:0]

    @cached_property
    def blind_spots(self) -> dict[str, BlindSpots]:
        """For each output, where no run has given it a value."""
        return _by_output(self.values(), self._blind_spots)

    @cached_property
    def crowds(self) -> dict[str, Crowds | None]:
        """For each output, those among the runs that have it."""
        return _crowds(self.space, self.codes, self.values(), self.reference)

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

    def values(self) -> dict[str, Floats]:
        """The outputs as they were fitted: (runs,) or (runs, steps)."""
        return {
            name: r.observed if r.series else r.observed[:, 0] for name, r in self.responses.items()
        }

    def on_log_scale(self, names: Collection[str]) -> "State":
        """The same, with these outputs fitted again as logarithms."""
        _check_logs(self.values(), names)
        values = {name: self.values()[name] for name in names if not self.responses[name].log}
        layouts = {name: self.responses[name].layout for name in values}
        refitted = fit_state(
            self.space, self.codes, values, self.model, self.seed, list(values), layouts
        )
        return replace(self, responses=self.responses | refitted.responses)


def _reference(space: Space) -> Floats:
    with suppress(InputError):  # too thin to sample
        return feasible_sample(space, _REFERENCE_POINTS, np.random.default_rng(0))
    return np.empty((0, len(space)))


def _crowds(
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


def _check_logs(values: Mapping[str, Floats], names: Collection[str]) -> None:
    for name in names:
        if name not in values:
            raise InputError(
                f"log_outputs names {name!r}, which is no output. {suggestion(name, values)}"
            )
        if np.any(values[name] <= 0):
            raise InputError(
                f"Output {name!r} goes down to {np.nanmin(values[name]):g}, so it has no "
                "logarithm. Take it out of log_outputs."
            )


def fit_state(
    space: Space,
    codes: Floats,
    values: Mapping[str, Floats],
    model: Any,
    seed: int,
    log_outputs: Collection[str] = (),
    layouts: Mapping[str, Layout] | None = None,
) -> State:
    """Each output's values are (runs,) or (runs, steps), with NaN where a run lacks it."""
    fitter(model)
    check_outputs(len(values), model)
    _check_logs(values, log_outputs)
    if len(space) > MAX_INPUTS:
        raise InputError(
            f"{len(space):,} inputs are more than the limit of {MAX_INPUTS:,}. Screen them first."
        )
    for name, column in values.items():
        points = len(
            np.unique(codes[np.isfinite(column.reshape(len(column), -1)).all(axis=1)], axis=0)
        )
        if points < 2:
            raise InputError(
                f"Output {name!r} has values at {points} distinct point(s). A fit needs at least 2."
            )
    x = to_features(space, codes)
    axes = axes_of(space)
    crowds = _crowds(space, codes, values, _reference(space))
    with progress("Fitting", len(values)) as advance, one_blas_thread():

        def fitted(name: str) -> Response:
            fitting = Fitting(x, axes, model, seed, crowds[name])
            layout = (layouts or {}).get(name, Layout(values[name].shape[1:]))
            response = _fit_output(fitting, values[name], layout, name in log_outputs)
            advance(1)
            return response

        responses = (
            across_cores(fitted, list(values)) if model in CORE_MODELS else map(fitted, values)
        )
        by_name = dict(zip(values, responses, strict=True))
    return State(space, codes, by_name, model, seed, _feasible_share(space))


def _fit_output(fitting: Fitting, values: Floats, layout: Layout, log: bool) -> Response:
    if layout.curves:
        return fit_ragged(fitting, values, layout, log)
    if len(layout.shape) > 1 or values[0].size > LONGEST_SERIES:
        return fit_field(fitting, values, layout, log)
    return replace(fitting.response(values, log), layout=layout)


def _feasible_share(space: Space) -> float:
    if not space.constraints:
        return 1.0
    unit = sobol_points(_SHARE_POINTS, len(space), np.random.default_rng(0))
    return float(feasible(space, from_unit(space, unit)).mean())
