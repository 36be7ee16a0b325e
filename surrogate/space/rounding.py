"""How far numbers from a table may lie from their true values, and what that excuses."""

from decimal import Decimal

import numpy as np

from surrogate.arrays import Floats
from surrogate.space.encoding import bounds_of, is_whole, require_inside
from surrogate.space.expression import Expression
from surrogate.space.inputs import Choice, Integer, Real, domain
from surrogate.space.linear import linear_conditions
from surrogate.space.space import Space, from_unit, rules_of, violations

# Spreadsheets keep 15 digits, and some parsers lose another.
_LEAST_RELATIVE = 1e-14
_SINGLE_PRECISION = 2.0**-23
# With fewer digits than these, 200 is a round number, and not one that was rounded.
_ROUNDED_DIGITS = 3
# As shares of an input's range, the most that rounding excuses. 0.33 three times makes 1, but a
# value that is moved to a bound must be all but on it.
_MOST_AT_CONSTRAINT = 5.1e-3
_MOST_AT_BOUND = 1e-3
# A whole number counts as rounded only if it still has five digits, as in 1.2346e+07.
_FIVE_DIGITS = 6e-5
_CORNERS = 64


def rounding_errors(values: Floats) -> Floats:
    """Half a unit in the last place of each value of a column.

    The column was written to some number of decimals, or of significant digits. Its longest
    values show those numbers, since the others may have lost their final zeros.
    """
    sizes = np.where(np.isfinite(values), np.abs(values), 0)
    written = [Decimal(repr(size)).normalize() for size in sizes.ravel().tolist()]
    lengths = [len(number.as_tuple().digits) for number in written]
    digits = max(lengths, default=1)
    powers = np.array([number.adjusted() for number in written], dtype=float)
    last_place = np.min(powers - lengths + 1, initial=0)
    places = np.maximum(last_place, powers - digits + 1).reshape(sizes.shape)
    places = np.where(sizes == 0, last_place, places)
    if digits < _ROUNDED_DIGITS:
        places = np.minimum(places, 0)
    with np.errstate(over="ignore"):
        single = np.array_equal(sizes.astype(np.float32), sizes)
    relative = _SINGLE_PRECISION if single else _LEAST_RELATIVE
    return np.asarray(0.5 * 10.0**places + relative * sizes)


def input_errors(space: Space, codes: Floats) -> Floats:
    """(rows, inputs): the rounding of each code. A label has none, nor has a short whole number."""
    errors = np.zeros_like(codes)
    for j, item in enumerate(space):
        if not isinstance(item, Choice):
            errors[:, j] = rounding_errors(codes[:, j])
        if is_whole(item):
            errors[:, j] *= (errors[:, j] > 1) & (errors[:, j] < _FIVE_DIGITS * np.abs(codes[:, j]))
    return errors


def input_scales(space: Space, codes: Floats) -> Floats:
    """(rows, inputs): the size of each input's range, as seen from each code."""
    low, high = from_unit(space, np.repeat([[0.001], [0.999]], len(space), axis=1))
    scales = np.tile(np.maximum(high - low, np.finfo(float).tiny), (len(codes), 1))
    for j, item in enumerate(space):
        if isinstance(item, Real | Integer) and item.log:
            scales[:, j] = codes[:, j] * np.log(item.high / item.low)
    return scales


def admitted(space: Space, code: Floats, errors: Floats, scales: Floats, row: object) -> Floats:
    """One point, refused unless it misses its bounds and constraints by its rounding alone."""
    code = code.copy()
    for j, item in enumerate(space):
        if not isinstance(item, Choice):
            nearest = np.clip(code[j], *bounds_of(item))
            if isinstance(item, Real):
                nearest = domain(item).nearest(nearest)
            if abs(nearest - code[j]) <= min(errors[j], _MOST_AT_BOUND * scales[j]):
                code[j] = nearest
    require_inside(Space(*space) if space.constraints else space, code[None], [row])
    missed = violations(space, code[None])[0]
    if missed.any():
        reach = np.minimum(errors, _MOST_AT_CONSTRAINT * scales)
        if not _within_reach(space, code, reach, missed):
            require_inside(space, code[None], [row])
    return code


def _within_reach(space: Space, code: Floats, reach: Floats, missed: Floats) -> bool:
    """Whether each constraint holds somewhere in the box of this half-width round the point."""
    count = len(code)
    signs = np.random.default_rng(0).choice([-1, 1], (_CORNERS, count))
    moves = [np.eye(count), -np.eye(count), signs, _towards_equalities(space, code, reach)]
    trials = code + reach * np.vstack(moves)
    for j, item in enumerate(space):
        if not isinstance(item, Choice):
            trials[:, j] = np.clip(trials[:, j], *bounds_of(item))
    found = violations(space, trials)
    # The trials may step over a thin feasible band, so add up what each input can change.
    changes = np.abs(found[: 2 * count] - missed).reshape(2, count, -1).max(axis=0)
    return bool(np.all((found == 0).any(axis=0) | (missed <= changes.sum(axis=0))))


def _towards_equalities(space: Space, code: Floats, reach: Floats) -> Floats:
    """The least move onto the linear equalities, as shares of each input's reach."""
    numeric = [j for j, item in enumerate(space) if not isinstance(item, Choice)]
    names = [space.names[j] for j in numeric]
    expressions = [rule for rule in rules_of(space) if isinstance(rule, Expression)]
    rows = np.array(
        [
            row
            for expression in expressions
            for row, equality in linear_conditions(expression, names)
            if equality
        ]
    )
    move = np.zeros(len(code))
    if len(rows):
        slopes = rows[:, :-1]
        # With these weights every input moves by the same share, which is the least there is.
        weights = np.sqrt(reach[numeric] * np.abs(slopes).max(axis=0))
        weights = np.divide(1, weights, out=np.zeros_like(weights), where=weights > 0)
        gaps = slopes @ code[numeric] + rows[:, -1]
        move[numeric] = weights * np.linalg.lstsq(slopes * reach[numeric] * weights, -gaps)[0]
    return np.clip(move, -1, 1)
