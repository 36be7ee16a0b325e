"""How one level of fidelity may relate to another: upper = rho * lower + a Gaussian process.

This is Kennedy and O'Hagan's (2000) model. A few runs cannot settle rho or the kernel, and tuning
both flatters the held-out errors. So many candidates are weighed by their evidence, which is how
well each predicts every run from the runs before it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.kriging import Kriging, isotropic, tuned

LEAST_RUNS = 4  # to fit rho: it, a level, a deviation, and one to test them
_MOST_FOR_PLAIN_KERNELS = 80  # runs. With more, a tuned kernel wins.
_LENGTHS = (0.25, 0.5, 1.0, 2.0)
_SHARES = (0.03, 0.3, 0.99)  # from a sum of effects to their product
_PLANE = 100.0  # a length scale
_NUGGETS = {1e-9: 0.7, 1e-3: 0.15, 1e-1: 0.15}  # and their prior chances
# Prior chances of each kind of kernel, and of rho being 0, the given one, or any.
_PLAIN = 0.3
_FLAT = 0.1
_BORROWED = 0.4
_TUNED = 0.2
_UNRELATED = 0.5
_GIVEN = 0.25
_FITTED = 0.25


@dataclass(frozen=True)
class Relation:
    """`upper` and `lower` are (runs, columns). With `given_rho` None, rho is fitted."""

    kriging: Kriging
    upper: Floats
    lower: Floats
    given_rho: float | None
    log_prior: float = 0.0
    is_tuned: bool = False

    @cached_property
    def information(self) -> float:
        """One over rho's variance, in units of the kernel's. Infinite if rho is given."""
        if self.given_rho is not None:
            return np.inf
        return float(np.sum((self.kriging.whitener @ self.lower) ** 2)) + 1e-300

    @cached_property
    def rho(self) -> float:
        """By generalised least squares."""
        if self.given_rho is not None:
            return self.given_rho
        above, below = (self.kriging.whitener @ values for values in (self.upper, self.lower))
        return float(np.sum(above * below) / self.information)

    @property
    def differences(self) -> Floats:
        return self.upper - self.rho * self.lower

    @cached_property
    def variance(self) -> float:
        """The kernel's, summed over the columns."""
        squares = np.sum((self.kriging.whitener @ self.differences) ** 2)
        freedom = len(self.upper) - 1 - (self.given_rho is None)
        return float(squares / freedom + 1e-26 * np.mean(self.upper**2) + 1e-300)

    @cached_property
    def log_weight(self) -> float:
        """Its prior and its evidence, with the level, the variance and rho integrated out."""
        runs = len(self.upper)
        squares = self.variance * (runs - 1 - (self.given_rho is None))
        weight = self.log_prior - (runs - 1) / 2 * np.log(squares) - self.kriging.log_volume
        if self.given_rho is None:  # under a Cauchy prior, as wide as the levels' spreads allow
            variance = self.variance / self.information
            width = self.upper.var(axis=0).sum() / self.lower.var(axis=0).sum() + variance
            weight += np.log(2 * variance * width / np.pi) / 2 - np.log(width + self.rho**2)
        return float(weight)

    @cached_property
    def errors(self) -> Floats:
        """Of each run when it is held out, from rho too if that is fitted."""
        if self.given_rho is not None:
            return self.kriging.held_out_errors(self.differences)
        above, below = map(self.kriging.held_out_errors, (self.upper, self.lower))
        own = self.kriging.precisions[:, None] * below
        others = np.maximum(self.information - (own * below).sum(axis=1), 1e-12 * self.information)
        without = (self.rho * self.information - (own * above).sum(axis=1)) / others
        return np.asarray(above - without[:, None] * below)


def relations(
    x: Floats,
    upper: Floats,
    lower: Floats,
    labelled: Mask,
    rho: float,
    borrowed: Sequence[Kriging] = (),
) -> list[Relation]:
    """The likeliest first. `rho` is what it would be if the levels agreed.

    The `borrowed` kernels suit the lower level, and so may well suit its difference from the upper.
    """
    rhos: dict[float | None, float] = {0.0: _UNRELATED, rho: _GIVEN}
    if len(np.unique(x, axis=0)) >= LEAST_RUNS and np.ptp(lower, axis=0).any():
        rhos[None] = _FITTED
    found = [
        Relation(kriging, upper, lower, given, float(np.log(chance * rhos[given])))
        for (kriging, chance), given in product(_fixed_kernels(x, labelled, borrowed), rhos)
    ]
    for given, chance in rhos.items():
        start = max((r for r in found if r.given_rho == given), key=lambda r: r.log_weight)
        kriging = tuned(x, start.differences, labelled)
        # Each parameter that was tuned gains about 1 by chance, and few of them count.
        log_prior = float(np.log(_TUNED * chance)) - (len(labelled) + 1)
        found.append(Relation(kriging, upper, lower, given, log_prior, True))
    return sorted(found, key=lambda relation: -relation.log_weight)


def _fixed_kernels(
    x: Floats, labelled: Mask, borrowed: Sequence[Kriging]
) -> Iterator[tuple[Kriging, float]]:
    """Each with its prior chance."""
    few = len(x) <= _MOST_FOR_PLAIN_KERNELS
    shapes = list(product((False, True), _LENGTHS, _SHARES)) if few else [(True, 0.5, 0.3)]
    yield isotropic(x, labelled, False, _PLANE, 0.5).with_nugget(1e-13), _FLAT
    for kernels, total in (
        ([isotropic(x, labelled, *s) for s in shapes], _PLAIN),
        (borrowed, _BORROWED),
    ):
        for kriging, (nugget, chance) in product(kernels, _NUGGETS.items()):
            yield kriging.with_nugget(nugget), total * chance / len(kernels)


def weights_of(found: Sequence[Relation]) -> Floats:
    logs = np.array([relation.log_weight for relation in found])
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def held_out_weights(found: Sequence[Relation]) -> Floats:
    """(relations, runs): what they would be without each run."""
    logs = np.array([relation.log_weight - _log_densities(relation) for relation in found])
    weights = np.exp(logs - logs.max(axis=0))
    return np.asarray(weights / weights.sum(axis=0))


def _log_densities(relation: Relation) -> Floats:
    """Of each run, given the others: Student's, as the variance is theirs too."""
    kriging = relation.kriging
    precisions = kriging.precisions
    if relation.given_rho is None:
        own = precisions * (kriging.held_out_errors(relation.lower) ** 2).sum(axis=1)
        precisions = precisions * np.maximum(1 - own / relation.information, 1e-12)
    freedom = len(precisions) - 1 - (relation.given_rho is None)
    squares = relation.variance * freedom
    rest = np.maximum(1 - precisions * (relation.errors**2).sum(axis=1) / squares, 1e-12)
    return np.asarray(np.log(precisions / squares) / 2 + (freedom - 1) / 2 * np.log(rest))
