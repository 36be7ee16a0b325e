"""Carrying the inputs' distributions through an emulator or the simulator."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from surrogate.analysis.floors import floors_of
from surrogate.analysis.plausible import plausible_values
from surrogate.analysis.simulated import number_columns, number_outputs, run_all
from surrogate.analysis.statistics import RESAMPLES, Questions
from surrogate.arrays import Floats, Mask
from surrogate.emulator.blind_spots import SURPRISE
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.extrapolation import warn_if_extrapolating
from surrogate.emulator.state import State
from surrogate.errors import ExtrapolationWarning, InputError, warn
from surrogate.loop.front import Simulated, runner_of
from surrogate.models.compute import one_blas_thread
from surrogate.space.inputs import Uncertain
from surrogate.space.space import to_features, to_frame

_DRAWS = 100
_POINTS_FOR_DRAWS = 4096
_SLICES = 16
_MUCH = 0.02  # of the sample
_NEARLY_ALL = 0.9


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
    noisy = replicates > 1 or runner_of(study).stochastic
    for count in np.unique(repeats if noisy else [1]):
        chosen = np.flatnonzero((repeats == count) | (not noisy))
        each = count * replicates
        start = sum(map(len, frames))
        for place, point in enumerate(chosen):
            rows = point_of_row.ravel() == point
            position[rows] = start + place * each + np.arange(each).reshape(count, replicates)
        frames.append(run_all(study, to_frame(study.space, points[chosen]), int(each)))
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
    responses = state_of(emulator).responses
    names = names or [name for name, response in responses.items() if not response.series]
    number_columns(emulator.runs, names)
    if not names:
        raise InputError("The emulator has no output that is a single number.")
    state = state_of(emulator)
    # Tails always reach past the runs, so warn only when much of the sample does.
    far = state.outside(codes).any(axis=1)
    for name in names:
        far |= state.blind_spots[name].holds(codes)
    if far.mean() >= _MUCH:
        warn_if_extrapolating(state, codes)
    with one_blas_thread():
        return {name: _emulated(state, name, codes, questions, seed) for name in names}


def _emulated(state: State, name: str, codes: Floats, questions: Questions, seed: int) -> Outcome:
    response = state.responses[name]
    x = to_features(state.space, codes)
    rng = np.random.default_rng(seed)
    few = slice(_POINTS_FOR_DRAWS)

    def answers(values: Floats) -> Floats:
        return questions.answers(name, values, np.ones((1, len(values))))[:, 0]

    if not response.components:
        sample = response.mean(x)
        return Outcome(sample, np.tile(answers(sample[:, 0]), (3, 1)), 0.0)
    (component,) = response.components
    held_out = response.held_out[:, 0]
    floors = floors_of(
        state.codes, response.observed[:, 0], np.exp(held_out) if response.log else held_out
    )

    def in_units(scores: Floats, drawing: np.random.Generator | None = None) -> Floats:
        values = response.centre[0] + response.basis[0, 0] * scores
        values = np.exp(values) if response.log else values
        for floor in floors:
            values = floor.settled(values, drawing)
        return np.asarray(values)

    spread = component.model.spread(x)
    noise = np.sqrt(spread.noise_variance) * rng.standard_normal(len(x))
    scores = spread.mean + noise
    sample = in_units(scores)
    value = answers(sample)
    # Each plausible truth moves the answers, and so does the sample, as its slices show.
    truths = plausible_values(component, state.axes, x[few], _DRAWS, rng) + noise[few, None]
    moves = np.array([answers(in_units(truth)) for truth in truths.T]) - answers(sample[few])
    slices = np.array(
        [answers(part) for part in np.array_split(sample, min(_SLICES, len(sample) // 2))]
    )
    moves += slices.std(axis=0, ddof=1) / np.sqrt(len(slices)) * rng.standard_normal(moves.shape)
    ends = [*(value + np.quantile(moves, [0.025, 0.975], axis=0, method="weibull"))]
    # The truths are smooth too, so they do not show how unsure a floor's edge is.
    if floors:
        placed = [answers(in_units(scores[few], rng)) for _ in range(_DRAWS)]
        shifts = np.quantile(placed, [0.025, 0.975], axis=0) - answers(sample[few])
        ends += [*(value + shifts)]
    beyond = _extrapolated(state, name, codes, spread.mean)
    unseen = SURPRISE * state.blind_spots[name].holds(codes)
    for sign in (-1, 1):
        ends.append(answers(in_units(scores + sign * unseen)))
        # The mean and the deviation hardly feel the tails' errors, which do not all have one sign.
        tails = answers(in_units(scores + sign * np.maximum(beyond, unseen)))
        ends.append(np.concatenate([value[:2], tails[2:]]))
    _warn_of_far_chances(name, questions, sample, beyond > 0)
    statistics = questions.widened(
        name, np.min(ends, axis=0), value, np.max(ends, axis=0), len(sample)
    )
    scatter = float(np.mean((sample - in_units(spread.mean)) ** 2))
    return Outcome(sample[:, None], statistics, scatter)


def _extrapolated(state: State, name: str, codes: Floats, scores: Floats) -> Floats:
    """How far each prediction moves beyond the last runs in the uncertain inputs' tails.

    No run vouches for that move: the truth may not make it at all, or make twice as much.
    """
    response = state.responses[name]
    runs = state.codes[np.isfinite(response.observed[:, 0])]
    uncertain = [isinstance(item, Uncertain) for item in state.space]
    nearest = np.where(uncertain, np.clip(codes, runs.min(axis=0), runs.max(axis=0)), codes)
    rows = (nearest != codes).any(axis=1)
    moves = np.zeros(len(codes))
    if rows.any():
        inside = response.components[0].model.mean(to_features(state.space, nearest[rows]))
        moves[rows] = np.abs(scores[rows] - inside)
    return moves


def _warn_of_far_chances(name: str, questions: Questions, sample: Floats, beyond: Mask) -> None:
    for limit in questions.limits.get(name, ()):
        passing = sample > limit
        rarer = passing if passing.mean() < 0.5 else ~passing
        if 0 < rarer.mean() < _MUCH and beyond[rarer].mean() > _NEARLY_ALL:
            warn(
                f"The chance that {name!r} passes {limit:g} is decided in the tails of the inputs,"
                " beyond the runs, so take it as rough. Run some points there.",
                ExtrapolationWarning,
            )
