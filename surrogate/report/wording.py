"""Numbers and lists as they stand in a sentence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

_MOST_NAMED = 6


def number(value: Any) -> str:
    if value is None or value is pd.NA:
        return ""
    if not isinstance(value, float | np.floating):
        return str(value)
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e9 else f"{value:.4g}"


def joined(words: Sequence[object], most: int = _MOST_NAMED) -> str:
    """Such as "a, b and 3 more"."""
    texts = [str(word) for word in words[:most]]
    if len(words) > most:
        texts.append(f"{len(words) - most} more")
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))
