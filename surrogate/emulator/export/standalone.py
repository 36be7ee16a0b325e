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
    return np.array([item["labels"].index(label) for label in values], dtype=float)


def predict(**inputs: Any) -> dict[str, Any]:
    """Each output's mean.

    Inputs are values, or arrays that broadcast; a series adds a last axis.
    """
    names = [item["name"] for item in MODEL["inputs"]]
    if set(inputs) != set(names):
        raise ValueError(f"predict takes exactly the inputs {names}, not {list(inputs)}")
    columns = np.broadcast_arrays(*(np.asarray(inputs[name], dtype=object) for name in names))
    x = np.column_stack(
        [_feature(i, c.ravel()) for i, c in zip(MODEL["inputs"], columns, strict=True)]
    )
    outputs = {}
    for output in MODEL["outputs"]:
        values = np.tile(output["offset"], (len(x), 1))
        for start in range(0, len(x) if output["blocks"] else 0, 1024):
            terms = [products(x[start : start + 1024], block) for block in output["blocks"]]
            values[start : start + 1024] += np.hstack(terms) @ output["weights"]
        shape = columns[0].shape + ((values.shape[1],) if output["series"] else ())
        outputs[output["name"]] = (np.exp(values) if output["log"] else values).reshape(shape)[()]
    return outputs
