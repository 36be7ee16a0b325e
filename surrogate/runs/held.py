"""A simulator with some of its inputs filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.runs.checks import is_stochastic
from surrogate.runs.simulator import Simulator, vectorized
from surrogate.space.space import Space


@dataclass(frozen=True)
class _Held:
    simulator: Simulator
    names: tuple[str, ...]
    fixed: Mapping[str, Any]
    stochastic: bool

    def __call__(self, /, **point: Any) -> Any:
        fixed = self.fixed
        if isinstance(self.simulator, vectorized):
            rows = np.shape(next(iter(point.values())))
            fixed = {name: np.full(rows, value) for name, value in fixed.items()}
        return self.simulator(**dict.fromkeys(self.names) | dict(fixed) | point)


@is_stochastic.register
def _(held: _Held, space: Space) -> bool:
    return held.stochastic


def holding(simulator: Simulator, space: Space, fixed: Mapping[str, Any]) -> Simulator:
    held = _Held(simulator, space.names, dict(fixed), is_stochastic(simulator, space))
    return vectorized(held) if isinstance(simulator, vectorized) else held
