"""How well an emulator predicts runs that it has not seen."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.emulator.response import NORMAL_95, Response, calibration
from surrogate.emulator.state import State
from surrogate.errors import PoorEmulatorWarning, listing, warn
from surrogate.models.protocol import Crowds

POOR_Q2 = 0.8


def scores(truth: Floats, predicted: Floats, weights: Floats | None = None) -> tuple[float, float]:
    """q2, the share of variance that is predicted, and the root mean square error."""
    errors = truth - predicted
    if np.ptp(truth, axis=0).max() == 0:
        return np.nan, float(np.abs(errors).max())
    offsets = truth - truth.mean(axis=0)
    unit = np.abs(offsets).max()
    offsets = offsets / unit - np.average(offsets / unit, axis=0, weights=weights)
    square = np.average((errors / unit) ** 2, axis=0, weights=weights).mean()
    variance = np.average(offsets**2, axis=0, weights=weights).mean()
    return float(1 - square / variance), float(unit * np.sqrt(square))


def _row(response: Response, crowds: Crowds | None) -> dict[str, object]:
    if not response.components:
        return {"q2": np.nan, "rmse": 0.0, "coverage": 1.0, "model": "constant"}
    rows = np.asarray(np.isfinite(response.held_out).all(axis=1))
    given = np.isfinite(response.observed).all(axis=1)
    weights = None if crowds is None else crowds.weights[rows[given]]
    truth = response.modelled[rows]
    predicted = response.held_out[rows]
    q2, rmse = scores(truth, predicted, weights)
    moving = response.basis.any(axis=0)
    errors = np.abs(truth - predicted)[:, moving] / (
        response.held_out_deviation[rows][:, moving] + 1e-300
    )
    # Deviations calibrated on all these errors would cover 95% of them by construction.
    halves = (errors[::2], errors[1::2])
    factors = (
        (1.0, 1.0) if response.series else [calibration(half.ravel()) for half in halves[::-1]]
    )
    inside = errors <= NORMAL_95 * np.resize(factors, len(errors))[:, None]
    name = response.components[0].model.name
    if response.series:
        name = f"{len(response.components)} principal components, the first by {name}"
    if response.log:
        name += " (log scale)"
    return {
        "q2": q2,
        "rmse": rmse,
        "coverage": float(np.average(inside.mean(axis=1), weights=weights)),
        "model": name,
    }


def validation_table(state: State) -> pd.DataFrame:
    """Runs that crowd together count as one, so the scores describe the whole space."""
    rows = [_row(response, state.crowds[name]) for name, response in state.responses.items()]
    return pd.DataFrame(rows, index=pd.Index(list(state.responses), name="output"))


def blind_spot_notes(state: State, outputs: Iterable[str] | None = None) -> list[str]:
    """A sentence for each set of outputs that share their blind spots."""
    names: dict[tuple[str, ...], list[str]] = {}
    for name in state.responses if outputs is None else outputs:
        if spots := state.blind_spots[name]:
            names.setdefault(spots.descriptions, []).append(name)
    return [
        f"The emulator of {listing(shared)} only guesses in part of the space: {'; '.join(parts)}."
        for parts, shared in names.items()
    ]


def validation_sections(validation: pd.DataFrame) -> Iterator[Any]:
    """The scores, with the models below them: a blend's name would stretch the table."""
    yield "\nValidation, on held-out runs"
    yield validation.drop(columns="model")
    yield from (f"{name}: {model}" for name, model in validation["model"].items())


def warn_if_poor(validation: pd.DataFrame) -> None:
    poor = validation["q2"][validation["q2"] < POOR_Q2]
    if len(poor):
        scored = ", ".join(f"{name!r} (q2 = {q2:.2f})" for name, q2 in poor.items())
        warn(
            f"The emulator is poor for {scored}: it predicts held-out runs badly, so take its "
            "predictions and indices as rough. Add runs. For an output that spans decades try "
            "log_outputs, and for a noisy one add replicates.",
            PoorEmulatorWarning,
        )
