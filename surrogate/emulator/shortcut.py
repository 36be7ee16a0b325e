"""The features of one ordinary point, in plain Python: an emulator may sit in an inner loop."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.state import State
from surrogate.space.inputs import Choice, domain
from surrogate.space.scaling import scaled
from surrogate.space.space import conditions_of

_NUMBERS = (float, int)


class FittedInput(NamedTuple):
    name: str
    low: float
    high: float
    labels: dict[Any, float] | None  # the feature of each label that was run; None for a number
    scaling: dict[str, Any]
    origin: float
    width: float | None  # None unless the scaling is linear


@dataclass(frozen=True)
class Shortcut:
    inputs: list[FittedInput]
    conditional: bool  # then every point needs a closer look

    @classmethod
    def of(cls, state: State) -> "Shortcut":
        inputs = []
        for item, (low, high), seen in zip(
            state.space, state.ranges.T.tolist(), state.codes.T, strict=True
        ):
            scaling = domain(item).scaling
            labels = None
            if isinstance(item, Choice):
                codes = np.unique(seen)
                names = (item.labels[int(code)] for code in codes)
                labels = dict(zip(names, scaled(codes, scaling).tolist(), strict=True))
            origin = scaling["low"]
            width = scaling["high"] - origin if scaling["kind"] == "linear" else None
            inputs.append(FittedInput(item.name, low, high, labels, scaling, origin, width))
        return cls(inputs, bool(conditions_of(state.space)))

    def features(self, point: Mapping[str, Any]) -> Floats | None:
        """None for any point that needs a closer look, a warning or an error."""
        if self.conditional:
            return None
        row = []
        try:
            for name, low, high, labels, scaling, origin, width in self.inputs:
                value = point[name]
                if labels is not None:
                    row.append(labels[value])
                elif not (isinstance(value, _NUMBERS) and low <= value <= high):
                    return None
                elif width:
                    row.append((value - origin) / width)
                else:
                    row.append(float(scaled(np.asarray(float(value)), scaling)))
        except (KeyError, TypeError):
            return None
        return np.array([row]) if len(point) == len(row) else None
