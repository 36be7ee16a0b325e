"""Bringing points into a part of the feasible region that no draw from the box would hit."""

import inspect
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.designs.projection import projected
from surrogate.errors import InputError
from surrogate.space.constraints import FunctionConstraint
from surrogate.space.inputs import Integer, Real, domain
from surrogate.space.space import Space, feasible, rules_of

_GUESSES = 16  # for each point. The first half change one input, and the rest several.
_SWEEPS = 2
_COPIED_SHARE = 0.3  # of the guesses, which try another input's value, as a == b needs
_MOST_SHRINKS = 24  # enough to find a slice of about a hundred-thousandth of a range


def allowed(space: Space, codes: Floats) -> Mask:
    """Which trial points are feasible. A function may fail on one, as 1 / b does at a bound."""
    try:
        with np.errstate(all="ignore"):
            return feasible(space, codes)
    except InputError:
        if len(codes) < 2:
            return np.zeros(len(codes), dtype=bool)
        return np.concatenate([allowed(space, point[None]) for point in codes])


def adjustable(space: Space) -> Mask:
    """The inputs that a repair may move: numbers that we control, and that a constraint reads."""
    read = {name for rule in rules_of(space) for name in rule.names}
    return np.array([isinstance(item, Real | Integer) and item.name in read for item in space])


def brought_in(space: Space, codes: Floats, movable: Mask, rng: np.random.Generator) -> Floats:
    """The points, made feasible where a way is found.

    Args:
        space: their space.
        codes: (points, inputs).
        movable: (points, inputs), within `adjustable`.
        rng: for the guesses that a constraint needs if it is a function.

    Returns:
        New codes. A point that cannot be brought in comes back as it was.
    """
    result = _guessed(space, projected(space, codes, movable), movable, rng)
    return np.where(allowed(space, result)[:, None], result, codes)


def _guessed(space: Space, codes: Floats, movable: Mask, rng: np.random.Generator) -> Floats:
    """A function shows no way in, so try the values that it may pin an input to."""
    result = codes.copy()
    functions = [rule for rule in rules_of(space) if isinstance(rule, FunctionConstraint)]
    movable = movable & np.isin(space.names, [name for rule in functions for name in rule.names])
    if not movable.any():
        return result
    constants = [number for rule in functions for number in _numbers_in(rule.function)]
    rows = np.flatnonzero(~allowed(space, result) & movable.any(axis=1))
    for attempt in range(_GUESSES):
        priority = rng.random((len(rows), len(space))) * movable[rows]
        least = priority.max(axis=1, keepdims=True) * (1 if attempt < _GUESSES // 2 else 0.25)
        guesses = np.where(
            priority >= least, _likely_pins(space, result[rows], constants, rng), result[rows]
        )
        fits = allowed(space, guesses)
        result[rows[fits]] = nearer(space, guesses[fits], result[rows[fits]])
        rows = rows[~fits]
    return result


def _numbers_in(function: Any) -> list[float]:
    """Those that a function's code holds or refers to. It is likely to pin an input to one."""
    if not inspect.isfunction(function):
        return []
    outside = inspect.getclosurevars(function)
    found = [*function.__code__.co_consts, *outside.nonlocals.values(), *outside.globals.values()]
    found += function.__defaults__ or ()
    return [float(v) for v in found if isinstance(v, int | float) and abs(v) < 1e300]


def _likely_pins(
    space: Space, codes: Floats, constants: list[float], rng: np.random.Generator
) -> Floats:
    """For each number: an end of its range, 0, one of the constants, or another input's value."""
    pins = codes.copy()
    others = codes[:, adjustable(space)]
    for j, item in enumerate(space):
        if isinstance(item, Real | Integer):
            inside = [value for value in (0, *constants) if item.low <= value <= item.high]
            values = rng.choice(np.unique([item.low, item.high, *inside]), len(codes))
            copied = others[np.arange(len(codes)), rng.integers(others.shape[1], size=len(codes))]
            values = np.clip(
                np.where(rng.random(len(codes)) < _COPIED_SHARE, copied, values),
                item.low,
                item.high,
            )
            pins[:, j] = domain(item).nearest(values)
    return pins


def nearer(space: Space, codes: Floats, wanted: Floats) -> Floats:
    """Feasible points, with each input in turn put back to its `wanted` value where it may be."""
    codes = codes.copy()
    for j in np.flatnonzero((codes != wanted).any(axis=0)):
        rows = np.flatnonzero(codes[:, j] != wanted[:, j])
        trials = codes[rows]
        trials[:, j] = wanted[rows, j]
        fits = allowed(space, trials)
        codes[rows[fits]] = trials[fits]
    return codes


def stirred(space: Space, codes: Floats, movable: Mask, rng: np.random.Generator) -> Floats:
    """Feasible points, spread from the edge where a repair left them, by slice sampling.

    Each movable input is drawn again from a range that shrinks towards its present value until the
    draw is feasible (Neal, 2003). A pinned input therefore stays.
    """
    codes = codes.copy()
    for j in np.tile(np.flatnonzero(movable.any(axis=0)), _SWEEPS):
        rows = np.flatnonzero(movable[:, j])
        own = domain(space.inputs[j])
        present = own.to_unit(codes[rows, j])
        low = np.zeros(len(rows))
        high = np.ones(len(rows))
        for _ in range(_MOST_SHRINKS):
            unit = low + (high - low) * rng.random(len(rows))
            trials = codes[rows]
            trials[:, j] = own.from_unit(unit)
            fits = allowed(space, trials)
            codes[rows[fits]] = trials[fits]
            low = np.where(unit < present, unit, low)[~fits]
            high = np.where(unit < present, high, unit)[~fits]
            present = present[~fits]
            rows = rows[~fits]
    return codes
