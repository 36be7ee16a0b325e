"""Plots of an optimisation's result."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from surrogate.arrays import Floats
from surrogate.errors import InputError
from surrogate.optimization.result import Result, evidence_of
from surrogate.report.style import (
    ACCENT,
    FAINT,
    MAIN,
    few_ticks,
    label,
    legend,
    ready,
    scale_for,
    some_of,
    titled,
)
from surrogate.space.encoding import column_codes
from surrogate.space.inputs import Choice

_MOST_AXES = 8


def _kind(result: Result) -> str:
    return "predicted" if result.predicted else "simulated"


def front(result: Result, objectives: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """The front among the other runs.

    A third objective is the colour or, on 3-D axes, the height.

    Args:
        result: from `Study.optimize`.
        objectives: two or three. By default, the first three.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    from matplotlib.colors import LogNorm

    ax = ready(ax)
    goals = evidence_of(result).goals
    names = some_of(objectives, goals.labels, 2, 3, "objective")
    values, violation = evidence_of(result).scores()
    values = (values * goals.signs)[:, [goals.labels.index(name) for name in names]]
    best = result.front[names].to_numpy(float)
    titles = [titled(name) for name in names]
    if ax.name == "3d":
        return _front_in_3d(ax, best, names, _kind(result))
    colour: dict[str, Any] = {"color": MAIN}
    if len(names) == 3 and len(best):
        colour = {"c": best[:, 2], "norm": LogNorm() if scale_for(best[:, 2]) == "log" else None}
    points = ax.scatter(
        best[:, 0], best[:, 1], s=30, zorder=3, label=f"{_kind(result)} front", **colour
    )
    if "c" in colour:
        ax.figure.colorbar(points, ax=ax, label=titles[2])
    framed = best if len(best) > 2 else values
    ax.set(
        xlabel=titles[0],
        ylabel=titles[1],
        xscale=scale_for(framed[:, 0]),
        yscale=scale_for(framed[:, 1]),
    )
    if len(best) > 1:
        ax.plot(
            *result.compromise[names[:2]],
            "o",
            ms=12,
            mfc="none",
            mec=ACCENT,
            mew=1.5,
            zorder=4,
            label="compromise",
        )
    if len(best) > 2:  # wild runs must not squeeze the front into a corner
        ax.margins(0.1)
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
    for rows, marker, name in (
        (violation <= 0, ".", "other runs"),
        (violation > 0, "x", "infeasible"),
    ):
        if rows.any():
            ax.plot(values[rows, 0], values[rows, 1], marker, color=FAINT, ms=4, label=name)
    legend(ax, 2)
    return few_ticks(ax)


def _front_in_3d(ax: Axes, best: Floats, names: list[str], kind: str) -> Axes:
    ax.scatter(*best.T, color=MAIN, depthshade=False)
    ax.set(**{f"{axis}label": label(name, 18) for axis, name in zip("xyz", names, strict=False)})
    ax.set_title(f"The {kind} front", fontsize="small")
    ax.locator_params(nbins=3)
    ax.tick_params(labelsize="x-small", pad=0)
    ax.set_box_aspect(None, zoom=0.8)  # type: ignore[call-arg]
    return ax


def parallel(result: Result, columns: Sequence[str] | None = None, ax: Axes | None = None) -> Axes:
    """A line for each point of the front, across its objectives and then its searched inputs.

    Args:
        result: from `Study.optimize`.
        columns: up to 16 objectives and inputs. By default, the first 8.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    space = evidence_of(result).space
    table = result.front
    if table.empty:
        raise InputError("The front is empty, so there is nothing to draw.")
    known = [
        name
        for name in dict.fromkeys([*evidence_of(result).goals.labels, *result.active, *space.names])
        if name in table
    ]
    usual = known[: min(len(evidence_of(result).goals.labels) + len(result.active), _MOST_AXES)]
    names = some_of(columns or usual, known, 1, 2 * _MOST_AXES, "column")
    shares = np.full((len(table), len(names)), np.nan)
    for row, name in enumerate(names):
        item = space[name] if name in space.names else None
        values = (
            column_codes(item, table[name])
            if isinstance(item, Choice)
            else table[name].to_numpy(float)
        )
        if np.isnan(values).all():  # an input that is idle all along the front
            continue
        spread = np.log(values) if scale_for(values) == "log" else values
        spread = spread - np.nanmin(spread)
        shares[:, row] = spread / np.nanmax(spread) if np.nanmax(spread) else spread + 0.5
        ends = ((-0.03, np.nanargmin(values), "right"), (1.03, np.nanargmax(values), "left"))
        for place, at, side in ends:
            text = (
                label(table[name].iloc[at], 11) if isinstance(item, Choice) else f"{values[at]:.3g}"
            )
            ax.text(place, row, text, ha=side, va="center", fontsize="x-small")
    ax.hlines(range(len(names)), 0, 1, color=FAINT, lw=0.8)
    ax.plot(shares.T, range(len(names)), color=MAIN, alpha=0.4, lw=1)
    ax.plot(
        shares[table.index.get_loc(result.compromise.name)],
        range(len(names)),
        color=ACCENT,
        lw=2,
        label="compromise",
    )
    ax.set_yticks(
        range(len(names)),
        [titled(name, space[name].unit if name in space else None, 20) for name in names],
        fontsize="small",
    )
    ax.set(
        xlim=(-0.42, 1.42),
        xticks=[],
        ylim=(len(names) - 0.7, -0.3),
        xlabel=f"The {_kind(result)} front, least to greatest",
    )
    ax.spines[:].set_visible(False)
    ax.tick_params(length=0)
    legend(ax)
    return ax


def progress(result: Result, ax: Axes | None = None) -> Axes:
    """The best value, or the hypervolume, after each run.

    Args:
        result: from `Study.optimize`.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    name, values = next(result.progress.items())
    ax.step(values.index + 1, values, where="post", color=MAIN)
    if len(result.confirmations):
        ax.axvspan(
            0,
            result.confirmations.index[0],
            color=FAINT,
            alpha=0.25,
            lw=0,
            label="before the search",
        )
        legend(ax)
    single = name == "best"
    title = f"Best {titled(evidence_of(result).goals.labels[0])}" if single else "Hypervolume"
    ax.set(
        xlabel="Runs",
        ylabel=f"{title}\n({'predicted' if evidence_of(result).noisy else _kind(result)})",
        xlim=(0, np.max(values.index.to_numpy(), initial=0) + 1.5),  # cheap runs leave gaps
        yscale=scale_for(values) if single else "linear",
    )
    return few_ticks(ax)
