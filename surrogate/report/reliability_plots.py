"""Plots of a reliability analysis: the estimate by run, the limit state, and what drives it."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from surrogate.analysis.tails.estimate import LEAST_CHANCE
from surrogate.analysis.tails.scores import NormalSpace
from surrogate.arrays import Floats
from surrogate.errors import InputError
from surrogate.reliability.result import Reliability, assessment_of
from surrogate.report.calibration_plots import name_levels
from surrogate.report.style import (
    ACCENT,
    FAINT,
    MAIN,
    MOST_LISTED,
    few_ticks,
    label,
    legend,
    ready,
    some_of,
    titled,
)

_GRID = 121
_LEAST_REACH = 4.5  # deviations
_FARTHEST = 7.5  # deviations, to which runs may go
_BEYOND = 1.5  # deviations past the index
_MOST_DECADES = 3  # from the last estimate. The first ones may be wild.


def chance(risk: Reliability, ax: Axes | None = None) -> Axes:
    """The estimate and its 95% interval, against the number of runs.

    Args:
        risk: from `Study.reliability`.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    ax = ready(ax)
    least = max(risk.probability / 10**_MOST_DECADES, LEAST_CHANCE / 10)
    table = risk.progress.clip(least, risk.high * 10**_MOST_DECADES)
    runs = table.index.to_numpy()
    ax.fill_between(runs, table["low"], table["high"], color=MAIN, alpha=0.25, lw=0, label="95%")
    ax.plot(runs, table["probability"], ".-", color=MAIN, label="estimate")
    ax.vlines(runs[-1], table["low"].iloc[-1], table["high"].iloc[-1], color=MAIN)
    wide = table["high"].max() > 20 * table["low"].min()
    ax.set(xlabel="Runs", ylabel="Chance of failure", yscale="log" if wide else "linear")
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    legend(ax)
    return _with_whole_ticks(ax)


def limit_state(
    risk: Reliability, inputs: Sequence[str] | None = None, ax: Axes | None = None
) -> Axes:
    """Where the emulators predict failure, with the runs and the likeliest points.

    The inputs that are not shown are as at the likeliest point, while each run has its own.

    Args:
        risk: from `Study.reliability`.
        inputs: one or two random inputs. By default, the most important.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    found = assessment_of(risk)
    normal = found.state.normal
    ranked = [name for name in risk.importance.index if name in normal.names]
    names = some_of(inputs, ranked, 1, 2, "random input")
    ax = ready(ax)
    places = [normal.names.index(name) for name in names]
    reach = max(min(risk.index + _BEYOND, 7), _LEAST_REACH)
    scores = [_covering(normal, place, found.evidence.codes, reach) for place in places]
    grid = np.meshgrid(scores[0], scores[-1])
    likeliest = found.regions.points[:1] if len(risk.regions) else np.zeros(found.state.dimensions)
    points = np.tile(likeliest, (_GRID**2, 1))
    points[:, places] = np.column_stack([axis.ravel() for axis in grid[: len(places)]])

    def placed(codes: np.ndarray) -> list[np.ndarray]:
        columns = list(codes[:, normal.free[places]].T)
        return [*columns, np.zeros(len(codes))][:2]

    x, y = (column.reshape(_GRID, _GRID) for column in placed(normal.codes(points)))
    fails = (found.state.margin(points) > 0).reshape(_GRID, _GRID)
    if fails.any():
        ax.contourf(x, y if len(names) == 2 else grid[1], fails, [0.5, 2], colors=ACCENT, alpha=0.2)
        ax.fill([], [], color=ACCENT, alpha=0.2, lw=0, label="predicted to fail")
    evidence = found.evidence
    for rows, marker, colour, text in (
        (evidence.outcomes == 0, ".", MAIN, "safe runs"),
        (evidence.outcomes == 1, ".", ACCENT, "failures"),
        (evidence.crashed, "x", FAINT, "crashes"),
    ):
        if len(codes := evidence.codes[rows & evidence.eligible]):
            ax.plot(*placed(codes), marker, color=colour, label=text)
    if len(found.design_codes):
        ax.plot(*placed(found.design_codes), "*", ms=12, mfc="none", mec="black", label="likeliest")
    if len(names) == 1:
        ax.set_yticks([])
    for axis, name in zip((ax.xaxis, ax.yaxis), names, strict=False):
        axis.set_label_text(titled(name, normal.space[name].unit))
        if not normal.smooth[normal.names.index(name)]:
            axis.set_major_locator(MaxNLocator(5, integer=True))
        name_levels(axis, normal.space[name])
    ax.use_sticky_edges = False
    ax.margins(0.03)
    legend(ax)
    return _with_whole_ticks(ax)


def _covering(normal: NormalSpace, place: int, codes: Floats, reach: float) -> Floats:
    """An input's scores, out to `reach` and to every run: blank ground would read as safe."""
    ladder = np.zeros((_GRID, len(normal)))
    ladder[:, place] = np.linspace(-_FARTHEST, _FARTHEST, _GRID)
    values = normal.codes(ladder)[:, normal.free[place]]
    seen = codes[:, normal.free[place]]
    low = ladder[values <= seen.min(), place].max(initial=-_FARTHEST)
    high = ladder[values >= seen.max(), place].min(initial=_FARTHEST)
    return np.linspace(min(low, -reach), max(high, reach), _GRID)


def importance(risk: Reliability, ax: Axes | None = None) -> Axes:
    """Each random input's share in the failures.

    Args:
        risk: from `Study.reliability`.
        ax: the Matplotlib axes to draw on. By default, new ones.

    Returns:
        The axes.
    """
    shares = risk.importance.dropna().iloc[:MOST_LISTED]
    if shares.empty:
        raise InputError("No failure was found, so no input has a share in one.")
    ax = ready(ax)
    ax.barh(range(len(shares)), shares, color=MAIN)
    ax.set_yticks(range(len(shares)), [label(name) for name in shares.index])
    ax.set(xlabel="Share in the failures", ylim=(len(shares) - 0.5, -0.5))
    return few_ticks(ax)


def _with_whole_ticks(ax: Axes) -> Axes:
    """A common factor above the axis would lie under the legend."""
    if isinstance(ax.yaxis.get_major_formatter(), ScalarFormatter):
        ax.yaxis.set_major_formatter("{x:.6g}")
    return few_ticks(ax)
