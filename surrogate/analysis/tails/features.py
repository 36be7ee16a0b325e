"""What an emulator of the tails sees of a run: coordinates in about one deviation each."""

from dataclasses import dataclass

import numpy as np

from surrogate.analysis.tails.scores import SCORES, is_smooth, values_at_scores
from surrogate.arrays import Floats, Ints
from surrogate.space.inputs import Input, Uncertain, domain, is_unordered
from surrogate.space.scaling import scaled
from surrogate.space.space import Space

_UNIFORM_DEVIATION = 12**-0.5
_LABELS_APART = 2.0
_NEARLY_NORMAL = 0.1  # the most that a value may differ from its score, in deviations


@dataclass(frozen=True)
class Features:
    """Of the `inputs` at these positions.

    A load less a strength is a plane in their values, and a product of log-normal factors is one in
    their normal scores. So `scored` offers both for the `Uncertain` inputs.
    """

    space: Space
    inputs: Ints
    scored: bool

    def __call__(self, codes: Floats) -> Floats:
        return np.column_stack([self._of(self.space.inputs[j], codes[:, j]) for j in self.inputs])

    @property
    def has_a_choice(self) -> bool:
        """Whether values and scores differ."""
        items = (self.space.inputs[j] for j in self.inputs)
        tables = [values_at_scores(i.distribution) for i in items if _is_scorable(i)]
        return any(np.abs(_standard(t, t) - SCORES).max() > _NEARLY_NORMAL for t in tables)

    def _of(self, item: Input, codes: Floats) -> Floats:
        if is_unordered(item):
            return np.asarray((codes[:, None] == np.arange(item.levels or 0)) * _LABELS_APART)
        if not (isinstance(item, Uncertain) and is_smooth(item)):
            return np.asarray((scaled(codes, domain(item).scaling) - 0.5) / _UNIFORM_DEVIATION)
        table = values_at_scores(item.distribution)
        return np.interp(codes, table, SCORES) if self.scored else _standard(codes, table)


def _is_scorable(item: Input) -> bool:
    return isinstance(item, Uncertain) and is_smooth(item)


def _standard(values: Floats, table: Floats) -> Floats:
    low, median, high = np.interp([-2, 0, 2], SCORES, table)
    return np.asarray((values - median) / ((high - low) / 4 or 1))
