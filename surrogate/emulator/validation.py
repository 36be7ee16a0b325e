"""How well an emulator predicts runs that it has not seen."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats
from surrogate.emulator.response import NORMAL_95, Response, calibration
from surrogate.errors import PoorEmulatorWarning, warn

POOR_Q2 = 0.8


def scores(truth: Floats, predicted: Floats) -> tuple[float, float]:
    """q2, the share of variance that is predicted, and the root mean square error."""
    spread, errors = truth - truth.mean(axis=0), truth - predicted
    unit = np.abs(spread).max()
    if np.ptp(truth, axis=0).max() == 0:
        return np.nan, float(np.abs(errors).max())
    square = np.mean((errors / unit) ** 2)
    return float(1 - square / np.mean((spread / unit) ** 2)), float(unit * np.sqrt(square))


def _row(response: Response) -> dict[str, object]:
    if not response.components:
        return {"q2": np.nan, "rmse": 0.0, "coverage": 1.0, "model": "constant"}
    rows = np.isfinite(response.held_out).all(axis=1)
    truth, predicted = response.modelled[rows], response.held_out[rows]
    q2, rmse = scores(truth, predicted)
    moving = response.basis.any(axis=0)
    errors = np.abs(truth - predicted)[:, moving] / (
        response.held_out_deviation[rows][:, moving] + 1e-300
    )
    # Deviations calibrated on all these errors would cover 95% of them by construction.
    halves = (errors[::2], errors[1::2])
    factors = (
        (1.0, 1.0) if response.series else [calibration(half.ravel()) for half in halves[::-1]]
    )
    inside = sum((half <= NORMAL_95 * f).sum() for half, f in zip(halves, factors, strict=True))
    name = response.components[0].model.name
    if response.series:
        name = f"{len(response.components)} principal components, the first by {name}"
    return {
        "q2": q2,
        "rmse": rmse,
        "coverage": inside / errors.size,
        "model": name + " (log scale)" * response.log,
    }


def validation_table(responses: Mapping[str, Response]) -> pd.DataFrame:
    rows = [_row(response) for response in responses.values()]
    return pd.DataFrame(rows, index=pd.Index(list(responses), name="output"))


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
