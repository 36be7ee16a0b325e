"""Indices of any other model, by SALib's Saltelli design and estimators (Saltelli et al., 2010)."""

import warnings
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from SALib.analyze import sobol as estimators
from SALib.sample import sobol as designs

from surrogate.analysis.exact import importance, interval
from surrogate.analysis.indices import Groups, as_shares
from surrogate.analysis.maps import FieldMap
from surrogate.arrays import Floats
from surrogate.emulator.response import Response
from surrogate.space.space import Space, from_unit, to_features

BASE_POINTS = 8192
_BASE_POINTS_FOR_DRAWS = 2048
_DRAWS = 60


def _variances(values: Floats) -> Floats:
    """(3, rows, functions), from values (2 + rows, points, functions) at A, B and each mixture."""
    a, b, *mixed = values - values[:2].mean(axis=(0, 1))
    whole = np.vstack([a, b]).var(axis=0)
    result = np.zeros((3, len(mixed), len(whole)))
    for k in np.flatnonzero(whole > 0):
        for row, ab in enumerate(mixed):
            for part, estimate in enumerate((estimators.first_order, estimators.total_order)):
                result[part, row, k] = whole[k] * np.ravel(estimate(a[:, k], ab[:, k], b[:, k]))[0]
    result[2] = whole
    return result


@dataclass(frozen=True)
class Sampled:
    name: str
    response: Response
    space: Space
    seed: int
    steps: bool = False
    method = "sampled"

    @property
    def columns(self) -> list[Any]:
        return list(range(len(self.response.centre))) if self.steps else [self.name]

    def shares(self, groups: Groups) -> Floats:
        return as_shares(*self._combined(self._means(self._design(groups, BASE_POINTS))))

    def bounds(self, groups: Groups) -> Floats:
        """Each draw is a plausible truth on resampled points, so it carries both kinds of error."""
        design = self._design(groups, _BASE_POINTS_FOR_DRAWS)
        rng = np.random.default_rng(self.seed)
        means = self._means(design)
        components = self.response.components
        offsets = np.array(
            [
                c.scale * c.model.deviations(np.vstack(design), _DRAWS, rng).astype(np.float32)
                for c in components
            ]
        )
        draws = []
        for offset in offsets.T:
            points = rng.integers(means.shape[1], size=means.shape[1])
            draws.append(
                as_shares(*self._combined((means + offset.reshape(means.shape))[:, points]))
            )
        return interval(np.stack(draws, axis=-1), self.response, len(self.space))

    def second(self) -> Floats:
        """A pair's closed variance, less its two main effects."""
        count = len(self.space)
        first = self._combined(self._means(self._design(None, BASE_POINTS)))[0, :, 0]
        shares = np.zeros((count, count))
        for j, k in combinations(range(count), 2):
            closed, _, whole = self._combined(self._means(self._design([[j, k]], BASE_POINTS)))[
                :, 0, 0
            ]
            shares[j, k] = shares[k, j] = (
                max(closed - first[j] - first[k], 0) / whole if whole else np.nan
            )
        return shares

    def covariances(self, groups: Groups) -> Floats:
        """The estimators of `_variances`, for each pair of components."""
        values = self._means(self._design(groups, BASE_POINTS))
        a, b, *mixed = values - values[:2].mean(axis=(0, 1))
        first = [b.T @ (ab - a) for ab in mixed]
        total = [(ab - a).T @ (ab - a) / 2 for ab in mixed]
        whole = [(a.T @ a + b.T @ b) / 2] * len(mixed)
        return np.asarray(np.array([first, total, whole]) / len(a))

    def by_step(self) -> "Sampled | FieldMap | None":
        if self.response.field_scores is not None:
            return FieldMap(self, self.response, self.response.field_scores.unexplained)
        return replace(self, steps=True) if self.response.series else None

    def _design(self, groups: Groups, points: int) -> list[Floats]:
        """Features at A, at B, and at A with each group's inputs taken from B."""
        count = len(self.space)
        problem = {
            "num_vars": count,
            "names": list(map(str, range(count))),
            "bounds": [[0, 1]] * count,
        }
        with warnings.catch_warnings(action="ignore"):
            unit = designs.sample(problem, points, calc_second_order=False, seed=self.seed + 1)
        a, b = (from_unit(self.space, unit[at :: count + 2]) for at in (0, count + 1))
        members = groups or [[j] for j in range(count)]
        mixed = (np.where(np.isin(np.arange(count), group), b, a) for group in members)
        return [to_features(self.space, codes) for codes in (a, b, *mixed)]

    def _means(self, design: list[Floats]) -> Floats:
        return np.array(
            [np.column_stack([c.model.mean(x) for c in self.response.components]) for x in design]
        )

    def _combined(self, values: Floats) -> Floats:
        if self.steps:
            return _variances(values @ (self.response.basis / np.abs(self.response.basis).max()))
        return (_variances(values) @ importance(self.response))[..., None]
