"""Importance weights, by which a sample stands for one from other distributions."""

from collections.abc import Mapping

import numpy as np

from surrogate.arrays import Floats
from surrogate.errors import InputError, warn
from surrogate.space.encoding import outside_range
from surrogate.space.inputs import Input, Uncertain, domain, is_log
from surrogate.space.space import Space, idle

# Past either of these shares, the weighted figures rest on too few of the runs.
_LEAST_EFFECTIVE_SHARE = 0.1
_MOST_UNCOVERED_SHARE = 0.01
_PROBED_QUANTILES = np.linspace(0.001, 0.999, 500)


def importance_weights(space: Space, codes: Floats, changed: Mapping[str, Uncertain]) -> Floats:
    """For each point drawn from `space`, its density under the `changed` inputs over its own."""
    weights = np.ones(len(codes))
    uncovered = 0.0
    for name, new in changed.items():
        old = space[name]
        if any(name in group for group in space.copulas) or _is_discrete(old) != _is_discrete(new):
            raise InputError(
                f"The runs cannot be weighted for this change of {name!r}. Analyse study.fit()"
                " instead."
            )
        j = space.names.index(name)
        active = ~idle(space, codes)[:, j]
        weights[active] *= _density(new, codes[active, j]) / _density(old, codes[active, j])
        uncovered += outside_range(old, domain(new).from_unit(_PROBED_QUANTILES)).mean()
    effective = weights.sum() ** 2 / max(weights @ weights, 1e-300)
    if effective < 2:
        raise InputError(
            "No runs lie where the new distributions do. Analyse a study of the new space."
        )
    if effective < _LEAST_EFFECTIVE_SHARE * len(weights) or uncovered > _MOST_UNCOVERED_SHARE:
        warn(
            f"The runs cover the new distributions badly, and count as {effective:.0f}. Analyse"
            " study.fit() instead."
        )
    return weights


def _is_discrete(item: Input) -> bool:
    if isinstance(item, Uncertain):
        return hasattr(item.distribution, "pmf")
    return item.levels is not None


def _density(item: Input, values: Floats) -> Floats:
    """Up to a constant."""
    if isinstance(item, Uncertain):
        density = item.distribution.pmf if _is_discrete(item) else item.distribution.pdf
        return np.asarray(density(values))
    return 1 / values if is_log(item) else np.ones(len(values))
