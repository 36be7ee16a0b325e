"""Regression metamodels, as in Kleijnen (1994). Each input is coded from -1 to 1 over its range."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.least_squares import estimable, least_squares, replicate_means
from surrogate.analysis.simulated import runs_of
from surrogate.arrays import Floats
from surrogate.designs.factorial import at_levels
from surrogate.display import Displayed
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, listing, suggestion, warn
from surrogate.loop.front import Simulated
from surrogate.space.encoding import Points, as_frame, encode
from surrogate.space.inputs import Choice, unconditional
from surrogate.space.space import Space, idle, to_features
from surrogate.tables.sources import Table

_TERMS = ("main", "interactions", "quadratic")
_METHODS = ("ols", "wls", "gls")
_LEVEL = 0.05  # of the test that an effect is not 0
_NO_LABEL = -1


@dataclass(frozen=True, repr=False, eq=False)
class Regression(Displayed):
    """A fitted polynomial, with each input coded from -1 to 1 over its range.

    Attributes:
        output: the name of the output.
        effects: for each term its effect, standard error, 95% interval (low, high), p-value, and
            standardised coefficient `beta`. A main effect is half the change over the input's
            range.
        r2: the share of the output's variance that the fit explains.
        adjusted_r2: the same, allowing for the number of terms.
        press: the sum of squared leave-one-out errors.
        q2: the share of the variance that the fit predicts when each row is left out.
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
        """Evaluate the polynomial. A regression on ranks cannot predict.

        Args:
            frame: a table with a column for each input, or one point as a dict.

        Returns:
            The output's column, under the same index.
        """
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
        kind = " on ranks" if self._ranked else ""
        yield f"Regression of {self.output!r}{kind}: {scores}"
        yield self.effects
        yield from self._notes


def _coded(space: Space, codes: Floats) -> Floats:
    """Numbers from -1 to 1, and labels as positions. An idle input adds to no term."""
    plain = Space(*map(unconditional, space))
    low, high = to_features(plain, at_levels(plain, np.repeat([[0.0], [1.0]], len(space), axis=1)))
    labelled = np.array([isinstance(item, Choice) for item in space])
    numbers = 2 * (to_features(plain, codes) - low) / np.where(high > low, high - low, 1) - 1
    coded = np.where(labelled, codes, numbers)
    return np.where(idle(space, codes), np.where(labelled, _NO_LABEL, 0), coded)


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
        table: a study, or a DataFrame or a file, or a pair of them: inputs, then outputs.
        output: the column to fit. It may be left out if there is only one output.
        inputs: the columns that are inputs. By default, all the others but for bookkeeping.
        space: the inputs' kinds and ranges. By default, the study's, or inferred from the table.
        terms: "main", "interactions" (main effects and pairs), or "quadratic" (squares as well).
        method: "ols"; "wls", where the replicates' variances differ; or "gls", under common random
            numbers. The last two fit the mean at each point.
        ranks: fit the ranks of the output to those of the inputs, for monotone but curved effects.
        signs: the expected sign, 1 or -1, of any main effects. A contradiction gives a warning.

    Returns:
        The effects and their diagnostics. Printing it also shows what was left out of the table.

    Examples:
        >>> space = sg.Space(sg.Real("a", 0, 1), sg.Real("b", 0, 1))
        >>> table = sg.design(space, 9, "grid").eval("y = a + 2 * b")
        >>> sg.regression(table, "y").effects["effect"].round(2).to_dict()
        {'(mean)': 1.5, 'a': 0.5, 'b': 1.0}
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
        first, y, covariance = replicate_means(y, runs.codes, rows, method)
        coded = coded[first]
        rows = [rows[row] for row in first]
    columns = estimable(_columns(runs.space, coded, terms))
    summary = least_squares(pd.DataFrame(columns, index=rows), y, covariance)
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
        if sign * effects["beta"][name] < -1e-9 and not effects["p"][name] > _LEVEL
    ]
    if wrong:
        warn(
            f"The effect of {listing(wrong)} has the opposite sign to the one expected. Check the"
            " simulator."
        )
    return wrong
