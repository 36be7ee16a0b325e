"""The entry point of an exported module. The export adds MODEL, and what this imports."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from surrogate.emulator.stretching import beyond, unstretched
from surrogate.models.factors import products
from surrogate.space.scaling import scaled

MODEL: dict[str, Any] = {}


def restore_arrays(entry: dict[str, Any]) -> Any:
    return (
        np.array(entry["values"], entry["dtype"]).reshape(entry["shape"])
        if "dtype" in entry
        else entry
    )


def _feature(item: dict[str, Any], values: NDArray[Any]) -> NDArray[Any]:
    if "labels" not in item:
        return scaled(values.astype(float), item["scaling"])
    for label in values:
        if label not in item["labels"]:
            raise ValueError(f"{item['name']!r} is {label!r}, not one of {item['labels']}")
    positions = [item["labels"].index(label) for label in values]
    return scaled(np.array(positions, dtype=float), item["scaling"])


def _evaluated(node: list[Any], columns: list[NDArray[Any]]) -> Any:
    kind, *parts = node
    if kind in ("input", "value"):
        return columns[parts[0]] if kind == "input" else np.array([parts[0]], dtype=object)
    values = [_evaluated(part, columns) for part in parts]
    if kind == "same" and any(isinstance(cell, str) for side in values for cell in side):
        return values[0] == values[1]
    numbers = [side.astype(float) for side in values]
    with np.errstate(all="ignore"):
        if kind == "same":
            return np.isclose(numbers[0], numbers[1], rtol=1e-12, atol=0)
        return getattr(np, kind)(*numbers)


def _settled(columns: list[NDArray[Any]]) -> list[NDArray[Any]]:
    """Whatever was given for an idle input, the model gets its resting value."""
    conditional = {j: item for j, item in enumerate(MODEL["inputs"]) if "when" in item}
    blank = {j: np.array([v is None or v != v for v in columns[j]], bool) for j in conditional}
    columns = list(columns)
    for j, item in conditional.items():
        columns[j] = np.where(blank[j], np.array(item["resting"], dtype=object), columns[j])
    for j, item in conditional.items():
        active = _evaluated(item["when"], columns).astype(bool)
        if (active & blank[j]).any():
            raise ValueError(f"{item['name']!r} is active, so it needs a value")
        columns[j] = np.where(active, columns[j], np.array(item["resting"], dtype=object))
    return columns


def _mean(function: dict[str, Any], x: NDArray[Any]) -> NDArray[Any]:
    values = np.tile(function["offset"], (len(x), 1))
    for start in range(0, len(x) if function["blocks"] else 0, 1024):
        terms = [products(x[start : start + 1024], block) for block in function["blocks"]]
        values[start : start + 1024] += np.hstack(terms) @ function["weights"] @ function["basis"]
    return np.asarray(np.exp(values) if function["log"] else values)


def axis(output: str) -> NDArray[Any]:
    """Where the predicted values of a curve lie."""
    curves = {item["name"]: item for item in MODEL["outputs"] if len(item["shape"]) == 1}
    if output not in curves:
        raise ValueError(f"{output!r} is not one of the curves {list(curves)}")
    steps = curves[output]["axis"]
    return np.arange(float(curves[output]["shape"][0])) if steps is None else np.array(steps)


def predict(**inputs: Any) -> dict[str, Any]:
    """Each output's mean.

    Inputs are values, or arrays that broadcast; a series or a field adds its own last dimensions.
    A curve is NaN beyond its predicted ends. An idle input may be None, or left out.
    """
    names = [item["name"] for item in MODEL["inputs"]]
    inputs = {item["name"]: None for item in MODEL["inputs"] if "when" in item} | inputs
    if set(inputs) != set(names):
        raise ValueError(f"predict takes exactly the inputs {names}, not {list(inputs)}")
    columns = np.broadcast_arrays(*(np.asarray(inputs[name], dtype=object) for name in names))
    flat = _settled([column.ravel() for column in columns])
    x = np.column_stack([_feature(i, c) for i, c in zip(MODEL["inputs"], flat, strict=True)])
    outputs = {}
    for output in MODEL["outputs"]:
        values = _mean(output["values"], x)
        if "ends" in output:
            ends = [_mean(function, x) for function in output["ends"]]
            if output["shares"] is not None:
                values = unstretched(values, output["shares"], output["axis"], *ends)
            values[beyond(output["axis"], *ends)] = np.nan
        outputs[output["name"]] = values.reshape((*columns[0].shape, *output["shape"]))[()]
    return outputs
