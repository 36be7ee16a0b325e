"""Curves that begin or end at different places: their ends are emulated too.

A curve may be modelled where it stands on the common axis, either *held* at its end values or
*completed* from longer runs; or *stretched* so that every run spans 0 to 1. Standing suits events
at fixed times, and stretching a course that is run faster or slower. Held-out error decides.
"""

from dataclasses import replace

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.completion import completed
from surrogate.emulator.fields import fit_field
from surrogate.emulator.response import Fitting, Predicted, Response, Span
from surrogate.emulator.stretching import beyond, unstretched
from surrogate.tables.layouts import Layout, common_axis, resampled


def fit_ragged(fitting: Fitting, observed: Floats, layout: Layout, log: bool) -> Response:
    """Its own components are those of `observed`: curves that keep their values past their ends."""
    first, *others = representations(fitting, observed, layout, log)
    return min(first, *others, key=_held_out_error) if others else first


def representations(
    fitting: Fitting, observed: Floats, layout: Layout, log: bool
) -> list[Response]:
    """The curve held and, if its ends vary, completed and stretched."""
    ends = layout.ends
    start, end = (fitting.response(column, log=np.nanmin(column) > 0) for column in ends.T)
    held = replace(fit_field(fitting, observed, layout, log), span=Span(start, end))
    if not (held.components and (start.components or end.components)):
        return [held]

    def fitted(axis: Floats, stretched: bool) -> Response:
        values = redrawn(observed, layout, log, axis, stretched)
        curve = fit_field(fitting, values, Layout(axis.shape, axis), log)
        return replace(held, span=Span(start, end, curve, stretched))

    shares = common_axis([curve[0] for curve in _stretched(layout) if curve.size])
    return [held, fitted(axis_of(held), False), fitted(shares, True)]


def redrawn(observed: Floats, layout: Layout, log: bool, axis: Floats, stretched: bool) -> Floats:
    """The curves stretched on to this axis of shares, or else completed on the common one."""
    if stretched:
        return resampled(_stretched(layout), axis)
    ends = layout.ends
    inside = (ends[:, :1] <= axis) & (axis <= ends[:, 1:])
    return np.exp(completed(np.log(observed), inside)) if log else completed(observed, inside)


def _stretched(layout: Layout) -> list[Floats]:
    return [
        np.array([(curve[0] - first) / (last - first), curve[1]])
        for curve, (first, last) in zip(layout.curves, layout.ends, strict=True)
    ]


def predicted_mean(response: Response, x: Floats) -> Floats:
    """(points, steps) for any output. A ragged curve is NaN beyond its predicted ends."""
    if (span := response.span) is None:
        return response.mean(x)
    axis = axis_of(response)
    ends = (span.start.mean(x), span.end.mean(x))
    curve = span.curve or response
    values = curve.mean(x)
    if span.stretched:
        values = unstretched(values, axis_of(curve), axis, *ends)
    return np.where(beyond(axis, *ends), np.nan, values)


def predicted_spread(response: Response, x: Floats, calibrated: bool = True) -> Predicted:
    """The same with deviations."""
    spread = continued_spread(response, x, calibrated)
    if (span := response.span) is None:
        return spread
    outside = beyond(axis_of(response), span.start.mean(x), span.end.mean(x))
    return Predicted(*(np.where(outside, np.nan, part) for part in spread))


def continued_spread(response: Response, x: Floats, calibrated: bool = True) -> Predicted:
    """The same at every step, even beyond the ends."""
    span = response.span
    curve = (span and span.curve) or response
    if span is None or not span.stretched:
        return curve.spread(x, calibrated)
    spread, start, end = (part.spread(x, calibrated) for part in (curve, span.start, span.end))
    return _placed(spread, axis_of(curve), axis_of(response), start, end)


def held_out_values(response: Response) -> tuple[Floats, Floats, Floats]:
    """For any output, (runs, checked steps) on the modelled scale: truth, mean and deviation.

    The truth is NaN beyond a run's own ends. A curve that is predicted to end too soon counts as
    its model goes on.
    """
    if (span := response.span) is None or not response.components:
        return response.modelled, response.held_out, response.held_out_deviation
    axis = axis_of(response)
    curve = span.curve or response
    spread = _held_out(curve)
    if span.stretched:
        ends = (_in_units(_held_out(part), part.log) for part in (span.start, span.end))
        spread = _placed(spread, axis_of(curve), axis, *ends)
    outside = beyond(axis, span.start.observed, span.end.observed)
    return np.where(outside, np.nan, response.modelled), spread.mean, spread.deviation


def axis_of(response: Response) -> Floats:
    """That of a curve, or else the positions of its steps."""
    axis = response.layout.axis
    return np.arange(float(len(response.centre))) if axis is None else axis


def _held_out(response: Response) -> Predicted:
    mean = response.held_out
    deviation = response.held_out_deviation
    if not response.components:  # a constant keeps only one of its steps
        mean = np.tile(response.centre, (len(mean), 1))
        deviation = np.zeros_like(mean)
    return Predicted(mean, deviation, np.zeros_like(mean))


def _in_units(spread: Predicted, log: bool) -> Predicted:
    mean = np.exp(spread.mean) if log else spread.mean
    return Predicted(mean, spread.deviation * (mean if log else 1), spread.noise)


def _placed(
    spread: Predicted, shares: Floats, axis: Floats, start: Predicted, end: Predicted
) -> Predicted:
    """A stretched curve between its ends. Where it is steep, an unsure end makes it unsure."""

    def between(values: Floats, first: Floats, last: Floats) -> Floats:
        return unstretched(values, shares, axis, first, last)

    mean = between(spread.mean, start.mean, end.mean)

    def with_ends(own: Floats, early: Floats, late: Floats) -> Floats:
        deviation = between(own, start.mean, end.mean)
        for first, last in ((early, 0 * late), (0 * early, late)):
            moved = [
                between(spread.mean, start.mean + sign * first, end.mean + sign * last)
                for sign in (-1, 1)
            ]
            deviation = np.hypot(deviation, np.abs(moved - mean).max(axis=0))
        return deviation

    deviation = with_ends(spread.deviation, start.deviation, end.deviation)
    return Predicted(mean, deviation, with_ends(spread.noise, start.noise, end.noise))


def _held_out_error(response: Response) -> float:
    truth, mean, _ = held_out_values(response)
    return float(np.nanmean(((truth - mean) / response.deviation.max()) ** 2))
