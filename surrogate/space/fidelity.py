"""Levels of fidelity. Questions are asked of the top one, in a space without that input."""

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints
from surrogate.space.encoding import encode
from surrogate.space.inputs import Fidelity
from surrogate.space.space import Space, alone


def fidelity_of(space: Space) -> Fidelity | None:
    return next((item for item in space if isinstance(item, Fidelity)), None)


def without_fidelity(space: Space) -> Space:
    if (fidelity := fidelity_of(space)) is None:
        return space
    inputs = (item for item in space if item is not fidelity)
    return Space(*inputs, constraints=space.constraints, copulas=space.copulas)


def split_codes(space: Space, codes: Floats) -> tuple[Ints, Floats]:
    """Each row's level, and its other codes. With no `Fidelity` there is just level 0."""
    if (fidelity := fidelity_of(space)) is None:
        return np.zeros(len(codes), dtype=int), codes
    column = space.names.index(fidelity.name)
    return codes[:, column].astype(int), np.delete(codes, column, axis=1)


def joined_codes(space: Space, levels: Ints | int, codes: Floats) -> Floats:
    """The inverse of `split_codes`."""
    if (fidelity := fidelity_of(space)) is None:
        return codes
    return np.insert(codes, space.names.index(fidelity.name), levels, axis=1)


def top_level(space: Space) -> int:
    return fidelity.levels - 1 if (fidelity := fidelity_of(space)) else 0


def levels_in(space: Space, frame: pd.DataFrame) -> Ints:
    """Each row's level: the top one, where the table has no such column."""
    fidelity = fidelity_of(space)
    if fidelity is None or fidelity.name not in frame:
        return np.full(len(frame), top_level(space))
    return encode(alone(fidelity), frame)[:, 0].astype(int)
