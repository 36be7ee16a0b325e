"""The emulators of one round, and what they expect of any decision."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import special

from surrogate.arrays import Array, Floats, Mask
from surrogate.emulator.axes import axes_of
from surrogate.emulator.response import Response, fit_response
from surrogate.models.compute import across_cores
from surrogate.models.gp import fit_brief
from surrogate.models.power import PowerWarp
from surrogate.models.registry import CORE_MODELS, Recipe
from surrogate.optimization.evidence import Evidence, crossed, uncertain_sample
from surrogate.optimization.pareto import floors
from surrogate.optimization.settings import SearchSettings
from surrogate.optimization.warps import Warp, choose_warp
from surrogate.space.space import to_columns, to_features


class Scores(NamedTuple):
    """Objectives (decisions, ..., objectives) to minimise, and violations (decisions, ...)."""

    objectives: Floats
    violation: Floats

    def take(self, rows: Any) -> "Scores":
        return Scores(self.objectives[rows], self.violation[rows])


class Output(Protocol):
    """An emulator of one warped output. Every x is features (points, inputs)."""

    @property
    def warp(self) -> Warp | PowerWarp: ...

    def mean(self, x: Floats) -> Floats: ...

    def spread(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean, and the deviation from it of what would be measured with no noise."""

    def standard_draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """(points, count): antithetic draws of variance 1, correlated as the errors are."""


def standardised(half_of_the_draws: Floats) -> Floats:
    draws = np.hstack([half_of_the_draws, -half_of_the_draws])
    return np.asarray(draws / (draws.std(axis=1, keepdims=True) + 1e-300))


