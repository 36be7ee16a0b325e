"""The benchmarks' plots."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure


def dot_plot(table: pd.DataFrame, label: str, path: Path, log: bool = True) -> None:
    """A row for each problem and a marker for each method. The first method is ours."""
    figure = Figure(figsize=(7, 1.4 + 0.24 * len(table)), layout="constrained")
    axes = figure.subplots()
    for (method, values), marker in zip(table.items(), "os^vDP", strict=False):
        ours = marker == "o"
        axes.plot(
            values,
            table.index,
            marker,
            label=method,
            ms=7 if ours else 5,
            alpha=1 if ours else 0.7,
            zorder=2 + ours,
        )
    axes.set(xlabel=label, xscale="log" if log else "linear")
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=table.shape[1], frameon=False, fontsize="small")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)
