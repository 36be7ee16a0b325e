"""Plots of samples: designs, output distributions, patterns and copulas."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from surrogate.analysis.patterns import Patterns, clustered_layout, clustered_values
from surrogate.analysis.uncertainty import Uncertainty, statistics_of
from surrogate.emulator.inference import infer_input
from surrogate.emulator.stretching import beyond
from surrogate.loop.front import Simulated, runner_of
from surrogate.report.array_plots import axis_label
from surrogate.report.emulator_plots import name_axis
from surrogate.report.style import (
    ACCENT,
    FAINT,
    MAIN,
    few_ticks,
    label,
    legend,
    one_of,
    ready,
    scale_for,
    some_of,
)
from surrogate.runs.table import run_table
from surrogate.space.encoding import column_codes

_MOST_CURVES = 40


def design(
    points: pd.DataFrame | Simulated,
    x: str | None = None,
    y: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A design or a study's runs, over two inputs. Failed runs are crosses, and cheap ones faint.

    Args:
        points: a table of points, or a study.
        x: the input across. By default, the first.
        y: the input upwards. By default, the first other one.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    if isinstance(points, Simulated):  # `runs` would hold withdrawn ones too
        runner = runner_of(points)
        table = run_table(points.space, runs := runner.store.runs())
        cheap = runner.levels.of(runs) != runner.levels.top
        known = list(runner.space.names)
    else:
        table = points
        cheap = np.zeros(len(table), bool)
        known = list(points.columns)
    x = one_of(x, known, "input")
    names = [x, one_of(y, [name for name in known if name != x] or known, "input")]
    items = [
        points.space[name] if isinstance(points, Simulated) else infer_input(table[name])
        for name in names
    ]
    across, up = (column_codes(item, table[item.name]) for item in items)
    failed = (
        table["run_status"].isin(["failed", "timeout"]).to_numpy()
        if "run_status" in table
        else np.zeros(len(table), bool)
    )
    ax.plot(across[~failed & ~cheap], up[~failed & ~cheap], "o", color=MAIN, ms=4)
    if failed.any():
        ax.plot(across[failed], up[failed], "x", color=ACCENT, label="failed")
    if (cheap := cheap & ~failed).any():
        ax.plot(across[cheap], up[cheap], ".", color=FAINT, label="cheaper level", zorder=1)
    if (failed | cheap).any():
        legend(ax)
    units = runner_of(points).units if isinstance(points, Simulated) else {}
    name_axis(ax.xaxis, items[0], units)
    name_axis(ax.yaxis, items[1], units)
    return few_ticks(ax)


def distribution(
    uncertainty: Uncertainty, output: str | None = None, ax: Axes | None = None
) -> Axes:
    """A histogram of one output, with its quantiles and limits.

    Args:
        uncertainty: from `sg.uncertainty`.
        output: which one. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    output = one_of(output, list(uncertainty.summary.columns), "output")
    values = uncertainty.sample[output].dropna().to_numpy()
    statistics = statistics_of(uncertainty)
    scale = scale_for(values)
    count = int(np.clip(np.sqrt(len(values)), 8, 60))
    edges: Any = np.geomspace(values.min(), values.max(), count + 1) if scale == "log" else count
    ax.hist(values, edges, weights=np.full(len(values), 1 / len(values)), color=MAIN, alpha=0.7)
    marks = {
        "quantiles": (np.quantile(values, statistics.quantiles), "black", ":"),
        "limit": (statistics.limits.get(output, ()), ACCENT, "-"),
    }
    for name, (places, colour, style) in marks.items():
        for k, place in enumerate(places):
            ax.axvline(place, color=colour, ls=style, label=None if k else name)
    ax.set(
        xlabel=f"{label(output)} ({'predicted' if uncertainty.predicted else 'simulated'})",
        ylabel="Share of the sample",
        xscale=scale,
    )
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    return few_ticks(ax)


def patterns(
    patterns: Patterns, outputs: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """The clusters: as curves for a series, over two outputs, or in a row each for one.

    Args:
        patterns: from `sg.patterns`.
        outputs: one or two. By default, the first two.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    labels = patterns.labels.to_numpy()
    values = clustered_values(patterns)
    names = some_of(outputs, list(values), 1, 2, "output")
    first = values[names[0]]
    last = values[names[-1]]
    layout = clustered_layout(patterns, names[0])
    steps = np.arange(first[0].size) if layout.axis is None else layout.axis
    if len(layout.shape) > 1:  # a field is shown by its average
        first = first.mean(axis=1)
    elif layout.curves:
        first = np.where(beyond(steps, *np.hsplit(layout.ends, 2)), np.nan, first)
    paired = len(names) == 2 and last.ndim == 1
    up = last if paired else labels + np.random.default_rng(0).uniform(-0.25, 0.25, len(labels))
    for cluster, runs in enumerate(patterns.clusters["runs"]):
        rows = labels == cluster
        style: dict[str, Any] = {"color": f"C{cluster}", "label": f"{cluster}: {runs} runs"}
        if first.ndim == 2:
            ax.plot(steps, first[rows][:_MOST_CURVES].T, color=f"C{cluster}", alpha=0.2, lw=0.8)
            ax.plot(steps, pd.DataFrame(first[rows]).median(), lw=2.5, zorder=3, **style)
        else:
            ax.plot(first[rows], up[rows], "o", ms=4, **style)
    if first.ndim == 2:
        ax.set(xlabel=axis_label(layout), ylabel=label(names[0]), yscale=scale_for(first))
    elif paired:
        ax.set(
            xlabel=label(names[0]),
            xscale=scale_for(first),
            ylabel=label(names[1]),
            yscale=scale_for(last),
        )
    else:
        ax.set(
            xlabel=label(names[0]),
            xscale=scale_for(first),
            ylabel="Cluster",
            yticks=patterns.clusters.index,
        )
    legend(ax)
    return few_ticks(ax)


def copula(copula: Any, ax: Axes | None = None, n: int = 3000) -> Axes:
    """A sample of a copula's first two uniforms.

    Args:
        copula: a `GaussianCopula` or a `MinimumInformationCopula`.
        ax: the Matplotlib axes to draw on. By default, new ones.
        n: how many points are drawn.

    Returns:
        The axes.
    """
    ax = ready(ax)
    ax.plot(*copula.sample(n)[:, :2].T, ".", color=MAIN, ms=3, alpha=0.5)
    ax.set(
        xlabel="Quantile of the first input",
        ylabel="Quantile of the second input",
        xlim=(0, 1),
        ylim=(0, 1),
        aspect="equal",
    )
    return few_ticks(ax)
