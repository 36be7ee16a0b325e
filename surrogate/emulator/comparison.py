"""Ranking models on the same folds."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from surrogate.emulator.fitting import Names, Runs, usable_runs
from surrogate.emulator.ragged import continued_spread
from surrogate.emulator.response import NORMAL_95
from surrogate.emulator.stretching import beyond
from surrogate.emulator.training import fit_state
from surrogate.emulator.validation import ragged_scores, scores
from surrogate.errors import InputError, whole_number
from surrogate.models.folds import fold_numbers
from surrogate.models.registry import fitter, installed_models, model_label
from surrogate.progress import progress
from surrogate.space.fidelity import split_codes, top_level
from surrogate.space.space import Space, to_features
from surrogate.tables.sources import Table


def compare(
    table: Table | Sequence[Table],
    outputs: Names = None,
    inputs: Names = None,
    space: Space | None = None,
    models: Sequence[Any] | None = None,
    seed: int = 0,
    folds: int = 5,
) -> pd.DataFrame:
    """Cross-validate models, by default all that are installed, and list the best first.

    Args:
        table: a DataFrame or a file, or a pair of them: inputs, then outputs.
        outputs: the columns to predict. By default, those of the second table, or those that are
            not inputs.
        inputs: the columns to predict from. By default, all the others but for bookkeeping.
        space: the inputs' kinds and ranges. By default they are inferred.
        models: names or objects, as in `sg.fit`.
        seed: for the folds, and for any random part of a model.
        folds: how many parts of the runs are held out in turn.

    Returns:
        The columns output, model, rank, q2, rmse, coverage, and the seconds that one fit took.
        Its `attrs["notes"]` says what was inferred or left out.
    """
    if models is None:
        models = installed_models()
    models = list(models) if isinstance(models, list | tuple) else [models]
    if not models:
        raise InputError("models is empty. Name at least one.")
    for model in models:
        fitter(model)
    seed = whole_number("seed", seed, 0)
    folds = whole_number("folds", folds, 2)
    runs = usable_runs(table, outputs, inputs, space)
    rows = []
    with progress("Comparing", len(models) * len(runs.values)) as advance:
        for name in runs.values:
            scored = []
            for model in models:
                scored.append(_cross_validate(runs, name, model, folds, seed))
                advance(1)
            for rank, row in enumerate(sorted(scored, key=lambda row: row["rmse"]), start=1):
                rows.append({"output": name, "model": row.pop("model"), "rank": rank, **row})
    ranking = pd.DataFrame(rows)
    ranking.attrs["notes"] = list(runs.notes)
    return ranking


def _cross_validate(runs: Runs, name: str, model: Any, folds: int, seed: int) -> dict[str, Any]:
    values = runs.values[name]
    given = np.isfinite(values.reshape(len(values), -1)).all(axis=1)
    codes = runs.codes[given]
    values = values[given]
    truth = values.reshape(len(values), -1)
    layout = runs.layouts[name].take(given)
    levels, points = split_codes(runs.space, codes)
    top = levels == top_level(runs.space)  # the only level that is scored
    numbers = fold_numbers(points, folds, seed)
    mean, deviation = np.zeros((2, *truth.shape))
    seconds = []
    for fold in np.unique(numbers[top] if top.any() else numbers):
        held = numbers == fold
        start = time.perf_counter()
        others = {name: layout.take(~held)}
        state = fit_state(runs.space, codes[~held], {name: values[~held]}, model, seed, (), others)
        seconds.append(time.perf_counter() - start)
        x = to_features(state.space, points[held])
        mean[held], deviation[held], _ = continued_spread(state.responses[name], x)
    truth, mean, deviation = (part[top] for part in (truth, mean, deviation))
    layout = layout.take(top)
    within = np.ones(truth.shape, dtype=bool)
    if layout.curves and layout.axis is not None:
        within = ~beyond(layout.axis, *np.hsplit(layout.ends, 2))
    q2, rmse = ragged_scores(truth, mean, within) if layout.curves else scores(truth, mean)
    inside = (np.abs(truth - mean) <= NORMAL_95 * deviation)[within]
    return {
        "model": model_label(model),
        "q2": q2,
        "rmse": rmse,
        "coverage": float(inside.mean()),
        "seconds": float(np.median(seconds)),
    }
