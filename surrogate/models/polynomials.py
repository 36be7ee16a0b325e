"""Functions of one input that are orthonormal under its own distribution."""

from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints
from surrogate.models.factors import factor
from surrogate.models.protocol import Axis

MAX_DEGREE = 16


def _recurrence(axis: Axis, seen: Floats) -> dict[str, Any]:
    """Stieltjes' procedure, as far as the runs can pin the polynomials down."""
    margin = 0.1 * np.ptp(seen)
    covered = (axis.nodes >= seen.min() - margin) & (axis.nodes <= seen.max() + margin)
    shifts, norms = [], [0.0]
    previous, current = np.zeros_like(axis.nodes), np.ones_like(axis.nodes)
    for degree in range(1, min(MAX_DEGREE + 1, len(np.unique(seen)), len(axis.nodes))):
        shift = axis.weights @ (axis.nodes * current**2)
        following = (axis.nodes - shift) * current - norms[-1] * previous
        norm = np.sqrt(axis.weights @ following**2)
        if norm < 1e-9:
            break
        previous, current = current, following / norm
        # A polynomial whose variance lies in tails that no run reached would be a wild guess.
        if degree > 1 and axis.weights @ (covered * current**2) < 0.25:
            break
        shifts.append(shift)
        norms.append(norm)
    return {"kind": "polynomial", "shifts": np.array(shifts), "norms": np.array(norms)}


def _contrasts(axis: Axis) -> Floats:
    """(labels, labels): a constant, then Helmert's contrasts."""
    steps = np.column_stack([np.ones(len(axis.nodes)), np.eye(len(axis.nodes))[:, :-1]])
    root = np.sqrt(axis.weights)[:, None]
    table = np.linalg.qr(root * steps)[0] / root
    return np.asarray(table * np.sign(table[0, 0]))


def basis(axis: Axis, seen: Floats) -> dict[str, Any]:
    """A factor with one term for each degree, from 0 upwards."""
    if axis.labelled:
        return {"kind": "table", "table": _contrasts(axis)}
    part = _recurrence(axis, seen)
    return part | {"degrees": np.arange(len(part["norms"]))}


def of_degrees(part: dict[str, Any], degrees: Ints) -> dict[str, Any]:
    if not degrees.any():
        return {"kind": "one", "terms": len(degrees)}
    if part["kind"] == "table":
        return part | {"table": part["table"][:, degrees]}
    top = int(degrees.max())
    return part | {
        "degrees": degrees,
        "shifts": part["shifts"][:top],
        "norms": part["norms"][: top + 1],
    }


def tabulate(parts: list[dict[str, Any]], x: Floats) -> tuple[Floats, Ints]:
    """The values (inputs, degrees, runs), padded with zeros, and each input's highest degree."""
    values = [factor(x[:, j], part).T for j, part in enumerate(parts)]
    highest = np.array([len(value) - 1 for value in values])
    table = np.zeros((len(parts), highest.max() + 1, len(x)))
    for j, value in enumerate(values):
        table[j, : len(value)] = value
    return table, highest
