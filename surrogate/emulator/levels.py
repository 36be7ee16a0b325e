"""An emulator's levels of fidelity: their runs, their predictions, and what they were good for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.emulator.state import State
from surrogate.errors import InputError, listing
from surrogate.space.encoding import encode_point
from surrogate.space.fidelity import fidelity_of, levels_in, split_codes, top_level
from surrogate.space.space import Space, alone


def level_name(state: State, level: int) -> str:
    fidelity = fidelity_of(state.whole_space)
    assert fidelity is not None
    return f"{fidelity.name} = {fidelity.labels[level]!r}"


def every_run(state: State) -> pd.DataFrame:
    """From the cheapest level up, with a column for the level if there are several."""
    if (fidelity := fidelity_of(state.whole_space)) is None:
        return state.runs()
    tables = [
        level.runs().assign(**{fidelity.name: label})
        for level, label in zip(state.levels, fidelity.labels, strict=True)
        if len(level.codes)
    ]
    return pd.concat(tables, ignore_index=True)[[*state.whole_space.names, *state.responses]]


def rows_by_level(space: Space, codes: Floats, rows: Sequence[Any]) -> list[list[Any]]:
    """The names of the runs with these codes, as each level of a state holds them."""
    levels, _ = split_codes(space, codes)
    return [
        [rows[at] for at in np.flatnonzero(levels == level).tolist()]
        for level in range(top_level(space) + 1)
    ]


def with_failures(state: State, failed: Floats | None) -> State:
    """`failed` are codes of the whole space. A failure counts at its own level alone."""
    if failed is None:
        return state
    levels, codes = split_codes(state.whole_space, failed)
    *cheaper, top = (
        replace(each, failed=codes[levels == level]) if level in levels else each
        for level, each in enumerate(state.levels)
    )
    return replace(top, cheaper=tuple(cheaper))


def at_level(state: State, level: int) -> State:
    if not state.levels[level].responses:
        raise InputError(f"The emulator has too few runs at {level_name(state, level)} to predict.")
    return state.levels[level]


def level_of_call(state: State, point: Mapping[str, Any]) -> tuple[State, dict[str, Any]]:
    """The level that these keywords ask for, and the others of them."""
    fidelity = fidelity_of(state.whole_space)
    rest = dict(point)
    if fidelity is None or fidelity.name not in point:
        return state, rest
    code = encode_point(alone(fidelity), {fidelity.name: rest.pop(fidelity.name)})
    return at_level(state, int(code[0, 0])), rest


def by_level(
    state: State, table: pd.DataFrame, predict: Callable[[State, pd.DataFrame], list[pd.DataFrame]]
) -> list[pd.DataFrame]:
    """What `predict` makes of each level's rows. An output that a level lacks is NaN there."""
    levels = levels_in(state.whole_space, table)
    if np.all(levels == len(state.cheaper)):
        return predict(state, table)
    parts = [predict(at_level(state, each), table[levels == each]) for each in np.unique(levels)]
    order = np.argsort(np.argsort(levels, kind="stable"))
    return [
        pd.concat(frames).iloc[order].reindex(columns=list(state.responses))
        for frames in zip(*parts, strict=True)
    ]


def support_notes(state: State) -> Iterator[str]:
    """How much each output gains from the level that it is built on."""
    for name, response in state.responses.items():
        if support := response.support:
            yield (
                f"Output {name!r} builds on {level_name(state, support.level)}, which counts for"
                f" {support.weight:.0%}, by how well it predicts the top level's runs."
            )


def unused_level_notes(state: State) -> Iterator[str]:
    for level, cheap in enumerate(state.cheaper):
        varying = [name for name, response in state.responses.items() if response.components]
        unused = [name for name in varying if level not in _supports(state, name)]
        if rare := [name for name in unused if name not in cheap.responses and len(cheap.codes)]:
            yield f"At {level_name(state, level)}, too few runs have {listing(rare)} to be of use."
        if useless := [name for name in unused if name in cheap.responses]:
            yield (
                f"The runs at {level_name(state, level)} do not help to predict {listing(useless)}"
                " at the top level, so they are not used there."
            )


def _supports(state: State, name: str) -> Iterator[int]:
    """The levels that the top one's output is built on, directly or not."""
    response = state.responses[name]
    while response.support is not None:
        yield response.support.level
        response = state.cheaper[response.support.level].responses[name]
