"""The way to fit one output: by its layout, and on a cheaper level of fidelity if that helps."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.autoregression import Below, fit_above
from surrogate.emulator.fields import fit_field
from surrogate.emulator.ragged import fit_ragged, held_out_values
from surrogate.emulator.response import Fitting, Response
from surrogate.emulator.stacking import FLATTERY
from surrogate.tables.cells import LONGEST_SERIES
from surrogate.tables.layouts import Layout

_LEAST_WEIGHT = 0.5  # a level that is more likely unrelated is left out, so that it does no harm


def fit_output(fitting: Fitting, values: Floats, layout: Layout, log: bool) -> Response:
    if layout.curves:
        return fit_ragged(fitting, values, layout, log)
    if len(layout.shape) > 1 or values[0].size > LONGEST_SERIES:
        return fit_field(fitting, values, layout, log)
    return replace(fitting.response(values, log), layout=layout)


def fit_on_levels(
    fitting: Fitting, values: Floats, layout: Layout, log: bool, cheaper: Sequence[Below]
) -> Response:
    """On top of the cheaper level that predicts best, unless the runs alone do clearly better."""
    stacked = [
        fit_above(fit_output, fitting, values, layout, below)
        for below in cheaper
        if _on_one_grid(layout, below.response.layout)
    ]
    stacked = [each for each in stacked if each.support and each.support.weight >= _LEAST_WEIGHT]
    alone = fit_output(fitting, values, layout, log)
    if not stacked:
        return alone
    best = min(stacked, key=_typical_error)
    return alone if _typical_error(alone) < FLATTERY * _typical_error(best) else best


def _on_one_grid(one: Layout, other: Layout) -> bool:
    """Runs that are added later may have stretched a ragged curve's axis."""
    return one.shape == other.shape and np.array_equal(one.axis, other.axis)  # type: ignore[arg-type]


def _typical_error(response: Response) -> float:
    """As `Fit.loss`, of each run's root mean square."""
    truth, mean, _ = held_out_values(response)
    errors = np.abs(truth - mean)
    errors = errors[np.isfinite(errors).any(axis=1)]
    unit = np.nanmax(errors) or 1.0
    return float(unit * np.mean(np.nanmean((errors / unit) ** 2, axis=1) ** 0.25) ** 2) + 1e-300
