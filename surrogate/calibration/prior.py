"""The space as a prior over the calibrated inputs.

A *point* here has one coordinate for each of them: its quantile, or for an `Uncertain` input its
normal score, so that the far tails are in reach.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Ints, Mask
from surrogate.designs.feasible import feasible_sample
from surrogate.designs.repair import allowed
from surrogate.space.copulas import copula_log_density
from surrogate.space.distributions import is_discrete
from surrogate.space.inputs import Uncertain, domain, is_unordered
from surrogate.space.space import Space, rules_of, settled, to_features, to_unit

_FARTHEST_SCORE = 5.99  # the space draws no quantile nearer to 0 or 1
_UNIFORM_DEVIATION = 12**-0.5


@dataclass(frozen=True)
class Prior:
    """The inputs at `free` are calibrated. Those at `held` have each experiment's `conditions`."""

    space: Space
    free: Ints
    held: Ints
    conditions: Floats

    def __len__(self) -> int:
        return len(self.free)

    @property
    def names(self) -> list[str]:
        return [self.space.names[j] for j in self.free]

    @property
    def varied(self) -> Ints:
        """The held inputs that differ between the experiments."""
        return np.asarray(self.held[np.ptp(self.conditions, axis=0) > 0])

    @cached_property
    def scored(self) -> Mask:
        return np.array([isinstance(self.space[name], Uncertain) for name in self.names])

    @cached_property
    def labelled(self) -> Mask:
        return np.array([is_unordered(self.space[name]) for name in self.names])

    @cached_property
    def steps(self) -> Floats:
        """About how far each coordinate must move to change its input; 0 if that is continuous."""
        steps = []
        for item in (self.space[name] for name in self.names):
            if isinstance(item, Uncertain):
                counted = is_discrete(item.distribution)
                steps.append(min(1 / max(item.distribution.std(), 1e-9), 1.0) if counted else 0.0)
            else:
                steps.append(1 / item.levels if item.levels else 0.0)
        return np.array(steps)

    @cached_property
    def low(self) -> Floats:
        return np.where(self.scored, -_FARTHEST_SCORE, 0.0)

    @cached_property
    def high(self) -> Floats:
        return np.where(self.scored, _FARTHEST_SCORE, 1.0)

    @cached_property
    def deviations(self) -> Floats:
        return np.where(self.scored, 1.0, _UNIFORM_DEVIATION)

    def units(self, points: Floats) -> Floats:
        units = np.clip(points, self.low, self.high)
        units[:, self.scored] = special.ndtr(units[:, self.scored])
        return units

    def codes(self, points: Floats, experiments: Ints | int = 0) -> Floats:
        """(points, inputs of the space): the runs of these points in these experiments."""
        codes = np.empty((len(points), len(self.space)))
        codes[:, self.held] = self.conditions[experiments]
        for j, units in zip(self.free, self.units(points).T, strict=True):
            codes[:, j] = domain(self.space.inputs[j]).from_unit(units)
        return settled(self.space, codes)

    def in_every_experiment(self, point: Floats) -> Floats:
        count = len(self.conditions)
        return self.codes(np.tile(point, (count, 1)), np.arange(count))

    def points(self, codes: Floats) -> Floats:
        points = to_unit(self.space, codes)[:, self.free]
        points[:, self.scored] = special.ndtri(points[:, self.scored])
        return np.clip(points, self.low, self.high)

    def features(self, codes: Floats, inputs: Ints) -> Floats:
        """For a kernel. A label becomes a corner of a simplex."""
        scaled = to_features(self.space, codes)
        columns: list[Floats] = [np.empty((len(codes), 0))]
        for j in inputs:
            item = self.space.inputs[j]
            own = scaled[:, j, None]
            columns.append((own == np.arange(item.levels or 0)) / 2 if is_unordered(item) else own)
        return np.hstack(columns)

    def log_density(self, points: Floats, codes: Floats) -> Floats:
        """Up to a constant. `codes` are those of the points, in any experiment."""
        density = -np.sum(points[:, self.scored] ** 2, axis=1) / 2
        if self.space.copulas:
            units = np.empty(codes.shape)
            units[:] = to_unit(self.space, codes[:1])
            units[:, self.free] = self.units(points)
            for names, copula in self.space.copulas.items():
                columns = [self.space.names.index(name) for name in names]
                if np.isin(columns, self.free).any():
                    density += copula_log_density(copula, units[:, columns])
        inside = np.all((points >= self.low) & (points <= self.high), axis=1)
        return np.where(inside & self.allows(codes), density, -np.inf)

    def allows(self, codes: Floats) -> Mask:
        """Whether the calibrated inputs meet the constraints in every experiment."""
        found = np.ones(len(codes), dtype=bool)
        trial = codes.copy()
        for conditions in self._constrained_conditions:
            trial[:, self.held] = conditions
            found &= allowed(self.space, settled(self.space, trial))
        return found

    @cached_property
    def _constrained_conditions(self) -> Floats:
        """One experiment for each way in which the constraints can see one."""
        if not (rules := rules_of(self.space)):
            return self.conditions[:0]
        read = {name for rule in rules for name in rule.names}
        seen = self.conditions[:, [self.space.names[j] in read for j in self.held]]
        return self.conditions[np.unique(seen, axis=0, return_index=True)[1]]

    def scattered(self, count: int, rng: np.random.Generator) -> Floats:
        """Up to `count` points that cover what the prior allows."""
        points = rng.random((count, len(self)))
        points[:, self.scored] = special.ndtri(points[:, self.scored])
        points = np.clip(points, self.low, self.high)
        points = points[self.allows(self.codes(points))]
        if len(points) < count // 10:  # a thin region, which the designs know how to reach
            more = self.points(feasible_sample(self.space, count - len(points), rng))
            points = np.vstack([points, more[self.allows(self.codes(more))]])
        return points
