"""Sequential bifurcation (Bettonvil and Kleijnen, 1997): a few important inputs among hundreds.

Run j has the first j inputs at the level that raises the output, and the rest at the other. So two
runs give the summed effect of the inputs between them, and only groups with a large sum are split.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from surrogate.arrays import Floats

# From levels (points, inputs) of 0 and 1, and a count, to (points, replicates, outputs).
Simulate = Callable[[Floats, int], Floats]

_LEVEL = 0.05
_MOST_DOUBLINGS = 2


@dataclass(frozen=True)
class Group:
    """The inputs from `start` up to `stop`. Each array has an entry for each output."""

    start: int
    stop: int
    effect: Floats
    margin: Floats  # of a one-sided test; 0 with no replicates


@dataclass
class Bifurcation:
    simulate: Simulate
    inputs: int
    mirror: bool
    replicates: int
    _known: dict[tuple[int, int], Floats] = field(default_factory=dict)

    def measure(self, spans: list[tuple[int, int]], replicates: int) -> list[Group]:
        from scipy import stats

        cuts = sorted(
            {cut for span in spans for cut in span if (cut, replicates) not in self._known}
        )
        if cuts:
            levels = 1.0 * (np.arange(self.inputs) < np.array(cuts)[:, None])
            # Reversing every level reverses the main effects, but not two-factor interactions.
            values = self.simulate(
                np.vstack([levels, 1 - levels]) if self.mirror else levels, replicates
            )
            values = (values[: len(cuts)] - values[len(cuts) :]) / 2 if self.mirror else values
            self._known.update(
                {(cut, replicates): value for cut, value in zip(cuts, values, strict=True)}
            )
        groups = []
        for start, stop in spans:
            changes = self._known[stop, replicates] - self._known[start, replicates]
            margin = np.zeros(changes.shape[1])
            if replicates > 1:
                margin = (
                    stats.t.ppf(1 - _LEVEL, replicates - 1)
                    * changes.std(axis=0, ddof=1)
                    / np.sqrt(replicates)
                )
            groups.append(Group(start, stop, changes.mean(axis=0), margin))
        return groups

    def tested(self, spans: list[tuple[int, int]], threshold: Floats) -> list[Group]:
        """Groups that are too close to the threshold to call get more replicates."""
        groups = dict(zip(spans, self.measure(spans, self.replicates), strict=True))
        for doubling in range(1, _MOST_DOUBLINGS + 1):
            close = [
                span
                for span, g in groups.items()
                if (np.abs(np.abs(g.effect) - threshold) < g.margin).any()
            ]
            groups.update(zip(close, self.measure(close, self.replicates << doubling), strict=True))
        return list(groups.values())

    def groups(self, threshold: Floats) -> list[Group]:
        """Every group that was measured. A group is dropped only when it is surely small."""
        spans = [(0, self.inputs)]
        measured = []
        while spans:
            groups = self.tested(spans, threshold)
            spans = []
            measured += groups
            for group in groups:
                size = group.stop - group.start
                if size > 1 and (np.abs(group.effect) + group.margin >= threshold).any():
                    # A first part that is a power of two saves runs.
                    middle = group.start + (1 << (size - 1).bit_length() - 1)
                    spans += [(group.start, middle), (middle, group.stop)]
        return measured
