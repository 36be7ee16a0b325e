"""What the page says and shows of a study's levels of fidelity."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.summarised import with_summaries
from surrogate.loop.front import runner_of
from surrogate.report.figures import drawn
from surrogate.report.style import ACCENT, FAINT, MAIN, few_ticks, label, legend, ready, titled
from surrogate.space.fidelity import fidelity_of
from surrogate.space.inputs import Fidelity
from surrogate.space.space import RUN_COLUMNS, Space
from surrogate.study.study import Study
from surrogate.tables.series import is_series

_MOST_OUTPUTS = 6
_MISJUDGED = 3.0  # a level's measured cost may differ from the declared one by this factor
_LEAST_SECONDS = 0.01  # below this, a run's time is mostly overhead


def fidelity_parts(study: Study | None, emulator: Emulator | None) -> dict[str, Any]:
    if study is not None:
        space = study.space
        runs = study.runs.loc[[run.id for run in runner_of(study).counted()]]
    else:
        assert emulator is not None
        space = state_of(emulator).whole_space
        runs = emulator.runs
    if (fidelity := fidelity_of(space)) is None or runs.empty:
        return {"fidelity": None}
    table = _spending(fidelity, runs)
    images = [drawn("Where the budget went", _budget_bars, table, height=2.6)]
    for name, pairs in list(_pairs(space, fidelity, runs).items())[:_MOST_OUTPUTS]:
        caption = f"The levels against each other, where both were run: {name}"
        images.append(drawn(caption, _level_scatter, name, pairs))
    return {
        "fidelity": {
            "images": images,
            "table": table,
            "sentences": _sentences(fidelity.name, table),
        }
    }


def _spending(fidelity: Fidelity, runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each level. `spent` is in top-level runs."""
    rows = []
    for level, cost in fidelity.costs.items():
        own = runs[runs[fidelity.name] == level]
        row = {"level": str(level), "cost": cost, "runs": len(own)}
        row["spent"] = len(own) * cost / fidelity.costs[fidelity.labels[-1]]
        if "run_status" in own:
            row["failed"] = int(own["run_status"].isin(["failed", "timeout"]).sum())
            row["seconds a run"] = own["run_seconds"].dropna().mean()
        rows.append(row)
    return pd.DataFrame(rows)


def _sentences(name: str, table: pd.DataFrame) -> list[str]:
    counts = ", ".join(f"{row['runs']} with {name} = {row['level']}" for _, row in table.iterrows())
    top = table.iloc[-1]
    sentences = [
        f"The runs are {counts}. Together they cost as much as {table['spent'].sum():.3g} at the"
        " last of those levels, and every answer is of that one."
    ]
    if top.get("seconds a run", 0) > _LEAST_SECONDS:
        measured = table["seconds a run"] / top["seconds a run"]
        declared = table["cost"] / top["cost"]
        sentences += [
            f"A run with {name} = {table['level'][row]} took {measured[row]:.2g} of the top level's"
            f" time, but its cost is given as {declared[row]:.2g} of that level's."
            for row in table.index[abs(np.log(measured / declared)) > np.log(_MISJUDGED)]
        ]
    return sentences


def _pairs(space: Space, fidelity: Fidelity, runs: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """For each output, or an array's maximum: a column for each level, the top one last."""
    good = runs[runs["run_status"] != "withdrawn"] if "run_status" in runs else runs
    outputs = [str(name) for name in good if name not in (*space.names, *RUN_COLUMNS, "run_inside")]
    names = {f"max({n})": f"max(`{n}`)" for n in outputs if is_series(good[n]) and "`" not in n}
    names = {n: n for n in outputs if good[n].dtype.kind == "f"} | names
    good = with_summaries(good, names.values())
    inputs = [name for name in space.names if name != fidelity.name]
    points = good.groupby(inputs, dropna=False, sort=False).ngroup()
    found = {}
    for name, column in names.items():
        means = good[column].groupby([points, good[fidelity.name]]).mean().unstack()
        means = means.reindex(columns=list(fidelity.labels))
        means = means[means.iloc[:, -1].notna() & means.iloc[:, :-1].notna().any(axis=1)]
        if len(means) > 1:
            found[name] = means
    return found


def _budget_bars(table: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax = ready(ax)
    colours = [FAINT] * (len(table) - 1) + [MAIN]
    bars = ax.barh(range(len(table)), table["spent"], color=colours)
    ax.bar_label(bars, [f" {runs} runs" for runs in table["runs"]])
    ax.set_yticks(range(len(table)), list(map(label, table["level"])))
    ax.set(xlabel="cost, in top-level runs", xlim=(0, 1.3 * table["spent"].max()))
    return ax


def _level_scatter(name: str, pairs: pd.DataFrame, ax: Axes | None = None) -> Axes:
    ax = ready(ax)
    top = pairs.iloc[:, -1]
    ax.plot(*[[top.min(), top.max()]] * 2, color=FAINT, label="agreement")
    for place, level in enumerate(pairs.columns[:-1]):
        colour = (MAIN, ACCENT)[place] if place < 2 else None
        ax.scatter(top, pairs[level], s=18, color=colour, label=label(level))
    ax.set(xlabel=f"{titled(name)} at {label(pairs.columns[-1])}", ylabel="at the cheaper level")
    legend(ax)
    return few_ticks(ax)
