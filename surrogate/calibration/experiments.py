"""Which inputs are calibrated, and the conditions under which the measurements were made."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Ints, Mask
from surrogate.errors import InputError, listing
from surrogate.space.encoding import encode, fixed_codes, require_inside
from surrogate.space.space import Space, alone, conditions_of, idle, resting_codes, settled

MOST_EXPERIMENTS = 1000


def read_experiments(
    space: Space, table: pd.DataFrame | None, fixed: Mapping[str, Any] | None
) -> tuple[Ints, Floats, Ints]:
    """The held inputs' positions, their codes in each experiment, and each row's experiment."""
    table = pd.DataFrame(index=[0]) if table is None else table
    constant = fixed_codes(space, fixed)
    columns = [name for name in space.names if name in table.columns]
    if both := [name for name in columns if name in (fixed or ())]:
        raise InputError(f"{both[0]!r} is both fixed and a column of the measurements. Drop one.")
    codes = np.tile(resting_codes(space), (len(table), 1))
    codes[:, list(constant)] = list(constant.values())
    for name in columns:
        known = table[name].notna().to_numpy() | (not space[name].when)
        own = alone(space[name])
        found = encode(own, table.loc[known, [name]])
        require_inside(own, found, table.index[known].tolist())
        codes[known, space.names.index(name)] = found[:, 0]
    held = np.array([item.name in (*columns, *(fixed or ())) or item.levels == 1 for item in space])
    resting = idle(space, codes)
    held |= _never_active(space, held, codes, resting)
    for name in columns:
        if (table[name].isna().to_numpy() & ~resting[:, space.names.index(name)]).any():
            raise InputError(f"The measurements leave {name!r} blank in a row where it is active.")
    if held.all():
        raise InputError(
            f"There is nothing to calibrate: {listing(space.names)} are all fixed, or are columns"
            " of the measurements."
        )
    conditions, rows = np.unique(settled(space, codes)[:, held], axis=0, return_inverse=True)
    if len(conditions) > MOST_EXPERIMENTS:
        raise InputError(
            f"The measurements hold {len(conditions):,} different conditions, and the limit is"
            f" {MOST_EXPERIMENTS:,}. Let the simulator return a curve over one of those inputs."
        )
    return np.flatnonzero(held), conditions, rows.ravel()


def _never_active(space: Space, held: Mask, codes: Floats, resting: Mask) -> Mask:
    """Raise where the runs' conditions and their calibrated inputs could not be told apart."""
    found = np.zeros(len(space), dtype=bool)
    for name, condition in conditions_of(space).items():
        j = space.names.index(name)
        switches = [space.names.index(switch) for switch in condition.names]
        decided = (held | found)[switches].all()
        if held[j] and not decided:
            raise InputError(
                f"{name!r} is held, but whether it is active depends on a calibrated input:"
                f" {condition.text!r}. Fix that input too, or calibrate both."
            )
        varied = (
            np.ptp(resting[:, j].astype(int)) if decided else np.ptp(codes[:, switches], 0).any()
        )
        if not held[j] and varied:
            raise InputError(
                f"{name!r} cannot be calibrated, since it is active in only some experiments:"
                f" {condition.text!r}. Remove its `when`, and let the simulator ignore it there."
            )
        found[j] = decided and resting[:, j].all()
    return found
