"""Box and Cox's (1964) transform, measured from the least value seen."""

from dataclasses import dataclass

import numpy as np

from surrogate.arrays import Floats


@dataclass(frozen=True)
class PowerWarp:
    """((t + shift)^power - shift^power) / power, for t = (y - anchor) / width from 0 to `reach`.

    Beyond those ends it goes on in a straight line. A negative width measures from the top.
    """

    anchor: float
    width: float
    reach: float
    power: float = 1.0
    shift: float = 1.0

    @classmethod
    def plain(cls, y: Floats) -> "PowerWarp":
        """With a power of 1, anchored at the end that the values crowd towards."""
        low, median, high = np.quantile(y, [0, 0.5, 1]).tolist()
        anchor = low if median - low <= high - median else high
        width = (median - anchor) or (low + high - 2 * anchor) or 1.0
        return cls(anchor, width, (high - low) / abs(width))

    def forward(self, y: Floats) -> Floats:
        scaled = (y - self.anchor) / self.width
        inside = np.clip(scaled, 0, self.reach)
        slope = (inside + self.shift) ** (self.power - 1)
        return np.asarray(self._curve(inside) + (scaled - inside) * slope)

    def backward(self, z: Floats) -> Floats:
        inside = np.minimum(np.maximum(z, 0), self._curve(self.reach))
        logs = np.log1p(inside * (self.power / self.shift**self.power)) / self.power
        shifted = self.shift * np.exp(logs)
        scaled = shifted - self.shift + (z - inside) * shifted ** (1 - self.power)
        return np.asarray(self.anchor + self.width * scaled)

    def _curve(self, scaled: Floats | float) -> Floats:
        growth = np.expm1(self.power * np.log1p(scaled / self.shift))
        return np.asarray(growth * (self.shift**self.power / self.power))
