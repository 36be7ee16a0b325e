"""Kleijnen's (1994) tests of a model against real data from the same circumstances."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError

_LEVEL = 0.05  # of each test


def agreement(simulated: Any, real: Any) -> pd.DataFrame:
    """Test a model against real data from the same circumstances.

    Args:
        simulated: the model's values, at least 3.
        real: the measured value for each.

    Returns:
        The estimate, statistic, p-value and verdict at 5% (`agrees`) of three tests. "means": is
        the mean difference 0? "correlation": is it above 0, as a model of relative responses needs?
        "means and variances": are both equal, as one of absolute responses needs? The last
        regresses the differences on the sums (Kleijnen, Bettonvil and Van Groenendaal, 1998).

    Examples:
        >>> sg.agreement([11.1, 11.9, 13.2, 14.0], [1, 2, 3, 4])["agrees"].to_dict()
        {'means': False, 'correlation': True, 'means and variances': False}
    """
    from scipy import stats

    try:
        model, measured = np.array([simulated, real], dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(
            "simulated and real must be numbers, with one real value for each simulated one."
        ) from error
    if model.ndim != 1 or len(model) < 3 or not np.isfinite([model, measured]).all():
        raise InputError(
            "The tests need at least 3 pairs of finite numbers. Drop any pair that lacks a value."
        )
    differences = model - measured
    sums = np.column_stack([np.ones(len(model)), model + measured - np.mean(model + measured)])
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        means = stats.ttest_1samp(differences, 0)
        correlation = stats.pearsonr(model, measured, alternative="greater")
        fitted = sums @ np.linalg.lstsq(sums, differences)[0]
        joint = (fitted @ fitted / 2) / (((differences - fitted) ** 2).sum() / (len(model) - 2))
        t_value = correlation.statistic * np.sqrt((len(model) - 2) / (1 - correlation.statistic**2))
        rows = {
            "means": (differences.mean(), means.statistic, means.pvalue, not means.pvalue < _LEVEL),
            "correlation": (
                correlation.statistic,
                t_value,
                correlation.pvalue,
                bool(correlation.pvalue < _LEVEL),
            ),
            "means and variances": (
                model.var() / measured.var(),
                joint,
                p := stats.f.sf(joint, 2, len(model) - 2),
                not p < _LEVEL,
            ),
        }
    return pd.DataFrame.from_dict(
        rows, orient="index", columns=["estimate", "statistic", "p", "agrees"]
    ).rename_axis("test")
