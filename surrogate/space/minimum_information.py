"""The least informative copula that agrees with an expert's answers (Werner, 2021).

Its density is constant on each cell of the grid that the answers' quantiles draw.
"""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.errors import InputError, whole_number

MAX_ANSWERS = 40
_SLACK = 1e-9  # by which an answer may pass its bounds, as rounding makes it
_MOST_NEWTON_STEPS = 200

Answer = tuple[float, float, float]


def _share(name: str, value: object, ends: bool) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise InputError(f"{name} must be a number from 0 to 1, not {value!r}.")
    if not (0 <= float(value) <= 1 if ends else 0 < float(value) < 1):
        raise InputError(f"{name} must lie between 0 and 1, not {value!r}.")
    return float(value)


def _edges(cuts: Iterable[float]) -> Floats:
    return np.unique([0.0, 1.0, *cuts])


def _corner(across: Floats, up: Floats, u: float, v: float) -> Floats:
    return np.outer(across[:-1] >= u, up[:-1] >= v).ravel() * 1.0


def _conditions(across: Floats, up: Floats, answers: Sequence[Answer]) -> tuple[Floats, Floats]:
    """Linear conditions on the cells' masses: both uniform margins, and each answer."""
    rows = len(across) - 1
    columns = len(up) - 1
    margins = [np.kron(np.eye(rows), np.ones(columns)), np.kron(np.ones(rows), np.eye(columns))]
    corners = [_corner(across, up, u, v) for u, v, _ in answers]
    masses = [p * (1 - u) for u, _, p in answers]
    return np.vstack([*margins, *corners]), np.concatenate([np.diff(across), np.diff(up), masses])


def _least(cost: Floats, matrix: Floats, target: Floats) -> Floats:
    from scipy.optimize import linprog

    found = linprog(cost, A_eq=matrix, b_eq=target)
    if not found.success:
        raise InputError(
            f"These answers lie too close to their bounds to be solved: {found.message}"
        )
    return np.asarray(found.x)


def _bounds(answers: Sequence[Answer], u: float, v: float) -> tuple[float, float]:
    across = _edges([u, *(earlier for earlier, _, _ in answers)])
    up = _edges([v, *(earlier for _, earlier, _ in answers)])
    corner = _corner(across, up, u, v)
    conditions = _conditions(across, up, answers)
    low, high = (corner @ _least(sign * corner, *conditions) / (1 - u) for sign in (1, -1))
    return round(max(float(low), 0), 12) + 0.0, round(min(float(high), 1), 12) + 0.0


def _masses(across: Floats, up: Floats, answers: Sequence[Answer]) -> Floats:
    matrix, target = _conditions(across, up, answers)
    # An answer on its bound forces some cells to 0, which no finite multiplier could reach.
    possible = np.zeros(matrix.shape[1], dtype=bool)
    while (found := ~possible & (_least(-1.0 * ~possible, matrix, target) > _SLACK / 10)).any():
        possible |= found
    matrix = matrix[:, possible]
    mass = np.outer(np.diff(across), np.diff(up)).ravel()[possible]
    for _ in range(_MOST_NEWTON_STEPS):  # Newton's method on the dual of the relative entropy
        excess = matrix @ mass - target
        if np.abs(excess).max() < 1e-13:
            break
        step = matrix.T @ np.linalg.lstsq((matrix * mass) @ matrix.T, excess, rcond=1e-14)[0]
        mass = mass * np.exp(-step / max(1, np.abs(step).max()))
    whole = np.zeros(len(possible))
    whole[possible] = mass
    return whole.reshape(len(across) - 1, -1)


def _rank_correlation(mass: Floats) -> float:
    """Spearman's rho of a density that is flat within each cell."""
    mass = mass / mass.sum()
    across, up = (np.cumsum(margin) - margin / 2 for margin in (mass.sum(axis=1), mass.sum(axis=0)))
    return float(12 * across @ mass @ up - 3)


