"""Emulating a field by as many of its principal components as held-out runs reward."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.emulator.reduction import Reduction
from surrogate.emulator.response import FieldScores, Fitting, Response, calibrated, fit_response
from surrogate.models.folds import fold_numbers
from surrogate.models.protocol import Fit
from surrogate.tables.cells import LONGEST_SERIES
from surrogate.tables.layouts import Layout

MOST_COMPONENTS = 64
_BATCH = 4  # components fitted at once. It is fixed, so that the cores cannot change the result
_PATIENCE = 8  # components in a row that may gain nothing
_LEAST_GAIN = 0.02  # as a share of the held-out square error
_NEGLIGIBLE = 0.1  # the variance that is left, as a share of that error
_EXACT = 1e-7  # an error that is not worth lessening, as a share of the variance
_MINOR = 0.01  # a component with less of the variance gets a quick fit, which keeps every run
_FOLDS = 10
_CHECKED_STEPS = 2 * LONGEST_SERIES


def fit_field(fitting: Fitting, observed: Floats, layout: Layout, log: bool) -> Response:
    """`observed` is (runs, steps), with NaN for the runs that lack it."""
    rows = np.flatnonzero(np.isfinite(observed).all(axis=1))
    reduction = Reduction(observed, rows, log)
    truth = reduction.coordinates
    if not truth.size:
        return _constant(fitting, reduction, layout)
    sizes = np.sqrt((truth**2).mean(axis=0))
    unseen = _through_other_runs(truth, fold_numbers(fitting.x[rows], _FOLDS, fitting.seed))

    def held_out(fits: list[Fit]) -> Floats:
        scores = np.column_stack([fit.held_out.mean for fit in fits])
        return unseen(scores * sizes[: len(fits)])

    fits = _rewarded(fitting, rows, truth / sizes, sizes**2, lambda f: truth - held_out(f))
    count = len(fits)
    components = tuple(calibrated(fit, truth[:, k] / sizes[k]) for k, fit in enumerate(fits))
    basis = reduction.expanded(np.eye(count, len(sizes)) * sizes)
    truncation = reduction.deviation(truth - unseen(truth[:, :count]))
    predicted = held_out(fits)

    steps = _checked_steps(basis)
    mean, deviation = np.full((2, len(observed), len(steps)), np.nan)
    mean[rows] = reduction.centre[steps] + reduction.expanded(predicted, steps)
    spreads = [c.scale * fit.held_out.deviation for c, fit in zip(components, fits, strict=True)]
    variance = np.transpose(spreads) ** 2 @ (basis[:, steps] / reduction.unit) ** 2
    deviation[rows] = np.hypot(reduction.unit * np.sqrt(variance), truncation[steps])
    outliers = rows[sorted({row for fit in fits for row in fit.outliers})]
    scores = _scores(reduction, truth - predicted, steps, fitting)
    parts = (reduction.centre, basis, components, truncation, observed, mean, deviation, outliers)
    return Response(layout, log, *parts, field_scores=scores)


def _rewarded(
    fitting: Fitting,
    rows: Ints,
    scores: Floats,
    variances: Floats,
    errors_of: Callable[[list[Fit]], Floats],
) -> list[Fit]:
    """The fewest leading components whose held-out error is about the least."""
    fits: list[Fit] = []
    errors: list[float] = []
    most = min(len(variances), MOST_COMPONENTS)
    while len(fits) < most:
        batch = slice(len(fits), min(len(fits) + _BATCH, most))
        minor = variances[batch] < _MINOR * variances.sum()
        for fit in fitting.fits(rows, scores[:, batch], minor.tolist()):
            fits.append(fit)
            errors.append(float((errors_of(fits) ** 2).sum(axis=1).mean()))
        earlier = min(errors[:-_PATIENCE], default=np.inf)
        if (
            min(errors) > (1 - _LEAST_GAIN) * earlier
            or variances[len(fits) :].sum() < _NEGLIGIBLE * errors[-1]
            or errors[-1] < _EXACT * variances.sum()
        ):
            break
    good = np.array(errors) <= (1 + _LEAST_GAIN) * min(errors)
    return fits[: int(good.argmax()) + 1]


def _through_other_runs(truth: Floats, folds: Ints) -> Callable[[Floats], Floats]:
    """Projects each run's leading coordinates on to what the runs of the other folds span.

    The components were found from all the runs, so they would flatter a held-out one.
    """
    spans = []
    for held in (folds == fold for fold in np.unique(folds)):
        others = truth[~held]
        if len(others) <= truth.shape[1]:
            centre = others.mean(axis=0)
            _, sizes, directions = np.linalg.svd(others - centre, full_matrices=False)
            spans.append((held, centre, directions[sizes > 1e-10 * sizes[0]]))

    def projected(leading: Floats) -> Floats:
        whole = np.pad(leading, [(0, 0), (0, truth.shape[1] - leading.shape[1])])
        for held, centre, directions in spans:
            whole[held] = centre + (whole[held] - centre) @ directions.T @ directions
        return whole

    return projected


def _checked_steps(basis: Floats) -> Ints:
    """Those whose held-out predictions are kept: all, or a sample of those that move."""
    if basis.shape[1] <= _CHECKED_STEPS:
        return np.arange(basis.shape[1])
    moving = np.flatnonzero(basis.any(axis=0))
    return np.sort(np.random.default_rng(0).permutation(moving)[:_CHECKED_STEPS])


def _scores(reduction: Reduction, errors: Floats, steps: Ints, fitting: Fitting) -> FieldScores:
    truth = reduction.coordinates
    weights = None if fitting.crowds is None else fitting.crowds.weights
    offsets = truth - np.average(truth, axis=0, weights=weights)
    square, variance = (np.average((a**2).sum(axis=1), weights=weights) for a in (errors, offsets))
    with np.errstate(invalid="ignore"):
        unexplained = (reduction.deviation(errors) / reduction.deviation(truth)) ** 2
    rmse = reduction.unit * np.sqrt(square / len(reduction.centre))
    return FieldScores(float(1 - square / variance), float(rmse), unexplained, steps)


def _constant(fitting: Fitting, reduction: Reduction, layout: Layout) -> Response:
    observed = reduction.observed
    zeros = np.zeros(observed.shape[1])
    return replace(
        fit_response(fitting.x, observed[:, 0], fitting.axes, fitting.model, 0, reduction.log),
        layout=layout,
        centre=reduction.centre,
        basis=np.zeros((0, len(zeros))),
        truncation_deviation=zeros,
        observed=observed,
        field_scores=FieldScores(1.0, 0.0, zeros, np.arange(1)),
    )
