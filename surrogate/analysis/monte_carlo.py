"""Carrying the inputs' distributions through the simulator itself."""

import numpy as np
import pandas as pd

from surrogate.analysis.simulated import number_columns, number_outputs, run_all
from surrogate.analysis.statistics import OutputSample, Statistics
from surrogate.arrays import Floats, Ints
from surrogate.errors import warn
from surrogate.loop.front import Simulated, runner_of
from surrogate.space.space import to_frame


def by_simulator(
    study: Simulated,
    codes: Floats,
    names: list[str],
    replicates: int,
    statistics: Statistics,
    seed: int,
) -> dict[str, OutputSample]:
    noisy = replicates > 1 or runner_of(study).stochastic
    runs, positions = _simulated(study, codes, replicates, noisy)
    names = names or number_outputs(runs, study.space)
    samples = {}
    for name, column in zip(names, number_columns(runs, names).T, strict=True):
        values = column[positions]
        estimates = statistics.bootstrapped(name, values, np.ones(len(values)), seed)
        samples[name] = OutputSample(values, estimates, _noise_variance(values) if noisy else 0.0)
    if lost := max(int(np.isnan(sample.values).sum()) for sample in samples.values()):
        warn(
            f"{lost} runs gave no result. The figures describe the others, and are biased if"
            " failures follow the inputs."
        )
    return samples


def _simulated(
    study: Simulated, codes: Floats, replicates: int, noisy: bool
) -> tuple[pd.DataFrame, Ints]:
    """The runs, and (points, replicates): the position of each among them."""
    # Where inputs repeat, as when all are fixed, each repeat needs replicates of its own.
    points, point_of_row, repeats = np.unique(
        codes, axis=0, return_inverse=True, return_counts=True
    )
    frames: list[pd.DataFrame] = []
    positions = np.empty((len(codes), replicates), dtype=int)
    for count in np.unique(repeats if noisy else [1]):
        chosen = np.flatnonzero((repeats == count) | (not noisy))
        each = count * replicates
        start = sum(map(len, frames))
        for place, point in enumerate(chosen):
            rows = point_of_row.ravel() == point
            positions[rows] = start + place * each + np.arange(each).reshape(count, replicates)
        frames.append(run_all(study, to_frame(runner_of(study).space, points[chosen]), int(each)))
    return pd.concat(frames), positions


def _noise_variance(values: Floats) -> float:
    """Between the replicates of a point. NaN if no point has several."""
    complete = values[np.isfinite(values).all(axis=1)]
    if values.shape[1] == 1 or not len(complete):
        return np.nan
    return float(complete.var(axis=1, ddof=1).mean())
