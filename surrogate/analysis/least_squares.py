"""Ordinary, weighted and generalised least squares, with their leave-one-out diagnostics."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.errors import InputError, listing, warn


def replicate_means(
    y: Floats, points: Floats, rows: Sequence[Any], method: str
) -> tuple[list[int], Floats, Floats]:
    """Each point's first run, its mean, and the covariance of the means, from the replicates."""
    groups: dict[bytes, list[int]] = {}
    for row, point in enumerate(points + 0.0):
        groups.setdefault(point.tobytes(), []).append(row)
    members = list(groups.values())
    counts = {len(group) for group in groups.values()}
    if constant := [rows[group[0]] for group in members if np.ptp(y[group]) == 0]:
        raise InputError(
            f"{method} needs replicates that differ at every point, and row {constant[0]} has"
            " none. Use 'ols'."
        )
    first = [group[0] for group in members]
    means = np.array([y[group].mean() for group in members])
    if method == "wls":
        return first, means, np.diag([y[group].var(ddof=1) / len(group) for group in members])
    if len(counts) > 1 or min(counts) <= len(members):
        raise InputError(
            f"gls needs the same number of replicates at each of the {len(members)} points, and"
            f" more than {len(members)}: run them with common_random_numbers=True. With fewer, use"
            " 'wls' or 'ols'."
        )
    covariance = np.cov(y[np.array(members)]) / min(counts)
    if np.linalg.cond(covariance) > 1e12:
        raise InputError(
            "The replicates move in perfect step, so their covariance has no inverse. Use 'ols'."
        )
    return first, means, covariance


def estimable(columns: dict[str, Floats]) -> dict[str, Floats]:
    kept: dict[str, Floats] = {}
    basis = np.empty((0, len(columns["(mean)"])))
    for name, column in columns.items():
        novel = column - (basis @ column) @ basis
        novel -= (basis @ novel) @ basis
        if np.linalg.norm(novel) > 1e-8 * np.linalg.norm(column):
            kept[name] = column
            basis = np.vstack([basis, novel / np.linalg.norm(novel)])
    if aliased := [name for name in columns if name not in kept]:
        warn(
            f"These runs cannot tell {listing(aliased)} from the terms before them, which now carry"
            " their effects too. Use fewer terms, or a design such as 'ccd'."
        )
    return kept


def least_squares(design: pd.DataFrame, y: Floats, covariance: Floats | None) -> dict[str, Any]:
    from statsmodels.regression.linear_model import GLS

    x = design.to_numpy()
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        model = GLS(y, x, sigma=covariance)
        # The replicates give the covariance itself, so no scale is left to estimate.
        fit = model.fit() if covariance is None else model.fit(cov_type="fixed scale", use_t=False)
        low, high = fit.conf_int().T
        numbers = {"effect": fit.params, "se": fit.bse, "low": low, "high": high, "p": fit.pvalues}
        effects = pd.DataFrame(
            numbers | {"beta": fit.params * x.std(axis=0) / y.std()}, index=design.columns
        )
        # Leaving a row out is the same as giving it a term of its own.
        own: Floats
        if covariance is None:
            weighted = x
            own = np.ones(len(y))
            applied = fit.resid
        else:
            precision = np.linalg.inv(covariance)
            weighted = precision @ x
            own = precision.diagonal()
            applied = precision @ fit.resid
        pull = weighted @ fit.normalized_cov_params
        leverage = np.einsum("ij,ij->i", pull, weighted)
        deleted = np.where(own - leverage > 1e-9 * own, applied / (own - leverage), np.nan)
        errors = fit.resid + deleted * np.einsum("ij,ij->i", pull, x)
        cook = deleted**2 * leverage / (x.shape[1] * (fit.scale if covariance is None else 1))
        whole = ((y - y.mean()) ** 2).sum()
        r2 = 1 - (fit.resid**2).sum() / whole
        press = (errors**2).sum()
    return {
        "effects": effects.rename_axis("term"),
        "r2": float(r2),
        "adjusted_r2": (
            float(1 - (1 - r2) * (len(y) - 1) / fit.df_resid) if fit.df_resid else np.nan
        ),
        "press": float(press),
        "q2": float(1 - press / whole),
        "cooks_distance": pd.Series(cook, index=design.index, name="cooks_distance"),
    }
