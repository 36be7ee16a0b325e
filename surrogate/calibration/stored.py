"""Measurements as JSON, for the store."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import numpy as np

from surrogate.calibration.measurements import Measured, Measurements
from surrogate.space.space import Space, describe_space


def describe(space: Space, measurements: Measurements) -> dict[str, Any]:
    """The held inputs are described too, since their codes mean nothing without that."""
    outputs = [
        {key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in entry}
        for entry in (asdict(output).items() for output in measurements.outputs)
    ]
    return {
        "outputs": outputs,
        "held": [describe_space(space)["inputs"][j] for j in measurements.held],
        "conditions": measurements.conditions.tolist(),
        "axis": measurements.axis_name,
    }


def rebuild(space: Space, description: Mapping[str, Any]) -> Measurements | None:
    """None if a held input has changed since."""
    inputs = describe_space(space)["inputs"]
    if not all(entry in inputs for entry in description["held"]):
        return None
    outputs = []
    for entry in description["outputs"]:
        arrays = {key: np.array(value) for key, value in entry.items() if isinstance(value, list)}
        outputs.append(Measured(**(entry | arrays | {"shape": tuple(entry["shape"])})))
    held = np.array([inputs.index(entry) for entry in description["held"]], dtype=int)
    conditions = np.array(description["conditions"], dtype=float)
    return Measurements(tuple(outputs), held, conditions, description["axis"])
