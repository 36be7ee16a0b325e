"""Whether the intervals can be trusted, and how quickly `refine` narrows them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from suite import Suite, geometric_mean, grid, markdown
from truth import SEEN, UNSEEN, explored, on_arrays, true_indices, values_at

import surrogate as sg

_LEAST_INDEX = 0.01


def _intervals(indices: sg.Indices) -> np.ndarray:
    """(3, 2, inputs): low ends, estimates and high ends, of first-order and total indices."""
    table = indices.to_frame()
    return np.array([[table[kind + end] for kind in ("S1", "ST")] for end in ("_low", "", "_high")])


def measure_calibration(function: str, runs_an_input: int, seed: int) -> dict[str, Any]:
    emulator = explored(function, runs_an_input, seed).fit()
    points = values_at(
        emulator.space, np.random.default_rng(seed).random((1000, len(emulator.space)))
    )
    mean, deviation = emulator.predict(
        pd.DataFrame(points, columns=emulator.space.names), return_std=True
    )
    truth = true_indices(function)
    low, _, high = _intervals(sg.sobol(emulator))
    large = truth > _LEAST_INDEX
    return {
        "predictions": float(
            np.mean(np.abs(mean["y"] - on_arrays(function)(points)) <= 1.96 * deviation["y"])
        ),
        "covered": int(((low <= truth) & (truth <= high))[large].sum()),
        "indices": int(large.sum()),
    }


def report_calibration(results: pd.DataFrame, _: Path) -> str:
    groups = results.groupby(
        [results.function.isin(UNSEEN).map({True: "unseen", False: "seen"}), "runs_an_input"]
    )
    table = pd.DataFrame(
        {
            "predictions": groups.predictions.mean(),
            "indices above 0.01": groups.covered.sum() / groups["indices"].sum(),
        }
    )
    return markdown(
        table.reset_index(names=["functions", "runs for each input"]), ".3f", index=False
    )


def measure_refine(function: str, seed: int) -> dict[str, float]:
    scores = {}
    for name in ("refine", "explore"):
        study = explored(function, 5, seed)
        budget = 10 * len(study.space)
        if name == "explore":
            study.explore(budget)
        low, estimate, high = _intervals(
            study.refine(budget, tolerance=1e-9, batch=len(study.space))
        )
        scores |= {
            f"{name} width": float((high - low).max()),
            f"{name} error": float(np.abs(estimate - true_indices(function)).max()),
        }
    return scores


def report_refine(results: pd.DataFrame, _: Path) -> str:
    width, error = (
        geometric_mean(results[f"refine {what}"] / results[f"explore {what}"])
        for what in ("width", "error")
    )
    return markdown(
        pd.DataFrame(
            {"widest interval": [width], "largest index error": [error]}, index=["refine / explore"]
        ),
        ".2f",
    )


CALIBRATION = Suite(
    lambda s: grid(
        function=[*s.some(SEEN), *s.some(UNSEEN)], runs_an_input=[5, 10], seed=s.seeds(5)
    ),
    measure_calibration,
    report_calibration,
)
REFINE = Suite(
    lambda s: grid(function=s.some(SEEN[1:10]), seed=s.seeds(2)), measure_refine, report_refine
)
