"""Plots of a calibration: the measurements with their bands, and the residuals."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from surrogate.calibration.predictions import experiment_table
from surrogate.calibration.result import Calibration, answer_of
from surrogate.report.style import FAINT, MAIN, few_ticks, label, legend, one_of, ready, titled
from surrogate.report.wording import number
from surrogate.space.encoding import column_codes
from surrogate.space.inputs import Choice, Input

_MOST_NAMED_EXPERIMENTS = 6
_LOG_SPAN = 30  # a log scale over less would have hardly a tick


def measurements(found: Calibration, output: str | None = None, ax: Axes | None = None) -> Axes:
    """The measurements, with the posterior's mean and its 95% bands.

    The dark band holds the simulator's value, and the light one a new measurement.

    Args:
        found: from `Study.calibrate`.
        output: which. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    name, groups = _laid_out(found, output, ax)
    for rows, colour, title in groups:
        x = rows["x"]
        alone = len(groups) == 1
        bands = [
            ("low", "high", 0.15, "95% of measurements"),
            ("model_low", "model_high", 0.35, "of the model"),
        ]
        joined = x.nunique() > 1 and not rows.attrs["labelled"]
        for low, high, alpha, text in bands:
            style: dict[str, Any] = {
                "color": colour,
                "alpha": alpha,
                "label": text if alone else None,
            }
            if joined:
                ax.fill_between(x, rows[low], rows[high], linewidth=0, **style)
            else:
                once = rows.drop_duplicates("x")
                ax.vlines(once["x"], once[low], once[high], linewidth=14, **style)
        ax.plot(x, rows["mean"], "-" if joined else "_", color=colour, linewidth=1.2, markersize=14)
        dots = "black" if alone else colour
        ax.plot(
            x,
            rows["measured"],
            "o",
            color=dots,
            markersize=_size(rows),
            label=title or ("measured" if alone else None),
        )
    logged = {one.name: one.logged for one in answer_of(found).evidence.measurements.outputs}[name]
    bottom, top = ax.dataLim.intervaly
    ax.set(ylabel=titled(name), yscale="log" if logged and top > _LOG_SPAN * bottom else "linear")
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    return few_ticks(ax)


def residuals(found: Calibration, output: str | None = None, ax: Axes | None = None) -> Axes:
    """Each measurement less the posterior's mean, in deviations of the noise.

    Those of a right model show no pattern, and 95% of them lie in the shaded band.

    Args:
        found: from `Study.calibrate`.
        output: which. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    name, groups = _laid_out(found, output, ax)
    ax.axhspan(-1.96, 1.96, color=FAINT, alpha=0.25, linewidth=0)
    ax.axhline(0, color=FAINT, linewidth=1)
    for rows, colour, title in groups:
        ax.plot(rows["x"], rows["residual"], "o", color=colour, markersize=_size(rows), label=title)
    ax.set_ylabel(f"residual of {label(name, 18)} / noise")
    if ax.get_legend_handles_labels()[0]:
        legend(ax)
    return few_ticks(ax)


def _size(rows: pd.DataFrame) -> float:
    return 4 if len(rows) < 80 else 2


def _laid_out(
    found: Calibration, output: str | None, ax: Axes
) -> tuple[str, list[tuple[pd.DataFrame, Any, str | None]]]:
    """A series has a line for each experiment. A number lies along the most varied condition."""
    answer = answer_of(found)
    known = answer.evidence.measurements
    name = one_of(output, known.names, "measured output")
    measured, places = known.parts[known.names.index(name)]
    rows = found.predict().iloc[places].assign(experiment=measured.experiments)
    conditions = experiment_table(answer)
    rows.attrs["labelled"] = False
    if name not in answer.evidence.lone:
        ax.set_xlabel(titled(known.axis_name or ("position" if measured.axis is None else "axis")))
        rows["x"] = rows["at"]
    elif len(conditions.columns):
        along = str(conditions.nunique().idxmax())
        item = answer.evidence.prior.space[along]
        rows["x"] = column_codes(item, conditions.pop(along))[measured.experiments]
        rows.attrs["labelled"] = isinstance(item, Choice)
        ax.set_xlabel(titled(along, item.unit))
        name_levels(ax.xaxis, item)
    else:
        rows["x"] = 0.0
        ax.set_xticks([])
    titles = [
        ", ".join(f"{key} = {number(value)}" for key, value in row.items())
        for _, row in conditions.iterrows()
    ]
    rows["title"] = [titles[experiment] for experiment in measured.experiments]
    groups = [
        (str(title), part.sort_values("x")) for title, part in rows.groupby("title", sort=False)
    ]
    if len(groups) == 1 or len(groups) == len(rows):  # scattered conditions make no lines
        rows.attrs["labelled"] |= len(groups) > 1
        return name, [(rows.sort_values("x"), MAIN, None)]
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(groups)))
    named = len(groups) <= _MOST_NAMED_EXPERIMENTS
    return name, [
        (part, colour, label(title) if named else None)
        for (title, part), colour in zip(groups, colours, strict=True)
    ]


def name_levels(axis: Any, item: Input) -> None:
    if isinstance(item, Choice):
        axis.set_ticks(range(item.levels), [label(one, 10) for one in item.labels])
