"""The restart rule: a local search in the best basin that has not been searched."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.optimization.batch import Picks
from surrogate.optimization.local import Local
from surrogate.optimization.local_models import likelier_metric
from surrogate.optimization.pareto import ranking, spread_out
from surrogate.optimization.round import Round
from surrogate.optimization.trust_region import typical_length
from surrogate.space.space import from_unit, label_counts, to_features, to_unit

_WAYS_DOWN = 3  # to the nearest better runs. One without a ridge means a shared basin.
_ALONG_A_WAY = np.linspace(0, 1, 9)[:-1, None, None]
_RELIEF_RUNS = 80


@dataclass(frozen=True)
class Restart:
    """Basins are found by nearest-better clustering (Preuss, 2010), with a hill-valley test."""

    state: Round

    def propose(self, count: int, chosen: Floats, rng: np.random.Generator) -> Picks:
        rival = self._rival() if count else None
        if rival is None:
            return Picks.none(self.state.evidence.space)
        return rival.propose(count, chosen, rng)

    def _rival(self) -> Local | None:
        """Round the best run that a ridge separates from every better one, and is not settled."""
        state = self.state
        settings = state.settings
        places = self._places
        labelled = label_counts(state.evidence.space)[state.refined] > 0
        tried = 0
        for place in range(1, min(len(places) * 3 // 4, settings.most_basin_leaders)):
            offsets = places[:place] - places[place]
            better = np.flatnonzero(~offsets[:, labelled].any(axis=1))  # other labels: other basins
            distances = np.linalg.norm(offsets[better], axis=1)
            if (distances < settings.basins_apart).any():
                continue
            if (tried := tried + 1) > settings.most_basins_tried:
                break
            if self._behind_ridges(place, better[np.argsort(distances)[:_WAYS_DOWN]]):
                rival = Local(state, int(self._order[place]))
                if rival.radius > settings.settled_rival_radius:
                    return rival
        return None

    @cached_property
    def _order(self) -> Ints:
        return ranking(self.state.known.objectives, self.state.known.violation)

    @cached_property
    def _places(self) -> Floats:
        """The features of the known decisions, best first."""
        state = self.state
        return to_features(state.evidence.space, state.known.codes[self._order])[:, state.refined]

    @cached_property
    def _relief(self) -> Callable[[Floats], Floats]:
        """A rough map of the landscape, in its own deviations. It takes one fit for all outputs."""
        state = self.state
        rows = np.sort(spread_out(self._places, _RELIEF_RUNS))
        x = self._places[rows] - self._places[0]
        _, objectives, violation = state.known.take(self._order[rows])
        heights = np.arange(len(rows), dtype=float) if violation.any() else objectives[:, 0]
        frame = np.eye(x.shape[1]) / typical_length(x)
        fit = likelier_metric(x, heights, frame, state.settings)
        deviation = fit.warp.forward(heights).std() or 1.0
        return lambda places: fit.process.mean(places - self._places[0]) / deviation

    def _behind_ridges(self, place: int, better: Ints) -> bool:
        if not len(better):
            return True
        state = self.state
        ends = np.array([place, *better])
        if state.is_wide:
            space = state.evidence.space
            unit = to_unit(space, state.known.codes[self._order[ends]])
            heights = state.forecast.central(from_unit(space, _ways(unit))).objectives
            least = 0.0
        else:
            heights = self._relief(_ways(self._places[ends]))
            least = state.settings.least_ridge
        heights = heights.reshape(len(_ALONG_A_WAY), -1)
        return bool((heights.max(axis=0) - heights[0] > least).all())


def _ways(ends: Floats) -> Floats:
    """Points along the lines from the first of these to each of the others."""
    steps = _ALONG_A_WAY * (ends[1:] - ends[0])
    return np.asarray(ends[0] + steps).reshape(-1, ends.shape[1])
