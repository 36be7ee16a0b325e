"""How some numbers at cheaper levels of fidelity relate to the same ones at the top level.

Each rung is rho times the one below, plus a difference that is kriged. Unlike an emulator, it
carries a cheap run's own values up, so it loses no detail that the run showed.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from surrogate.arrays import Floats, Ints, Mask
from surrogate.models.process import jittered_cholesky
from surrogate.models.relations import LEAST_RUNS, Relation, relations

_MOST_RUNS = 600  # of a level: the latest half of that, and a spread of the others
_CHOOSING_RUNS = 6  # the same errors chose the rung, which flatters it while they are few


@dataclass(frozen=True)
class Scale:
    """Values over `unit`, whose sign is theirs if they are taken as logarithms."""

    unit: float
    log: bool

    def forward(self, values: Floats) -> Floats:
        return np.log(values / self.unit) if self.log else values / self.unit

    def backward(self, values: Floats) -> Floats:
        return self.unit * (np.exp(np.minimum(values, 200)) if self.log else values)

    def slope(self, values: Floats) -> Floats:
        """Of `backward`, where it gives these values."""
        return np.abs(values) if self.log else np.full(values.shape, abs(self.unit))


@dataclass(frozen=True)
class Rung:
    """One level's runs (runs, columns), beside the values `below` them."""

    level: int
    x: Floats
    values: Floats
    below: Floats
    labelled: Mask

    @cached_property
    def relation(self) -> Relation:
        arrays = (self.x, self.values, self.below, self.labelled * 1.0)
        return _relation(*(array.tobytes() for array in arrays), len(self.x))

    def raised(self, x: Floats, below: Floats) -> Floats:
        rho = self.relation.rho
        return rho * below + self.relation.kriging.mean(self.relation.differences, x)

    @cached_property
    def error_shape(self) -> Floats:
        """(columns, runs): a factor of its errors' covariance, where the kernel's variance is 1."""
        scores = self.relation.errors * np.sqrt(self.relation.kriging.precisions)[:, None]
        return np.asarray(scores.T / len(scores) ** 0.5 * (1 + _CHOOSING_RUNS / len(scores)))

    def by_rho(self, x: Floats, below: Callable[[], Floats]) -> Floats:
        """(points, columns): a factor of the covariance that comes from fitting rho."""
        if self.relation.information == np.inf:
            return np.zeros((len(x), 0))
        unforeseen = below() - self.relation.kriging.mean(self.below, x)
        return np.asarray(unforeseen / np.sqrt(self.relation.information * unforeseen.shape[1]))


@lru_cache(maxsize=64)
def _relation(x: bytes, upper: bytes, lower: bytes, labels: bytes, runs: int) -> Relation:
    """Most rounds add only cheap runs, which leave the upper rungs as they were."""
    at, above, below = (np.frombuffer(part).reshape(runs, -1).copy() for part in (x, upper, lower))
    labelled = np.frombuffer(labels) > 0
    return relations(at, above, below, labelled, float(below.any()))[0]


@dataclass(frozen=True)
class Ladder:
    """Every x is features, and all values are (points, columns) in the user's units."""

    scale: Scale
    rungs: tuple[Rung, ...]

    @property
    def levels(self) -> list[int]:
        return [rung.level for rung in self.rungs]

    @cached_property
    def error(self) -> float:
        """A typical held-out error at its highest level, given the values below."""
        top = self.rungs[-1]
        errors = top.relation.errors * self.scale.slope(self.scale.backward(top.values))
        return float(np.mean(np.mean((errors / self.scale.unit) ** 2, axis=1) ** 0.25) ** 2)

    def lifted(self, x: Floats, levels: Ints, values: Floats) -> Floats:
        """What runs at these levels say of the highest. It predicts for levels that it lacks."""
        return self.scale.backward(self.raised(x, levels, self.scale.forward(values)))

    def raised(self, x: Floats, levels: Ints, scaled: Floats) -> Floats:
        """As `lifted`, on its own scale."""
        found = np.zeros(scaled.shape)
        known = np.where(np.isin(levels, self.levels), levels, -1)
        for rung in self.rungs:
            if (rows := known < rung.level).any():
                found[rows] = rung.raised(x[rows], found[rows])
            found[known == rung.level] = scaled[known == rung.level]
        return found

    def predicted(self, x: Floats) -> Floats:
        return self.scale.backward(self._below(len(self.rungs), x))

    def _below(self, place: int, x: Floats) -> Floats:
        found: Floats = np.zeros((len(x), self.rungs[0].values.shape[1]))
        for rung in self.rungs[:place]:
            found = rung.raised(x, found)
        return found

    def error_shape(self, place: int) -> Floats:
        """That of one rung, as it reaches the highest level."""
        later = [rung.relation.rho for rung in self.rungs[place + 1 :]]
        return np.asarray(np.prod(later) * self.rungs[place].error_shape)

    def covariance(self, place: int, x: Floats) -> Floats:
        """(points, points): a factor on the square of that rung's `error_shape`."""
        rung = self.rungs[place]
        by_rho = rung.by_rho(x, lambda: self._below(place, x))
        return np.asarray(rung.relation.kriging.covariance(x) + by_rho @ by_rho.T)

    def deviation(self, x: Floats) -> Floats:
        """(points, columns): of a lifted value on its own scale. Multiply it by `scale.slope`."""
        total = np.zeros((len(x), self.rungs[0].values.shape[1]))
        for place, rung in list(enumerate(self.rungs))[1:]:
            by_rho = rung.by_rho(x, lambda place=place: self._below(place, x))  # type: ignore[misc]
            variance = rung.relation.kriging.variance(x) + (by_rho**2).sum(axis=1)
            total += np.outer(variance, (self.error_shape(place) ** 2).sum(axis=1))
        return np.sqrt(total)

    def joint_errors(self, x: Floats) -> Floats:
        """(points, points): the covariance of the same, summed over the columns."""
        parts = (
            self.covariance(place, x) * np.sum(self.error_shape(place) ** 2)
            for place in range(1, len(self.rungs))
        )
        return np.asarray(sum(parts, np.zeros((len(x), len(x)))))

    def error_draws(self, x: Floats, count: int, rng: np.random.Generator) -> Floats:
        """(count, points, columns): joint draws of the same."""
        draws = np.zeros((count, len(x), self.rungs[0].values.shape[1]))
        for place in range(1, len(self.rungs)):
            shape = np.asarray(np.linalg.qr(self.error_shape(place).T, mode="r")).T
            root = jittered_cholesky(self.covariance(place, x), 1e-14)
            draws += root @ rng.standard_normal((count, len(x), shape.shape[1])) @ shape.T
        return draws


