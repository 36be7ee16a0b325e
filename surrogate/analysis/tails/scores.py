"""Standard normal space: an independent score for each random input, and its codes."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Ints, Mask
from surrogate.designs.feasible import sobol_points
from surrogate.designs.repair import allowed
from surrogate.space.copulas import coupled
from surrogate.space.distributions import at_scores, is_discrete, quantiles
from surrogate.space.inputs import Input, Uncertain, domain
from surrogate.space.space import Space, rules_of, settled, to_unit

REACH = 7.5  # beyond it a float cannot tell a quantile from 1
SCORES = np.linspace(-REACH, REACH, 1501)
_ROOM_POINTS = 1 << 14


def is_smooth(item: Input) -> bool:
    """Whether its value moves with its score, and not in steps."""
    return not is_discrete(item.distribution) if isinstance(item, Uncertain) else not item.levels


@lru_cache(maxsize=256)
def values_at_scores(distribution: Any) -> Floats:
    """A table for `SCORES`, since some families take milliseconds for one quantile."""
    return np.maximum.accumulate(at_scores(distribution, SCORES))


def normal_points(count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    return np.asarray(special.ndtri(np.clip(sobol_points(count, dimensions, rng), 1e-9, 1 - 1e-9)))


@dataclass(frozen=True)
class NormalSpace:
    """Rosenblatt's transformation. The inputs that are not `held`, by position, are random.

    Scores may have further columns, which it ignores.
    """

    space: Space
    held: Mapping[int, float]

    def __len__(self) -> int:
        return len(self.free)

    @cached_property
    def free(self) -> Ints:
        return np.setdiff1d(np.arange(len(self.space)), list(self.held))

    @property
    def names(self) -> list[str]:
        return [self.space.names[j] for j in self.free]

    @cached_property
    def smooth(self) -> Mask:
        return np.array([is_smooth(self.space.inputs[j]) for j in self.free])

    def marginal(self, scores: Floats) -> Floats:
        """Each random input's score in its own distribution. Copulas make these dependent."""
        scores = np.clip(scores[:, : len(self)], -REACH, REACH)
        if not self.space.copulas:
            return scores
        unit = np.tile(self._held_units, (len(scores), 1))
        unit[:, self.free] = special.ndtr(scores)
        for names, copula in self.space.copulas.items():
            columns = [self.space.names.index(name) for name in names]
            unit[:, columns] = coupled(copula, unit[:, columns], ~np.isin(columns, self.free))
        return np.asarray(np.clip(special.ndtri(unit[:, self.free]), -REACH, REACH))

    def at(self, decision: Floats) -> "NormalSpace":
        """With the held inputs as in these codes."""
        return NormalSpace(self.space, {j: float(decision[j]) for j in self.held})

    def codes(self, scores: Floats, decisions: Floats | None = None) -> Floats:
        """`decisions` give each row its own codes for the held inputs."""
        codes = np.empty((len(scores), len(self.space)))
        held = list(self.held)
        codes[:, held] = list(self.held.values()) if decisions is None else decisions[:, held]
        for j, column in zip(self.free, self.marginal(scores).T, strict=True):
            codes[:, j] = _codes(self.space.inputs[j], column)
        return settled(self.space, codes)

    def allows(self, codes: Floats) -> Mask:
        return allowed(self.space, codes)

    @cached_property
    def room(self) -> float:
        """The chance of meeting the constraints, on which every other chance is conditional."""
        if not rules_of(self.space):
            return 1.0
        scores = normal_points(_ROOM_POINTS, len(self), np.random.default_rng(0))
        return float(self.allows(self.codes(scores)).mean())

    @cached_property
    def _held_units(self) -> Floats:
        codes = np.array([[self.held.get(j, np.nan) for j in range(len(self.space))]])
        codes[:, self.free] = [_codes(self.space.inputs[j], np.zeros(1))[0] for j in self.free]
        return np.asarray(to_unit(self.space, codes)[0])


def _codes(item: Input, scores: Floats) -> Floats:
    if not isinstance(item, Uncertain):
        return domain(item).from_unit(special.ndtr(scores))
    table = values_at_scores(item.distribution)
    place = (scores + REACH) * ((len(SCORES) - 1) / (2 * REACH))
    below = np.minimum(place.astype(int), len(SCORES) - 2)
    codes = table[below]
    step = table[below + 1] - codes
    if is_smooth(item):
        return np.asarray(np.minimum(codes + step * (place - below), table[-1]))
    if (between := step > 0).any():
        codes[between] = quantiles(item.distribution, special.ndtr(scores[between]))
    return np.asarray(codes)
