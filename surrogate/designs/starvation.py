"""Finding the labels, and whole numbers, to which the constraints leave little or no room.

Under "pump == 'on' or b == 0" a pump may well be off, but no draw from the box ever has it so.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.designs.limits import MOST_CASES
from surrogate.designs.repair import adjustable, brought_in, stirred
from surrogate.space.expression import Columns, Expression
from surrogate.space.inputs import Choice, Input, Integer, Real, domain, level_codes, level_widths
from surrogate.space.logic import Clause, Comparison, clause_of, has_alternatives
from surrogate.space.space import Space, drawn, feasible, rules_of, to_columns

# As parts of the share that a case has in the box. Below the first it gets that share back. Below
# the second it keeps its own, but a design that misses it is given a point.
_STARVED = 0.02
_SCARCE = 0.5
_PINNED = 0.005  # in place of both for a quantity, whose ends are often rare and rightly so
_MOST_LABELS = 256  # among more, chance alone would leave some without a point
_PROBES = 256


@dataclass(frozen=True)
class Case:
    """Some inputs at particular levels.

    Attributes:
        columns: the inputs' positions.
        codes: their levels.
        share: of the box.
    """

    columns: tuple[int, ...]
    codes: tuple[float, ...]
    share: float

    def holds(self, codes: Floats) -> Mask:
        return np.asarray((codes[:, self.columns] == self.codes).all(axis=1))

    def text(self, space: Space) -> str:
        inputs = [space.inputs[j] for j in self.columns]
        values = (domain(i).values(np.array([c])) for i, c in zip(inputs, self.codes, strict=True))
        return " and ".join(f"{i.name} = {v.item()!r}" for i, v in zip(inputs, values, strict=True))


@dataclass(frozen=True)
class Starvation:
    """What the constraints do to each case.

    Attributes:
        starved: cases that need a repair to be reached, each with some feasible points.
        scarce: cases that a small design may miss, likewise.
        unreached: labels with no point found, though nothing shows that there is none.
        has_volume: whether any draw from the box is feasible.
    """

    starved: dict[Case, Floats]
    scarce: dict[Case, Floats]
    unreached: list[Case]
    has_volume: bool = True

    def held(self, codes: Floats) -> Mask:
        """(points, inputs): the inputs by which each point belongs to a starved case."""
        held = np.zeros(codes.shape, dtype=bool)
        for case in self.starved:
            held[:, case.columns] |= case.holds(codes)[:, None]
        return held


def cases_of(space: Space) -> list[Case]:
    """The levels of each input that a constraint reads, and then their combinations."""
    groups = [
        [item for item in space if item.name in rule.names and _levels(space, item)]
        for rule in rules_of(space)
    ]
    singles = [[item] for item in space if any(item in group for group in groups)]
    together = [g for g in groups if math.prod(item.levels or 0 for item in g) <= MOST_CASES]
    cases = (
        Case(
            tuple(space.names.index(item.name) for item in group),
            codes,
            math.prod(map(_share, group, codes)),
        )
        for group in [*singles, *filter(None, together)]
        for codes in itertools.product(*(_levels(space, item) for item in group))
    )
    return list(dict.fromkeys(cases))


def _share(item: Input, code: float) -> float:
    return float(level_widths(item, np.array([code]))[0])


def _levels(space: Space, item: Input) -> list[float]:
    if isinstance(item, Choice):
        return list(map(float, range(item.levels))) if item.levels <= _MOST_LABELS else []
    if not (isinstance(item, Real | Integer) and item.levels):
        return []
    if item.levels <= MOST_CASES:
        return list(level_codes(item).tolist())
    return [float(item.low), float(item.high)] if _switches(space, item) else []


def _switches(space: Space, item: Input) -> bool:
    """Whether it may choose between alternatives, and is not just a quantity that is limited."""
    rules = [rule for rule in rules_of(space) if item.name in rule.names]
    logical = (not isinstance(r, Expression) or has_alternatives(clause_of(r)) for r in rules)
    return item.levels == 2 or any(logical)


def find_starvation(space: Space, cases: list[Case], pilot: Floats) -> Starvation:
    """Sort the cases by how they fare.

    Args:
        space: a space with constraints.
        cases: from `cases_of`.
        pilot: feasible points, as draws from the box give them. There may be none.

    Returns:
        The same for the same space, whatever the user's seed.
    """
    found = Starvation({}, {}, [], has_volume=bool(len(pilot)))
    rng = np.random.default_rng(0)
    for case in cases:
        seen = pilot[case.holds(pilot)]
        part = len(seen) / (max(len(pilot), 1) * case.share)
        inputs = [space.inputs[j] for j in case.columns]
        label = len(inputs) == 1 and isinstance(inputs[0], Choice)
        switch = label or (len(inputs) == 1 and _few(inputs[0]) and _switches(space, inputs[0]))
        if switch and _STARVED <= part < _SCARCE:
            found.scarce[case] = seen
        if part >= (_STARVED if switch else _PINNED):
            continue
        probes = drawn(space, rng.random((_PROBES, len(space))))
        probes[:, case.columns] = case.codes
        if len(inputs) > 1 and found.held(probes)[:, case.columns].any(axis=1).all():
            continue
        if not switch and feasible(space, probes).mean() > _STARVED:
            continue  # the pilot missed it by chance
        examples = _reached(space, case, probes, label, rng)
        if len(examples) or (switch and len(seen)):
            found.starved[case] = np.vstack([seen, examples])
        elif label and not _ruled_out(space, probes).all():
            found.unreached.append(case)
    return found


def _few(item: Input) -> bool:
    return (item.levels or math.inf) <= MOST_CASES


def _reached(
    space: Space, case: Case, probes: Floats, label: bool, rng: np.random.Generator
) -> Floats:
    """Those of a case's probes that had to be repaired, and could be."""
    movable = adjustable(space) & ~np.isin(np.arange(len(space)), case.columns)
    if not label:  # or every corner of a lattice such as j + k <= 10 would count as starved
        movable &= [not _few(item) for item in space]
    if not movable.any():
        return probes[:0]
    moved = brought_in(space, probes, np.tile(movable, (len(probes), 1)), rng)
    fits = feasible(space, moved) & (moved != probes).any(axis=1)
    return stirred(space, moved[fits], (moved != probes)[fits], rng)


def _ruled_out(space: Space, codes: Floats) -> Mask:
    """Whether each point breaks a constraint by its levels alone, as the user must have meant."""
    columns = to_columns(space, codes)
    continuous = {item.name for item in space if not item.levels}
    broken = np.zeros(len(codes), dtype=bool)
    for rule in rules_of(space):
        if isinstance(rule, Expression):
            broken |= _surely_false(clause_of(rule), columns, continuous)
        elif continuous.isdisjoint(rule.names):
            broken |= rule.violation(columns) > 0
    return broken


def _surely_false(clause: Clause, columns: Columns, continuous: set[str]) -> Mask:
    if isinstance(clause, Comparison):
        return ~clause.holds(columns) & continuous.isdisjoint(clause.names)
    parts = [_surely_false(part, columns, continuous) for part in clause.parts]
    return np.asarray(np.all(parts, axis=0) if clause.any_of else np.any(parts, axis=0))
