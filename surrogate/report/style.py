"""What the plots share: their axes, colours and labels."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from surrogate.errors import InputError, listing, suggestion
from surrogate.report.units import unit_beside

MAIN = "#1f6fb2"
ACCENT = "#d9601a"
FAINT = "#a9b2bc"
SIZE = (5.6, 4.0)
MOST_LISTED = 15
_LONGEST_LABEL = 28
_LONGEST_UNIT = 14


def label(name: object, longest: int = _LONGEST_LABEL) -> str:
    """A user's name as plain text that fits. Matplotlib would read dollar signs as mathematics."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    if len(text) > longest:
        text = f"{text[: longest - 1 - longest // 3]}…{text[-(longest // 3) :]}"
    return text.replace("$", r"\$")


def titled(name: object, unit: str | None = None, longest: int = _LONGEST_LABEL) -> str:
    """The same with its unit, which on the page is the one declared."""
    unit = unit_beside(name, unit)
    return label(name, longest) + (f" ({label(unit, _LONGEST_UNIT)})" if unit else "")


def ready(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=SIZE, layout="constrained")[1]
    if ax.name != "3d":
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def one_of(name: str | None, known: Sequence[Any], what: str) -> Any:
    """The named one, or by default the first."""
    if name is None and len(known):
        return known[0]
    if name not in known:
        raise InputError(
            f"No {what} that this plot can show is named {name!r}. {suggestion(name, known)}"
        )
    return name


def some_of(
    names: Sequence[str] | None, known: Sequence[str], least: int, most: int, what: str
) -> list[str]:
    chosen = [one_of(name, known, what) for name in names] if names else list(known[:most])
    if not least <= len(chosen) <= most:
        raise InputError(
            f"This plot takes {least} to {most} {what}s, not {listing(chosen) or 'none'}."
        )
    return chosen


def scale_for(values: Any) -> str:
    """A log scale for positive values that span decades, and crowd at the low end."""
    finite = np.asarray(values, dtype=float)
    finite = finite[np.isfinite(finite)]
    decades = len(finite) and 0 < 100 * finite.min() < finite.max()
    return "log" if decades and np.median(finite) < finite.max() / 6 else "linear"


def few_ticks(ax: Axes) -> Axes:
    """Long numbers side by side would run into each other."""
    from matplotlib.ticker import AutoLocator, NullFormatter

    for axis in (ax.xaxis, ax.yaxis):
        if isinstance(locator := axis.get_major_locator(), AutoLocator):
            locator.set_params(nbins=5)
        if axis.get_scale() == "log":
            axis.set_minor_formatter(NullFormatter())
    return ax


def legend(ax: Axes, columns: int = 3) -> None:
    """Above the axes, where it hides no point."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.1,
        columnspacing=1,
    )
