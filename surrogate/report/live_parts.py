"""What the page's scripts read, and the values that the template takes for their sections."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from surrogate.analysis.sensitivity import Sensitivity
from surrogate.calibration.result import Calibration
from surrogate.emulator.emulator import state_of
from surrogate.loop.front import runner_of
from surrogate.optimization.result import Result
from surrogate.reliability.result import Reliability
from surrogate.report.profiler_data import leading_inputs, profiler
from surrogate.report.runs_data import runs_data
from surrogate.report.scripts import import_map
from surrogate.space.fidelity import fidelity_of, levels_in, top_level
from surrogate.study.study import Study

_DATA_BYTES = 3_000_000  # with the scripts and the still plots, that keeps a page under 5 MB
_LEAST_TO_COMPARE = 2


def live_parts(
    study: Study | None,
    runs: pd.DataFrame,
    found: Sensitivity | None,
    result: Result | None,
    calibration: Calibration | None,
    risk: Reliability | None,
    units: Mapping[str, str],
) -> dict[str, Any]:
    """`runs` are the study's, or else the emulator's."""
    if study is None:
        assert found is not None
        space = state_of(found.emulator).whole_space
        used = list(runs.index[levels_in(space, runs) == top_level(space)])
        functions = []
    else:
        store = runner_of(study).store
        space = study.space
        used = [run.id for run in runner_of(study).at_top(store.runs())]
        functions = store.note("space", {}).get("functions", [])
    table = runs_data(runs, space, used, result)
    best = calibration.best.name if calibration is not None else None
    table["first"] = table["suggested"] if table["suggested"] is not None else best
    shown = profiler(found, result, risk, functions, _DATA_BYTES - len(_as_json(table)))
    fidelity = fidelity_of(space)
    data = {
        "runs": table,
        "profiler": shown.data,
        "units": list(units.items()),
        "leading": None if found is None else leading_inputs(found)[0],
    }
    return {
        "data": _as_json(data),
        "modules": _as_json(import_map()),
        "profiler": shown,
        "top_level": fidelity and f"{fidelity.name} = {fidelity.labels[-1]}",
        "has_runs": not runs.empty,
        "has_arrays": any("cells" in column for column in table["columns"]),
        "comparable": len(used) >= _LEAST_TO_COMPARE,
    }


def _as_json(data: Any) -> str:
    """With no "<", no text in it can end its script element."""
    text = json.dumps(data, separators=(",", ":"), allow_nan=False, default=lambda v: v.item())
    return text.replace("<", "\\u003c")
