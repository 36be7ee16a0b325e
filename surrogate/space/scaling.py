"""From an input's values to its features. Needs only NumPy: exports carry a copy of it."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def scaled(values: NDArray[Any], scaling: dict[str, Any]) -> NDArray[Any]:
    """0 at the scaling's low end and 1 at its high end."""
    low = scaling["low"]
    high = scaling["high"]
    if scaling["kind"] == "log":
        return np.asarray(np.log(values / low) / np.log(high / low))
    if scaling["kind"] == "asinh":
        centre = scaling["centre"]
        width = scaling["width"]
        values, low, high = (np.arcsinh((v - centre) / width) for v in (values, low, high))
    return np.asarray((values - low) / (high - low))
