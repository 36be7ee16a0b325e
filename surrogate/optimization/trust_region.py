"""Where a local model is trusted: an ellipsoid round one run, lying along the best runs near it.

As in LABCAT (Visser et al., 2023), it turns with their weighted principal axes. It keeps no state.
It shrinks as runs gather at an optimum, and grows when the best run leaves them behind.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints, Mask
from surrogate.designs.feasible import repaired
from surrogate.optimization.settings import SearchSettings
from surrogate.space.inputs import domain
from surrogate.space.space import Space, label_counts, to_features

_ON_A_BOUND = 1e-12  # so that an optimum there lies exactly on it
_TURNS = 3  # of choosing the nearest runs, and turning to their axes


@dataclass(frozen=True)
class Neighbourhood:
    """The runs near a centre, in coordinates that are features less the centre's.

    The `moving` inputs come first. Then come the `others` that differ among the runs, each with a
    label that it may equal, or NaN for a number. Offsets times `frame` are about 1 long.
    """

    origin: Floats
    moving: Ints
    others: Ints
    labels: Floats
    rows: Ints
    frame: Floats

    def offsets(self, features: Floats) -> Floats:
        offsets = features[:, self.moving] - self.origin[self.moving]
        if not len(self.others):
            return offsets
        others = features[:, self.others]
        differences = others - self.origin[self.others]
        return np.hstack([offsets, np.where(self.labels >= 0, others == self.labels, differences)])


def neighbourhood(
    space: Space,
    centre: Floats,
    features: Floats,
    ranks: Floats,
    moving: Ints,
    others: Mask,
    turning: bool,
    settings: SearchSettings,
) -> Neighbourhood:
    """Of runs with these `features`, and `ranks` that are low for good ones and infinite for none.

    `others` marks the inputs that do not move but may matter.
    """
    origin = to_features(space, centre[None])[0]
    rows = np.flatnonzero(np.isfinite(ranks))
    offsets = features[rows] - origin
    labelled = label_counts(space) > 0
    aside = (np.where(labelled, offsets != 0, offsets)[:, others] ** 2).sum(axis=1)
    offsets = offsets[:, moving]
    inputs = len(moving)
    count = int(np.clip(settings.neighbours_an_input * inputs, *settings.neighbours))

    def nearest(frame: Floats) -> Ints:
        distances = ((offsets @ frame) ** 2).sum(axis=1) + aside
        return np.argsort(distances, kind="stable")[:count]

    frame = np.eye(inputs)
    for _ in range(_TURNS if turning else 0):
        near = nearest(frame)
        best = offsets[near[np.argsort(ranks[rows[near]], kind="stable")]]
        frame = frame @ _whitening(best @ frame, len(rows), settings)
        frame /= np.linalg.norm(frame, -2)  # its longest axis keeps the inputs' own scale
    near = nearest(frame)
    rows = rows[near]
    columns: list[tuple[int, float]] = []
    for j in np.flatnonzero(others).tolist():
        values = np.setdiff1d(features[rows, j], origin[j])
        columns += [(j, value) for value in values] if labelled[j] else [(j, np.nan)][: len(values)]
    whole = np.eye(inputs + len(columns))
    whole[:inputs, :inputs] = frame / typical_length(offsets[near] @ frame)
    positions, labels = np.reshape(columns, (-1, 2)).T
    return Neighbourhood(origin, moving, positions.astype(int), labels, rows, whole)


def typical_length(offsets: Floats) -> float:
    lengths = np.linalg.norm(offsets, axis=1)
    return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0


def _whitening(best_first: Floats, runs: int, settings: SearchSettings) -> Floats:
    """A map under which the directions of the best runs spread evenly, with CMA-ES's weights."""
    inputs = best_first.shape[1]
    best = best_first[best_first.any(axis=1)][: settings.leaders_an_input * inputs]
    directions = best / np.linalg.norm(best, axis=1, keepdims=True)
    weights = np.log((len(best) + 1) / np.arange(1, len(best) + 1))
    scatter = inputs * (directions.T * (weights / (weights.sum() or 1))) @ directions
    ridge = settings.frame_ridge + (2 * inputs / runs) ** 2  # few runs show no shape
    sizes, axes = np.linalg.eigh(scatter + ridge * np.eye(inputs))
    return np.asarray(axes / np.sqrt(sizes))


@dataclass(frozen=True)
class TrustRegion:
    """A step, of length at most 1, moves the `moving` features of `centre` by step @ `axes`."""

    space: Space
    centre: Floats
    moving: Ints
    axes: Floats

    @classmethod
    def holding(
        cls,
        space: Space,
        centre: Floats,
        moving: Ints,
        shape: Floats,
        offsets: Floats,
        settings: SearchSettings,
    ) -> "TrustRegion":
        """Round under `shape`, and a few times as wide as holds two runs for each input."""
        distances = np.sort(np.linalg.norm(offsets @ shape, axis=1))
        distances = distances[distances > 0]
        enough = distances[: settings.inner_runs_an_input * len(moving)].max(initial=0) or np.inf
        directions, sizes, _ = np.linalg.svd(shape)
        radii = np.minimum(settings.radius_factor * enough / sizes, settings.widest_radius)
        return cls(space, centre, moving, radii[:, None] * directions.T)

    @cached_property
    def origin(self) -> Floats:
        return np.asarray(to_features(self.space, self.centre[None])[0, self.moving])

    @cached_property
    def radii(self) -> Floats:
        return np.asarray(np.linalg.norm(self.axes, axis=1))

    @cached_property
    def _scaling(self) -> tuple[Mask, Floats, Floats]:
        scalings = [domain(self.space.inputs[j]).scaling for j in self.moving]
        low, high = np.array([(each["low"], each["high"]) for each in scalings], dtype=float).T
        return np.array([each["kind"] == "log" for each in scalings]), low, high

    def relaxed(self, steps: Floats) -> Floats:
        """Codes that may lie between levels, or a little outside the space."""
        log, low, high = self._scaling
        moves = steps @ self.axes
        start = self.centre[self.moving]
        moved = start + (high - low) * moves
        if log.any():
            moved[:, log] = start[log] * (high[log] / low[log]) ** moves[:, log]
        codes = np.tile(self.centre, (len(steps), 1))
        codes[:, self.moving] = moved
        return codes

    def codes(self, steps: Floats) -> Floats:
        """The nearest points of the space."""
        _, low, high = self._scaling
        codes = self.relaxed(steps)
        features = self.origin + steps @ self.axes
        moved = np.where(features < _ON_A_BOUND, low, codes[:, self.moving])
        codes[:, self.moving] = np.where(features > 1 - _ON_A_BOUND, high, moved)
        for j in self.moving:
            codes[:, j] = domain(self.space.inputs[j]).nearest(codes[:, j])
        return repaired(self.space, codes, np.isin(np.arange(len(self.space)), self.moving))

    def steps(self, codes: Floats) -> Floats:
        offsets = to_features(self.space, codes)[:, self.moving] - self.origin
        return np.asarray(offsets @ self.axes.T / self.radii**2)

    def holding_levels(self, codes: Floats) -> "TrustRegion":
        """Its slice through these codes along the continuous inputs."""
        smooth = np.array([not self.space.inputs[j].levels for j in self.moving])
        directions, sizes, _ = np.linalg.svd((self.axes.T / self.radii**2)[smooth], False)
        return TrustRegion(self.space, codes, self.moving[smooth], directions.T / sizes[:, None])
