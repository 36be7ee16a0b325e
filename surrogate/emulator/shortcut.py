"""The features of one ordinary point, in plain Python: an emulator may sit in an inner loop."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.state import State
from surrogate.space.inputs import Choice, domain
from surrogate.space.scaling import scaled


@dataclass(frozen=True)
class Shortcut:
    """For each input: its name, its fitted range, and its fitted labels or else its scaling."""

    inputs: list[tuple[str, float, float, dict[Any, float] | None, dict[str, Any]]]

    @classmethod
    def of(cls, state: State) -> "Shortcut":
        inputs = []
        for item, (low, high), seen in zip(
            state.space, state.ranges.T.tolist(), state.codes.T, strict=True
        ):
            labels = (
                {item.labels[int(code)]: code for code in np.unique(seen).tolist()}
                if isinstance(item, Choice)
                else None
            )
            inputs.append((item.name, low, high, labels, domain(item).scaling))
        return cls(inputs)

    def features(self, point: Mapping[str, Any]) -> Floats | None:
        """None for any point that needs a closer look, a warning or an error."""
        row = []
        try:
            for name, low, high, labels, scaling in self.inputs:
                value = point[name]
                if labels is not None:
                    row.append(labels[value])
                elif not (isinstance(value, (float, int)) and low <= value <= high):
                    return None
                elif scaling["kind"] == "linear":
                    row.append((value - scaling["low"]) / (scaling["high"] - scaling["low"]))
                else:
                    row.append(float(scaled(np.asarray(float(value)), scaling)))
        except (KeyError, TypeError):
            return None
        return np.array([row]) if len(point) == len(row) else None
