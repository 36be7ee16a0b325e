"""Plots of an emulator and its indices."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from surrogate.analysis import main_effects
from surrogate.analysis.indices import Indices
from surrogate.analysis.shapley import Shapley
from surrogate.analysis.sobol import require_emulator
from surrogate.arrays import Floats
from surrogate.designs.feasible import sobol_points
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.ragged import held_out_values
from surrogate.emulator.response import NORMAL_95
from surrogate.errors import InputError
from surrogate.report.style import (
    ACCENT,
    FAINT,
    MAIN,
    MOST_LISTED,
    few_ticks,
    label,
    legend,
    one_of,
    ready,
    scale_for,
    titled,
)
from surrogate.space.encoding import fixed_codes
from surrogate.space.inputs import Choice, Input, Integer, Real, Uncertain, domain
from surrogate.space.space import Space, feasible, from_unit, idle, to_features, with_switches

_CURVE_POINTS = 41
_MOST_POINTS = 2000
_TRIED = 1024  # points, to find one where two conditional inputs are active
_TAIL = 0.01  # an uncertain input has no ends, so its curve stops at these quantiles
_WIDEST_LABELS = 36  # the characters that fit side by side under the axes


def indices(
    indices: Indices, output: Any = None, ax: Axes | None = None, most: int = MOST_LISTED
) -> Axes:
    """First-order and total indices as bars, with their intervals.

    Args:
        indices: from `sg.sobol` or `Study.refine`.
        output: which one. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.
        most: how many inputs are shown, the most important first.

    Returns:
        The axes.
    """
    ax = ready(ax)
    output = one_of(output, list(indices.total.columns), "output")
    table = indices.to_frame()
    bars = [
        _Bar("total", "ST", "ST_low", "ST_high", MAIN),
        _Bar("first-order", "S1", "S1_low", "S1_high", FAINT),
    ]
    return _shares(ax, table[table["output"] == output], bars, output in indices.log_outputs, most)


def effect_bars(effects: Shapley, output: str, ax: Axes | None = None) -> Axes:
    """Shapley effects with their intervals."""
    table = effects.to_frame()
    bars = [_Bar("Shapley effect", "effect", "low", "high", MAIN)]
    log = output in effects.log_outputs
    return _shares(ready(ax), table[table["output"] == output], bars, log, MOST_LISTED)


class _Bar(NamedTuple):
    """Its name in the legend, its columns in a table, and its colour."""

    name: str
    value: str
    low: str
    high: str
    colour: str


def _shares(ax: Axes, rows: pd.DataFrame, bars: list[_Bar], log: bool, most: int) -> Axes:
    rows = rows.sort_values(bars[0].value, ascending=False, kind="stable")
    shown = rows[:most]
    places = np.arange(len(shown))
    thickness = 0.8 / len(bars)
    for place, bar in enumerate(bars):
        errors = np.abs(shown[[bar.low, bar.high]].to_numpy().T - shown[bar.value].to_numpy())
        ax.barh(
            places + (place + 0.5) * thickness - 0.4,
            shown[bar.value],
            thickness,
            xerr=np.nan_to_num(errors),
            color=bar.colour,
            label=bar.name,
            error_kw={"lw": 1},
        )
    ax.set_yticks(places, [label(name) for name in shown["input"]], fontsize="small")
    rest = (
        f"\n{len(rows) - most} more inputs, each at most {rows[bars[0].value].iloc[most]:.2g}"
        if len(rows) > most
        else ""
    )
    scale = "log " if log else ""
    # Long names leave the axes narrow, so the label grows leftwards, under them.
    ax.set_xlabel(
        f"Share of variance: {scale}{label(rows['output'].iloc[0], 22)}{rest}", loc="right"
    )
    ax.set(xlim=(0, None), ylim=(len(shown) - 0.4, -0.6))
    legend(ax)
    return few_ticks(ax)


def interactions(
    indices: Indices, output: str | None = None, ax: Axes | None = None, most: int = 10
) -> Axes:
    """The second-order index of each pair of inputs.

    Args:
        indices: from `sg.sobol` or `Study.refine`.
        output: which one. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.
        most: how many inputs are shown, the most important first.

    Returns:
        The axes.
    """
    ax = ready(ax)
    output = one_of(output, list(indices.total.columns), "output")
    pairs = indices.second(output)
    names = list(indices.total[output].sort_values(ascending=False, kind="stable").index[:most])
    shares = np.ma.masked_where(np.eye(len(names), dtype=bool), pairs.loc[names, names].to_numpy())
    image = ax.imshow(
        shares,
        cmap="Blues",
        vmin=0,
        vmax=max(np.nan_to_num(shares.filled(0)).max(), 0.01),
        aspect="auto",
    )
    ticks = [label(name, 18) for name in names]
    ax.set_xticks(range(len(names)), ticks, rotation=90, fontsize="small")
    ax.set_yticks(range(len(names)), ticks, fontsize="small")
    ax.figure.colorbar(image, ax=ax, label=f"Share: {label(output, 20)}")
    return ax


def _numbers(emulator: Emulator) -> list[str]:
    return [
        name
        for name, response in state_of(require_emulator(emulator)).responses.items()
        if not response.series
    ]


def _sweep(item: Input) -> Floats:
    if isinstance(item, Choice):
        return np.arange(float(item.levels))
    tail = _TAIL if isinstance(item, Uncertain) else 0.0
    return np.unique(domain(item).from_unit(np.linspace(tail, 1 - tail, _CURVE_POINTS)))


def output_title(emulator: Emulator, output: str) -> str:
    return titled(output, state_of(emulator).units.get(output))


def name_axis(axis: Any, item: Input, units: Mapping[str, str]) -> None:
    axis.set_label_text(titled(item.name, units.get(item.name)))
    if isinstance(item, Choice):
        step = item.levels // MOST_LISTED + 1
        crowded = sum(len(str(text)) + 2 for text in item.labels) > _WIDEST_LABELS
        axis.set_ticks(
            range(0, item.levels, step),
            [label(text, 16) for text in item.labels[::step]],
            rotation=90 if crowded and axis.axis_name == "x" else 0,
        )
    elif isinstance(item, Real | Integer) and item.log and item.high > 20 * item.low:
        axis.axes.set(**{f"{axis.axis_name}scale": "log"})


def main_effect(
    emulator: Emulator, input: str, output: str | None = None, ax: Axes | None = None
) -> Axes:
    """The predicted mean along one input, averaged over the others, with a 95% band.

    Args:
        emulator: from `study.fit()`, `sg.fit` or `sg.load`.
        input: the input to move along. If it has a `when`, the mean includes where it is idle.
        output: which one. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    output = one_of(output, _numbers(emulator), "output")
    item = emulator.space[input]
    codes = _sweep(item)
    low, mean, high = main_effects.main_effect(
        state_of(emulator), output, emulator.space.names.index(input), codes
    )
    if isinstance(item, Choice):
        ax.errorbar(codes, mean, [mean - low, high - mean], fmt="o", color=MAIN, capsize=4)
        ax.margins(x=0.15)
    else:
        ax.fill_between(codes, low, high, color=MAIN, alpha=0.2, lw=0)
        ax.plot(codes, mean, color=MAIN)
    ax.set(ylabel=f"{output_title(emulator, output)}\n(predicted)", yscale=scale_for([low, high]))
    name_axis(ax.xaxis, item, state_of(emulator).units)
    return few_ticks(ax)


