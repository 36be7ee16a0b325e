"""Regression metamodels, as in Kleijnen (1994). Each input is coded from -1 to 1 over its range."""

import itertools
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.simulated import runs_of
from surrogate.arrays import Floats
from surrogate.designs.factorial import at_levels
from surrogate.display import Displayed
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, listing, suggestion, warn
from surrogate.loop.front import Simulated
from surrogate.space.encoding import Points, as_frame, encode
from surrogate.space.inputs import Choice
from surrogate.space.space import Space, to_features
from surrogate.tables.sources import Table

_TERMS = ("main", "interactions", "quadratic")
_METHODS = ("ols", "wls", "gls")


@dataclass(frozen=True, repr=False, eq=False)
class Regression(Displayed):
    """
    Attributes:
        effects: for each term its effect, standard error, 95% interval (low, high), p-value, and
            standardised coefficient `beta`. A main effect is half the change over the input's
            range.
        press: the sum of squared leave-one-out errors; `q2` is the share of variance that leaves.
        cooks_distance: for each row, how far the effects move when it is left out.
        wrong_signs: the inputs whose effect has another sign than was expected.
    """

    output: str
    effects: pd.DataFrame
    r2: float
    adjusted_r2: float
    press: float
    q2: float
    cooks_distance: "pd.Series[float]"
    wrong_signs: list[str]
    _space: Space
    _terms: str
    _ranked: bool
    _notes: tuple[str, ...]

    def predict(self, frame: Points) -> pd.DataFrame:
        if self._ranked:
            raise InputError("A regression on ranks orders the inputs, but cannot predict values.")
        frame = as_frame(frame)
        columns = _columns(
            self._space, _coded(self._space, encode(self._space, frame)), self._terms
        )
        values = (
            np.column_stack([columns[term] for term in self.effects.index])
            @ self.effects["effect"].to_numpy()
        )
        return pd.DataFrame({self.output: values}, index=frame.index)

    def _sections(self) -> Iterator[Any]:
        scores = f"R2 = {self.r2:.4f}, q2 = {self.q2:.4f}"
        yield f"Regression of {self.output!r}{' on ranks' * self._ranked}: {scores}"
        yield self.effects
        yield from self._notes


def _coded(space: Space, codes: Floats) -> Floats:
    low, high = to_features(space, at_levels(space, np.repeat([[0.0], [1.0]], len(space), axis=1)))
    labelled = np.array([isinstance(item, Choice) for item in space])
    return np.where(
        labelled,
        codes,
        2 * (to_features(space, codes) - low) / np.where(high > low, high - low, 1) - 1,
    )


def _columns(space: Space, coded: Floats, terms: str) -> dict[str, Floats]:
    groups: list[dict[str, Floats]] = []
    squares: dict[str, Floats] = {}
    for item, column in zip(space, coded.T, strict=True):
        if isinstance(item, Choice):
            # Each later label against the first, as departures from the mean.
            labels = enumerate(item.labels[1:], start=1)
            groups.append(
                {
                    f"{item.name}[{label}]": 1.0 * (column == k) - (column == 0)
                    for k, label in labels
                }
            )
        else:
            groups.append({item.name: column})
            squares |= {f"{item.name}^2": column**2} if item.levels != 2 else {}
    columns = {"(mean)": np.ones(len(coded))} | {
        name: column for group in groups for name, column in group.items()
    }
    for left, right in itertools.combinations(groups, 2) if terms != "main" else ():
        columns |= {f"{a}:{b}": left[a] * right[b] for a in left for b in right}
    return columns | squares if terms == "quadratic" else columns


def _covariance(
    y: Floats, points: Floats, rows: Sequence[Any], method: str
) -> tuple[list[int], Floats, Floats]:
    """Each point's first run, its mean, and the covariance of the means, from the replicates."""
    groups: dict[bytes, list[int]] = {}
    for row, point in enumerate(points + 0.0):
        groups.setdefault(point.tobytes(), []).append(row)
    members = list(groups.values())
    counts = {len(group) for group in groups.values()}
    for group in (group for group in members if np.ptp(y[group]) == 0):
        raise InputError(
            f"{method} needs replicates that differ at every point, and row {rows[group[0]]} has"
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


def regression(
    table: Simulated | Table | Sequence[Table],
    output: str | None = None,
    inputs: Names = None,
    space: Space | None = None,
    *,
    terms: str = "main",
    method: str = "ols",
    ranks: bool = False,
    signs: Mapping[str, int] | None = None,
) -> Regression:
    """Fit a polynomial to a study's runs or to a table.

    Args:
        terms: "main", "interactions" (main effects and pairs), or "quadratic" (squares as well).
        method: "ols"; "wls", where the replicates' variances differ; or "gls", under common random
            numbers. The last two fit the mean at each point.
        ranks: fit the ranks of the output to those of the inputs, for monotone but curved effects.
        signs: the expected sign, 1 or -1, of any main effects. A contradiction gives a warning.
    """
    from scipy.stats import rankdata

    for given, known in ((terms, _TERMS), (method, _METHODS)):
        if given not in known:
            raise InputError(f"A regression has no option {given!r}. {suggestion(given, known)}")
    runs = runs_of(table, output, inputs, space)
    (output, y), *others = runs.values.items()
    if others or y.ndim > 1 or np.ptp(y) == 0:
        raise InputError(
            "A regression takes one output, which is a single number and varies. "
            f"Choose one from: {listing(runs.values)}."
        )
    coded = _coded(runs.space, runs.codes)
    rows = runs.rows
    covariance = None
    if ranks:
        labelled = [isinstance(item, Choice) for item in runs.space]
        coded = np.where(labelled, coded, 2 * (rankdata(coded, axis=0) - 1) / (len(y) - 1) - 1)
        y = rankdata(y)
    if method != "ols":
        first, y, covariance = _covariance(y, runs.codes, rows, method)
        coded = coded[first]
        rows = [rows[row] for row in first]
    columns = _estimable(_columns(runs.space, coded, terms))
    summary = _least_squares(pd.DataFrame(columns, index=rows), y, covariance)
    wrong = _wrong_signs(summary["effects"], signs or {})
    return Regression(
        output,
        **summary,
        wrong_signs=wrong,
        _space=runs.space,
        _terms=terms,
        _ranked=ranks,
        _notes=runs.notes,
    )


def _estimable(columns: dict[str, Floats]) -> dict[str, Floats]:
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


def _least_squares(design: pd.DataFrame, y: Floats, covariance: Floats | None) -> dict[str, Any]:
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
        shifts = np.where(own - leverage > 1e-9 * own, applied / (own - leverage), np.nan)
        errors = fit.resid + shifts * np.einsum("ij,ij->i", pull, x)
        cook = shifts**2 * leverage / (x.shape[1] * (fit.scale if covariance is None else 1))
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


def _wrong_signs(effects: pd.DataFrame, signs: Mapping[str, int]) -> list[str]:
    for name, sign in signs.items():
        if name not in effects.index or sign not in (1, -1):
            raise InputError(
                f"signs gives {name!r} as {sign!r}. Each term takes 1 or -1."
                f" {suggestion(name, effects.index)}"
            )
    # An effect that cannot be told from 0 contradicts nothing.
    wrong = [
        name
        for name, sign in signs.items()
        if sign * effects["beta"][name] < -1e-9 and not effects["p"][name] > 0.05
    ]
    if wrong:
        warn(
            f"The effect of {listing(wrong)} has the opposite sign to the one expected. Check the"
            " simulator."
        )
    return wrong
