"""The runs as a calibration sees them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints, Mask
from surrogate.calibration.measurements import Measurements
from surrogate.calibration.prior import Prior
from surrogate.errors import InputError
from surrogate.loop.lifting import Lifting
from surrogate.loop.loop import LEAST_TO_FIT
from surrogate.runs.record import Run, point_key
from surrogate.runs.table import codes_of
from surrogate.runs.values import as_array

_LARGEST = 1e60  # the fourth power of a residual must not overflow


@dataclass(frozen=True)
class Evidence:
    """Runs that can be compared with the measurements, and the codes of those that cannot.

    Attributes:
        prior: the calibrated inputs.
        measurements: what they should explain.
        noisy: whether the simulator is stochastic.
        runs: those that can be compared.
        y: (runs, columns).
        pending: the runs that are still to end.
        failed: those that failed, or cannot be compared.
        taken: every run that must not be proposed again.
        unfit: why some finished runs cannot be compared, by run id.
        lifting: how runs of a cheaper level of fidelity came by their `y`, if there are any.
    """

    prior: Prior
    measurements: Measurements
    noisy: bool
    runs: list[Run]
    y: Floats
    pending: Floats
    failed: Floats
    taken: Floats
    unfit: dict[int, str]
    lifting: Lifting | None = None

    @cached_property
    def real(self) -> Mask:
        """The runs of the top level. The others' values are estimates of it."""
        if self.lifting is None:
            return np.ones(len(self.runs), dtype=bool)
        ids = np.array([run.id for run in self.lifting.runs])
        return np.isin([run.id for run in self.runs], ids[self.lifting.real])

    @cached_property
    def codes(self) -> Floats:
        return codes_of(self.prior.space, self.runs)

    @cached_property
    def points(self) -> Floats:
        return self.prior.points(self.codes)

    @cached_property
    def x(self) -> Floats:
        return self.prior.features(self.codes, self.prior.free)

    @cached_property
    def c(self) -> Floats:
        return self.condition_features(self.codes)

    @cached_property
    def _distances(self) -> Floats:
        """(runs, experiments): how far apart their conditions are."""
        return np.asarray(np.abs(self.c[:, None] - self.experiment_features).sum(axis=2))

    @cached_property
    def experiments(self) -> Ints:
        """Each run's nearest experiment."""
        return np.asarray(self._distances.argmin(axis=1))

    @cached_property
    def eligible(self) -> Mask:
        """The runs that the prior allows, and that were made under an experiment's conditions."""
        inside = np.array([run.inside for run in self.runs], dtype=bool)
        return np.asarray(
            inside & (self._distances.min(axis=1) == 0) & self.prior.allows(self.codes)
        )

    def condition_features(self, codes: Floats) -> Floats:
        return self.prior.features(codes, self.prior.held)

    @cached_property
    def experiment_features(self) -> Floats:
        return self.condition_features(self.prior.in_every_experiment(np.zeros(len(self.prior))))

    @cached_property
    def lone(self) -> list[str]:
        """The outputs that are one number, however often that was measured."""
        found = self.runs[0].outcome.outputs
        return [name for name in self.measurements.names if as_array(found[name]).size == 1]

    @cached_property
    def occasions(self) -> Ints:
        """For each measurement, a number that those of one outcome of the simulator share."""
        repeats = [out.places * (out.name in self.lone) for out in self.measurements.outputs]
        pairs = [self.measurements.experiments, np.concatenate(repeats)]
        return np.unique(pairs, axis=1, return_inverse=True)[1].ravel()

    @property
    def fittable(self) -> bool:
        levels = [self.prior.space[name].levels or np.inf for name in self.prior.names]
        possible = np.prod(levels, dtype=float) * len(self.prior.conditions)
        return bool(len(np.unique(self.codes, axis=0)) >= min(LEAST_TO_FIT, possible))

    @property
    def direct(self) -> bool:
        """Whether one run tells how well its inputs fit."""
        return not self.noisy and self._distances.shape[1] == 1 and not self._distances.any()


def gather(
    prior: Prior,
    measurements: Measurements,
    runs: Sequence[Run],
    gone: Sequence[Run],
    noisy: bool | None,
    lifting: Lifting | None = None,
) -> Evidence:
    """`gone` are the withdrawn runs, which are neither used nor made again.

    With `noisy` None, the simulator is stochastic if two runs of one point differ.
    """
    wanted = set(measurements.names)
    rows: dict[int, Floats] = {}
    unfit: dict[int, str] = {}
    for place, run in enumerate(runs):
        if lifting and not lifting.real[place] and run.outcome.outputs:
            rows[run.id] = np.concatenate([own[place] for own in lifting.values.values()])
            continue
        if run.outcome.status == "pending" or not wanted <= run.outcome.outputs.keys():
            continue
        try:
            row = measurements.read(run)
        except InputError as error:
            unfit[run.id] = str(error)
            continue
        if np.all(np.abs(row) < _LARGEST):
            rows[run.id] = row
        else:
            unfit[run.id] = "A measured value is undefined, has no logarithm, or has blown up."
    usable = [run for run in runs if run.id in rows]
    if noisy is None:
        last = {point_key(run.point): rows[run.id] for run in usable}
        noisy = any(np.any(rows[run.id] != last[point_key(run.point)]) for run in usable)
    inside = [run for run in runs if run.inside]
    failed = [r for r in inside if r.id in unfit or (r.outcome.failed and r.id not in rows)]
    older = [r for r in inside if r.status == "ok" and not wanted <= r.outcome.outputs.keys()]
    lacking = {run.id for run in older}
    return Evidence(
        prior,
        measurements,
        noisy,
        usable,
        np.array(list(rows.values())),
        codes_of(prior.space, [run for run in inside if run.outcome.status == "pending"]),
        codes_of(prior.space, failed),
        codes_of(prior.space, [*(run for run in inside if run.id not in lacking), *gone]),
        unfit,
        lifting,
    )


def readings_of(measurements: Measurements, runs: Sequence[Run]) -> dict[str, Floats]:
    """By output, (runs, columns), with NaN for a run that cannot be compared."""
    readings = {}
    for output in measurements.outputs:
        values = np.full((len(runs), len(output.columns)), np.nan)
        for row, run in zip(values, runs, strict=True):
            with suppress(InputError, KeyError):
                row[:] = output.compared(output.read(run.outcome.outputs[output.name]))
        readings[output.name] = np.where(np.abs(values) < _LARGEST, values, np.nan)
    return readings