@dataclass(frozen=True)
class GlobalOutput:
    """An `Output` from any of the library's models."""

    warp: Warp
    response: Response
    noisy: bool

    def mean(self, x: Floats) -> Floats:
        return self.response.mean(x)[:, 0]

    def spread(self, x: Floats) -> tuple[Floats, Floats]:
        mean, deviation, noise = (part[:, 0] for part in self.response.spread(x))
        return mean, np.sqrt(np.maximum(deviation**2 - noise**2, 0)) if self.noisy else deviation

    def standard_draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        if not self.response.components:
            return np.zeros((len(x), count))
        return standardised(self.response.components[0].model.deviations(x, count // 2, rng))


@dataclass(frozen=True)
class Forecast:
    """`shifts` correct the tail terms' first-order scores, which are then taken as certain."""

    evidence: Evidence
    outputs: dict[str, Output]
    success: Callable[[Floats], Floats]
    settings: SearchSettings
    shifts: Mapping[str, float] | None = None

    @property
    def unsure(self) -> list[str]:
        """The columns that an emulator predicts."""
        return [*self._sampled, *self.evidence.tails]

    def central(self, decisions: Floats) -> Scores:
        """With every output at its prediction."""
        objectives, violation = self.evidence.goals.score(self.columns(decisions))
        if (low := (objectives < self._floors).any(axis=1)).any():
            floored = self.scenarios(decisions[low]).objectives.min(axis=1)
            objectives[low] = np.maximum(objectives[low], np.minimum(self._floors, floored))
        return Scores(objectives, violation)

    def columns(self, decisions: Floats) -> dict[str, Array]:
        """(decisions, uncertain sample) for each name that the goals read."""
        points = self._points(decisions)
        columns = self._predicted(points, self._sampled) | self._inputs(points)
        for name, model in self.evidence.tails.items():
            columns[name] = model.in_units(self._tail_scores(name, decisions)[0])
        return {name: column.reshape(len(decisions), -1) for name, column in columns.items()}

    def predicted(self, points: Floats) -> dict[str, Array]:
        """Each output's prediction, in the user's units."""
        return self._predicted(points, self.outputs)

    def scenarios(self, decisions: Floats, factor: float = 1.0) -> Scores:
        """(decisions, scenarios, ...), for each decision by itself, with a factor on deviations."""
        scores = dict(zip(self.unsure, factor * self._standard_scenarios, strict=True))
        return self._under(decisions, scores, self.settings.scenarios)

    def joint_draws(
        self, decisions: Floats, count: int, rng: np.random.Generator
    ) -> Callable[[float], Scores]:
        """The same for draws that are joint over the decisions, given a factor on deviations."""
        x = to_features(self.evidence.space, decisions)
        draws = {
            name: output.standard_draws(x, count, rng) for name, output in self._sampled.items()
        }
        for name in self.evidence.tails:  # its error changes slowly with the decision
            draws[name] = standardised(rng.standard_normal((1, count // 2)))
        return lambda factor: self._under(
            decisions, {name: factor * scores for name, scores in draws.items()}, count
        )

    @cached_property
    def sample(self) -> Floats | None:
        """The sample that will confirm a decision or, if that is large, a smaller one like it."""
        sample = self.evidence.sample
        if sample is None or len(sample) <= self.settings.uncertain_points:
            return sample
        return uncertain_sample(self.evidence.space, self.settings.uncertain_points)

    @cached_property
    def _standard_scenarios(self) -> Floats:
        count = self.settings.scenarios
        levels = special.ndtri((np.arange(count) + 0.5) / count)
        return np.random.default_rng(0).permuted(np.tile(levels, (len(self.unsure), 1, 1)), axis=2)

    @cached_property
    def _sampled(self) -> dict[str, Output]:
        return {name: self.outputs[name] for name in self.evidence.sampled_outputs}

    def _predicted(self, points: Floats, outputs: Mapping[str, Output]) -> dict[str, Array]:
        x = to_features(self.evidence.space, points)
        return {name: output.warp.backward(output.mean(x)) for name, output in outputs.items()}

    def _tail_scores(self, name: str, decisions: Floats) -> tuple[Floats, Floats]:
        scores, deviations = self.evidence.tails[name].approximate(decisions)
        if self.shifts is None:
            return scores, deviations
        return scores + self.shifts[name], np.zeros(len(scores))

    def _points(self, decisions: Floats) -> Floats:
        if self.sample is None:
            return decisions
        return crossed(self.evidence.space, decisions, self.sample)

    def _inputs(self, points: Floats) -> dict[str, Array]:
        space = self.evidence.space
        names = [name for name in self.evidence.goals.names if name in space.names]
        columns = to_columns(space, points) if names else {}
        return {name: columns[name] for name in names}

    def shifted(self, decisions: Floats, scores: dict[str, Floats], count: int) -> dict[str, Array]:
        """Columns (decisions, count, sample), with each output moved by so many deviations."""
        points = self._points(decisions)
        shape = (len(decisions), 1, -1)
        x = to_features(self.evidence.space, points)
        inputs = {name: column.reshape(shape) for name, column in self._inputs(points).items()}
        columns = {name: np.repeat(column, count, axis=1) for name, column in inputs.items()}
        for name, output in self._sampled.items():
            mean, deviation = (part.reshape(shape) for part in output.spread(x))
            columns[name] = output.warp.backward(mean + scores[name][:, :, None] * deviation)
            if ladder := self.evidence.ladders.get(name):  # lifted runs have an error of their own
                slope = ladder.scale.slope(output.warp.backward(mean))
                columns[name] += (
                    scores[name][:, :, None] * slope * ladder.deviation(x).reshape(shape)
                )
        for name, model in self.evidence.tails.items():
            mean, deviation = (part.reshape(shape) for part in self._tail_scores(name, decisions))
            columns[name] = model.in_units(mean + scores[name][:, :, None] * deviation)
        return columns

    def _under(self, decisions: Floats, scores: dict[str, Floats], count: int) -> Scores:
        objectives, violation = self.evidence.goals.score(self.shifted(decisions, scores, count))
        if objectives.shape[-1] == 1:
            return Scores(objectives, violation)
        worst = objectives.mean(axis=1) + self.settings.floor_deviations * objectives.std(axis=1)
        floor = np.minimum(self._floors, worst[:, None])
        return Scores(np.maximum(objectives, floor), violation)

    @cached_property
    def _floors(self) -> Floats | float:
        if len(self.evidence.goals.objectives) == 1 or self.evidence.noisy:
            return -np.inf
        objectives, _ = self.evidence.scores()
        return floors(objectives, self.settings) if len(objectives) > 1 else -np.inf


def fit_forecast(
    evidence: Evidence,
    sound: Mask,
    success: Callable[[Floats], Floats],
    model: Any,
    seed: int,
    settings: SearchSettings,
    rows: Mask | None = None,
) -> Forecast:
    """Each output is fitted to the runs, or `rows`, that have it and fell off no cliff."""
    space = evidence.space
    axes = axes_of(space)
    labelled = np.array([axis.labelled for axis in axes])
    fallen = evidence.usable & ~sound
    wanted = np.ones(len(sound), dtype=bool) if rows is None else rows
    if (wanted & sound).sum() >= settings.least_runs_for_rules:
        wanted = wanted & ~fallen

    def fitted(name: str) -> Output:
        given = wanted & np.isfinite(evidence.values[name])
        x = to_features(space, evidence.codes[given])
        y = evidence.values[name][given]
        # A tail term has emulators of its own, so this one serves only the record and reduction.
        brief = name not in evidence.sampled_outputs and len(space) <= settings.most_brief_inputs
        # Under noise the goal is the mean, which a warp would trade for the median.
        warp = Warp() if evidence.noisy or brief else choose_warp(x, y, labelled, settings)
        kind = Recipe(fit_brief) if brief else model
        response = fit_response(x, warp.forward(y), axes, kind, seed, searching=True)
        return GlobalOutput(warp, response, evidence.noisy)

    names = list(evidence.values)
    outputs = across_cores(fitted, names) if model in CORE_MODELS else map(fitted, names)
    return Forecast(evidence, dict(zip(names, outputs, strict=True)), success, settings)