def fit_ladders(
    x: Floats, levels: Ints, values: Floats, labelled: Mask, top: int, noisy: bool
) -> tuple[Ladder, Ladder] | None:
    """The best one by held-out error, and the best of the top level alone.

    None if that level has too few runs to tell. `values` is NaN for the runs that lack them.
    """
    given = np.isfinite(values).all(axis=1)
    rows = {int(level): _some(given & (levels == level)) for level in np.unique(levels[given])}
    rows = {n: own for n, own in rows.items() if len(np.unique(x[own], axis=0)) >= LEAST_RUNS}
    if top not in rows:
        return None
    unit = float(np.abs(values[given]).max()) or 1.0
    scales = [Scale(unit, False)]
    scales += [Scale(sign * unit, True) for sign in (1, -1) if np.all(sign * values[given] > 0)]
    options = [
        ladder
        for scale in scales
        for ladder in _Climb(scale, x, levels, scale.forward(values), labelled, noisy).options(rows)
    ]
    alone = [ladder for ladder in options if len(ladder.rungs) == 1]
    return _best(options), _best(alone)


def _best(ladders: list[Ladder]) -> Ladder:
    return min(ladders, key=lambda ladder: ladder.error) if len(ladders) > 1 else ladders[0]


def _some(rows: Mask) -> Ints:
    found = np.flatnonzero(rows)
    if len(found) <= _MOST_RUNS:
        return found
    half = _MOST_RUNS // 2
    return np.append(found[np.linspace(0, len(found) - half - 1, half).astype(int)], found[-half:])


@dataclass(frozen=True)
class _Climb:
    """`values` are on the `scale`."""

    scale: Scale
    x: Floats
    levels: Ints
    values: Floats
    labelled: Mask
    noisy: bool

    def options(self, rows: Mapping[int, Ints]) -> list[Ladder]:
        """For the highest of these levels: alone, and on the best ladder to each lower one."""
        lower: list[Ladder] = []
        options: list[Ladder] = []
        for level, own in rows.items():
            lower += [_best(options)] if options else []
            values = self.values[own]
            rung = Rung(level, self.x[own], values, 0 * values, self.labelled)
            options = [Ladder(self.scale, (rung,))]
            for ladder in lower:
                below = self._below(ladder, own)
                options.append(Ladder(self.scale, (*ladder.rungs, replace(rung, below=below))))
        return options

    def _below(self, ladder: Ladder, rows: Ints) -> Floats:
        """From a cheaper run of the same point, if there is one and it has no noise."""
        usable = np.isin(self.levels, ladder.levels) & np.isfinite(self.values).all(axis=1)
        ascending = np.flatnonzero(usable)[np.argsort(self.levels[usable], kind="stable")]
        twin_at = {} if self.noisy else {self.x[row].tobytes(): row for row in ascending}
        twins = np.array([twin_at.get(point.tobytes(), -1) for point in self.x[rows]])
        levels = np.where(twins >= 0, self.levels[twins], -1)
        return ladder.raised(self.x[rows], levels, self.values[twins])
