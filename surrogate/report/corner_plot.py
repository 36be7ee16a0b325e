"""The posterior of a calibration, input by input and pair by pair."""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter
from scipy import ndimage

from surrogate.arrays import Floats
from surrogate.calibration.result import Calibration, answer_of
from surrogate.report.calibration_plots import name_levels
from surrogate.report.style import (
    ACCENT,
    MAIN,
    ready,
    scale_for,
    some_of,
    titled,
)
from surrogate.space.encoding import column_codes
from surrogate.space.inputs import Choice, Input

MOST_IN_A_CORNER = 8
_BINS = 40
_REGIONS = (0.95, 0.68)


def corner(found: Calibration, inputs: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """The posterior of each input and of each pair, with its 68% and 95% regions and the best run.

    Args:
        found: from `Study.calibrate`.
        inputs: up to eight. By default, the first eight.
        ax: the Matplotlib axes to fill with the grid. By default, new ones.

    Returns:
        The axes. Their `child_axes` are the panels, row by row.
    """
    space = answer_of(found).evidence.prior.space
    active = [str(name) for name in found.samples if found.samples[name].notna().any()]
    names = some_of(inputs, active, 1, MOST_IN_A_CORNER, "calibrated input")
    count = len(names)
    if ax is None:
        ax = ready(None)
        ax.figure.set(size_inches=(corner_side(count),) * 2)
    ax.set_axis_off()
    draws = [column_codes(space[name], found.samples[name]) for name in names]
    best = [column_codes(space[name], found.best[[name]])[0] for name in names]
    edges = [_edges(space[name], values) for name, values in zip(names, draws, strict=True)]
    for row, column in _lower_triangle(count):
        box = (column / count, 1 - (row + 1) / count, 0.92 / count, 0.92 / count)
        panel = ready(ax.inset_axes(box))
        if row == column:
            panel.hist(
                draws[row][np.isfinite(draws[row])], edges[row].tolist(), color=MAIN, alpha=0.6
            )
            panel.axvline(best[row], color=ACCENT, linewidth=1.2)
            panel.spines["left"].set_visible(False)
            panel.set_yticks([])
        else:
            _regions(
                panel,
                draws[column],
                draws[row],
                edges[column],
                edges[row],
                [space[names[k]] for k in (column, row)],
            )
            panel.plot(best[column], best[row], "+", color=ACCENT, markersize=7)
            _dress(panel, "y", space[names[row]], edges[row], shown=column == 0)
        _dress(panel, "x", space[names[column]], edges[column], shown=row == count - 1)
    return ax


def corner_side(inputs: int) -> float:
    """In inches."""
    return max(4.0, 1.2 + 1.15 * inputs)


def _lower_triangle(count: int) -> Iterator[tuple[int, int]]:
    return ((row, column) for row, column in product(range(count), repeat=2) if column <= row)


def _edges(item: Input, draws: Floats) -> Floats:
    if isinstance(item, Choice):
        return np.arange(item.levels + 1) - 0.5
    values = np.unique(draws[np.isfinite(draws)])
    if len(values) <= _BINS:
        half = np.diff(values).min() / 2 if len(values) > 1 else abs(values[0]) / 10 or 0.5
        return np.concatenate(
            [[values[0] - half], (values[1:] + values[:-1]) / 2, [values[-1] + half]]
        )
    spaced = np.geomspace if scale_for(values) == "log" else np.linspace
    return np.asarray(spaced(values[0], values[-1], _BINS + 1))


def _regions(
    panel: Axes, x: Floats, y: Floats, across: Floats, up: Floats, items: list[Input]
) -> None:
    both = np.isfinite(x) & np.isfinite(y)
    counts = np.histogram2d(x[both], y[both], [across, up])[0].T
    if min(counts.shape) < _BINS or any(item.levels for item in items) or not both.any():
        panel.pcolormesh(across, up, counts, cmap="Blues", vmin=0, rasterized=True)
        return
    density = ndimage.gaussian_filter(counts, 1.0)
    falling = np.sort(density, axis=None)[::-1]
    levels = falling[np.searchsorted(np.cumsum(falling), np.multiply(_REGIONS, falling.sum()))]
    middles = [(ends[1:] + ends[:-1]) / 2 for ends in (across, up)]
    for level in levels:
        panel.contourf(*middles, density, [level, 2 * falling[0]], colors=[MAIN], alpha=0.35)


def _dress(panel: Axes, side: str, item: Input, edges: Floats, shown: bool) -> None:
    axis = panel.xaxis if side == "x" else panel.yaxis
    logged = (
        len(edges) > _BINS
        and not np.allclose(np.diff(edges, 2), 0, atol=1e-6 * np.ptp(edges))
        and edges[0] > 0
        and not item.levels
    )
    panel.set(
        **{f"{side}scale": "log" if logged else "linear", f"{side}lim": (edges[0], edges[-1])}
    )
    if not logged:
        axis.set_major_locator(
            MaxNLocator(3, integer=bool(item.levels), min_n_ticks=1 if item.levels else 2)
        )
        panel.ticklabel_format(axis=side, useOffset=False)  # type: ignore[arg-type]
    name_levels(axis, item)
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(labelsize="x-small", labelrotation=45 if side == "x" else 0)
    if shown:
        axis.set_label_text(titled(item.name, item.unit, 16), fontsize="small")
    else:
        axis.set_major_formatter(NullFormatter())
