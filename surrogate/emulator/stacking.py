"""Fitting one component of an output on top of the same component at a cheaper level."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from surrogate.arrays import Floats, Ints, thinned
from surrogate.emulator.response import Component, Fitting, calibrated, snapped
from surrogate.models.autoregressive import Autoregressive, SeparableAutoregressive
from surrogate.models.gp import fit_lean_kernels
from surrogate.models.kriging import Kriging
from surrogate.models.process import Process
from surrogate.models.protocol import Fit, Sample, Separable, Spread
from surrogate.models.relations import Relation, held_out_weights, relations, weights_of

# A fit that was tuned to few runs may show this share of its true error when they are held out.
FLATTERY = 0.5
_LEAST_FOR_THE_MODEL = 20  # runs, below which it may show far less
_MOST_MEMBERS = 6
_RHO_STEP = 3.0  # deviations
_LEAST_WEIGHT = 0.1  # beside the likeliest member's
_MOST_COMPARED = 300  # runs
_MOST_BORROWED_FROM = 120
_PROCESS_MODELS = ("auto", "gp")
_ROUNDING = 0.01  # a smaller difference is mostly the cheap emulator's error, and has no outlier


@dataclass(frozen=True)
class Stacking:
    """The `scores` of some `rows`, in the units of the component `below`, whose runs are `cheap_x`.

    `shifts` is how that moves at each row without its own run there. A `quick` fit is a search's.
    """

    fitting: Fitting
    rows: Ints
    scores: Floats
    below: Component
    cheap_x: Floats
    shifts: Floats
    quick: bool

    @cached_property
    def _x(self) -> Floats:
        return snapped(self.fitting.x[self.rows])

    @cached_property
    def _y(self) -> Floats:
        return snapped(self.scores / self.scores.std())

    @cached_property
    def _cheap(self) -> Floats:
        return self.below.model.mean(self._x)

    @cached_property
    def _relations(self) -> list[Relation]:
        """Only the tuned ones stand for a model that is no Gaussian process, or for many runs."""
        fitting = self.fitting
        labelled = np.array([axis.labelled for axis in fitting.axes])
        some = thinned(len(self._x), _MOST_COMPARED)
        x = self._x[some]
        processes = self._takes_processes
        borrowed = [Kriging(x, p.kernel, 0.0) for p in self._cheap_processes()] if processes else []
        levels = (self._y[some, None], self._cheap[some, None])
        found = relations(x, *levels, labelled, 1 / self.scores.std(), borrowed)
        return [relation for relation in found if processes or relation.is_tuned]

    @property
    def _takes_processes(self) -> bool:
        return self.fitting.model in _PROCESS_MODELS and len(self._x) <= _MOST_COMPARED

    def _cheap_processes(self) -> list[Process]:
        x = self.cheap_x[thinned(len(self.cheap_x), _MOST_BORROWED_FROM)]
        fits = fit_lean_kernels(Sample(x, self.below.model.mean(x), self.fitting.axes))
        return [fit.model for fit in fits if isinstance(fit.model, Process)]

    @property
    def weight(self) -> float:
        """The share of the evidence that the levels are related at all."""
        related = [relation.given_rho != 0 for relation in self._relations]
        return float(weights_of(self._relations) @ related)

    @cached_property
    def fit(self) -> Fit:
        """Of the standardised scores."""
        weights = weights_of(self._relations)[:_MOST_MEMBERS]
        weights = weights[weights >= _LEAST_WEIGHT * weights[0]]
        mixed = self._mixture(self._relations[: len(weights)], weights / weights.sum())
        best = self._relations[0]
        if self.quick or best.is_tuned or len(self._y) < _LEAST_FOR_THE_MODEL:
            return mixed
        # The user's model may find a structure that no kernel has, such as a few powers.
        own = self._mixture([replace(best, is_tuned=True)], np.ones(1))
        return own if own.loss(self._y) < FLATTERY * mixed.loss(self._y) else mixed

    def _mixture(self, members: list[Relation], weights: Floats) -> Fit:
        members, weights = _with_unsure_rho(members, weights, self._takes_processes)
        rhos = np.array([member.rho for member in members])
        differences = self._y - np.outer(rhos, self._cheap)
        offsets = differences.mean(axis=1)
        sizes = snapped(differences).std(axis=1)
        # A model needs some spread to be fitted at all. Where there is none, its size is 0.
        standard = [
            snapped((row - offset) / size) if size else self._y
            for row, offset, size in zip(differences, offsets, sizes, strict=True)
        ]
        fits = list(map(self._difference, members, standard))
        own = np.array([y - fit.held_out.mean for y, fit in zip(standard, fits, strict=True)])
        errors, disagreement = self._held_out_errors(members[0], weights @ (sizes[:, None] * own))
        shares = weights * sizes**2
        variance = disagreement + shares @ [fit.held_out.variance for fit in fits]
        noise = shares @ [fit.held_out.noise_variance for fit in fits]
        cheap = self.below.model.spread(self._x).variance + np.mean(self.shifts**2)
        held_out = Spread(
            self._y - errors + weights @ rhos * self.shifts,
            variance + weights @ rhos**2 * cheap,
            noise,
        )
        fit = Fit(fits[0].model, held_out, fits[0].outliers if sizes[0] > _ROUNDING else ())
        # The cheap part was calibrated on many more runs than the whole will be.
        scale = self.below.scale / calibrated(fit, self._y).scale
        kind = SeparableAutoregressive if isinstance(fits[0].model, Separable) else Autoregressive
        models = tuple(fit.model for fit in fits)
        return replace(
            fit, model=kind(self.below.model, scale, models, rhos, sizes, offsets, weights)
        )

    def _difference(self, relation: Relation, y: Floats) -> Fit:
        """A tuned kernel stands for the user's model, which may do better still."""
        if relation.is_tuned:
            return self.fitting.fits(self.rows, y[:, None], [self.quick])[0]
        return relation.kriging.fit(y)

    def _held_out_errors(self, best: Relation, of_the_fits: Floats) -> tuple[Floats, Floats]:
        """And their variance among the members. While runs are few, each also sways the weights."""
        if best.is_tuned:
            return of_the_fits + self._pulls(best), np.zeros(len(of_the_fits))
        errors = np.array([relation.errors[:, 0] for relation in self._relations])
        weights = held_out_weights(self._relations)
        mean = (weights * errors).sum(axis=0)
        return mean, (weights * (errors - mean) ** 2).sum(axis=0)

    def _pulls(self, relation: Relation) -> Floats | float:
        """What each held-out error gains when rho too is fitted without that run."""
        if len(relation.upper) < len(self._y):
            return 0.0
        return (relation.errors - relation.kriging.held_out_errors(relation.differences))[:, 0]


def _with_unsure_rho(
    members: list[Relation], weights: Floats, processes: bool
) -> tuple[list[Relation], Floats]:
    """Where the first one's rho was fitted, two more on either side of it carry its variance."""
    first = members[0]
    if first.given_rho is not None:
        return members, weights
    runs, inputs = first.kriging.x.shape
    # A kernel's parameters, if they were tuned to these runs, took degrees of freedom too.
    flattery = (runs - 2) / max(runs - 2 - first.is_tuned * (2 * inputs + 1), 1)
    step = _RHO_STEP * np.sqrt(flattery * first.variance / first.information)
    sides = [
        replace(first, given_rho=first.rho + s * step, is_tuned=first.is_tuned and not processes)
        for s in (-1, 1)
    ]
    share = weights[0] / _RHO_STEP**2
    return [*members, *sides], np.array([weights[0] - share, *weights[1:], share / 2, share / 2])