def surface(
    emulator: Emulator,
    x: str,
    y: str,
    output: str | None = None,
    ax: Axes | None = None,
    fixed: Mapping[str, Any] | None = None,
) -> Axes:
    """The prediction over two inputs. Infeasible points are left blank.

    Args:
        emulator: from `study.fit()`, `sg.fit` or `sg.load`.
        x: the input across.
        y: the input upwards.
        output: which one. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.
        fixed: values of the other inputs. By default, their medians, or else values that
            make `x` and `y` active.

    Returns:
        The axes.
    """
    from matplotlib.colors import LogNorm

    ax = ready(ax)
    output = one_of(output, _numbers(emulator), "output")
    space = emulator.space
    if x == y:
        raise InputError("A surface takes two different inputs.")
    across, up = np.meshgrid(_sweep(space[x]), _sweep(space[y]))
    codes = np.tile(held_point(space, [x, y], fixed_codes(space, fixed)), (across.size, 1))
    codes[:, space.names.index(x)] = across.ravel()
    codes[:, space.names.index(y)] = up.ravel()
    values = state_of(emulator).responses[output].mean(to_features(space, codes))[:, 0]
    norm = LogNorm() if scale_for(values) == "log" else None
    allowed = np.ma.masked_where(~feasible(space, codes), values).reshape(across.shape)
    mesh = ax.pcolormesh(across, up, allowed, norm=norm, shading="nearest", rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=f"{output_title(emulator, output)}\n(predicted)")
    name_axis(ax.xaxis, space[x], state_of(emulator).units)
    name_axis(ax.yaxis, space[y], state_of(emulator).units)
    return few_ticks(ax)


def held_point(space: Space, shown: list[str], fixed: Mapping[int, float]) -> Floats:
    """The medians, but for the switches of the inputs that are shown."""
    switches = [name in with_switches(space, shown).names for name in space.names]
    unit = np.where(switches, sobol_points(_TRIED, len(space), np.random.default_rng(0)), 0.5)
    unit[0] = 0.5
    codes = from_unit(space, unit[np.argsort(np.abs(unit - 0.5).sum(axis=1))])
    codes[:, list(fixed)] = list(fixed.values())
    asleep = idle(space, codes)[:, list(map(space.names.index, shown))].sum(axis=1)
    return np.asarray(codes[asleep.argmin()])


def validation(emulator: Emulator, output: str | None = None, ax: Axes | None = None) -> Axes:
    """Each run's held-out prediction, with its 95% interval, against its simulated value.

    Args:
        emulator: from `study.fit()`, `sg.fit` or `sg.load`.
        output: which one. By default, the first.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    output = one_of(output, require_emulator(emulator).outputs, "output")
    response = state_of(emulator).responses[output]
    truth, predicted, deviation = (part.ravel() for part in held_out_values(response))
    truth = np.exp(truth) if response.log else truth
    table = pd.DataFrame({"true": truth, "mean": predicted, "sd": deviation}).dropna()
    table = table.sample(min(len(table), _MOST_POINTS), random_state=0)
    ends = (
        table["mean"].to_numpy() + NORMAL_95 * np.array([[-1], [0], [1]]) * table["sd"].to_numpy()
    )
    low, mean, high = np.exp(np.clip(ends, -700, 700)) if response.log else ends
    ax.plot(table["true"], mean, "o", color=MAIN, ms=3.5, zorder=3)
    diagonal = [table["true"].min(), table["true"].max()]
    ax.plot(diagonal, diagonal, color=ACCENT, lw=1)
    scale = scale_for(np.append(table["true"], mean))
    ax.set(
        xlabel=f"{output_title(emulator, output)}, simulated",
        ylabel="Predicted when held out",
        xscale=scale,
        yscale=scale,
    )
    limits = ax.get_ylim()
    ax.vlines(table["true"], low, high, color=FAINT, lw=0.8)
    ax.set_ylim(limits)
    if response.components:
        ax.set_title(f"q2 = {emulator.validation['q2'][output]:.3f}", loc="right", fontsize="small")
    return few_ticks(ax)
