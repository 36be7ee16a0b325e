"""The parts of the space where no run has given a value, so that an emulator only guesses.

Held-out errors cannot show them, and a model that finds an input idle where it was run is sure that
it is idle everywhere. So they are read off the runs' positions alone.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.errors import listing
from surrogate.space.inputs import Choice
from surrogate.space.space import Space, to_columns

# An output may differ there from its prediction by this many of its own standard deviations.
SURPRISE = 3.0

_BY_CHANCE = 1e-3  # how seldom random runs may leave a gap that counts
_SPACINGS = 2.0  # how many of the usual steps between runs a run vouches for, on each side
# Narrower gaps never count. A gap between runs is bridged from both sides, so it may be wider.
_LEAST_AT_AN_END = 0.02
_LEAST_BETWEEN = 0.25


@dataclass(frozen=True)
class Gap:
    """Input `column` has no run strictly between the codes `low` and `high`."""

    column: int
    low: float
    high: float

    def holds(self, codes: Floats) -> Mask:
        return (codes[:, self.column] > self.low) & (codes[:, self.column] < self.high)


@dataclass(frozen=True)
class BlindSpots:
    """Those of one output. `share` is of the feasible region, under the inputs' distributions."""

    gaps: tuple[Gap, ...] = ()
    failing: Callable[[Floats], Mask] | None = None
    share: float = 0.0
    descriptions: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return self.share > 0

    def holds(self, codes: Floats) -> Mask:
        inside = in_any(self.gaps, codes)
        return inside | self.failing(codes) if self.failing and len(codes) else inside

    @property
    def hidden_variance(self) -> float:
        """The share of the output's variance that may lie there."""
        unseen = self.share * SURPRISE**2
        return unseen / (unseen + 1 - self.share)


def in_any(gaps: tuple[Gap, ...], codes: Floats) -> Mask:
    inside = np.zeros(len(codes), dtype=bool)
    for gap in gaps:
        inside |= gap.holds(codes)
    return inside


def find_gaps(space: Space, runs: Floats, reference: Floats, inferred: bool) -> tuple[Gap, ...]:
    """The labels and ranges that `reference`, a sample of the space, has and the runs lack.

    An `inferred` range was read off the runs, so two values are its levels and leave no gap.
    """
    points = len(np.unique(runs, axis=0))
    gaps: list[Gap] = []
    for j, item in enumerate(space if len(reference) else ()):
        seen = np.unique(runs[:, j])
        edges = np.concatenate([[-np.inf], seen, [np.inf]])
        sample = np.sort(reference[:, j])
        counts = np.searchsorted(sample, edges[1:]) - np.searchsorted(sample, edges[:-1], "right")
        shares = counts / len(sample)
        if isinstance(item, Choice) or len(seen) == 1:
            wide = shares > 0
        else:
            wide = _too_wide(shares, points)
            wide[1] &= not (inferred and len(seen) == 2)
        gaps += [Gap(j, edges[at], edges[at + 1]) for at in np.flatnonzero(wide)]
    return tuple(gaps)


def _too_wide(shares: Floats, points: int) -> Mask:
    """Gaps that neither chance explains, nor the step of a grid or of a design among clusters."""
    between = np.pad(shares[1:-1], 1)
    at_an_end = np.pad(np.zeros(len(shares) - 2, dtype=bool), 1, constant_values=True)
    # The mean step that a random point falls in, which a cluster's tiny steps do not lower.
    others = np.maximum(between.sum() - between, 1e-12)
    usual = ((between**2).sum() - between**2) / others
    chance = np.where(at_an_end, 1, points) * (1 - shares) ** points
    least = np.where(
        at_an_end,
        np.maximum(_SPACINGS * usual, _LEAST_AT_AN_END),
        np.maximum(2 * _SPACINGS * usual, _LEAST_BETWEEN),
    )
    return np.asarray((shares > least) & (chance < _BY_CHANCE))


def blind_spots(
    space: Space,
    gaps: tuple[Gap, ...],
    failing: Callable[[Floats], Mask] | None,
    reference: Floats,
) -> BlindSpots:
    inside = in_any(gaps, reference)
    descriptions = list(_described(space, gaps, reference))
    if failing is not None and len(reference) and (fails := failing(reference)).any():
        inside |= fails
        descriptions.append(f"runs fail in about {max(fails.mean(), 0.01):.0%} of the space")
    if not inside.any():
        return BlindSpots()
    return BlindSpots(gaps, failing, float(inside.mean()), tuple(descriptions))


def _described(space: Space, gaps: tuple[Gap, ...], reference: Floats) -> Iterator[str]:
    for j in dict.fromkeys(gap.column for gap in gaps):
        item = space.inputs[j]
        own = tuple(gap for gap in gaps if gap.column == j)
        if isinstance(item, Choice):
            labels = to_columns(space, reference[in_any(own, reference)])[item.name].tolist()
            where = f"at {listing(sorted(set(labels), key=item.labels.index))}"
        elif (
            len(own) == 2
            and own[0].high == own[1].low
            and np.isinf([own[0].low, own[1].high]).all()
        ):
            where = f"other than {own[0].high:.4g}"
        else:
            where = " or ".join(map(_range, own))
        yield f"no result has {item.name!r} {where}"


def _range(gap: Gap) -> str:
    if np.isinf(gap.low):
        return f"below {gap.high:.4g}"
    if np.isinf(gap.high):
        return f"above {gap.low:.4g}"
    return f"between {gap.low:.4g} and {gap.high:.4g}"
