"""Warning of predictions that the runs do not support."""

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.state import State
from surrogate.emulator.validation import blind_spot_notes
from surrogate.errors import ExtrapolationWarning, listing, warn
from surrogate.space.inputs import Choice, domain
from surrogate.space.space import to_features


def checked_features(state: State, codes: Floats) -> Floats:
    """The points' features, after any warning about them."""
    warn_if_extrapolating(state, codes)
    return to_features(state.space, codes)


def warn_if_extrapolating(state: State, codes: Floats) -> None:
    if beyond := np.flatnonzero(state.outside(codes).any(axis=0)).tolist():
        ranges = "; ".join(_fitted_range(state, j) for j in beyond)
        warn(
            f"A prediction lies outside the fitted ranges, and may be far off: {ranges}.",
            ExtrapolationWarning,
        )
    elif guessed := state.guessed(codes):
        notes = " ".join(blind_spot_notes(state, guessed))
        warn(f"A prediction may be far off. {notes}", ExtrapolationWarning)


def _fitted_range(state: State, j: int) -> str:
    item = state.space.inputs[j]
    seen = state.codes[:, j]
    if isinstance(item, Choice):
        labels = domain(item).values(np.unique(seen)).tolist()
        return f"{item.name!r} was fitted at {listing(labels)}"
    return f"{item.name!r} was fitted from {seen.min():g} to {seen.max():g}"
