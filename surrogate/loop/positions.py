"""Cheap runs as a question reads them, where a position in an array means the top level's."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

import numpy as np

from surrogate.emulator.grids import zoomed
from surrogate.loop.levels import Levels
from surrogate.runs.outputs import as_value
from surrogate.runs.record import Run
from surrogate.runs.values import Curve, Value, as_array, shape_of
from surrogate.space.tokens import mentioned_names


def read_by_position(texts: Iterable[str]) -> set[str]:
    """The names in those formulas that pick a value, as y[15] does."""
    return {name for text in texts if "[" in text for name in mentioned_names(text)}


def aligned(levels: Levels, runs: Sequence[Run], names: Collection[str]) -> Sequence[Run]:
    """With those outputs in the top level's shape, and without any that cannot take its shape."""
    if not levels.top:
        return runs
    shapes = {
        name: shape_of(value)
        for run in levels.at_top(runs)
        for name, value in run.outcome.outputs.items()
    }

    def moved(run: Run) -> Run:
        outputs = {
            name: _resized(name, value, shapes[name]) if name in names else value
            for name, value in run.outcome.outputs.items()
            if name in shapes and len(shape_of(value)) == len(shapes[name])
        }
        return replace(run, outcome=replace(run.outcome, outputs=outputs))

    pairs = zip(runs, levels.of(runs), strict=True)
    return [moved(run) if shapes and level != levels.top else run for run, level in pairs]


def _resized(name: str, value: Value, shape: tuple[int, ...]) -> Value:
    if shape_of(value) == shape:
        return value
    values = zoomed(as_array(value), shape)
    if isinstance(value, Curve):
        return Curve(zoomed(np.array(value.axis), shape).tolist(), values.tolist())
    return as_value(name, values)
