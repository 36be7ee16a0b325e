"""Frozen SciPy distributions: their quantiles, the values they take, and integration over them."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from surrogate.arrays import Floats, Mask
from surrogate.errors import InputError
from surrogate.space.long_tails import long_tail

MOST_SUMMED_LEVELS = 1024
# Where SciPy has no quantile, the tails are cut at the first of these shares that gives one.
_TAIL_CUTS = (1e-9, 1e-8, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2)
_LARGEST_WHOLE = 2.0**62  # a simulator gets whole numbers through int64
_ROUNDING = 1e-12  # of a value's size: what adding `loc` or writing a file may change


def gauss_rule(low: float, high: float, panels: int) -> tuple[Floats, Floats]:
    """Composite Gauss-Legendre nodes on [low, high], with weights that add up to 1."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    unit = (np.arange(panels)[:, None] + (nodes + 1) / 2).ravel() / panels
    return low + (high - low) * unit, np.tile(weights, panels) / (2 * panels)


def family_of(distribution: Any) -> Any:
    return getattr(distribution, "dist", distribution)


def is_discrete(distribution: Any) -> bool:
    return hasattr(family_of(distribution), "pmf")


def is_listed(distribution: Any) -> bool:
    """Whether it was made from a list of values and their probabilities."""
    return hasattr(family_of(distribution), "xk")


def parameters_of(distribution: Any) -> dict[str, Any]:
    """Its shapes, `loc` and, unless it is discrete, `scale`, by name."""
    family = family_of(distribution)
    defaults = {"loc": 0.0} if is_discrete(distribution) else {"loc": 0.0, "scale": 1.0}
    if family is distribution:
        return defaults
    names = [*(family.shapes or "").replace(",", " ").split(), *defaults]
    return {**defaults, **dict(zip(names, distribution.args, strict=False)), **distribution.kwds}


def quantiles(distribution: Any, shares: Floats) -> Floats:
    """Always finite. Where a far tail defeats SciPy, the farthest quantile that does not."""
    values = _quantiles_or_nan(distribution, shares)
    for cut in _TAIL_CUTS:
        missing = np.isnan(values)
        if not missing.any():
            return values
        inner, places = np.unique(np.clip(shares[missing], cut, 1 - cut), return_inverse=True)
        values[missing] = _quantiles_or_nan(distribution, inner)[places]
    if np.isnan(values).any():
        raise InputError(
            f"SciPy cannot compute the {shares[np.isnan(values)][0]:g} quantile of the "
            f"distribution {family_of(distribution).name!r}. Check its parameters."
        )
    return values


def _quantiles_or_nan(distribution: Any, shares: Floats) -> Floats:
    discrete = is_discrete(distribution)
    table = long_tail(distribution) if discrete else None
    try:
        with warnings.catch_warnings(action="ignore"):  # root finders complain far in the tails
            values = table.quantiles(shares) if table else distribution.ppf(shares)
    except (ValueError, RuntimeError, OverflowError):
        if len(shares) < 2:
            return np.full(len(shares), np.nan)
        return np.concatenate([_quantiles_or_nan(distribution, share[None]) for share in shares])
    values = np.asarray(values, dtype=float)
    return np.where(np.abs(values) < (_LARGEST_WHOLE if discrete else np.inf), values, np.nan)


def at_scores(distribution: Any, scores: Floats) -> Floats:
    """The quantiles that lie as far into the tails as these normal scores."""
    return quantiles(distribution, special.ndtr(scores))


def shares_below(distribution: Any, values: Floats) -> Floats:
    """The inverse of `quantiles`. A discrete value lies in the middle of its own share."""
    if not is_discrete(distribution):
        return np.asarray(distribution.cdf(values), dtype=float)
    parameters = parameters_of(distribution)
    if table := long_tail(distribution):
        return table.shares_below(values)
    if parameters["loc"] == 0:
        return np.asarray(distribution.cdf(values) - distribution.pmf(values) / 2, dtype=float)
    # SciPy subtracts `loc` and then compares exactly, so it misses values such as 2.1 - 0.1.
    family = family_of(distribution)
    unshifted = _nearest_unshifted(distribution, values)
    parameters["loc"] = 0
    upper = family.cdf(unshifted, **parameters)
    return np.asarray(upper - family.pmf(unshifted, **parameters) / 2, dtype=float)


def _nearest_unshifted(distribution: Any, values: Floats) -> Floats:
    """The nearest listed value or whole number, before `loc` is added to it."""
    unshifted = values - parameters_of(distribution)["loc"]
    if not is_listed(distribution):
        return np.asarray(np.rint(unshifted))
    listed = np.asarray(family_of(distribution).xk, dtype=float)
    return np.asarray(listed[np.searchsorted((listed[1:] + listed[:-1]) / 2, unshifted)])


def impossible(distribution: Any, values: Floats) -> Mask:
    """Which values lie between those that a discrete distribution takes.

    Args:
        distribution: any distribution. A continuous one takes every value in its support.
        values: the numbers to check.

    Returns:
        True for each value that it cannot take, other than by lying outside its support.
    """
    if not is_discrete(distribution) or _lists_only_some(distribution):
        return np.zeros(len(values), dtype=bool)
    parameters = parameters_of(distribution)
    loc = parameters.pop("loc")
    nearest = _nearest_unshifted(distribution, values)
    between = np.abs(nearest + loc - values) > _ROUNDING * (np.abs(nearest) + abs(loc))
    never = family_of(distribution).pmf(nearest, **parameters) == 0
    if not is_listed(distribution):  # far in a tail, a probability is 0 only by underflow
        nodes = quadrature(distribution)[0]
        never &= (nodes[0] < values) & (values < nodes[-1])
    return np.asarray(between | never)


def _lists_only_some(distribution: Any) -> bool:
    """A user's own family with very many values is stored as just its quadrature."""
    return bool(getattr(distribution, "is_abridged", False))


def normal_rule() -> tuple[Floats, Floats]:
    """Normal scores and their weights. In these an integrand is smooth however long the tails."""
    scores, weights = gauss_rule(-6, 6, 40)
    weights = weights * np.exp(-0.5 * scores**2)
    return scores, weights / weights.sum()


@lru_cache(maxsize=256)  # some families take seconds, and every round of a search asks
def quadrature(distribution: Any) -> tuple[Floats, Floats]:
    """Values and weights whose weighted sums are expectations."""
    family = family_of(distribution)
    if is_listed(distribution):
        loc = distribution.support()[0] - family.xk[0]
        return np.asarray(family.xk + loc, dtype=float), np.asarray(family.pk, dtype=float)
    if is_discrete(distribution):
        low, high = quantiles(distribution, np.array([1e-10, 1 - 1e-10]))
        if high - low < MOST_SUMMED_LEVELS:
            parameters = parameters_of(distribution)
            loc = parameters.pop("loc")
            unshifted = np.arange(np.rint(low - loc), np.rint(high - loc) + 1)
            mass = family.pmf(unshifted, **parameters)
            return unshifted + loc, mass / mass.sum()
    scores, weights = normal_rule()
    return at_scores(distribution, scores), weights
