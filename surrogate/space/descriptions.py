"""A SciPy distribution as JSON, and back. What was rebuilt is described just as before."""

from typing import Any

import numpy as np
from scipy import special

from surrogate.errors import InputError, suggestion
from surrogate.space.distributions import (
    at_scores,
    family_of,
    is_discrete,
    normal_rule,
    parameters_of,
    quadrature,
)

# Normal scores at which a distribution that SciPy cannot rebuild by name is tabulated.
_TABLE_SCORES = np.linspace(-6, 6, 961)
_ROUNDING = 1e-12  # by which two versions of SciPy may differ in a quantile


def describe(distribution: Any) -> dict[str, Any]:
    """A family's name and parameters, or else a table of its values or quantiles."""
    from scipy import stats

    if hasattr(distribution, "stored_table"):
        return dict(distribution.stored_table)
    family = family_of(distribution)
    named = family.__class__ is getattr(stats, family.name, None).__class__
    if named and family is not distribution:
        given = parameters_of(distribution)
        numbers = {key: np.asarray(given[key], dtype=float).tolist() for key in sorted(given)}
        return {"family": family.name, **numbers}
    if is_discrete(distribution):
        values, mass = quadrature(distribution)
        return {"values": values.tolist(), "probabilities": mass.tolist()}
    return {"quantiles": at_scores(distribution, _TABLE_SCORES).tolist()}


def describe_bins(distribution: Any) -> dict[str, Any] | None:
    """A histogram's own bins, which its quantiles only approximate. None for anything else."""
    from scipy import stats

    if hasattr(distribution, "stored_table"):
        return getattr(distribution, "stored_bins", None)
    family = family_of(distribution)
    if type(family) is not stats.rv_histogram:
        return None
    given = parameters_of(distribution)
    edges = np.asarray(family._hbins, dtype=float)  # SciPy offers them in no other way
    return {
        "edges": (given["loc"] + given["scale"] * edges).tolist(),
        "probabilities": np.maximum(np.diff(family.cdf(edges)), 0).tolist(),
    }


def rebuild(description: dict[str, Any], bins: dict[str, Any] | None = None) -> Any:
    """The inverse of `describe` and `describe_bins`."""
    if "family" in description:
        return _named(dict(description))
    rebuilt = _listed(description) if "values" in description else _histogram(description, bins)
    # A table of a table would differ a little, and a store would take that for another space.
    rebuilt.stored_table = description
    rebuilt.stored_bins = bins
    return rebuilt


def alike(old: dict[str, Any], new: dict[str, Any]) -> bool:
    """Whether two descriptions are of one distribution. Tables may differ by rounding."""
    if "quantiles" not in old or "quantiles" not in new:
        return old == new
    # Earlier releases tabulated a rebuilt distribution again, which moved its far tails.
    again = at_scores(rebuild(new), _TABLE_SCORES)
    tables = (new["quantiles"], again)
    return any(np.allclose(old["quantiles"], table, rtol=_ROUNDING, atol=0) for table in tables)


def _listed(description: dict[str, Any]) -> Any:
    from scipy import stats

    probabilities = description["probabilities"]
    values, places = np.unique(description["values"], return_inverse=True)
    listed = stats.rv_discrete(values=(values, np.bincount(places, probabilities)))()
    weights = normal_rule()[1]
    listed.is_abridged = len(probabilities) == len(weights) and np.allclose(probabilities, weights)
    return listed


def _histogram(description: dict[str, Any], bins: dict[str, Any] | None) -> Any:
    from scipy import stats

    if bins is not None:
        return stats.rv_histogram((bins["probabilities"], bins["edges"]), density=False)()
    edges, first = np.unique(description["quantiles"], return_index=True)
    mass = np.diff(special.ndtr(_TABLE_SCORES[first]))
    return stats.rv_histogram((mass, edges), density=False)()


def _named(parameters: dict[str, Any]) -> Any:
    from scipy import stats

    name = parameters.pop("family")
    kinds = (stats.rv_continuous, stats.rv_discrete)
    families = {key: value for key, value in vars(stats).items() if isinstance(value, kinds)}
    if name not in families:
        raise InputError(f"SciPy has no distribution {name!r}. {suggestion(name, families)}")
    try:
        return families[name](**parameters)
    except (TypeError, ValueError, OverflowError) as error:
        shapes = f"{families[name].shapes}, " if families[name].shapes else ""
        rest = "loc" if is_discrete(families[name]) else "loc and scale"
        raise InputError(f"The distribution {name!r} takes {shapes}{rest}.") from error
