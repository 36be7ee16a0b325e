"""Plots of curves and fields."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from surrogate.analysis.indices import Indices, array_layouts
from surrogate.analysis.sobol import require_emulator
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.response import NORMAL_95
from surrogate.errors import InputError
from surrogate.report.figures import Image, drawn
from surrogate.report.style import FAINT, few_ticks, label, legend, one_of, ready, scale_for, titled
from surrogate.space.encoding import Points
from surrogate.tables.layouts import Layout

_MOST_RUNS = 60
_MOST_LINES = 6
_MOST_MAPS = 2  # of one field, in a report


def axis_label(layout: Layout) -> str:
    return "Step" if layout.axis is None else "Axis"


def curves(
    emulator: Emulator,
    output: str | None = None,
    ax: Axes | None = None,
    points: "Points | None" = None,
) -> Axes:
    """The runs' curves, each on its own axis, and any predictions with their 95% bands.

    Args:
        emulator: from `study.fit()`, `sg.fit` or `sg.load`.
        output: which curve or series. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.
        points: where to predict: one point, or a table of them.

    Returns:
        The axes.
    """
    ax = ready(ax)
    responses = state_of(require_emulator(emulator)).responses
    known = [name for name, response in responses.items() if len(response.layout.shape) == 1]
    name = one_of(output, known, "curve")
    response = responses[name]
    axis = emulator.axis(name)
    given = response.layout.curves or [(axis, row) for row in response.observed]
    runs = [run for run in given if np.isfinite(run[1]).any()]
    for at, (steps, values) in enumerate(runs[:: len(runs) // _MOST_RUNS + 1]):
        ax.plot(steps, values, color=FAINT, lw=0.8, label=None if at else "simulated")
    if points is not None:
        means, deviations = (table[name] for table in emulator.predict(points, return_std=True))
        for at, (mean, deviation) in enumerate(zip(means, deviations, strict=True)):
            half = NORMAL_95 * deviation
            ax.fill_between(axis, mean - half, mean + half, color=f"C{at}", alpha=0.25, lw=0)
            ax.plot(axis, mean, color=f"C{at}", label=None if at else "predicted")
    ax.set(
        xlabel=axis_label(response.layout), ylabel=titled(name, state_of(emulator).units.get(name))
    )
    ax.set(xscale=scale_for(axis), yscale=scale_for(response.observed))
    legend(ax)
    return few_ticks(ax)


def index_map(
    indices: Indices, output: str | None = None, ax: Axes | None = None, input: str | None = None
) -> Axes:
    """Total indices along a curve's axis, or over a field of two dimensions.

    Args:
        indices: from `sg.sobol` or `Study.refine`.
        output: which curve or field. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.
        input: which one. By default, the leading ones for a curve, and the first of them for a
            field.

    Returns:
        The axes.
    """
    ax = ready(ax)
    layouts = array_layouts(indices)
    name = one_of(output, list(layouts), "curve or field")
    layout = layouts[name]
    if len(layout.shape) > 2:
        raise InputError(
            f"{name!r} has {len(layout.shape)} dimensions. Draw a slice of indices.map(...)."
        )
    inputs = _leading(indices, name) if input is None else [input]
    if len(layout.shape) == 2:
        shares = indices.map(inputs[0], name)
        image = ax.imshow(shares, cmap="viridis", vmin=0, vmax=1, aspect="auto")
        ax.figure.colorbar(image, ax=ax, label=f"Total index of {label(inputs[0], 20)}")
        ax.set(xlabel=f"Column of {label(name)}", ylabel="Row")
        return few_ticks(ax)
    axis = np.arange(layout.shape[0]) if layout.axis is None else layout.axis
    for each in inputs[:_MOST_LINES]:
        ax.plot(axis, indices.map(each, name), label=label(each, 16))
    ax.set(xlabel=axis_label(layout), ylabel=f"Total index: {label(name, 20)}", ylim=(0, 1.02))
    ax.set_xscale(scale_for(axis))
    legend(ax)
    return few_ticks(ax)


def _leading(indices: Indices, output: str) -> list[str]:
    return list(indices.total[output].sort_values(ascending=False, kind="stable").index)


def array_images(emulator: Emulator, indices: Indices, outputs: Sequence[str]) -> Iterator[Image]:
    """What a report shows of those outputs that are curves or fields."""
    layouts = array_layouts(indices)
    for name in (name for name in outputs if name in layouts):
        if len(layouts[name].shape) == 1:
            yield drawn(f"The simulated curves of {name}", curves, emulator, name)
            yield drawn(f"Where each input matters to {name}", index_map, indices, name)
        elif len(layouts[name].shape) == 2:
            for each in _leading(indices, name)[:_MOST_MAPS]:
                plot = partial(index_map, input=each)
                yield drawn(f"Where {each} matters to {name}", plot, indices, name)
