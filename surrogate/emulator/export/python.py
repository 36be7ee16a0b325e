"""An emulator's mean as one Python module that needs only NumPy."""

import ast
import inspect
import json
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from surrogate.emulator import stretching
from surrogate.emulator.export import standalone
from surrogate.emulator.export.conditions import as_lists
from surrogate.emulator.response import Response
from surrogate.emulator.state import State
from surrogate.errors import InputError
from surrogate.models import factors
from surrogate.models.products import combine
from surrogate.models.protocol import Separable
from surrogate.space import scaling
from surrogate.space.inputs import Choice, domain
from surrogate.space.space import Space, conditions_of, resting_codes
from surrogate.tables.files import replacing

_HEADER = '''"""An emulator's mean, exported by surrogate-lab. Call predict with keywords."""

from __future__ import annotations

import json

import numpy as np
'''


def _definitions(module: ModuleType) -> str:
    """The module's source below its imports."""
    source = inspect.getsource(module)
    imports = [
        node for node in ast.parse(source).body if isinstance(node, ast.Import | ast.ImportFrom)
    ]
    return "".join(source.splitlines(keepends=True)[imports[-1].end_lineno :])


def _input(space: Space, j: int) -> dict[str, Any]:
    item = space.inputs[j]
    described: dict[str, Any] = {"name": item.name, "scaling": domain(item).scaling}
    if isinstance(item, Choice):
        described["labels"] = item.labels
    if condition := conditions_of(space).get(item.name):
        described["when"] = as_lists(condition, space.names)
        described["resting"] = domain(item).values(resting_codes(space)[[j]]).item()
    return described


def _output(name: str, response: Response) -> dict[str, Any]:
    layout = response.layout
    described = {"name": name, "shape": layout.shape, "axis": layout.axis}
    if (span := response.span) is None:
        return described | {"values": _function(name, response)}
    return described | {
        "values": _function(name, span.curve or response),
        "shares": span.curve.layout.axis if span.curve and span.stretched else None,
        "ends": [_function(name, part) for part in (span.start, span.end)],
    }


def _function(name: str, response: Response) -> dict[str, Any]:
    described = {"log": response.log, "offset": response.centre, "basis": response.basis}
    models = [component.model for component in response.components]
    if not models:
        return described | {"blocks": []}
    sums = [model.expansion() for model in models if isinstance(model, Separable)]
    if not sums:
        raise InputError(
            f"Output {name!r} uses {models[0].name}, which is not a sum of products and cannot be "
            "exported. Fit with 'auto', 'gp', 'chaos', 'variational' or 'neural'."
        )
    mean = combine(sums, np.eye(len(sums)))
    return described | {
        "offset": response.centre + mean.offset @ response.basis,
        "blocks": mean.blocks,
        "weights": mean.weights,
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return {"dtype": value.dtype.name, "shape": value.shape, "values": value.ravel().tolist()}
    return value.item()


def write_module(state: State, path: Path) -> None:
    inputs = [_input(state.space, j) for j in range(len(state.space))]
    outputs = [_output(name, response) for name, response in state.responses.items()]
    # Names and labels stay inside one ASCII string, so none can become code.
    model = json.dumps({"inputs": inputs, "outputs": outputs}, default=_plain)
    ending = f"\n\nMODEL.update(json.loads({model!r}, object_hook=restore_arrays))\n"
    with replacing(path) as file:
        file.write(
            (
                _HEADER
                + "".join(map(_definitions, (scaling, factors, stretching, standalone)))
                + ending
            ).encode()
        )
