"""Plots as images that a page can hold."""

import base64
import io
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import matplotlib
from matplotlib.figure import Figure

# Text stays text, for the browser's fonts to draw; the salt keeps the same report the same file.
_STYLE: Any = {"svg.fonttype": "none", "svg.hashsalt": "report", "font.size": 11}
_WIDTH = 5.2


@dataclass(frozen=True)
class Image:
    """`marks` holds where some data points lie, in percent from the left and from the top."""

    caption: str
    source: str
    marks: list[tuple[float, float]]


def drawn(
    caption: str,
    plot: Callable[..., Any],
    *arguments: Any,
    height: float = 3.8,
    width: float = _WIDTH,
    marks: Any = (),
) -> Image:
    with warnings.catch_warnings(action="ignore"), matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        figure = Figure(figsize=(width, height), layout="constrained")
        axes = plot(*arguments, ax=figure.subplots())
        figure.savefig(
            buffer := io.BytesIO(),
            format="svg",
            metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"]),
        )
    places = [(axes.transData + figure.transFigure.inverted()).transform(mark) for mark in marks]
    source = "data:image/svg+xml;base64," + base64.b64encode(buffer.getvalue()).decode()
    return Image(caption, source, [(round(100 * x, 2), round(100 - 100 * y, 2)) for x, y in places])
