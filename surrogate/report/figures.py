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
_SVG_METADATA = ["Date", "Creator", "Format", "Type"]
_WIDTH = 5.2
_LARGEST_SVG = 60_000  # bytes. A plot of more marks is smaller as pixels
_DPI = 140
_SHOWN_DPI = 90


@dataclass(frozen=True)
class Image:
    caption: str
    source: str
    widest: int  # in pixels, beyond which its text would outgrow the page's


def drawn(
    caption: str,
    plot: Callable[..., Any],
    *arguments: Any,
    height: float = 3.8,
    width: float = _WIDTH,
) -> Image:
    with warnings.catch_warnings(action="ignore"), matplotlib.rc_context():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)
        figure = Figure(figsize=(width, height), layout="constrained")
        plot(*arguments, ax=figure.subplots())
        kind = "svg+xml"
        data = _saved(figure, format="svg", metadata=dict.fromkeys(_SVG_METADATA))
        if len(data) > _LARGEST_SVG:
            pixels = _saved(figure, format="png", dpi=_DPI, metadata={"Software": None})
            kind, data = min((kind, data), ("png", pixels), key=lambda pair: len(pair[1]))
    return Image(
        caption,
        f"data:image/{kind};base64,{base64.b64encode(data).decode()}",
        round(width * _SHOWN_DPI),
    )


def _saved(figure: Figure, **options: Any) -> bytes:
    figure.savefig(buffer := io.BytesIO(), **options)
    return buffer.getvalue()
