"""How well an emulator predicts runs that it has not seen."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from surrogate.arrays import Floats, Mask
from surrogate.emulator.ragged import held_out_values
from surrogate.emulator.response import NORMAL_95, Response, calibration
from surrogate.emulator.state import State
from surrogate.errors import PoorEmulatorWarning, listing, warn
from surrogate.models.protocol import Crowds

POOR_Q2 = 0.8
_LEAST_INSIDE = 0.01  # of the variance of curves that keep their end values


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


def held_out_scores(response: Response, weights: Floats | None = None) -> tuple[float, float]:
    """q2 and the error of its own components. `weights` are of the runs that have it."""
    if response.field_scores is not None:
        return response.field_scores.q2, response.field_scores.rmse
    rows = np.asarray(np.isfinite(response.held_out).all(axis=1))
    given = np.isfinite(response.observed).all(axis=1)
    weights = None if weights is None else weights[rows[given]]
    return scores(response.modelled[rows], response.held_out[rows], weights)


def ragged_scores(
    truth: Floats, predicted: Floats, inside: Mask, weights: Floats | None = None
) -> tuple[float, float]:
    """As `scores`, over the steps `inside` each run's own ends."""
    counts = inside * (1.0 if weights is None else weights[:, None])
    unit = np.ptp(truth) or 1.0
    errors = (truth - predicted) / unit
    truth = (truth - truth.min()) / unit
    centre = (counts * truth).sum(axis=0) / np.maximum(counts.sum(axis=0), 1e-300)
    square, variance = (np.average(part**2, weights=counts) for part in (errors, truth - centre))
    # Curves that differ only in their ends have no variance inside them, but for interpolation's.
    variance = max(variance, _LEAST_INSIDE * truth.var(axis=0).mean())
    return float(1 - square / variance) if variance else np.nan, float(unit * np.sqrt(square))


def _row(response: Response, crowds: Crowds | None) -> dict[str, object]:
    if not response.components:
        return {"q2": np.nan, "rmse": 0.0, "coverage": 1.0, "model": _model(response)}
    truth, predicted, deviation = held_out_values(response)
    rows = np.asarray(np.isfinite(predicted).all(axis=1) & np.isfinite(truth).any(axis=1))
    given = np.isfinite(response.observed).all(axis=1)
    weights = None if crowds is None else crowds.weights[rows[given]]
    if response.span is None:
        q2, rmse = held_out_scores(response, None if crowds is None else crowds.weights)
    else:
        within = np.isfinite(truth[rows])
        q2, rmse = ragged_scores(response.modelled[rows], predicted[rows], within, weights)
    moving = response.basis[:, response.checked].any(axis=0)
    errors = (np.abs(truth - predicted) / (deviation + 1e-300))[rows][:, moving]
    # Deviations calibrated on all these errors would cover 95% of them by construction.
    halves = (errors[::2], errors[1::2])
    factors = (
        (1.0, 1.0) if response.series else [calibration(half.ravel()) for half in halves[::-1]]
    )
    missed = (errors > NORMAL_95 * np.resize(factors, len(errors))[:, None]).sum(axis=1)
    inside = 1 - missed / np.maximum(np.isfinite(errors).sum(axis=1), 1)
    coverage = float(np.average(inside, weights=weights))
    return {"q2": q2, "rmse": rmse, "coverage": coverage, "model": _model(response)}


def _model(response: Response) -> str:
    span = response.span
    components = ((span and span.curve) or response).components
    name = components[0].model.name if components else "constant"
    if components and response.series:
        several = f"{len(components)} principal components, the first by {name}"
        name = several if len(components) > 1 else f"1 principal component, by {name}"
    if components and response.log:
        name += " (log scale)"
    if span is not None:
        name += "; stretched between its ends" if span.stretched else ""
        for label, part in (("start", span.start), ("end", span.end)):
            name += f"; its {label} has q2 = {held_out_scores(part)[0]:.3f}" * bool(part.components)
    return name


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


def warn_if_ends_are_poor(state: State) -> None:
    spans = {name: response.span for name, response in state.responses.items() if response.span}
    for name, span in spans.items():
        q2 = min((held_out_scores(p)[0] for p in (span.start, span.end) if p.components), default=1)
        if q2 < POOR_Q2:
            warn(
                f"The emulator is poor for the ends of {name!r} (q2 = {q2:.2f}), so take as rough"
                " where its predictions turn NaN. Add runs.",
                PoorEmulatorWarning,
            )
