"""The values that controls and parameters take in an iteration."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import pandas as pd

from surrogate.decisions.steps import combinations
from surrogate.designs.design import design
from surrogate.designs.factorial import at_levels
from surrogate.errors import InputError, whole_number
from surrogate.space.encoding import fixed_codes
from surrogate.space.inputs import Choice, Input, domain
from surrogate.space.space import Space

_DEFAULT_OPTIONS = 3  # both ends and the middle
_POINTS_A_PARAMETER = 10  # enough for an emulator to rank them


def checked_options(space: Space, name: str, given: Any) -> list[Any]:
    """One value or several, each once, as the simulator will get them."""
    item = space[name]
    listed = [given] if np.ndim(given) == 0 else list(given)
    codes = [code for value in listed for code in fixed_codes(space, {name: value}).values()]
    if not codes:
        raise InputError(f"{name!r} has no options. Give at least one.")
    return list(domain(item).values(np.array(list(dict.fromkeys(codes)))).tolist())


def checked_value(space: Space, name: str, given: Any) -> Any:
    return checked_options(space, name, [given])[0]


def even_options(item: Input) -> list[Any]:
    count = item.levels if isinstance(item, Choice) else _DEFAULT_OPTIONS
    codes = at_levels(Space(item), np.linspace(0, 1, count)[:, None])[:, 0]
    return list(domain(item).values(codes).tolist())


def perturbations(
    space: Space, parameters: Collection[str], perturb: Any, points: int | None, seed: int
) -> pd.DataFrame | None:
    """A row for each: a grid if `perturb` gives values, and a design if it gives only names."""
    if not perturb:
        return None
    names = [perturb] if isinstance(perturb, str) else list(perturb)
    if controls := [name for name in names if space[name].name not in parameters]:
        raise InputError(f"{controls[0]!r} is a control. Only parameters are perturbed.")
    if isinstance(perturb, Mapping):
        return combinations(
            {name: checked_options(space, name, values) for name, values in perturb.items()}
        )
    count = whole_number(
        "points", _POINTS_A_PARAMETER * len(names) if points is None else points, 4
    )
    return design(Space(*(space[name] for name in names)), count, seed=seed)
