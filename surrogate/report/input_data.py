"""What the page's sliders and menus need to know of the inputs."""

from typing import Any

import numpy as np

from surrogate.arrays import Floats
from surrogate.emulator.state import State
from surrogate.report.emulator_plots import held_point
from surrogate.report.packing import plain_label
from surrogate.space.distributions import is_discrete
from surrogate.space.domains import Steps
from surrogate.space.inputs import Choice, Uncertain, domain, is_log, is_unordered, step_of
from surrogate.space.space import conditions_of, feasible, resting_codes, to_unit

_TAIL = 1e-3  # an unbounded input's slider reaches these quantiles, or else its farthest run


def input_data(state: State, j: int) -> dict[str, Any]:
    item = state.space.inputs[j]
    values = domain(item)
    described: dict[str, Any] = {
        "name": item.name,
        "when": item.when,
        "resting": float(resting_codes(state.space)[j]),
        "unordered": is_unordered(item),
        "positive": is_log(item),
        "whole": values.is_whole,
        "scale": "log" if is_log(item) else "linear",
        "remark": "log scale" if is_log(item) else "",
    }
    if isinstance(item, Choice):
        labels = list(map(plain_label, item.labels))
        last = len(labels) - 1
        return described | {"labels": labels, "low": 0, "high": last, "step": 1, "whole": True}
    if isinstance(item, Uncertain):
        return described | _uncertain(item, state.codes[:, j])
    described |= {"low": item.low, "high": item.high}
    if isinstance(values, Steps):
        described["decimals"] = values.decimals
    return described | ({"step": step_of(item)} if step_of(item) else {})


def _uncertain(item: Uncertain, seen: Floats) -> dict[str, Any]:
    values = domain(item)
    support = np.array(item.distribution.support(), dtype=float)
    ends = support if np.isfinite(support).all() else values.from_unit(np.array([_TAIL, 1 - _TAIL]))
    low = float(min(ends[0], seen.min()))
    high = float(max(ends[1], seen.max()))
    described: dict[str, Any] = {"low": low, "high": high, "remark": "uncertain"}
    if values.is_whole:
        described["step"] = 1
    elif is_discrete(item.distribution):
        described["levels"] = np.unique([*values.quadrature()[0], *seen]).tolist()
    if values.scaling["kind"] == "asinh":  # its tails would squeeze the rest into a few pixels
        described |= {"scale": "symlog", "knee": float(values.scaling["width"])}
    return described


def middle(state: State) -> Floats:
    """The medians, with switches that make most inputs active.

    If a constraint rules that point out, the run that is nearest to it.
    """
    space = state.space
    conditional = list(conditions_of(space))
    point = held_point(space, conditional, {}) if conditional else resting_codes(space)
    if feasible(space, point[None])[0]:
        return point
    offsets = to_unit(space, state.codes) - to_unit(space, point[None])
    return np.asarray(state.codes[(offsets**2).sum(axis=1).argmin()])
