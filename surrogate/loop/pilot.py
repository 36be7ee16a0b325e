"""The first design over several levels: many cheap runs, and a few of them again above."""

from collections.abc import Callable, Sequence

import numpy as np

from surrogate.arrays import Floats, Ints, first_of_each, unseen
from surrogate.designs.uniform import MOST_POINTS, uniform_choice
from surrogate.loop.runner import Runner
from surrogate.models.relations import LEAST_RUNS
from surrogate.runs.record import Run
from surrogate.runs.table import codes_of

Design = Callable[[int, Sequence[Run]], Floats]  # so many points, apart from these runs

_SPARE_TOP_RUNS = 3  # beyond one for each input: rho, a level, and one to hold out
_LEAST_TOP_RUNS = 6
_CHEAP_RUNS_AN_INPUT = 10
_CHEAP_SHARE = 0.15  # of the budget, which is lost if the cheap levels mislead


def pilot(
    runner: Runner, runs: Sequence[Run], design: Design, budget: float | None, most: int | None
) -> tuple[Floats, Ints]:
    """The codes and the levels of those that `runs` lack, from the cheapest level up.

    Where `most` cuts it short, each level gets its share.
    """
    space = runner.space
    sizes = _sizes(runner, budget)
    levels = runner.levels.of(runs)
    missing = np.maximum(sizes - np.bincount(levels, minlength=len(sizes)), 0)
    codes = np.empty((0, len(space)))
    if budget is not None and missing @ runner.levels.costs > round(budget - runner.spent(), 9):
        return codes, levels[:0]
    if most is not None and most < missing.sum():
        ends = np.ceil(np.cumsum(missing[::-1]) * most / missing.sum()).astype(int)
        missing = np.diff(ends, prepend=0)[::-1]
    planned = []
    below = codes
    for level, count in enumerate(missing.tolist()):
        own = [run for run, at in zip(runs, levels, strict=True) if at == level and run.inside]
        had = codes_of(space, own)
        above = [r for r, at in zip(runs, levels, strict=True) if at > level and r.inside]
        twins = codes_of(space, above)
        new = _chosen(twins, had, min(count, sizes[-1]))
        new = np.vstack([new, _chosen(below, np.vstack([had, new]), count - len(new))])
        if len(new) < count:
            more = design(count - len(new), [*own, *above])
            new = np.vstack([new, more[unseen(more, new)]])
        planned.append(new)
        below = np.vstack([had, new])
    return np.vstack(planned), np.repeat(np.arange(len(sizes)), list(map(len, planned)))


def _sizes(runner: Runner, budget: float | None) -> Ints:
    """How many runs each level should have: none, if the budget is too small to compare them."""
    inputs = len(runner.space)
    costs = runner.levels.costs
    top = max(inputs + _SPARE_TOP_RUNS, _LEAST_TOP_RUNS)
    cheap = np.full(len(costs) - 1, _CHEAP_RUNS_AN_INPUT * inputs)
    affordable = _CHEAP_SHARE * (budget or _CHEAP_RUNS_AN_INPUT * inputs) / len(cheap) / costs[:-1]
    if budget is not None:
        top = min(top, max(int(budget // 2), LEAST_RUNS))
    sizes = np.append(np.maximum(np.minimum(cheap, affordable.astype(int)), top), top)
    return np.asarray(sizes if budget is None or sizes @ costs <= budget else 0 * sizes)


def _chosen(pool: Floats, existing: Floats, count: int) -> Floats:
    """Up to `count` new points of the pool, evenly spread."""
    pool = pool[unseen(pool, existing)][:MOST_POINTS]
    if count <= 0 or len(pool) <= count:
        return pool[: max(count, 0)]
    return pool[uniform_choice(pool, existing[first_of_each(existing)], count)]
