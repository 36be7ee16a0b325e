"""Finding the few runs that contradict all the others, such as a solver that did not converge."""

import numpy as np

from surrogate.arrays import Ints
from surrogate.models.gp import MOST_FOR_TUNING, fit_one_form
from surrogate.models.hyperparameters import Form
from surrogate.models.observations import observe
from surrogate.models.protocol import Fit, Sample

_LEAST_RUNS = 20
_MOST_SHARE = 0.05
_SUSPICIOUS = 8.0  # times the median held-out error
_LEAST_ERROR = 0.1  # in deviations of the output: a smaller one does no harm
_LEAST_SCORE = 2.5  # in the run's own held-out deviations
_GAP = 4.0  # the least ratio of an outlier's error to the others'
_NONE = np.zeros(0, dtype=int)


def find_outliers(sample: Sample, fit: Fit) -> Ints:
    """Runs whose errors, once they are set aside, stand far above every other run's.

    A steep or heavy-tailed output has large errors of every size, with no such gap, and keeps all.
    """
    count = len(sample.y)
    errors = np.abs(fit.held_out.mean - sample.y)
    scores = errors / fit.held_out.deviation
    if not _LEAST_RUNS <= count <= MOST_FOR_TUNING or errors.max() < _LEAST_ERROR:
        return _NONE
    suspicious = (errors > _SUSPICIOUS * np.median(errors)) & (scores > _LEAST_SCORE)
    worst_first = np.flatnonzero(suspicious)[np.argsort(-errors[suspicious])]
    suspects = worst_first[: int(2 * _MOST_SHARE * count)]
    if not len(suspects):
        return _NONE
    others = np.setdiff1d(np.arange(count), suspects)
    runs, point_of_run = observe(sample.take(others))
    clean = fit_one_form(runs, sample.labelled, Form(matern=True, warped=True), sample.seed)
    usual = np.abs(clean.held_out.mean[point_of_run] - sample.y[others])
    spread = clean.model.spread(sample.x[suspects])
    misses = np.abs(spread.mean - sample.y[suspects])
    wild = (misses > _GAP * np.quantile(usual, 0.98)) & (misses > 2 * _GAP * spread.deviation)
    # The tip of a tail lies beyond the others, but just where they too point upwards or downwards.
    low, high = np.quantile(sample.y[others], [0.1, 0.9])
    wild &= ~np.where(sample.y[suspects] > spread.mean, spread.mean > high, spread.mean < low)
    if not wild.any() or wild.sum() > _MOST_SHARE * count:
        return _NONE
    rest = max(usual.max(), misses[~wild].max(initial=0))
    return np.sort(suspects[wild]) if misses[wild].min() > _GAP * rest else _NONE
