"""The values of inputs that a study has gained or dropped."""

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surrogate.errors import InputError, StoreError, listing, suggestion
from surrogate.runs.record import Run
from surrogate.space.encoding import encode_point
from surrogate.space.inputs import Choice
from surrogate.space.space import Space, alone, to_points


@dataclass(frozen=True)
class Assumptions:
    """`earlier` has the inputs' values in the runs that lack them. `held` has the dropped ones'."""

    earlier: dict[str, Any] = field(default_factory=dict)
    held: dict[str, Any] = field(default_factory=dict)

    def point_of(self, run: Run) -> dict[str, Any]:
        """Every input that the study ever had, with its value in this run. None is idle."""
        planned = run.planned_point
        return planned | {n: v for n, v in self.earlier.items() if planned.get(n) is None}


def read_assume(assume: Any) -> dict[str, Any]:
    if not isinstance(assume, Mapping | None):
        raise InputError(f"assume is a dict of inputs and their values, not {assume!r}.")
    values = {n: v.item() if isinstance(v, np.generic) else v for n, v in (assume or {}).items()}
    for name, value in values.items():
        plain = isinstance(value, str | int | float | None) and isinstance(name, str)
        if not plain or (isinstance(value, float) and not math.isfinite(value)):
            raise InputError(f"assume gives {name!r} as {value!r}. Give a number or a label.")
    return values


def updated(
    known: Assumptions, assume: dict[str, Any], before: Space, space: Space, runs: Sequence[Run]
) -> Assumptions:
    """What is known once `before` has become `space`. Raises if `assume` leaves a value open."""
    names = [*space.names, *before.names, *known.held, *known.earlier]
    if unknown := [name for name in assume if name not in names]:
        raise InputError(
            f"assume names {unknown[0]!r}, which this study has never had as an input."
            f" {suggestion(unknown[0], dict.fromkeys(names))}"
        )
    new = [name for name in space.names if name not in (*before.names, *known.held)]
    dropped = [name for name in before.names if name not in space.names]
    _require_values(new, dropped, assume)
    held = {name: value for name, value in known.held.items() if name not in space.names}
    earlier = dict(known.earlier)
    for name, value in assume.items():
        if name in dropped or name in held:
            held[name] = _as_label(before, name, value) if name in dropped else value
        elif name in space.names and any(run.planned_point.get(name) is None for run in runs):
            earlier[name] = _checked(space, name, value)
    return Assumptions(earlier, held)


def corrections(known: Assumptions, now: Assumptions) -> list[str]:
    earlier = [
        f"input {name!r} is {value!r} in the runs that lack it"
        + (f", and no longer {known.earlier[name]!r}" if name in known.earlier else "")
        for name, value in now.earlier.items()
        if known.earlier.get(name, math.nan) != value
    ]
    held = [
        f"input {name!r} stays at {value!r} from now on"
        for name, value in now.held.items()
        if known.held.get(name, math.nan) != value
    ]
    return earlier + held


def _require_values(new: list[str], dropped: list[str], assume: dict[str, Any]) -> None:
    needs = {name: f"{name!r} is new: what was it in the earlier runs?" for name in new}
    needs |= {name: f"{name!r} is dropped: what is it from now on?" for name in dropped}
    if not (missing := [name for name in needs if name not in assume]):
        return
    quoted = {name: json.dumps(name, ensure_ascii=False) for name in (*assume, *missing)}
    python = ", ".join(
        f"{key}: {repr(assume[name]) if name in assume else '...'}" for name, key in quoted.items()
    )
    toml = ", ".join(
        f"{key} = {json.dumps(assume[name]) if name in assume else '...'}"
        for name, key in quoted.items()
    )
    questions = " ".join(f"Input {needs[name]}" for name in missing)
    if set(missing) & set(new) and set(missing) & set(dropped):
        questions += " If an input was only renamed, keep its old name: no one value fits its runs."
    raise StoreError(
        f"The study's inputs have changed. {questions} Give the value of {listing(missing)} with"
        f" assume={{{python}}} in sg.Study, or with the line assume = {{ {toml} }} at the top of"
        " the study file. If the simulator's results have changed too, name a new version instead."
        " Nothing has been changed."
    )


def _checked(space: Space, name: str, value: Any) -> Any:
    """It may lie outside the range, or be a label that is no longer listed."""
    if value is None or isinstance(space[name], Choice):
        return _as_label(space, name, value)
    if isinstance(value, str | bool):
        raise InputError(f"assume gives {name!r} as {value!r}, but that input is a number.")
    return value


def _as_label(space: Space, name: str, value: Any) -> Any:
    item = space[name]
    if not isinstance(item, Choice) or value is None:
        return value
    own = alone(item)
    try:
        return to_points(own, encode_point(own, {name: value}))[0][name]
    except InputError:
        return value
