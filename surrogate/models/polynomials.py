"""Functions of one input that are orthonormal under its own distribution."""

from typing import Any

import numpy as np

from surrogate.arrays import Floats, Ints, Mask
from surrogate.models.compute import compiled
from surrogate.models.factors import factor
from surrogate.models.protocol import Axis

MAX_DEGREE = 16
# Beyond this many labels, only the ones that were run get terms: all would cost their cube.
_MOST_IN_FULL = 1000
_MOST_CONTRASTS = 500


@compiled
def _stieltjes(nodes: Floats, weights: Floats, covered: Mask, most: int) -> tuple[Floats, Floats]:
    shifts = np.zeros(most)
    norms = np.zeros(most + 1)
    previous = np.zeros(len(nodes))
    current = np.ones(len(nodes))
    for degree in range(most):
        shift = 0.0
        square = 0.0
        square_covered = 0.0
        for i in range(len(nodes)):
            shift += weights[i] * nodes[i] * current[i] ** 2
        for i in range(len(nodes)):
            following = (nodes[i] - shift) * current[i] - norms[degree] * previous[i]
            previous[i] = current[i]
            current[i] = following
            square += weights[i] * following**2
            square_covered += covered[i] * weights[i] * following**2
        # A polynomial whose variance lies in tails that no run reached would be a wild guess.
        if square < 1e-18 or (degree > 0 and square_covered < 0.25 * square):
            return shifts[:degree], norms[: degree + 1]
        shifts[degree] = shift
        norms[degree + 1] = np.sqrt(square)
        for i in range(len(nodes)):
            current[i] /= norms[degree + 1]
    return shifts, norms


def _recurrence(axis: Axis, seen: Floats) -> dict[str, Any]:
    """Stieltjes' procedure, as far as the runs can pin the polynomials down."""
    margin = 0.1 * np.ptp(seen)
    covered = (axis.nodes >= seen.min() - margin) & (axis.nodes <= seen.max() + margin)
    most = min(MAX_DEGREE, len(np.unique(seen)) - 1, len(axis.nodes) - 1)
    shifts, norms = _stieltjes(axis.nodes, axis.weights, covered, most)
    return {"kind": "polynomial", "shifts": shifts, "norms": norms}


def _contrasts(axis: Axis, seen: Floats) -> Floats:
    """(labels, terms): a constant, then Helmert's contrasts."""
    labels = np.arange(len(axis.nodes))
    singled = labels[:-1]
    if len(labels) > _MOST_IN_FULL:
        runs = np.bincount(np.rint(seen).astype(int), minlength=len(labels))
        singled = np.argsort(-runs, kind="stable")[: min(np.count_nonzero(runs), _MOST_CONTRASTS)]
    steps = np.column_stack([np.ones(len(labels)), labels[:, None] == singled])
    root = np.sqrt(axis.weights)[:, None]
    table = np.linalg.qr(root * steps)[0] / root
    return np.asarray(table * np.sign(table[0, 0]))


def basis(axis: Axis, seen: Floats) -> dict[str, Any]:
    """A factor with one term for each degree, from 0 upwards."""
    if axis.labelled:
        return {"kind": "table", "table": _contrasts(axis, seen)}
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
