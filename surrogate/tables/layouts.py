"""How an output's cells become the rows of one matrix, and rows become cells again."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError
from surrogate.tables.cells import LONGEST_SERIES, curve_of, on_axis

_LEAST_POINTS = 200  # of a common axis, which is also how finely it shows a curve's end
_SAME_STEP = 1e-9  # as a share of the axis's length


@dataclass(frozen=True)
class Layout:
    """`shape` is that of one value: () for a number. Only curves have an `axis`.

    Curves whose axes differ are *ragged*. Then `axis` is a common one, and `curves` holds each
    run's own axis and values as (2, steps), with no step for a run that has no curve.
    """

    shape: tuple[int, ...] = ()
    axis: Floats | None = None
    curves: tuple[Floats, ...] = ()

    @property
    def ends(self) -> Floats:
        """(runs, 2): where each ragged curve starts and ends."""
        return np.array([c[0, [0, -1]] if c.size else [np.nan] * 2 for c in self.curves])

    def cell(self, row: Floats) -> Any:
        if not self.shape:
            return float(row[0])
        return row.reshape(self.shape) if self.axis is None else on_axis(row, self.axis)

    def cells(self, rows: Floats) -> list[Any]:
        """The runs as they were given, from their rows of the matrix."""
        if not self.curves:
            return [self.cell(row) for row in rows]
        return [on_axis(values, axis) if len(axis) else np.nan for axis, values in self.curves]

    def take(self, rows: Any) -> "Layout":
        """That of some of the runs, on the same axis."""
        kept = np.arange(len(self.curves))[rows] if self.curves else ()
        return replace(self, curves=tuple(self.curves[row] for row in kept))

    def matching(self, matrix: Floats) -> "Layout":
        """Without the curves whose rows have been blanked."""
        pairs = zip(self.curves, matrix, strict=False)
        return replace(self, curves=tuple(c[:, :0] if np.isnan(r[0]) else c for c, r in pairs))


def stacked(name: str, cells: Sequence[Any], rows: Sequence[Any]) -> tuple[Floats, Layout]:
    """(runs, steps), with NaN for a run that has no whole array. `rows` names the runs.

    Fields are flattened. Ragged curves are interpolated, and keep their end values beyond their
    ends. Curves among plain series count by position, as those do.
    """
    given = {at: cell for at, cell in enumerate(cells) if np.ndim(cell)}
    curves = {at: curve for at, cell in given.items() if (curve := curve_of(cell))}
    plain = (cell for at, cell in given.items() if at not in curves)
    axis = None
    if curves and not any(np.isfinite(_numbers(name, cell)).all() for cell in plain):
        given = {at: values for at, (_, values) in curves.items()}
        axis = next(iter(curves.values()))[0]
        if not all(same_axis(axis, other) for other, _ in curves.values()):
            return _ragged(name, curves, len(cells))
    first = next(iter(given))
    shape = np.shape(given[first])
    matrix = np.full((len(cells), np.size(given[first])), np.nan)
    for at, cell in given.items():
        values = _numbers(name, cell)
        if values.shape != shape:
            raise InputError(_mismatch(name, values.shape, rows[at], shape, rows[first]))
        if np.isfinite(values).all():
            matrix[at] = values.ravel()
    return matrix, Layout(shape, axis)


def same_axis(one: Floats, other: Floats) -> bool:
    return len(one) == len(other) and bool(np.abs(one - other).max() <= _SAME_STEP * np.ptp(one))


def common_axis(axes: Sequence[Floats]) -> Floats:
    """The steps that the axes share or, if they share few, points from the first to the last.

    Half of those are even, and half lie where the solver itself took its steps.
    """
    longest = max(map(len, axes))
    pooled = np.sort(np.concatenate(axes))
    distinct = pooled[np.diff(pooled, prepend=-np.inf) > _SAME_STEP * np.ptp(pooled)]
    count = int(np.clip(2 * longest, _LEAST_POINTS, LONGEST_SERIES))
    if len(distinct) <= min(longest, LONGEST_SERIES):
        return np.asarray(distinct)
    shares = np.searchsorted(pooled, distinct) / len(pooled)
    shares = shares / shares[-1] + (distinct - distinct[0]) / np.ptp(distinct)
    axis = np.interp(np.linspace(0, 2, count), shares, distinct)
    axis[-1] = pooled[-1]
    return np.asarray(axis)


def resampled(curves: Sequence[Floats], axis: Floats) -> Floats:
    """(curves, steps), with NaN for a curve that has no step."""
    blank = np.full(len(axis), np.nan)
    return np.array([np.interp(axis, *curve) if curve.size else blank for curve in curves])


def _ragged(name: str, given: dict[int, tuple[Floats, Any]], runs: int) -> tuple[Floats, Layout]:
    curves = [np.empty((2, 0))] * runs
    for at, (axis, values) in given.items():
        if np.isfinite(curve := np.array([axis, _numbers(name, values)])).all():
            curves[at] = curve
    axis = common_axis([c[0] for c in curves if c.size] or [axis for axis, _ in given.values()])
    return resampled(curves, axis), Layout((len(axis),), axis, tuple(curves))


def _numbers(name: str, cell: Any) -> Floats:
    try:
        return np.asarray(cell, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"The series {name!r} holds something that is not a number.") from error


def _mismatch(
    name: str, shape: tuple[int, ...], row: Any, usual: tuple[int, ...], usual_row: Any
) -> str:
    if len(shape) == len(usual) == 1:
        return (
            f"The series {name!r} has {shape[0]} steps in row {row}, but {usual[0]} in row"
            f" {usual_row}. Give every run the same steps, or a pandas Series with its own"
            " increasing index."
        )
    return (
        f"The field {name!r} has the shape {shape} in row {row}, but {usual} in row {usual_row}."
        " Interpolate every run on to one grid."
    )
