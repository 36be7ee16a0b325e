"""Carrying the inputs' distributions through an emulator."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from surrogate.analysis.floors import Floor, floors_of
from surrogate.analysis.plausible import plausible_values
from surrogate.analysis.simulated import number_columns
from surrogate.analysis.statistics import MOMENTS, OutputSample, Statistics
from surrogate.arrays import Floats, Mask
from surrogate.emulator.blind_spots import SURPRISE
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.extrapolation import warn_if_extrapolating
from surrogate.emulator.response import Response
from surrogate.emulator.state import State
from surrogate.errors import ExtrapolationWarning, InputError, warn
from surrogate.models.compute import one_blas_thread
from surrogate.space.inputs import Uncertain
from surrogate.space.space import to_features

_DRAWS = 100
_DRAWN = slice(4096)  # the points at which the draws are evaluated
_SLICES = 16  # of the sample, whose scatter shows its sampling error
_MUCH = 0.02  # of the sample
_NEARLY_ALL = 0.9


def by_emulator(
    emulator: Emulator, codes: Floats, names: list[str], statistics: Statistics, seed: int
) -> dict[str, OutputSample]:
    responses = state_of(emulator).responses
    names = names or [name for name, response in responses.items() if not response.series]
    number_columns(emulator.runs, names)
    if not names:
        raise InputError(
            "The emulator has no output that is a single number. Name a summary in outputs, such"
            " as 'max(y)'."
        )
    state = state_of(emulator)
    # Tails always reach past the runs, so warn only when much of the sample does.
    far = state.outside(codes).any(axis=1)
    for name in names:
        far |= state.blind_spots[name].holds(codes)
    if far.mean() >= _MUCH:
        warn_if_extrapolating(state, codes)
    with one_blas_thread():
        return {name: _emulated(state, name, codes, statistics, seed) for name in names}


@dataclass(frozen=True)
class _Output:
    """One output of an emulator. Its model gives *scores*, which are centred and scaled."""

    name: str
    response: Response
    statistics: Statistics
    floors: list[Floor]

    def in_units(self, scores: Floats, rng: np.random.Generator | None = None) -> Floats:
        """With `rng`, each floor's edge is a plausible one, and not the likeliest."""
        values = self.response.centre[0] + self.response.basis[0, 0] * scores
        values = np.exp(values) if self.response.log else values
        for floor in self.floors:
            values = floor.snapped(values, rng)
        return np.asarray(values)

    def estimates(self, scores: Floats, rng: np.random.Generator | None = None) -> Floats:
        return _unweighted(self.statistics, self.name, self.in_units(scores, rng))


def _unweighted(statistics: Statistics, name: str, values: Floats) -> Floats:
    return statistics.evaluate(name, values, np.ones((1, len(values))))[:, 0]


def _emulated(
    state: State, name: str, codes: Floats, statistics: Statistics, seed: int
) -> OutputSample:
    """The interval spans the ends that each kind of error allows."""
    response = state.responses[name]
    x = to_features(state.space, codes)
    if not response.components:
        constant = response.mean(x)
        value = _unweighted(statistics, name, constant[:, 0])
        return OutputSample(constant, np.tile(value, (3, 1)), 0.0)
    (component,) = response.components
    held_out = np.exp(response.held_out[:, 0]) if response.log else response.held_out[:, 0]
    floors = floors_of(state.codes, response.observed[:, 0], held_out)
    output = _Output(name, response, statistics, floors)

    rng = np.random.default_rng(seed)
    spread = component.model.spread(x)
    noise = np.sqrt(spread.noise_variance) * rng.standard_normal(len(x))
    scores = spread.mean + noise
    truths = plausible_values(component, state.axes, x[_DRAWN], _DRAWS, rng) + noise[_DRAWN, None]
    beyond = _extrapolated(state, name, codes, spread.mean)
    unseen = SURPRISE * state.blind_spots[name].holds(codes)

    value = output.estimates(scores)
    ends = [
        *(value + _emulator_and_sampling_errors(output, scores, truths, rng)),
        *(value + _floor_errors(output, scores, rng) if floors else ()),
        *_ends_beyond_the_runs(output, scores, value, beyond, unseen),
    ]
    estimates = statistics.widened(name, np.min(ends, axis=0), value, np.max(ends, axis=0), len(x))
    values = output.in_units(scores)
    _warn_of_far_chances(name, statistics, values, beyond > 0)
    noise_variance = float(np.mean((values - output.in_units(spread.mean)) ** 2))
    return OutputSample(values[:, None], estimates, noise_variance)


def _emulator_and_sampling_errors(
    output: _Output, scores: Floats, truths: Floats, rng: np.random.Generator
) -> Floats:
    """(2, statistics): each plausible truth moves the estimates, and so does the sample."""
    drawn = np.array([output.estimates(truth) for truth in truths.T])
    errors = drawn - output.estimates(scores[_DRAWN])
    parts = np.array_split(scores, min(_SLICES, len(scores) // 2))
    slices = np.array([output.estimates(part) for part in parts])
    errors += slices.std(axis=0, ddof=1) / np.sqrt(len(slices)) * rng.standard_normal(errors.shape)
    return np.asarray(np.quantile(errors, [0.025, 0.975], axis=0, method="weibull"))


def _floor_errors(output: _Output, scores: Floats, rng: np.random.Generator) -> Floats:
    """(2, statistics). The truths are smooth, so they do not show how unsure a floor's edge is."""
    drawn = [output.estimates(scores[_DRAWN], rng) for _ in range(_DRAWS)]
    return np.asarray(np.quantile(drawn, [0.025, 0.975], axis=0) - output.estimates(scores[_DRAWN]))


def _ends_beyond_the_runs(
    output: _Output, scores: Floats, value: Floats, beyond: Floats, unseen: Floats
) -> Iterator[Floats]:
    """The estimates, were the scores off by `unseen` in blind spots, and `beyond` in the tails."""
    for sign in (-1, 1):
        yield output.estimates(scores + sign * unseen)
        # The mean and the deviation hardly feel the tails' errors, which do not all have one sign.
        tails = output.estimates(scores + sign * np.maximum(beyond, unseen))
        yield np.concatenate([value[:MOMENTS], tails[MOMENTS:]])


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


def _warn_of_far_chances(name: str, statistics: Statistics, sample: Floats, beyond: Mask) -> None:
    for limit in statistics.limits.get(name, ()):
        passing = sample > limit
        rarer = passing if passing.mean() < 0.5 else ~passing
        if 0 < rarer.mean() < _MUCH and beyond[rarer].mean() > _NEARLY_ALL:
            warn(
                f"The chance that {name!r} passes {limit:g} is decided in the tails of the inputs,"
                " beyond the runs, so take it as rough. study.reliability runs points there.",
                ExtrapolationWarning,
            )
