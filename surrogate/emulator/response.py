"""One output: centre + sum of components times their basis rows. A constant has no component."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.models.compute import across_cores
from surrogate.models.protocol import Axis, Crowds, Fit, Model, Sample
from surrogate.models.registry import CORE_MODELS, fitter
from surrogate.tables.layouts import Layout

MOST_COMPONENTS = 16
_UNEXPLAINED_SHARE = 1e-4
_CHOOSING_RUNS = 12
_LEAST_FOR_A_QUANTILE = 5
_LEAST_SCALE = 0.3  # a few lucky errors must not shrink the deviations without limit
NORMAL_95 = 1.959964


@dataclass(frozen=True)
class Component:
    """`scale` multiplies the model's deviations, so that they match its held-out errors."""

    model: Model
    scale: float


class Predicted(NamedTuple):
    """Each is (points, steps), in the user's units."""

    mean: Floats
    deviation: Floats  # of a new run from the mean
    noise: Floats  # the part of that which replicates would show


@dataclass(frozen=True)
class Span:
    """Where a ragged curve starts and ends, and any better model of the `curve` between.

    That one's axis is the common axis or, if it is `stretched`, the share of the way to the end.
    """

    start: "Response"
    end: "Response"
    curve: "Response | None" = None
    stretched: bool = False


@dataclass(frozen=True)
class FieldScores:
    """Held-out scores over all of a field. Held-out predictions are kept only at some `steps`."""

    q2: float
    rmse: float
    unexplained: Floats  # (steps,): the share of each one's variance
    steps: Ints


@dataclass(frozen=True)
class Support:
    """The cheaper level that an output builds on, and how much that counts, from 0 to 1.

    That is the share of its variance that lies along components that the levels have in common.
    """

    level: int
    weight: float


@dataclass(frozen=True)
class Response:
    """Arrays have a column for each step; a plain number is one step.

    `observed` is in the user's units, with NaN for runs that lack this output. All else is on the
    modelled scale, which is the logarithm's if `log`.
    """

    layout: Layout
    log: bool
    centre: Floats
    basis: Floats  # (components, steps), with orthogonal rows
    components: tuple[Component, ...]
    truncation_deviation: Floats  # the deviation that the components leave out
    observed: Floats
    held_out: Floats
    held_out_deviation: Floats
    outliers: Ints
    field_scores: FieldScores | None = None
    span: Span | None = None
    support: Support | None = None

    @property
    def series(self) -> bool:
        """Whether it is an array of any kind."""
        return bool(self.layout.shape)

    @property
    def modelled(self) -> Floats:
        """The observed values at the steps that `held_out` has."""
        values = self.observed[:, self.checked]
        return np.log(values) if self.log else values

    @property
    def checked(self) -> Ints | slice:
        return slice(None) if self.field_scores is None else self.field_scores.steps

    @property
    def deviation(self) -> Floats:
        """(steps,): the standard deviation over the runs."""
        return np.asarray(np.hypot.reduce([self.truncation_deviation, *self.basis]))

    def mean(self, x: Floats) -> Floats:
        scores = np.empty((len(self.components), len(x)))
        for k, component in enumerate(self.components):
            scores[k] = component.model.mean(x)
        values: Floats = scores.T.dot(self.basis) + self.centre  # dot is quicker than @
        return np.exp(values) if self.log else values

    def spread(self, x: Floats, calibrated: bool = True) -> Predicted:
        scores, variances, noises = np.empty((3, len(x), len(self.components)))
        for k, component in enumerate(self.components):
            spread = component.model.spread(x)
            scores[:, k] = spread.mean
            variances[:, k] = spread.variance
            noises[:, k] = spread.noise_variance
        scales = np.array([part.scale if calibrated else 1.0 for part in self.components])
        unit = np.abs(self.basis).max(initial=0) or 1.0  # squares of the user's units may overflow
        squares = (scales[:, None] * self.basis / unit) ** 2
        mean = scores.dot(self.basis) + self.centre
        variance = variances.dot(squares) + (self.truncation_deviation / unit) ** 2
        noise = noises.dot(squares)
        size = unit * np.exp(mean) if self.log else unit
        return Predicted(
            np.exp(mean) if self.log else mean,
            size * np.sqrt(variance + noise),
            size * np.sqrt(noise),
        )


def snapped(values: Floats) -> Floats:
    """Rounded far below any nugget, so that a change of units cannot steer a fit."""
    return np.asarray(np.rint(values * 2.0**32) / 2.0**32)


def calibration(scores: Floats) -> float:
    """The factor that puts 95% of these standardised errors inside 1.96 deviations."""
    scores = np.abs(scores[np.isfinite(scores)])
    if len(scores) < _LEAST_FOR_A_QUANTILE:
        return max(float(scores.max(initial=0)) / NORMAL_95, 1.0)
    tail = np.quantile(scores, 0.95, method="weibull") / NORMAL_95
    return max(float(tail), _LEAST_SCALE)


