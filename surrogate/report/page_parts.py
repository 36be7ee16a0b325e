"""The figures and tables of the page, as the values that its template takes."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from surrogate.analysis.sensitivity import Sensitivity
from surrogate.emulator.emulator import state_of
from surrogate.optimization.result import Result, evidence_of
from surrogate.report import plot
from surrogate.report.array_plots import array_images
from surrogate.report.emulator_plots import effect_bars
from surrogate.report.figures import Image, drawn
from surrogate.report.style import MOST_LISTED
from surrogate.space.space import RUN_COLUMNS, Space
from surrogate.tables.series import is_series

_MOST_OUTPUTS = 12
_MOST_DETAILED = 4  # outputs that also get a main effect and their interactions
_MOST_FAILURES = 50
_WORTH_A_PLOT = 0.05  # as a share of the variance
_SHORT = 3.4  # heights, in inches
_TALL = 4.2


def sensitivity_parts(found: Sensitivity | None) -> dict[str, Any]:
    if found is None:
        return dict.fromkeys(["sensitivity", "validation", "scores", "indices", "effects"])
    emulator = found.emulator
    responses = state_of(emulator).responses
    outputs = [name for name, response in responses.items() if response.components][:_MOST_OUTPUTS]
    images = list(_share_images(found, outputs))
    if found.effects is None:  # these plots average over the whole box
        images += _detail_images(found, outputs[:_MOST_DETAILED])
        images += array_images(emulator, found.indices, outputs[:_MOST_DETAILED])
    return {
        "sensitivity": images,
        "validation": [
            drawn(f"Predicted against simulated: {name}", plot.validation, emulator, name)
            for name in outputs
        ],
        "scores": emulator.validation.reset_index(),
        "indices": found.indices.to_frame().round(4),
        "effects": None if found.effects is None else found.effects.to_frame().round(4),
    }


def search_parts(result: Result | None, space: Space) -> dict[str, Any]:
    if result is None or not result.feasible:
        return {"front": None, "progress": None}
    return {
        "front": _front(result, space),
        "progress": drawn("Progress by run", plot.progress, result, height=_SHORT),
    }


def failure_parts(runs: pd.DataFrame | None, space: Space) -> dict[str, Any]:
    failed = None if runs is None else runs[runs["run_status"].isin(["failed", "timeout"])]
    if failed is None or failed.empty:
        return {"failed": None, "failures": 0}
    shown = failed[[*space.names, "run_status", "run_error"]][:_MOST_FAILURES]
    return {"failed": shown, "failures": len(failed)}


def _share_images(found: Sensitivity, outputs: list[str]) -> Iterator[Image]:
    bars = min(len(found.emulator.space), MOST_LISTED)
    height = max(1.5 + 0.24 * bars, 3.0)
    for name in outputs:
        if found.effects is None:
            caption = f"Sobol' indices of {name}, with 95% intervals"
            yield drawn(caption, plot.indices, found.indices, name, height=height)
        else:
            caption = f"Shapley effects on {name} {found.scope}, with 95% intervals"
            yield drawn(caption, effect_bars, found.effects, name, height=height)


def _detail_images(found: Sensitivity, outputs: list[str]) -> Iterator[Image]:
    first = found.indices.first
    responses = state_of(found.emulator).responses
    for name in outputs:
        if not responses[name].series and first[name].max() > _WORTH_A_PLOT:
            leading = first[name].idxmax()
            caption = f"Predicted effect of {leading} on {name}, averaged over the other inputs"
            yield drawn(caption, plot.main_effect, found.emulator, leading, name, height=_SHORT)
    exact = found.indices.to_frame()["method"].eq("exact").all()
    for name in outputs:
        if exact and 1 - first[name].sum() > _WORTH_A_PLOT:
            caption = f"Pairs of inputs that act together on {name}"
            yield drawn(caption, plot.interactions, found.indices, name, height=_TALL)


def _front(result: Result, space: Space) -> dict[str, Any]:
    front = result.front
    goals = evidence_of(result).goals.labels
    inputs = [name for name in space.names if name in front]
    outputs = [
        name for name in front if name not in (*inputs, *RUN_COLUMNS) and not is_series(front[name])
    ]
    table = front[list(dict.fromkeys([*goals, *outputs, *result.active, *inputs]))]
    sources = front["run_source"].map(
        lambda source: "predicted" if source == "emulator" else "simulated"
    )
    return {"table": table, "sources": sources, "inputs": inputs, "several": len(goals) > 1}
