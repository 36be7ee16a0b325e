"""Local steps on the emulator, from many points at once."""

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.designs.feasible import repaired
from surrogate.optimization.problem import Score
from surrogate.space.inputs import domain, is_unordered
from surrogate.space.space import Space, to_unit


def nudged(
    space: Space, codes: Floats, free: Mask, sizes: Floats, rng: np.random.Generator
) -> Floats:
    """Each point with a few of its free inputs moved, by about its size on the unit scale."""
    chance = rng.choice([0.0, 2 / max(free.sum(), 2), 1.0], (len(codes), 1), p=[0.4, 0.4, 0.2])
    moving = (rng.random(codes.shape) < chance) & free
    moving[np.arange(len(codes)), rng.choice(np.flatnonzero(free), len(codes))] = True
    steps = sizes[:, None] * rng.standard_normal(codes.shape)
    unit = to_unit(space, codes)
    moved = codes.copy()
    for j in np.flatnonzero(free):
        item = space.inputs[j]
        step = steps[:, j]
        if item.levels:  # a step within one level would go nowhere
            step = np.sign(step) * np.maximum(
                np.abs(step), (rng.random(len(step)) < 0.5) / item.levels
            )
        there = rng.random(len(step)) if is_unordered(item) else np.clip(unit[:, j] + step, 0, 1)
        moved[:, j] = np.where(moving[:, j], domain(item).from_unit(there), codes[:, j])
    return repaired(space, moved, free)


def polished(
    space: Space, codes: Floats, free: Mask, score: Score, rng: np.random.Generator, effort: int
) -> Floats:
    """Each point after any steps that dominate it. `effort` is the number of points to score."""
    rounds = 16
    codes = codes.copy()
    tries = max(effort // (rounds * len(codes)), 2)
    each = np.arange(len(codes))
    objectives, violation = score(codes)
    sizes = np.full(len(codes), 0.1)
    for _ in range(rounds):
        tried = np.minimum(
            np.repeat(sizes, tries) * np.exp(1.5 * rng.standard_normal(len(codes) * tries)), 1
        )
        trials = nudged(space, np.repeat(codes, tries, axis=0), free, tried, rng)
        new, broken = (part.reshape(len(codes), tries, *part.shape[1:]) for part in score(trials))
        change = (new - objectives[:, None]) / (np.ptp(objectives, axis=0) + 1e-100)
        dominates = (change <= 0).all(axis=2) & (change < 0).any(axis=2) & (broken <= 0)
        better = dominates | (broken < violation[:, None])
        merit = np.where(violation[:, None] > 0, broken, change.sum(axis=2))
        pick = np.where(better, merit, np.inf).argmin(axis=1)
        won = better[each, pick]
        flat = each * tries + pick
        codes[won] = trials[flat[won]]
        objectives[won] = new[each, pick][won]
        violation[won] = broken[each, pick][won]
        sizes = np.where(won, np.sqrt(sizes * tried[flat]), sizes / 2)
    return codes
