"""At which level of fidelity to run a point: the one that removes most variance for its cost.

This is the rule of Meliani et al. (2019). A run brings cheaper ones of the same point with it,
which show the difference between the levels there exactly.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.emulator.failures import success_model
from surrogate.loop.ladder import Ladder
from surrogate.loop.lifting import Lifting
from surrogate.loop.runner import Runner
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of
from surrogate.space.space import to_features

# Of the budget. Beyond it, an answer would lack the top-level runs that confirm it.
_MOST_CHEAP = 0.4
_CLOSING_RUNS = 2
_MOST_PENDING = 200


@dataclass(frozen=True)
class Limits:
    """On a round: its cost, its cheap runs' cost, its top-level runs, and all of its runs."""

    cost: float
    cheap_cost: float
    top_runs: int
    runs: float


def cheap_room(runner: Runner, budget: float | None) -> float:
    """What cheap runs may still cost. Below that of one, it is the top level's turn."""
    runs = runner.counted()
    spent = runner.levels.cost(runs)
    cheap = spent - len(runner.at_top(runs))
    if budget is None:
        return (_MOST_CHEAP * spent - cheap) / (1 - _MOST_CHEAP)
    return min(_MOST_CHEAP * budget - cheap, budget - spent - _CLOSING_RUNS)


def top_is_due(runner: Runner, budget: float | None) -> bool:
    return bool(cheap_room(runner, budget) < runner.levels.costs.min())


def choose_levels(
    runner: Runner,
    runs: Sequence[Run],
    lifting: Lifting,
    codes: Floats,
    at_top: int,
    limits: Limits,
) -> tuple[Ints, Floats, Ints]:
    """The levels of as many of the `codes` as fit the limits; the codes and levels of their twins.

    The first `at_top` must be run at the top level.
    """
    costs = runner.levels.costs
    top = runner.levels.top
    pending = [run for run in runs if run.status == "pending"][-_MOST_PENDING:]
    x = to_features(runner.space, np.vstack([codes, codes_of(runner.space, pending)]))
    beliefs = [belief for ladder in lifting.ladders.values() for belief in _beliefs(ladder, x)]
    for place, level in enumerate(runner.levels.of(pending), start=len(codes)):
        _observe(beliefs, place, [level])
    chances = _chances(runner, runs, codes, lifting.levels[:-1])
    chosen: list[int] = []
    twins: list[tuple[int, int]] = []
    for place in range(len(codes)):
        made = [*chosen, *(level for _, level in twins)]
        room = round(limits.cost - costs[made].sum(), 9)
        cheap = limits.cheap_cost - sum(costs[level] for level in made if level != top)
        steps = [level for level in lifting.levels if level == top or chances[level][place] > 0]
        worth = np.cumsum([_gain(beliefs, place, level) for level in steps]) / np.cumsum(
            costs[steps]
        )
        worth[:-1] *= [chances[level][place] for level in steps[:-1]]
        worth[:-1][(np.cumsum(costs[steps])[:-1] > cheap) | (place < at_top)] = -1
        *under, level = steps[: len(steps) - int(np.argmax(worth[::-1]))]
        full = level == top and chosen.count(top) >= limits.top_runs
        if full or costs[level] > room or len(made) >= limits.runs:
            break
        spare = room - costs[[*under, level]].sum()
        # A twin must not cost the budget's last whole run.
        fits = spare >= 0 and (room > _CLOSING_RUNS + 1 or int(spare) == int(room - costs[level]))
        if runner.stochastic or not fits or len(made) + len(under) >= limits.runs:
            under = []
        chosen.append(level)
        twins += [(place, lower) for lower in under]
        _observe(beliefs, place, [*under, level])
    places, levels = np.array(twins, dtype=int).reshape(-1, 2).T
    return np.array(chosen, dtype=int), codes[places], levels


def _chances(
    runner: Runner, runs: Sequence[Run], codes: Floats, levels: list[int]
) -> dict[int, Floats]:
    """For each level, that a new run succeeds at each point. It is 0 where one was made already."""
    chances = {}
    every = [*runs, *runner.withdrawn()]
    for level in levels:
        own = [run for run, at in zip(every, runner.levels.of(every), strict=True) if at == level]
        ended = [run for run in own if run.status not in ("pending", "withdrawn")]
        good = np.array([bool(run.outcome.outputs) for run in ended])
        success = success_model(
            runner.space, codes_of(runner.space, ended), good, runner.seed % 2**32
        )
        made = {point.tobytes() for point in codes_of(runner.space, own)}
        chance = success(codes)
        chances[level] = np.where(chance > 0.5, chance, 0) * [
            p.tobytes() not in made for p in codes
        ]
    return chances


@dataclass
class _Belief:
    """What is unknown of one rung at some points, as a share of the top level's variance."""

    level: int
    covariance: Floats
    noise: float


def _beliefs(ladder: Ladder, x: Floats) -> Iterator[_Belief]:
    variance = ladder.rungs[-1].values.var(axis=0).sum()
    for place, rung in enumerate(ladder.rungs if variance else ()):
        size = np.sum(ladder.error_shape(place) ** 2) / variance
        noise = size * rung.relation.kriging.nugget + 1e-300
        yield _Belief(rung.level, size * ladder.covariance(place, x), noise)


def _gain(beliefs: list[_Belief], place: int, level: int) -> float:
    own = [(max(b.covariance[place, place], 0), b.noise) for b in beliefs if b.level == level]
    return float(sum(variance**2 / (variance + noise) for variance, noise in own))


def _observe(beliefs: list[_Belief], place: int, levels: list[int]) -> None:
    for belief in (belief for belief in beliefs if belief.level in levels):
        column = belief.covariance[place]
        seen = np.outer(column, column / (max(column[place], 0) + belief.noise))
        belief.covariance = belief.covariance - seen
