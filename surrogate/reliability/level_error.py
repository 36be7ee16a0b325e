"""What cheap runs leave unknown of the top level of fidelity, as part of an emulator's error."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from surrogate.analysis.tails.limit_state import LimitState
from surrogate.analysis.tails.quantities import Smooth
from surrogate.arrays import Floats
from surrogate.loop.ladder import Ladder
from surrogate.models.protocol import Spread
from surrogate.space.logic import Comparison
from surrogate.space.space import to_columns, to_features


@dataclass(frozen=True, kw_only=True)
class _Lifted(Smooth):
    """Fitted to lifted runs of the left side of a `limit`, which reads the `ladders`' outputs."""

    limit: Comparison
    ladders: Mapping[str, Ladder]

    def spread(self, codes: Floats) -> Spread:
        own = super().spread(codes)
        added = sum(moved**2 for _, _, moved in self._errors(codes, own.mean))
        return replace(own, variance=own.variance + added)

    def covariance(self, codes: Floats) -> Floats:
        x = to_features(self.features.space, codes)
        covariance = super().covariance(codes)
        for ladder, deviation, moved in self._errors(codes, self.mean(codes)):
            slopes = moved / (deviation + 1e-300)
            covariance = covariance + np.outer(slopes, slopes) * ladder.joint_errors(x)
        return covariance

    def _errors(self, codes: Floats, mean: Floats) -> Iterator[tuple[Ladder, Floats, Floats]]:
        """For each output: its ladder's deviation, and how far that moves the warped quantity."""
        space = self.features.space
        x = to_features(space, codes)
        outputs = {name: ladder.predicted(x)[:, 0] for name, ladder in self.ladders.items()}
        columns = to_columns(space, codes) | outputs
        value = self.unwarped(mean)
        for name, ladder in self.ladders.items():
            deviation = ladder.deviation(x)[:, 0]
            step = deviation * ladder.scale.slope(outputs[name])
            with np.errstate(all="ignore"):
                low, high = (
                    self._left({**columns, name: outputs[name] + s}) for s in (-step, step)
                )
                change = (high - low) / 2
                moved = (self.warped(value + change) - self.warped(value - change)) / 2
            yield ladder, deviation, np.clip(np.nan_to_num(moved), -self.size, self.size)

    def _left(self, columns: Mapping[str, np.ndarray]) -> Floats:
        return self.limit.expression.value(columns, self.limit.left)


def with_level_errors(state: LimitState, ladders: Mapping[str, Ladder]) -> LimitState:
    quantities = list(state.quantities)
    for limit, k in state.readers.items():
        read = limit.expression.names_in(limit.left)
        own = {name: ladder for name, ladder in ladders.items() if name in read}
        if own and type(smooth := quantities[k]) is Smooth:
            quantities[k] = _Lifted(**vars(smooth), limit=limit, ladders=own)
    return replace(state, quantities=tuple(quantities))
