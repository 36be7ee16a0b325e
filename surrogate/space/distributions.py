"""Frozen SciPy distributions: their description as JSON, and integration over them."""

import warnings
from typing import Any

import numpy as np
from scipy import special

from surrogate.arrays import Floats
from surrogate.errors import InputError, suggestion

# Normal scores at which a distribution that SciPy cannot rebuild by name is tabulated.
_TABLE_SCORES = np.linspace(-6, 6, 961)
MOST_SUMMED_LEVELS = 1024


def gauss_rule(low: float, high: float, panels: int) -> tuple[Floats, Floats]:
    """Composite Gauss-Legendre nodes on [low, high], with weights that add up to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    unit = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels
    return low + (high - low) * unit, np.tile(weights, panels) / (2 * panels)


def is_discrete(distribution: Any) -> bool:
    return hasattr(_family(distribution), "pmf")


def quantiles(distribution: Any, shares: Floats) -> Floats:
    with warnings.catch_warnings(action="ignore"):  # SciPy's root finders complain far in the tails
        return np.asarray(distribution.ppf(shares), dtype=float)


def at_scores(distribution: Any, scores: Floats) -> Floats:
    """The quantiles that lie as far into the tails as these normal scores."""
    return quantiles(distribution, special.ndtr(scores))


def quadrature(distribution: Any) -> tuple[Floats, Floats]:
    """Values and weights whose weighted sums are expectations."""
    if hasattr(_family(distribution), "xk"):
        return _listed_levels(distribution)
    if is_discrete(distribution):
        low, high = distribution.ppf([1e-10, 1 - 1e-10])
        if high - low < MOST_SUMMED_LEVELS:
            values = np.arange(low, high + 1)
            mass = distribution.pmf(values)
            return values, mass / mass.sum()
    # In normal scores the integrand is smooth however long the tails are.
    scores, weights = gauss_rule(-6, 6, 40)
    weights = weights * np.exp(-0.5 * scores**2)
    return at_scores(distribution, scores), weights / weights.sum()


def _family(distribution: Any) -> Any:
    return getattr(distribution, "dist", distribution)


def _listed_levels(distribution: Any) -> tuple[Floats, Floats]:
    family = _family(distribution)
    shift = distribution.support()[0] - family.xk[0]
    return np.asarray(family.xk + shift, dtype=float), np.asarray(family.pk, dtype=float)


def describe(distribution: Any) -> dict[str, Any]:
    from scipy import stats

    family = _family(distribution)
    named = family.__class__ is getattr(stats, family.name, None).__class__
    if named and family is not distribution:
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        defaults = {"loc": 0.0} if is_discrete(distribution) else {"loc": 0.0, "scale": 1.0}
        given = defaults | dict(zip(names, distribution.args, strict=False)) | distribution.kwds
        return {"family": family.name, **{key: float(given[key]) for key in sorted(given)}}
    if is_discrete(distribution):
        values, mass = quadrature(distribution)
        return {"values": values.tolist(), "probabilities": mass.tolist()}
    return {"quantiles": at_scores(distribution, _TABLE_SCORES).tolist()}


def rebuild(description: dict[str, Any]) -> Any:
    from scipy import stats

    if "values" in description:
        return stats.rv_discrete(values=(description["values"], description["probabilities"]))()
    if "quantiles" in description:
        edges, first = np.unique(description["quantiles"], return_index=True)
        mass = np.diff(special.ndtr(_TABLE_SCORES[first]))
        return stats.rv_histogram((mass, edges), density=False)()
    parameters = dict(description)
    name = parameters.pop("family")
    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in families:
        raise InputError(f"SciPy has no distribution {name!r}. {suggestion(name, families)}")
    try:
        return families[name](**parameters)
    except TypeError as error:
        shapes = f"{families[name].shapes}, " if families[name].shapes else ""
        rest = "loc" if is_discrete(families[name]) else "loc and scale"
        raise InputError(f"The distribution {name!r} takes {shapes}{rest}.") from error
