"""Predicting from the portable form in NumPy. An exported module holds this and its imports."""

import base64
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate.emulator.stretching import beyond, unstretched
from surrogate.models.factors import factor
from surrogate.space.scaling import scaled

MODEL: dict[str, Any] = {}
_POINTS_AT_ONCE = 1024


def restored(portable: dict[str, Any]) -> dict[str, Any]:
    """With an array in the place of each reference to one."""
    arrays = [
        np.frombuffer(base64.b64decode(entry["data"]), "<f8").reshape(entry["shape"])
        for entry in portable["arrays"]
    ]

    def resolved(entry: dict[str, Any]) -> Any:
        if "degrees" in entry:
            entry["degrees"] = entry["degrees"].astype(int)
        return arrays[entry["array"]] if "array" in entry else entry

    return dict(json.loads(json.dumps(portable | {"arrays": []}), object_hook=resolved))


def _evaluated(node: list[Any], codes: NDArray[Any]) -> Any:
    kind, *parts = node
    if kind == "input":
        return codes[:, parts[0]]
    if kind == "lookup":
        return np.array(parts[1], dtype=float)[codes[:, parts[0]].astype(int)]
    if kind == "value":
        return np.full(len(codes), float(parts[0]))
    values = [_evaluated(part, codes) for part in parts]
    with np.errstate(all="ignore"):
        if kind == "same":
            left, right, size = values
            return 1.0 * np.isclose(left, right, 1e-12, 1e-12 * size * ((left == 0) | (right == 0)))
        return 1.0 * getattr(np, kind)(*values)


def _codes(item: dict[str, Any], values: NDArray[Any]) -> NDArray[Any]:
    """A label's position, or the number itself. NaN for what the input cannot be."""
    if "labels" in item:
        positions = {label: position for position, label in enumerate(item["labels"])}
        return np.array([positions.get(label, np.nan) for label in values], dtype=float)
    try:
        return values.astype(float)
    except (TypeError, ValueError):
        if "when" not in item:
            raise
        return np.array([v if isinstance(v, int | float) else np.nan for v in values], dtype=float)


def _refuse(item: dict[str, Any], value: Any) -> None:
    """NaN for a number that is always active passes, and gives NaN."""
    if "when" in item and ("labels" not in item or value is None or value != value):
        raise ValueError(f"{item['name']!r} is active, so it needs a value")
    if "labels" in item:
        raise ValueError(f"{item['name']!r} is {value!r}, not one of {item['labels']}")


def _settled(given: dict[str, Any]) -> tuple[NDArray[Any], tuple[int, ...]]:
    """Codes (points, inputs) with every idle input at rest, and the shape of the points."""
    items = MODEL["inputs"]
    names = [item["name"] for item in items]
    given = {item["name"]: None for item in items if "when" in item} | given
    if set(given) != set(names):
        raise ValueError(f"predict takes exactly the inputs {names}, not {list(given)}")
    columns = np.broadcast_arrays(*(np.asarray(given[name], dtype=object) for name in names))
    codes = np.column_stack([_codes(i, c.ravel()) for i, c in zip(items, columns, strict=True)])
    filled = np.where(np.isnan(codes), [item.get("resting", 0) for item in items], codes)
    for j, item in enumerate(items):
        if "when" in item:
            codes[:, j] = np.where(
                _evaluated(item["when"], filled) > 0, codes[:, j], item["resting"]
            )
    # A fault in a switch comes first, since it leaves open whether the others are idle.
    for j in sorted(range(len(items)), key=lambda j: "when" in items[j]):
        if len(faulty := columns[j].ravel()[np.isnan(codes[:, j])]):
            _refuse(items[j], faulty[0])
    return codes, columns[0].shape


def _sum(mean: dict[str, Any], x: NDArray[Any]) -> NDArray[Any]:
    total = np.full(len(x), mean["offset"])
    for part in mean["parts"]:
        block = MODEL["blocks"][part["block"]]
        terms = np.ones((len(x), block["terms"]))
        for own in block["factors"]:
            terms *= factor(x[:, own["input"]], own)
        total += terms @ part["weights"]
    return total


def _mean(function: dict[str, Any], x: NDArray[Any]) -> NDArray[Any]:
    scores = np.empty((len(x), len(function["components"])))
    for start in range(0, len(x), _POINTS_AT_ONCE):
        rows = slice(start, start + _POINTS_AT_ONCE)
        for k, component in enumerate(function["components"]):
            scores[rows, k] = _sum(component["mean"], x[rows])
    values = function["centre"] + scores @ function["basis"]
    return np.asarray(np.exp(values) if function["log"] else values)


def axis(output: str) -> NDArray[Any]:
    """Where the predicted values of a curve lie."""
    curves = {item["name"]: item for item in MODEL["outputs"] if len(item["shape"]) == 1}
    if output not in curves:
        raise ValueError(f"{output!r} is not one of the curves {list(curves)}")
    steps = curves[output]["axis"]
    return np.arange(float(curves[output]["shape"][0])) if steps is None else np.array(steps)


def inside(**inputs: Any) -> Any:
    """Whether each point lies within the fitted ranges, at labels that were run."""
    codes, shape = _settled(inputs)
    within = np.ones(len(codes), dtype=bool)
    for item, column in zip(MODEL["inputs"], codes.T, strict=True):
        if "labels" in item:
            within &= np.isin(column, item["seen"])
        else:
            slack = 1e-9 * (item["high"] - item["low"])
            within &= (column >= item["low"] - slack) & (column <= item["high"] + slack)
    return within.reshape(shape)[()]


def predict(**inputs: Any) -> dict[str, Any]:
    """Each output's mean.

    Inputs are values, or arrays that broadcast; a series or a field adds its own last dimensions.
    A curve is NaN beyond its predicted ends. An idle input may be None, or left out.
    """
    codes, shape = _settled(inputs)
    x = np.column_stack([scaled(codes[:, j], i["scaling"]) for j, i in enumerate(MODEL["inputs"])])
    outputs = {}
    for output in MODEL["outputs"]:
        values = _mean(output["values"], x)
        if "ends" in output:
            ends = [_mean(function, x) for function in output["ends"]]
            if output["shares"] is not None:
                values = unstretched(values, output["shares"], output["axis"], *ends)
            values[beyond(output["axis"], *ends)] = np.nan
        outputs[output["name"]] = values.reshape((*shape, *output["shape"]))[()]
    return outputs
