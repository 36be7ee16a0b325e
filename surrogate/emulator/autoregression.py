"""Emulating an output on top of its emulator at a cheaper level of fidelity.

Along each component of the cheap emulator the output is rho times that, plus a difference. What
lies across them is fitted as any output is, so the components stay orthogonal.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.emulator.ragged import redrawn
from surrogate.emulator.response import (
    FieldScores,
    Fitting,
    Response,
    Span,
    Support,
    assembled,
    snapped,
)
from surrogate.emulator.stacking import Stacking
from surrogate.models.protocol import Fit
from surrogate.tables.layouts import Layout

FitOutput = Callable[[Fitting, Floats, Layout, bool], Response]

_MINOR = 0.01  # a component with less of the variance gets a quick fit
_NEGLIGIBLE = 1e-4  # of a step's variance


@dataclass(frozen=True)
class Below:
    """A cheaper level's emulator of one output, and the features of that level's runs."""

    level: int
    response: Response
    x: Floats

    def held_out_shifts(self, x: Floats) -> Floats:
        """(points, components): how each moves without its own run there, if it has one.

        New points have no such run, so held-out ones must not gain from it.
        """
        response = self.response
        rows = np.flatnonzero(np.isfinite(response.held_out).all(axis=1))
        row_at = {point.tobytes(): row for point, row in zip(self.x[rows], rows, strict=True)}
        twins = np.array([row_at.get(point.tobytes(), -1) for point in snapped(x)])
        steps = response.checked
        held_out = response.held_out[twins[twins >= 0]] - response.centre[steps]
        shifts = np.zeros((len(x), len(response.components)))
        if len(held_out):
            means = [part.model.mean(x[twins >= 0]) for part in response.components]
            scores = np.linalg.lstsq(response.basis[:, steps].T, held_out.T)[0]
            shifts[twins >= 0] = (scores - means).T
        return shifts


def fit_above(
    fit_output: FitOutput, fitting: Fitting, values: Floats, layout: Layout, below: Below
) -> Response:
    """`fit_output` fits what the cheap level has no bearing on."""
    cheap = below.response
    whole = _above(fit_output, fitting, values, layout, below)
    if (span := cheap.span) is None:
        return whole

    def part(values: Floats, of: Response) -> Response:
        if of.log and np.nanmin(values) <= 0:
            return fit_output(fitting, values, of.layout, False)
        return _above(fit_output, fitting, values, of.layout, replace(below, response=of))

    start, end = map(part, layout.ends.T, (span.start, span.end))
    curve = span.curve
    if curve is not None and curve.layout.axis is not None:
        curve = part(redrawn(values, layout, cheap.log, curve.layout.axis, span.stretched), curve)
    return replace(whole, span=Span(start, end, curve, span.stretched))


def _above(
    fit_output: FitOutput, fitting: Fitting, values: Floats, layout: Layout, below: Below
) -> Response:
    cheap = below.response
    observed = values.reshape(len(values), -1)
    rows = np.flatnonzero(np.isfinite(observed).all(axis=1))
    modelled = np.log(observed[rows]) if cheap.log else observed[rows]
    centre = modelled.mean(axis=0)
    if not (cheap.components and np.ptp(modelled, axis=0).any()):
        return fit_output(fitting, values, layout, cheap.log)
    unit = np.abs(cheap.basis).max()  # squares of the user's units may overflow
    lengths = ((cheap.basis / unit) ** 2).sum(axis=1)
    scores = (modelled - centre) / unit @ (cheap.basis / unit).T / lengths
    sizes = scores.std(axis=0)
    shares = sizes**2 * lengths / ((modelled - centre) / unit).var(axis=0).sum()
    shifts = below.held_out_shifts(fitting.x[rows])
    kept = np.flatnonzero(shares > 1e-18)
    stacks = [
        Stacking(
            fitting,
            rows,
            scores[:, k],
            cheap.components[k],
            below.x,
            shifts[:, k],
            shares[k] < _MINOR,
        )
        for k in kept
    ]
    weight = float(shares[kept] @ [stack.weight for stack in stacks])
    fits = [stack.fit for stack in stacks]
    basis = sizes[kept, None] * cheap.basis[kept]
    standard = scores[:, kept] / sizes[kept]
    across = np.full(observed.shape, np.nan)
    across[rows] = modelled - centre - standard @ basis
    left = np.sqrt(np.mean((across[rows] / unit) ** 2, axis=0))
    if np.all(left**2 <= _NEGLIGIBLE * (modelled / unit).var(axis=0) + 1e-14):
        left = unit * left * bool(layout.shape)
        across[rows] = 0
    else:
        left = np.zeros(len(centre))
    rest = fit_output(fitting, across, replace(layout, curves=()), False)
    if rest.field_scores is not None and not rest.components:
        rest = _on_steps(rest, cheap.checked)
    steps = rest.checked
    along = assembled(
        observed[:, steps], rows, centre[steps], basis[:, steps], standard, fits, left[steps]
    )
    return Response(
        layout,
        cheap.log,
        centre + rest.centre,
        np.vstack([basis, rest.basis]),
        along.components + rest.components,
        np.hypot(left, rest.truncation_deviation),
        observed,
        along.held_out + rest.held_out,
        np.hypot(along.held_out_deviation, rest.held_out_deviation),
        np.union1d(along.outliers, rest.outliers),
        rest.field_scores and _field_scores(modelled, standard, basis, fits, left, rest),
        support=Support(below.level, weight),
    )


def _on_steps(constant: Response, steps: Ints | slice) -> Response:
    """A field that is 0 throughout, as held out at these steps."""
    held_out = constant.observed[:, steps]
    scores = FieldScores(1.0, 0.0, constant.centre, np.arange(len(constant.centre))[steps])
    return replace(constant, held_out=held_out, held_out_deviation=held_out, field_scores=scores)


def _field_scores(
    modelled: Floats, standard: Floats, basis: Floats, fits: list[Fit], left: Floats, rest: Response
) -> FieldScores:
    """The errors along the cheap components and across them add up."""
    assert rest.field_scores is not None
    unit = np.abs(modelled - modelled.mean(axis=0)).max()
    errors = standard - np.transpose([fit.held_out.mean for fit in fits]).reshape(standard.shape)
    squares = np.mean((errors @ basis / unit) ** 2, axis=0) + (left / unit) ** 2
    squares += np.nan_to_num(rest.field_scores.unexplained) * np.nanvar(
        rest.observed / unit, axis=0
    )
    variances = (modelled / unit).var(axis=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        unexplained = np.where(variances > 0, squares / variances, np.nan)
    q2 = 1 - squares.sum() / variances.sum()
    return FieldScores(q2, unit * np.sqrt(squares.mean()), unexplained, rest.field_scores.steps)