def calibrated(fit: Fit, y: Floats) -> Component:
    scores = (fit.held_out.mean - y) / (fit.held_out.deviation + 1e-300)
    # The same errors chose the model, which flatters it a little when they are few.
    caution = 1 + _CHOOSING_RUNS / max(len(y), _CHOOSING_RUNS)
    return Component(fit.model, caution * calibration(np.delete(scores, list(fit.outliers))))


def principal_components(values: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """The centre, the basis, standardised scores (runs, components), and the deviation left out."""
    centre = values[0] + (values - values[0]).mean(axis=0)
    offsets = values - centre
    offsets[:, np.ptp(values, axis=0) <= 4 * np.finfo(float).eps * np.abs(centre)] = 0
    unit = np.abs(offsets).max()
    if unit == 0:
        return centre, np.zeros((0, len(centre))), np.zeros((len(values), 0)), np.zeros(len(centre))
    offsets = offsets / unit
    left, sizes, right = np.linalg.svd(offsets, full_matrices=False)
    signs = np.sign(right[np.arange(len(right)), np.abs(right).argmax(axis=1)])
    scores = left * signs * len(values) ** 0.5
    basis = right * (signs * sizes)[:, None] / len(values) ** 0.5
    basis[:, ~offsets.any(axis=0)] = 0
    variances = (basis**2).sum(axis=0)
    missed = np.maximum(variances - np.cumsum(basis**2, axis=0), 0)
    enough = (missed <= _UNEXPLAINED_SHARE * variances + 1e-14).all(axis=1)
    count = min(int(enough.argmax()) + 1, MOST_COMPONENTS)
    truncation_deviation = np.sqrt((basis[count:] ** 2).sum(axis=0))
    return centre, unit * basis[:count], scores[:, :count], unit * truncation_deviation


@dataclass(frozen=True)
class Fitting:
    """What the fits of one output share. `crowds` is of the runs that have it."""

    x: Floats
    axes: tuple[Axis, ...]
    model: Any
    seed: int
    crowds: Crowds | None = None

    def fits(self, rows: Ints, scores: Floats, quick: Sequence[bool]) -> list[Fit]:
        """One for each column of `scores`. The `quick` ones are fitted as in a search."""
        x = snapped(self.x[rows])
        fitters = {kind: fitter(self.model, kind) for kind in set(quick)}

        def fitted(k: int) -> Fit:
            sample = Sample(x, snapped(scores[:, k]), self.axes, self.seed, self.crowds)
            return fitters[quick[k]](sample)

        columns = list(range(len(quick)))
        shared = self.model in CORE_MODELS
        return across_cores(fitted, columns) if shared else list(map(fitted, columns))

    def response(self, values: Floats, log: bool) -> Response:
        return fit_response(
            self.x, values, self.axes, self.model, self.seed, bool(log), crowds=self.crowds
        )


def fit_response(
    x: Floats,
    values: Floats,
    axes: tuple[Axis, ...],
    model: Any,
    seed: int,
    log: bool = False,
    searching: bool = False,
    crowds: Crowds | None = None,
) -> Response:
    """`values` is (runs,) or, for a series, (runs, steps). `crowds` is of the runs that have it."""
    observed = values.reshape(len(values), -1)
    rows = np.flatnonzero(np.isfinite(observed).all(axis=1))
    modelled = np.log(observed[rows]) if log else observed[rows]
    centre, basis, scores, truncation_deviation = principal_components(modelled)
    fits = Fitting(x, axes, model, seed, crowds).fits(rows, scores, [searching] * len(basis))
    response = assembled(observed, rows, centre, basis, scores, fits, truncation_deviation)
    return replace(response, layout=Layout(values.shape[1:]), log=log)


def assembled(
    observed: Floats,
    rows: Ints,
    centre: Floats,
    basis: Floats,
    scores: Floats,
    fits: Sequence[Fit],
    truncation_deviation: Floats,
) -> Response:
    """A series, from the `fits` to the `scores` of these `rows`."""
    components = tuple(calibrated(fit, snapped(y)) for fit, y in zip(fits, scores.T, strict=True))
    held_out = np.full(observed.shape, np.nan)
    deviation = np.full(observed.shape, np.nan)
    held_out[rows] = centre
    deviation[rows] = truncation_deviation
    for fit, component, row in zip(fits, components, basis, strict=True):
        held_out[rows] += fit.held_out.mean[:, None] * row
        deviation[rows] = np.hypot(
            deviation[rows], component.scale * fit.held_out.deviation[:, None] * row
        )
    outliers = rows[sorted({row for fit in fits for row in fit.outliers})]
    return Response(
        Layout(centre.shape),
        False,
        centre,
        basis,
        components,
        truncation_deviation,
        observed,
        held_out,
        deviation,
        outliers,
    )
