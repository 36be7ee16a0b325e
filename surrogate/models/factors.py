"""The one-input functions of each kind of model. Needs only NumPy: exports carry a copy of it.

A factor maps features x (points,) to the values (points, terms) of every term's function.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Warps and amplitudes vary only this far from the middle of the range, so tails cannot blow up.
WARP_REACH = 0.75


def warped(x: NDArray[Any], warp: Any) -> NDArray[Any]:
    """Features stretched at one end and squeezed at the other. With no warp, x - 1/2."""
    inside = np.clip(x - 0.5, -WARP_REACH, WARP_REACH)
    warp = np.where(np.abs(warp) < 1e-100, 1e-100, warp)
    growth = np.expm1(warp * inside)
    return np.asarray(growth / warp + (x - 0.5 - inside) * (growth + 1))


def correlation(distance: NDArray[Any], matern: bool) -> NDArray[Any]:
    """Matérn 5/2 if `matern`, else squared-exponential, at distances in length scales."""
    if matern:
        reach = np.sqrt(5) * np.abs(distance)
        return np.asarray((1 + reach + reach**2 / 3) * np.exp(-np.minimum(reach, 60)))
    return np.asarray(np.exp(-np.minimum(distance**2 / 2, 60)))


def kernel_factor(x: NDArray[Any], part: dict[str, Any]) -> NDArray[Any]:
    apart = warped(x, part["warp"])[:, None] - warped(part["centres"], part["warp"])
    near = correlation(apart / part["length"], part["matern"])
    amplitude = np.exp(part["slope"] * np.clip(x - 0.5, -WARP_REACH, WARP_REACH))
    return np.asarray(amplitude[:, None] * (1 - part["share"] + part["share"] * near))


def polynomial_factor(x: NDArray[Any], part: dict[str, Any]) -> NDArray[Any]:
    """Orthonormal polynomials, by their three-term recurrence."""
    shifts = part["shifts"]
    norms = part["norms"]
    values = np.zeros((len(shifts) + 2, len(x)))
    values[1] = 1
    for k, shift in enumerate(shifts):
        values[k + 2] = ((x - shift) * values[k + 1] - norms[k] * values[k]) / norms[k + 1]
    return np.asarray(values[1:][part["degrees"]].T)


def table_factor(x: NDArray[Any], part: dict[str, Any]) -> NDArray[Any]:
    """A row of values for each label."""
    return np.asarray(part["table"][np.rint(x).astype(int)])


def network_factor(x: NDArray[Any], part: dict[str, Any]) -> NDArray[Any]:
    hidden = np.tanh((x[:, None] - 0.5) * part["gains"] + part["biases"])
    return np.asarray(hidden @ part["mixing"] + part["offsets"])


FACTORS: dict[str, Callable[[NDArray[Any], dict[str, Any]], NDArray[Any]]] = {
    "one": lambda x, part: np.ones((len(x), part["terms"])),
    "kernel": kernel_factor,
    "polynomial": polynomial_factor,
    "table": table_factor,
    "network": network_factor,
}


def factor(x: NDArray[Any], part: dict[str, Any]) -> NDArray[Any]:
    return FACTORS[part["kind"]](x, part)


def products(x: NDArray[Any], parts: Any) -> NDArray[Any]:
    """(points, terms): each term's product over the inputs, at features x (points, inputs)."""
    values = factor(x[:, 0], parts[0])
    for j, part in enumerate(parts[1:], start=1):
        if part["kind"] != "one":
            values = values * factor(x[:, j], part)
    return values
