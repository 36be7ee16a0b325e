"""A simulator with some of its inputs filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.runs.simulator import Simulator, is_stochastic, vectorized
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

    def _check_inputs(self, _: Space) -> bool:
        return self.stochastic


def holding(simulator: Simulator, space: Space, fixed: Mapping[str, Any]) -> Simulator:
    held = _Held(simulator, space.names, dict(fixed), is_stochastic(simulator, space))
    return vectorized(held) if isinstance(simulator, vectorized) else held
