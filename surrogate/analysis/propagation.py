"""Carrying the inputs' distributions through an emulator or the simulator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from surrogate.analysis.plausible import plausible_values
from surrogate.analysis.simulated import Simulated, number_columns, number_outputs
from surrogate.analysis.statistics import RESAMPLES, Questions
from surrogate.arrays import Floats
from surrogate.emulator.emulator import Emulator
from surrogate.emulator.response import Response
from surrogate.errors import InputError
from surrogate.models.compute import one_blas_thread
from surrogate.space.space import to_frame

_DRAWS = 100
_POINTS_FOR_DRAWS = 4096
_SLICES = 16


@dataclass(frozen=True)
class Outcome:
    """One output's sample (points, replicates), statistics (low, value, high) and noise."""

    sample: Floats
    statistics: Floats
    noise: float


def bootstrapped(
    name: str, sample: Floats, weights: Floats, questions: Questions, seed: int
) -> Floats:
    """Points are resampled whole, with all their replicates."""
    counts = np.random.default_rng(seed).exponential(size=(RESAMPLES, len(sample)))
    every = np.repeat(np.vstack([weights, weights * counts]), sample.shape[1], axis=1)
    given = np.isfinite(sample.ravel())
    answers = questions.answers(name, sample.ravel()[given], every[:, given])
    low, high = np.quantile(answers[:, 1:], [0.025, 0.975], axis=1)
    return questions.widened(
        name, low, answers[:, 0], high, weights.sum() ** 2 / (weights @ weights)
    )


def by_simulator(
    study: Simulated,
    codes: Floats,
    names: list[str],
    replicates: int,
    questions: Questions,
    seed: int,
) -> dict[str, Outcome]:
    # Where inputs repeat, as when all are fixed, each repeat needs replicates of its own.
    points, point_of_row, repeats = np.unique(
        codes, axis=0, return_inverse=True, return_counts=True
    )
    frames: list[pd.DataFrame] = []
    position = np.empty((len(codes), replicates), dtype=int)
    noisy = replicates > 1 or study._runner.stochastic
    for count in np.unique(repeats if noisy else [1]):
        chosen, each = np.flatnonzero((repeats == count) | (not noisy)), count * replicates
        start = sum(map(len, frames))
        for place, point in enumerate(chosen):
            rows = point_of_row.ravel() == point
            position[rows] = start + place * each + np.arange(each).reshape(count, replicates)
        frames.append(study.run(to_frame(study.space, points[chosen]), int(each)))
    runs = pd.concat(frames)
    names = names or number_outputs(runs, study.space)
    outcomes = {}
    for name, column in zip(names, number_columns(runs, names).T, strict=True):
        sample = column[position]
        whole = sample[np.isfinite(sample).all(axis=1)]
        noise = (
            float(whole.var(axis=1, ddof=1).mean())
            if replicates > 1 and len(whole)
            else np.nan
            if noisy
            else 0.0
        )
        outcomes[name] = Outcome(
            sample, bootstrapped(name, sample, np.ones(len(sample)), questions, seed), noise
        )
    return outcomes


def by_emulator(
    emulator: Emulator, codes: Floats, names: list[str], questions: Questions, seed: int
) -> dict[str, Outcome]:
    responses = emulator._state.responses
    names = names or [name for name, response in responses.items() if not response.series]
    number_columns(emulator.runs, names)
    # Tails always reach past the runs, so warn only when much of the sample does.
    far = emulator._state.outside(codes).any(axis=1)
    x = emulator._checked_features(codes, quiet=far.mean() < 0.02)
    if not names:
        raise InputError("The emulator has no output that is a single number.")
    with one_blas_thread():
        return {
            name: _emulated(emulator, name, responses[name], x, questions, seed) for name in names
        }


def _emulated(
    emulator: Emulator, name: str, response: Response, x: Floats, questions: Questions, seed: int
) -> Outcome:
    rng, few = np.random.default_rng(seed), slice(_POINTS_FOR_DRAWS)

    def answers(values: Floats) -> Floats:
        return questions.answers(name, values, np.ones((1, len(values))))[:, 0]

    if not response.components:
        sample = response.mean(x)
        return Outcome(sample, np.tile(answers(sample[:, 0]), (3, 1)), 0.0)
    (component,) = response.components

    def in_units(values: Floats) -> Floats:
        values = response.centre[0] + response.basis[0, 0] * values
        return np.asarray(np.exp(values) if response.log else values)

    spread = component.model.spread(x)
    noise = np.sqrt(spread.noise) * rng.standard_normal(len(x))
    sample = in_units(spread.mean + noise)
    value = answers(sample)
    # Each plausible truth moves the answers, and so does the sample, as its slices show.
    truths = (
        plausible_values(component, emulator._state.axes, x[few], _DRAWS, rng) + noise[few, None]
    )
    moves = np.array([answers(column) for column in in_units(truths).T]) - answers(sample[few])
    slices = np.array(
        [answers(part) for part in np.array_split(sample, min(_SLICES, len(sample) // 2))]
    )
    moves += slices.std(axis=0, ddof=1) / np.sqrt(len(slices)) * rng.standard_normal(moves.shape)
    low, high = value + np.quantile(moves, [0.025, 0.975], axis=0, method="weibull")
    scatter = float(np.mean((sample - in_units(spread.mean)) ** 2))
    return Outcome(sample[:, None], questions.widened(name, low, value, high, len(sample)), scatter)
