"""An emulator as plain data, from which Python, C and JavaScript all predict.

    inputs      name, unit, scaling, the fitted range `low` to `high`; a choice's `labels` and the
                positions `seen` in runs; a conditional input's `when` and its `resting` code
    outputs     name, unit, shape, axis, and the function `values`; a ragged curve's `ends`, two
                functions, and the `shares` of the way between them at which stretched values lie
    function    centre + each component's mean times its row of the basis; the exponential if `log`
    mean        offset + each part's weights times the terms of its block
    blocks      for each, the number of terms, and the factors whose product they are
    arrays      what each {"array": position} stands for

With bands, a function has a `truncation` and a `unit`, and a component a `scale` and a `variance`.
An output is `approximate` if any of its variances is emulated.
"""

from typing import Any

import numpy as np

from surrogate.emulator.export.bands import Bands
from surrogate.emulator.export.conditions import as_lists
from surrogate.emulator.export.pool import Pool
from surrogate.emulator.ragged import axis_of
from surrogate.emulator.response import Response
from surrogate.emulator.state import State
from surrogate.errors import InputError
from surrogate.models.protocol import Separable
from surrogate.space.inputs import Choice, domain
from surrogate.space.space import conditions_of, resting_codes

BAND_BYTES = 2_500_000  # half of a page that is still easy to send


def portable(state: State, bands: bool = False, budget: int = BAND_BYTES) -> dict[str, Any]:
    """Data for `json.dumps`. Exact bands add at most about `budget` bytes to it."""
    for name, response in state.responses.items():
        _require_separable(name, response)
    pool = Pool()
    banded = [part for response in state.responses.values() for part in _banded(response)]
    planned = Bands(state, banded, budget) if bands else None
    outputs = [
        {"name": name, "unit": state.units.get(name, "")} | _output(response, pool, planned)
        for name, response in state.responses.items()
    ]
    return {
        "inputs": [_input(state, j) for j in range(len(state.space))],
        "outputs": outputs,
        "blocks": pool.blocks,
        "arrays": pool.arrays,
    }


def _functions(response: Response) -> list[Response]:
    """Its values, then any ends."""
    span = response.span
    return [response] if span is None else [span.curve or response, span.start, span.end]


def _banded(response: Response) -> list[Response]:
    """Unsure ends move a curve only if it is stretched between them."""
    return _functions(response)[: 3 if response.span and response.span.stretched else 1]


def _require_separable(name: str, response: Response) -> None:
    models = [part.model for function in _functions(response) for part in function.components]
    if others := [model for model in models if not isinstance(model, Separable)]:
        raise InputError(
            f"Output {name!r} uses {others[0].name}, which is not a sum of products and cannot be "
            "exported. Fit with 'auto', 'gp', 'chaos', 'variational' or 'neural'."
        )


def _input(state: State, j: int) -> dict[str, Any]:
    space = state.space
    item = space.inputs[j]
    scaling = {key: np.asarray(value).item() for key, value in domain(item).scaling.items()}
    low, high = state.ranges[:, j].tolist()
    unit = state.units.get(item.name, "")
    described = {"name": item.name, "unit": unit, "scaling": scaling, "low": low, "high": high}
    if isinstance(item, Choice):
        described["labels"] = list(item.labels)
        described["seen"] = np.unique(state.codes[:, j]).astype(int).tolist()
    if condition := conditions_of(space).get(item.name):
        described["when"] = as_lists(condition, space)
        described["resting"] = float(resting_codes(space)[j])
    return described


def _output(response: Response, pool: Pool, bands: Bands | None) -> dict[str, Any]:
    layout = response.layout
    banded = len(_banded(response))
    values, *ends = (
        _function(function, pool, bands if k < banded else None)
        for k, function in enumerate(_functions(response))
    )
    described: dict[str, Any] = {
        "shape": [int(size) for size in layout.shape],
        "axis": None if layout.axis is None else pool.array(layout.axis),
        "values": values,
    }
    if span := response.span:
        described["ends"] = ends
        stretched = span.curve and span.stretched
        described["shares"] = pool.array(axis_of(span.curve or response)) if stretched else None
    if bands:
        described["approximate"] = not all(map(bands.is_exact, _banded(response)))
    return described


def _function(response: Response, pool: Pool, bands: Bands | None) -> dict[str, Any]:
    components = []
    for component in response.components:
        assert isinstance(component.model, Separable)
        entry: dict[str, Any] = {"mean": pool.sum(component.model.expansion())}
        if bands:
            entry["scale"] = float(component.scale)
            entry["variance"] = bands.variance(component.model, pool)
        components.append(entry)
    described: dict[str, Any] = {
        "log": bool(response.log),
        "centre": pool.array(response.centre),
        "basis": pool.array(response.basis),
        "components": components,
    }
    if bands:
        described["truncation"] = pool.array(response.truncation_deviation)
        # Squares of the user's units may overflow.
        described["unit"] = float(np.abs(response.basis).max(initial=0)) or 1.0
    return described