class MinimumInformationCopula:
    """The least informative dependence of two inputs that agrees with an expert's answers.

    U and V are the quantiles of the first and the second input.

    Args:
        answers: up to 40, each `(u, v, p)`, which says that P(V > v | U > u) = p. With none, U and
            V are independent.

    Attributes:
        answers: the answers, as a tuple.

    Examples:
        >>> copula = sg.MinimumInformationCopula([(0.5, 0.5, 0.7)])
        >>> round(copula.spearman(), 2)
        0.3
    """

    def __init__(self, answers: Iterable[Sequence[float]] = ()) -> None:
        accepted: list[Answer] = []
        for number, answer in enumerate(answers, start=1):
            if np.shape(answer) != (3,) or number > MAX_ANSWERS:
                raise InputError(
                    f"Give up to {MAX_ANSWERS} answers, each as (u, v, p), not {answer!r}."
                )
            u, v, p = (
                _share(f"{name} of answer {number}", value, name == "p")
                for name, value in zip("uvp", answer, strict=True)
            )
            low, high = _bounds(accepted, u, v)
            if not low - _SLACK <= p <= high + _SLACK:
                raise InputError(
                    f"Answer {number}, P(V > {v:g} | U > {u:g}) = {p:g}, is infeasible. After the "
                    f"answers before it, it must lie from {low:.6g} to {high:.6g}."
                )
            accepted.append((u, v, p))
        self.answers = tuple(accepted)
        self._edges = tuple(_edges(answer[side] for answer in accepted) for side in (0, 1))
        self._mass = _masses(self._edges[0], self._edges[1], accepted)

    def bounds(self, u: float, v: float) -> tuple[float, float]:
        """The answers to one more question that the answers so far allow.

        Args:
            u: the quantile that the first input is supposed to be above.
            v: the quantile of the second input that is asked about.

        Returns:
            The least and the greatest P(V > v | U > u).
        """
        return _bounds(self.answers, _share("u", u, False), _share("v", v, False))

    def sample(
        self, n: int, seed: int = 0, *, u: float | None = None, v: float | None = None
    ) -> Floats:
        """Draw from the copula.

        Args:
            n: how many draws.
            seed: the same seed gives the same result.
            u: a value at which to hold U, so that V is drawn on that condition.
            v: likewise for V. Give at most one of the two.

        Returns:
            Dependent uniforms, with a row for each draw and the columns U and V.
        """
        if u is not None and v is not None:
            raise InputError("Give u or v, not both: nothing would be left to draw.")
        unit = np.random.default_rng(seed).random((whole_number("n", n, 0), 2))
        for column, (name, given) in enumerate((("u", u), ("v", v))):
            if given is not None:
                unit[:, column] = _share(name, given, True)
        return self._coupled(unit, np.array([u is not None, v is not None]))

    def spearman(self, above: float = 0.0) -> float:
        """The rank correlation, overall or in the upper tail.

        Args:
            above: count only where both U and V are above this quantile.

        Returns:
            Spearman's rho. It is NaN for a tail that holds no probability.
        """
        above = _share("above", above, True)
        across, up = (np.clip((edges[1:] - above) / np.diff(edges), 0, 1) for edges in self._edges)
        mass = self._mass * np.outer(across, up)
        return _rank_correlation(mass) if mass.any() else np.nan

    def __repr__(self) -> str:
        return f"MinimumInformationCopula({list(self.answers)})"

    @property
    def _size(self) -> int:
        return 2

    def _coupled(self, unit: Floats, known: Mask) -> Floats:
        if known.all():
            return unit
        given, drawn = (1, 0) if known[1] else (0, 1)
        mass = self._mass.T if given else self._mass
        unit = unit.copy()
        cells = np.searchsorted(self._edges[given][1:-1], unit[:, given], side="right")
        for cell, row in enumerate(mass):
            totals = np.concatenate([[0], np.cumsum(row)]) / row.sum()
            unit[cells == cell, drawn] = np.interp(
                unit[cells == cell, drawn], totals, self._edges[drawn]
            )
        return unit

    def _log_density(self, unit: Floats) -> Floats:
        across, up = (np.searchsorted(e[1:-1], u) for e, u in zip(self._edges, unit.T, strict=True))
        areas = np.diff(self._edges[0])[across] * np.diff(self._edges[1])[up]
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self._mass[across, up] / areas))

    def _describe(self) -> dict[str, Any]:
        return {"answers": [list(answer) for answer in self.answers]}
