"""The local rule: improve on one run, in a trust region that follows a valley in any direction."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.optimization.batch import Picks, select_batch
from surrogate.optimization.candidates import log_improvement
from surrogate.optimization.evidence import at_medians
from surrogate.optimization.forecast import Forecast
from surrogate.optimization.local_models import local_forecast
from surrogate.optimization.pareto import ranking
from surrogate.optimization.round import Round
from surrogate.optimization.sqp import Subproblem
from surrogate.optimization.trust_region import Neighbourhood, TrustRegion, neighbourhood
from surrogate.space.space import feasible, idle, label_counts

_BACKTRACKS = 24
_EDGE = 0.95  # of a radius


@dataclass(frozen=True)
class Local:
    """`centre` is a position in `state.known`. Labels stay as they are there."""

    state: Round
    centre: int

    @cached_property
    def start(self) -> Floats:
        state = self.state
        return np.where(state.free, state.known.codes[self.centre], state.held)

    @cached_property
    def near(self) -> Neighbourhood:
        state = self.state
        space = state.evidence.space
        settings = state.settings
        objectives, violation = state.run_scores
        ranks = np.where(self._teachers, np.argsort(ranking(objectives, violation)), np.inf)
        seen = state.refined | ~state.free
        moving = state.refined & (label_counts(space) == 0) & ~idle(space, self.start[None])[0]
        # Where constraints bind, the best runs show their edge, and not the outputs' shape.
        binding = np.mean(violation[state.sound][-settings.recent_runs :] > 0) > 0
        turning = 1 < moving.sum() <= settings.most_turning_inputs and not binding
        return neighbourhood(
            space,
            self.start,
            state.features,
            ranks,
            np.flatnonzero(moving),
            seen & ~moving,
            turning,
            settings,
        )

    @property
    def radius(self) -> float:
        """The trust region's longest half-axis, as the runs' places alone give it."""
        inputs = len(self.near.moving)
        return self._region(self.near.frame[:inputs, :inputs]).radii.max() if inputs else 0.0

    def propose(self, count: int, chosen: Floats, rng: np.random.Generator) -> Picks:
        """The emulators' optimum, and then the best expected improvements round it."""
        state = self.state
        settings = state.settings
        evidence = state.evidence
        if not count or self.radius < settings.least_radius or len(self.near.rows) < 2:
            return Picks.none(evidence.space)
        forecast, shape = local_forecast(state, self.near, self._is_restart)
        region, optimum = self._grown(forecast, self._region(shape))
        step = region.steps(optimum)[0]
        # With no step left, as at a bound or on a grid, the other rules make better use of a run.
        spent = not len(state.fresh(optimum, optimum[:0])) and not evidence.averaged
        apart = settings.spent_spacing if spent else settings.least_spacing * np.linalg.norm(step)
        if self._is_cramped(region, optimum):
            apart = settings.edge_spacing
        flying = np.vstack([at_medians(evidence.space, evidence.codes[evidence.pending]), chosen])
        first = state.fresh(_clear_of(flying, optimum, region, float(apart)), chosen)
        if count == 1 and len(evidence.runs) % 2:  # optima alone would soon lie along one line
            first = first[:0]
        if len(first) == count:
            return Picks.of(forecast, first)
        pool = region.codes(self._scattered(step, rng))
        taken = np.vstack([evidence.codes[self.near.rows], flying, first])
        pool = state.fresh(_clear_of(taken, pool, region, float(apart)), np.vstack([chosen, first]))
        pool = self._promising(forecast, pool, spent)
        others = self._best(forecast, pool, count - len(first), first, rng)
        return Picks.of(forecast, np.vstack([first, others]))

    def optimum(self, forecast: Forecast) -> Floats:
        """(1, inputs): where these emulators lead from the centre."""
        if self.radius < self.state.settings.least_radius:
            return self.start[None]
        inputs = len(self.near.moving)
        return self._grown(forecast, self._region(self.near.frame[:inputs, :inputs]))[1]

    @property
    def _is_restart(self) -> bool:
        return self.centre != self.state.leader

    @cached_property
    def _teachers(self) -> Mask:
        """The runs to learn from. Those that beat the centre would draw it to their own basin."""
        state = self.state
        if state.evidence.averaged or not self._is_restart:
            return state.sound
        objectives, violation = state.run_scores
        worse = (objectives[:, 0] >= state.known.objectives[self.centre, 0]) | (violation > 0)
        return np.asarray(state.sound & worse)

    def _region(self, shape: Floats) -> TrustRegion:
        """A region that had closed opens again once the study has changed."""
        state = self.state
        near = self.near
        rows = self._teachers & (state.evidence.ids >= state.since) if state.since else near.rows
        offsets = near.offsets(state.features[rows])[:, : len(near.moving)]
        space = state.evidence.space
        return TrustRegion.holding(space, self.start, near.moving, shape, offsets, state.settings)

    def _is_cramped(self, region: TrustRegion, optimum: Floats) -> bool:
        """Whether the optimum lies at the edge of a region that could be wider."""
        at_edge = np.linalg.norm(region.steps(optimum)) > _EDGE
        return bool(at_edge and region.radii.max() < _EDGE * self.state.settings.widest_radius)

    def _grown(self, forecast: Forecast, region: TrustRegion) -> tuple[TrustRegion, Floats]:
        """The region and its optimum, widened while even the worst scenario there improves."""
        settings = self.state.settings
        optimum = self._optimum(forecast, region)
        while self._is_cramped(region, optimum):
            factor = min(settings.radius_factor, settings.widest_radius / region.radii.max())
            wider = replace(region, axes=factor * region.axes)
            further = self._optimum(forecast, wider)
            objectives, violation = forecast.scenarios(np.vstack([optimum, further]))
            if not ranking(objectives.max(axis=1), np.median(violation, axis=1))[0]:
                break
            region = wider
            optimum = further
        return region, optimum

    def _optimum(self, forecast: Forecast, region: TrustRegion) -> Floats:
        """(1, inputs): the codes that the emulators like best, at a margin from the constraints."""
        problem = Subproblem(forecast, region)
        step = problem.solve(np.zeros(len(region.moving)))
        stepped = [bool(region.space.inputs[j].levels) for j in region.moving]
        if all(stepped):
            return self._backtracked(forecast, region, step)
        if any(stepped):  # the others make up for the rounding
            region = region.holding_levels(region.codes(step[None])[0])
            problem = Subproblem(forecast, region)
            step = problem.solve(np.zeros(len(region.moving)))
        if (margins := self.state.settings.margin * problem.deviations(step)).any():
            step = problem.solve(step, margins)
        return self._backtracked(forecast, region, step)

    def _backtracked(self, forecast: Forecast, region: TrustRegion, step: Floats) -> Floats:
        """As much of a step as is allowed. At even odds it halves the way to where runs fail."""
        for shares in (np.ones(1), np.linspace(1, 0, _BACKTRACKS + 1)):
            codes = region.codes(shares[:, None] * step)
            likely = forecast.success(codes) >= min(self.state.settings.likely_to_succeed, 0.5)
            if (allowed := feasible(region.space, codes) & likely).any():
                break
        return codes[allowed][:1] if allowed.any() else codes[-1:]

    def _scattered(self, step: Floats, rng: np.random.Generator) -> Floats:
        """Steps at every scale round the optimum, and others along the way to it."""
        count = self.state.settings.local_pool // 2
        directions = rng.standard_normal((2, count, len(step)))
        directions /= np.linalg.norm(directions, axis=2, keepdims=True)
        sizes, shares, widths = rng.random((3, count, 1))
        least = np.clip(np.linalg.norm(step) / 10, 1e-3, 0.03)
        steps = np.vstack(
            [step + directions[0] * least**sizes, step * shares + directions[1] * widths]
        )
        return np.asarray(steps / np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1))

    def _promising(self, forecast: Forecast, pool: Floats, spent: bool) -> Floats:
        """Those that are likely to succeed and, in a `spent` region, may well beat its centre."""
        settings = self.state.settings
        if len(pool):
            pool = pool[forecast.success(pool) >= settings.likely_to_succeed]
        if not (spent and len(pool)):
            return pool
        _, best, miss = self.state.known.take(np.array([self.centre]))
        objectives, violation = forecast.scenarios(pool, settings.local_optimism)
        better = (violation < miss) | ((violation <= 0) & (objectives[:, :, 0] < best))
        likely: Mask = better.mean(axis=1) >= settings.spent_chance
        return pool[likely]

    def _best(
        self, forecast: Forecast, pool: Floats, count: int, first: Floats, rng: np.random.Generator
    ) -> Floats:
        state = self.state
        settings = state.settings
        if not len(pool):
            return pool
        baseline = state.known.take(np.array([self.centre]))
        incumbent = baseline.objectives[0, 0] if baseline.violation[0] <= 0 else None
        # A restart has few runs, and must spend them on its descent.
        leading = not (self._is_restart or state.evidence.averaged)
        optimism = settings.local_optimism if leading else 1.0
        worth, violation = log_improvement(forecast, pool, incumbent, optimism)
        pool = pool[np.lexsort((-worth, violation))[: max(settings.local_shortlist, 4 * count)]]
        return select_batch(
            state, forecast, pool, count, baseline, first, rng, optimism, in_order=True
        )


def _clear_of(taken: Floats, pool: Floats, region: TrustRegion, apart: float) -> Floats:
    """A run beside another teaches little, and a huddle would shrink the region too soon."""
    from scipy.spatial.distance import cdist

    if not len(taken):
        return pool
    clear: Mask = cdist(region.steps(pool), region.steps(taken)).min(axis=1) >= apart
    return pool[clear]
