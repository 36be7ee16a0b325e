"""The entry point of an exported module. The export adds MODEL, `products` and `scaled`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def predict(**inputs: Any) -> dict[str, Any]:
    """Each output's mean.

    Inputs are values, or arrays that broadcast; a series adds a last axis. An idle input may be
    None, or left out.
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
        values = np.tile(output["offset"], (len(x), 1))
        for start in range(0, len(x) if output["blocks"] else 0, 1024):
            terms = [products(x[start : start + 1024], block) for block in output["blocks"]]
            values[start : start + 1024] += np.hstack(terms) @ output["weights"]
        shape = columns[0].shape + ((values.shape[1],) if output["series"] else ())
        outputs[output["name"]] = (np.exp(values) if output["log"] else values).reshape(shape)[()]
    return outputs
