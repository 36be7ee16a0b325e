"""What the benchmarks share: their form, and a store of results that lets them resume."""

import itertools
import json
import time
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
import numpy as np
import pandas as pd

Case = dict[str, Any]


@dataclass(frozen=True)
class Settings:
    quick: bool
    data: Path | None

    def seeds(self, count: int) -> range:
        return range(1 if self.quick else count)

    def some(self, names: Iterable[Any]) -> list[Any]:
        return list(names)[:1] if self.quick else list(names)


@dataclass(frozen=True)
class Suite:
    """`report` turns the measured cases into Markdown, and may draw plots into a folder."""

    cases: Callable[[Settings], list[Case]]
    measure: Callable[..., dict[str, Any]]
    report: Callable[[pd.DataFrame, Path], str]


def grid(**axes: Iterable[Any]) -> list[Case]:
    return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]


def geometric_mean(values: Any) -> float:
    return float(np.exp(np.mean(np.log(values))))


def markdown(frame: pd.DataFrame, style: str = ".3g", index: bool = True) -> str:
    def shown(cell: Any) -> str:
        if isinstance(cell, str) or pd.isna(cell):
            return cell if isinstance(cell, str) else ""
        text = format(cell, style)
        return f"{cell:,.0f}" if isinstance(cell, int) or "e+" in text else text

    table = frame.astype(object).map(shown)
    rows = (table.reset_index() if index else table).rename(columns={"index": ""})
    lines = [rows.columns, ["---"] * rows.shape[1], *rows.to_numpy()]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _timed(measure: Callable[..., Case], case: Case) -> tuple[Case, Case, float]:
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore"):
        return case, measure(**case), time.perf_counter() - start


def measured(
    suite: Suite, cases: list[Case], file: Path, redo: Callable[[Case], bool], workers: int = 1
) -> pd.DataFrame:
    """Each result is appended to the file as it ends, and a later line replaces an earlier one."""
    lines = file.read_text().splitlines() if file.exists() else []
    stored = {json.dumps(entry["case"]): entry["result"] for entry in map(json.loads, lines)}
    due = [case for case in cases if json.dumps(case) not in stored or redo(case)]
    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
    for case, result, seconds in parallel(joblib.delayed(_timed)(suite.measure, c) for c in due):
        stored[json.dumps(case)] = result
        with file.open("a") as log:
            log.write(json.dumps({"case": case, "result": result}) + "\n")
        print(f"{file.stem} {case} {result!r:.200} ({seconds:.0f} s)", flush=True)
    return pd.DataFrame([case | stored[json.dumps(case)] for case in cases])
