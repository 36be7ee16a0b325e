"""One round of the loop: fit, reduce, search the emulators, and choose the runs to make."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints, Mask, unseen
from surrogate.designs.feasible import every_point, feasible_sample
from surrogate.emulator.failures import LIKELY_TO_SUCCEED
from surrogate.emulator.response import axes_of
from surrogate.search.basins import rival_basin, trust_radius
from surrogate.search.candidates import Scout
from surrogate.search.cliffs import over_a_cliff
from surrogate.search.evidence import Evidence, at_medians, crossed, uncertain_inputs
from surrogate.search.forecast import Forecast, fit_forecast
from surrogate.search.pareto import compromise, front_of, leaders, ranking, reference_box
from surrogate.search.problem import Optimizer, Region
from surrogate.search.reduction import important_inputs
from surrogate.search.selection import Coverage, best_gain
from surrogate.space.space import Space, feasible, to_unit

# Every fifth run is chosen as if the emulators were this many times less sure.
_BOLDNESS = 3.0
_EXPLORE_EVERY = 5
_MOST_AWAITED = 200
_LONGEST_STRIDE = 4
# With one objective, what each of five runs is for: the Leading basin, its Rival, or the Globe.
_CLIMBING, _SETTLED = "GLRRL", "GRLRR"
_SETTLED_GAIN = 0.02  # of the spread of the values


@dataclass(frozen=True)
class Strategy:
    """`reduce` is a threshold on total indices, the inputs to search, or None for all."""

    model: Any
    optimizer: Optimizer
    reduce: float | tuple[str, ...] | None
    fixed: Mapping[int, float] = field(default_factory=dict)  # the user's own, as codes by position

    def free(self, space: Space) -> Mask:
        """The inputs that may move at all."""
        free = ~uncertain_inputs(space) & ~np.isin(np.arange(len(space)), list(self.fixed))
        return free & np.isin(space.names, self.reduce) if isinstance(self.reduce, tuple) else free


@dataclass(frozen=True)
class Round:
    """Everything that follows from the runs so far and one seed."""

    evidence: Evidence
    strategy: Strategy
    seed: int

    @cached_property
    def _sound(self) -> Mask:
        """The good runs that fell off no cliff."""
        return self.evidence.usable & ~over_a_cliff(self.evidence, axes_of(self.evidence.space))

    @cached_property
    def forecast(self) -> Forecast:
        return fit_forecast(self.evidence, self._sound, self.strategy.model, self.seed)

    @cached_property
    def free(self) -> Mask:
        return self.strategy.free(self.evidence.space)

    @cached_property
    def active(self) -> Ints:
        reduce, keep = self.strategy.reduce, self.free
        if isinstance(reduce, float) and keep.sum() > 1:
            keep = keep & important_inputs(self.forecast, reduce, self.seed)
        return np.flatnonzero(keep if keep.any() else self.free)

    @cached_property
    def known(self) -> tuple[Floats, Floats, Floats]:
        """The decisions tried, with their objectives and violations as best we know them."""
        evidence = self.evidence
        if evidence.noisy or evidence.sample is not None or not evidence.decisions:
            return evidence.tried, *self.forecast.central(evidence.tried)
        return (
            evidence.codes[[decision.rows[0] for decision in evidence.decisions]],
            *evidence.scores(),
        )

    @cached_property
    def held(self) -> Floats:
        """The best decision known, which lends its values to the inputs that are not searched."""
        codes, objectives, violation = self.known
        front = front_of(objectives, violation)
        return np.asarray(
            codes[front[compromise(objectives[front])] if len(front) else violation.argmin()]
        )

    def propose(self, batch: int, room: int) -> Floats:
        """The codes of a batch of the `room` runs left. Fewer only if the space holds no more."""
        count = min(batch, room)
        rng = np.random.default_rng(self.seed)
        scout = Scout(
            self.forecast,
            self.strategy.optimizer,
            Region(self.evidence.space, self.active, self.held),
            self.free,
            rng,
        )
        codes, objectives, violation = self.known
        best = np.where(self.free, codes[leaders(objectives, violation, 40)], self.held)
        turns = (len(self.evidence.runs) + np.arange(count)) % _EXPLORE_EVERY
        if objectives.shape[1] > 1:
            chosen = self._for_several(scout.for_several(best), turns == 0, room, rng)
        else:
            chosen = self._for_one(scout, best, turns, rng)
        if len(chosen) < count:
            chosen = np.vstack([chosen, self._any_new(count - len(chosen), chosen, rng)])
        return chosen if self.forecast.sample is None else self._with_uncertain_values(chosen, rng)

    def _for_several(self, pool: Floats, bold: Mask, room: int, rng: np.random.Generator) -> Floats:
        """With three or more objectives, an early batch is every few picks of a longer one.

        The first picks are the front's corners. Greedy rounds would run them again each time that
        the emulators improve, so they wait until the last rounds.
        """
        codes, objectives, _ = self.known
        plain, stride = int((~bold).sum()), 1
        if objectives.shape[1] > 2:
            spare = min(room, len(self._fresh(pool, pool[:0])))
            stride = int(np.clip(spare // max(2 * len(bold), 10), 1, _LONGEST_STRIDE))
        longer = np.append(np.zeros(plain * stride, bool), bold[bold])
        picks = self._choose(self.forecast, pool, longer, np.arange(len(codes)), pool[:0], rng)
        return np.vstack([picks[stride - 1 : plain * stride : stride], picks[plain * stride :]])

    def _for_one(self, scout: Scout, best: Floats, turns: Ints, rng: np.random.Generator) -> Floats:
        """Most runs converge in the best basin. The others look for, or try out, a better one."""
        codes, objectives, violation = self.known
        values = np.where(violation <= 0, objectives[:, 0], objectives.max() + np.ptp(objectives))
        unit, leader = scout.region.unit(codes), int(ranking(objectives, violation)[0])
        rival = (
            rival_basin(self.forecast, codes, unit, values, leader)
            if (violation <= 0).any()
            else None
        )
        chosen = best[:0]
        for centre in (leader, rival):
            if centre is None:
                continue
            local = replace(
                scout,
                forecast=self._near(scout.region, codes[centre], codes[values < values[centre]]),
            )
            start = np.where(self.free, codes[centre], self.held)
            pool = local.near(start, trust_radius(unit, centre), values[centre])
            if centre == leader:
                hope = values[leader] - local.forecast.central(pool[:2])[0].min()
                settled = abs(hope) < _SETTLED_GAIN * (np.quantile(values, 0.75) - values[leader])
                roles = np.array(list(_SETTLED if settled else _CLIMBING))[turns]
            count = int((roles == ("L" if centre == leader else "R")).sum())
            chosen = np.vstack(
                [
                    chosen,
                    self._choose(
                        local.forecast, pool, np.zeros(count, bool), np.array([centre]), chosen, rng
                    ),
                ]
            )
        if count := len(turns) - len(chosen):
            pool = scout.for_one(best, values[leader])
            bold = np.arange(count) == 1
            chosen = np.vstack(
                [
                    chosen,
                    self._choose(self.forecast, pool, bold, np.arange(len(codes)), chosen, rng),
                ]
            )
        return chosen

    def _near(self, region: Region, centre: Floats, better: Floats) -> Forecast:
        """Emulators of the runs around a centre: far ones would blur what happens there."""
        evidence = self.evidence
        # The held inputs are fitted too, and a great many need more runs to be ruled out.
        wanted = max(4 * len(region.active) + 8, len(evidence.space) // 2)
        if evidence.noisy or evidence.sample is not None:
            return self.forecast
        rows = unseen(np.where(evidence.usable[:, None], evidence.codes, centre), better)
        distances = np.linalg.norm(
            region.unit(evidence.codes[rows]) - region.unit(centre[None]), axis=1
        )
        near = evidence.usable & np.isin(
            np.arange(len(evidence.runs)), rows[np.argsort(distances, kind="stable")[:wanted]]
        )
        if near.sum() < 8 or near.sum() == evidence.usable.sum():
            return self.forecast
        return fit_forecast(evidence, self._sound, self.strategy.model, self.seed, near)

    def _fresh(self, pool: Floats, chosen: Floats) -> Floats:
        """The feasible candidates that repeat no run."""
        evidence = self.evidence
        pool = pool[feasible(evidence.space, pool)]
        # A robust decision is worth running again, under other uncertain values.
        taken = chosen if evidence.sample is not None else np.vstack([evidence.codes, chosen])
        return pool[unseen(pool, taken)]

    def _choose(
        self,
        forecast: Forecast,
        pool: Floats,
        bold: Mask,
        rivals: Ints,
        earlier: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        """One candidate for each entry of `bold`, to improve on the known decisions `rivals`."""
        evidence, pool = self.evidence, self._fresh(pool, earlier)
        if not len(pool) or not len(bold):
            return pool[:0]
        codes, objectives, violation = (part[rivals] for part in self.known)
        unsure = evidence.noisy or evidence.sample is not None
        awaited = at_medians(evidence.space, evidence.codes[evidence.pending])[-_MOST_AWAITED:]
        awaited = np.vstack([awaited, earlier[:0] if len(rivals) == 1 else earlier])
        guessed = np.vstack(
            [codes[leaders(objectives, violation, 40)] if unsure else codes[:0], awaited]
        )
        draws = 64 if objectives.shape[1] > 1 or evidence.sample is not None else 1024
        under = forecast.joint_draws(np.vstack([pool, guessed]), draws, rng)
        predicted = forecast.central(pool)
        ideal, reference = reference_box(
            np.vstack([objectives, predicted[0]]), np.append(violation, predicted[1])
        )
        if len(ideal) == 1:
            reference = np.maximum(reference, objectives.max(axis=0) + (reference - ideal))
        coverage, plain = Coverage(ideal, reference, draws, rng), under(1.0)
        if not unsure and evidence.decisions:
            front = front_of(objectives, violation)
            coverage.add(objectives[front, None], violation[front, None])
        coverage.add(plain[0][len(pool) :], plain[1][len(pool) :])
        picks = _greedy(
            coverage, under, plain, forecast.success(pool), bold, to_unit(evidence.space, pool)
        )
        return pool[picks]

    def _any_new(self, count: int, chosen: Floats, rng: np.random.Generator) -> Floats:
        space = self.evidence.space
        pool = every_point(space)
        pool = feasible_sample(space, 2048, rng) if pool is None else rng.permutation(pool)
        return self._fresh(np.where(self.free, pool, self.held), chosen)[:count]

    def _with_uncertain_values(self, decisions: Floats, rng: np.random.Generator) -> Floats:
        """Each decision under the uncertain values that the emulators know least about."""
        space, runs = self.evidence.space, self.evidence.codes[:0]
        for decision in decisions:
            options = crossed(space, decision[None], feasible_sample(space, 8, rng))
            options = options[feasible(space, options)]
            options = options[unseen(options, np.vstack([self.evidence.codes, runs]))]
            if len(options):
                runs = np.vstack([runs, options[self.forecast.doubt(options).argmax()]])
        return runs


def _greedy(
    coverage: Coverage,
    under: Callable[[float], tuple[Floats, Floats]],
    plain: tuple[Floats, Floats],
    success: Floats,
    bold: Mask,
    unit: Floats,
) -> list[int]:
    count = len(success)
    # A failed run teaches the emulators nothing, so a likely one is worth less than its odds.
    weights = success**2 * np.where(success >= min(LIKELY_TO_SUCCEED, success.max()), 1, 1e-6)
    draws, bounds = {1.0: plain}, {}
    picks: list[int] = []
    for explore in sorted(bold)[:count]:
        open_ = ~np.isin(np.arange(count), picks)
        for boldness in (1.0, _BOLDNESS, _BOLDNESS**2)[int(explore) :]:
            if boldness not in bounds:
                draws[boldness], bounds[boldness] = (
                    draws.get(boldness) or under(boldness),
                    np.full(count, np.inf),
                )
            if (
                pick := best_gain(coverage, draws[boldness], weights, bounds[boldness], open_)
            ) is not None:
                break
        else:  # nothing can gain, so come as near as possible to meeting the constraints, or learn
            objectives, violation = (part[:count] for part in draws[boldness])
            hope = np.quantile(violation, 0.25, axis=1)
            doubt = (objectives.std(axis=1) / (objectives.std(axis=(0, 1)) + 1e-300)).sum(axis=1)
            apart = np.min(
                [np.ones(count), *(np.linalg.norm(unit - unit[p], axis=1) for p in picks)], axis=0
            )
            pick = int(
                np.lexsort((-(doubt + 1e-12) * weights * apart, hope, weights < 1e-5, ~open_))[0]
            )
        coverage.add(plain[0][[pick]], plain[1][[pick]])
        picks.append(pick)
    return picks
