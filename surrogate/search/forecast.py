"""The emulators of one round, and what they expect of any decision."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from surrogate.arrays import Array, Floats, Mask
from surrogate.emulator.failures import success_model
from surrogate.emulator.response import Response, axes_of, fit_response
from surrogate.models.compute import across_cores
from surrogate.models.protocol import Axis
from surrogate.models.registry import CORE_MODELS
from surrogate.search.cliffs import LEAST_ON_GOOD_SIDE
from surrogate.search.evidence import Evidence, crossed, uncertain_sample
from surrogate.search.pareto import floors
from surrogate.search.warps import Warp, choose_warp
from surrogate.space.space import to_columns, to_features

_SCENARIOS = 25
_UNCERTAIN_POINTS = 48
_SURE = 8.0  # deviations. Where an emulator overshoots a true floor, it is overconfident too.


@dataclass(frozen=True)
class Output:
    """An emulator of one warped output."""

    warp: Warp
    response: Response
    noisy: bool

    def mean(self, x: Floats) -> Floats:
        return self.response.mean(x)[:, 0]

    def spread(self, x: Floats) -> tuple[Floats, Floats]:
        """The mean, and the deviation from it of what would be measured with no noise."""
        mean, deviation, noise = (part[:, 0] for part in self.response.spread(x))
        return mean, np.sqrt(np.maximum(deviation**2 - noise**2, 0)) if self.noisy else deviation

    def standard_draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """(points, count): draws of variance 1, correlated as the emulator's errors are."""
        if not self.response.components:
            return np.zeros((len(x), count))
        draws = self.response.components[0].model.deviations(x, count // 2, rng)
        draws = np.hstack([draws, -draws])
        return np.asarray(draws / (draws.std(axis=1, keepdims=True) + 1e-300))


@dataclass(frozen=True)
class Forecast:
    evidence: Evidence
    axes: tuple[Axis, ...]
    outputs: dict[str, Output]
    success: Callable[[Floats], Floats]

    def central(self, decisions: Floats) -> tuple[Floats, Floats]:
        """Objectives and violation, with every output at its prediction."""
        objectives, violation = self.evidence.goals.score(self.columns(decisions))
        if (low := (objectives < self._floors).any(axis=1)).any():
            floored = self.scenarios(decisions[low])[0].min(axis=1)
            objectives[low] = np.maximum(objectives[low], np.minimum(self._floors, floored))
        return objectives, violation

    def columns(self, decisions: Floats) -> dict[str, Array]:
        """(decisions, uncertain sample) for each name that the goals read."""
        points = self._points(decisions)
        x = to_features(self.evidence.space, points)
        predicted = {
            name: output.warp.backward(output.mean(x)) for name, output in self.outputs.items()
        }
        return {
            n: c.reshape(len(decisions), -1) for n, c in (predicted | self._inputs(points)).items()
        }

    def scenarios(self, decisions: Floats) -> tuple[Floats, Floats]:
        """Objectives (decisions, scenarios, objectives) and violations, each decision by itself."""
        return self._under(
            decisions, dict(zip(self.outputs, self._standard_scenarios, strict=True))
        )

    def joint_draws(
        self, decisions: Floats, count: int, rng: np.random.Generator
    ) -> Callable[[float], tuple[Floats, Floats]]:
        """The same for draws that are joint over the decisions, given a factor on the doubt."""
        x = to_features(self.evidence.space, decisions)
        draws = {
            name: output.standard_draws(x, count, rng) for name, output in self.outputs.items()
        }
        return lambda boldness: self._under(
            decisions, {n: boldness * z for n, z in draws.items()}, count
        )

    def doubt(self, points: Floats) -> Floats:
        """The variance at each point, summed over the outputs in units of their own."""
        x, total = to_features(self.evidence.space, points), np.zeros(len(points))
        for output in self.outputs.values():
            if output.response.components:
                total += (output.spread(x)[1] / output.response.basis[0, 0]) ** 2
        return total

    @cached_property
    def sample(self) -> Floats | None:
        """The sample that will confirm a decision or, if that is large, a smaller one like it."""
        sample = self.evidence.sample
        if sample is None or len(sample) <= _UNCERTAIN_POINTS:
            return sample
        return uncertain_sample(self.evidence.space, _UNCERTAIN_POINTS)

    @cached_property
    def _standard_scenarios(self) -> Floats:
        levels = special.ndtri((np.arange(_SCENARIOS) + 0.5) / _SCENARIOS)
        return np.random.default_rng(0).permuted(np.tile(levels, (len(self.outputs), 1, 1)), axis=2)

    def _points(self, decisions: Floats) -> Floats:
        return (
            decisions
            if self.sample is None
            else crossed(self.evidence.space, decisions, self.sample)
        )

    def _inputs(self, points: Floats) -> dict[str, Array]:
        space, names = self.evidence.space, self.evidence.goals.names
        used = any(name in space.names for name in names)
        return {n: c for n, c in to_columns(space, points).items() if n in names} if used else {}

    def _under(
        self, decisions: Floats, scores: dict[str, Floats], count: int = _SCENARIOS
    ) -> tuple[Floats, Floats]:
        points, shape = self._points(decisions), (len(decisions), 1, -1)
        x = to_features(self.evidence.space, points)
        inputs = {name: column.reshape(shape) for name, column in self._inputs(points).items()}
        columns = {name: np.repeat(column, count, axis=1) for name, column in inputs.items()}
        for name, output in self.outputs.items():
            mean, deviation = (part.reshape(shape) for part in output.spread(x))
            columns[name] = output.warp.backward(mean + scores[name][:, :, None] * deviation)
        objectives, violation = self.evidence.goals.score(columns)
        # A floor is only a guess, so it gives way where the emulators are quite sure to pass it.
        worst = objectives.mean(axis=1) + _SURE * objectives.std(axis=1)
        floor = np.minimum(self._floors, worst[:, None])
        return np.maximum(objectives, floor), violation

    @cached_property
    def _floors(self) -> Floats | float:
        objectives, _ = self.evidence.scores()
        several = objectives.shape[1] > 1 and len(objectives) > 1
        return floors(objectives) if several and not self.evidence.noisy else -np.inf


def fit_forecast(
    evidence: Evidence, sound: Mask, model: Any, seed: int, rows: Mask | None = None
) -> Forecast:
    """Each output is fitted to the runs, or `rows`, that have it and fell off no cliff."""
    space, axes = evidence.space, axes_of(evidence.space)
    labelled = np.array([axis.labelled for axis in axes])
    fallen = evidence.usable & ~sound
    wanted = np.ones(len(sound), dtype=bool) if rows is None else rows
    if (wanted & sound).sum() >= LEAST_ON_GOOD_SIDE:
        wanted = wanted & ~fallen

    def fitted(name: str) -> Output:
        given = wanted & np.isfinite(evidence.values[name])
        x = to_features(space, evidence.codes[given])
        y = evidence.values[name][given]
        # Under noise the goal is the mean, which a warp would trade for the median.
        warp = Warp() if evidence.noisy else choose_warp(x, y, labelled)
        return Output(
            warp,
            fit_response(x, warp.forward(y), axes, model, seed, searching=True),
            evidence.noisy,
        )

    names = list(evidence.values)
    outputs = across_cores(fitted, names) if model in CORE_MODELS else map(fitted, names)
    judged = evidence.usable | evidence.failed
    success = success_model(space, evidence.codes[judged], sound[judged], seed)
    return Forecast(evidence, axes, dict(zip(names, outputs, strict=True)), success)
