"""Choosing the inputs that are worth searching."""

from typing import NamedTuple

import numpy as np

from surrogate.analysis.exact import Exact
from surrogate.arrays import Floats, Mask
from surrogate.designs.feasible import feasible_sample, sobol_points
from surrogate.emulator.axes import axes_of
from surrogate.emulator.response import Response
from surrogate.emulator.validation import scores
from surrogate.models.compute import across_cores
from surrogate.models.protocol import Separable
from surrogate.optimization.forecast import Forecast, GlobalOutput
from surrogate.space.inputs import domain
from surrogate.space.space import Space, to_features, violations


def _redraws(space: Space, count: int, rng: np.random.Generator) -> list[Floats]:
    """Feasible points, then the same with each input in turn drawn again."""
    base = feasible_sample(space, count, rng)
    fresh = sobol_points(len(base), len(space), rng)
    copies = []
    for j, item in enumerate(space):
        copies.append(base.copy())
        # Values that other feasible points have stay feasible far more often than any value would.
        copies[-1][:, j] = np.where(
            fresh[:, j] < 0.5,
            domain(item).from_unit(2 * fresh[:, j] % 1),
            rng.permutation(base[:, j]),
        )
    return [base, *copies]


def _redrawn_totals(
    response: Response, space: Space, points: list[Floats], allowed: Mask
) -> Floats:
    """Jansen's (1999) estimate of each total index, from the redraws that stay feasible."""
    base, *moved = (response.mean(to_features(space, codes))[:, 0] for codes in points)
    changes = ((np.array(moved) - base) / (base.std() or 1)) ** 2 * allowed
    return np.where(
        allowed.any(axis=1), changes.sum(axis=1) / (2 * np.maximum(allowed.sum(axis=1), 1)), 1.0
    )


class Importance(NamedTuple):
    """The inputs that may matter, and each one's greatest total index for an output."""

    keep: Mask
    totals: Floats


def important_inputs(forecast: Forecast, threshold: float, seed: int) -> Importance:
    """Keep those whose total index, for any output in the goals, may be above the threshold."""
    space = forecast.evidence.space
    goals = forecast.evidence.goals
    settings = forecast.settings
    single = len(goals.objectives) == 1
    responses = [
        output.response
        for output in forecast.outputs.values()
        if isinstance(output, GlobalOutput) and output.response.components
    ]
    exact = all(isinstance(response.components[0].model, Separable) for response in responses)
    if space.constraints or not exact:
        points = _redraws(space, settings.redraws, np.random.default_rng(seed))
        broken = np.array([violations(space, codes) > 0 for codes in points[1:]])
        allowed = np.asarray(~broken.any(axis=2))

    anywhere = to_features(
        space, feasible_sample(space, settings.redraws, np.random.default_rng(seed))
    )

    def is_unsure(response: Response) -> bool:
        rows = np.isfinite(response.held_out[:, 0])
        q2, _ = scores(response.observed[rows], response.held_out[rows])
        # Runs that crowd at an optimum predict each other well, so ask about the whole region too.
        mean, deviation, noise = response.spread(anywhere)
        variance = np.mean(deviation**2 - noise**2)
        unexplained = max(1 - q2, variance / (variance + mean.var() + 1e-300))
        # An input's effect can hide in the emulator's error until enough runs average that out.
        hidden = unexplained * settings.hidden_effect / rows.sum() if single else 0.0
        return bool(unexplained > settings.most_unexplained or hidden > threshold)

    def upper_totals(response: Response) -> Floats:
        if not exact:
            return _redrawn_totals(response, space, points, allowed)
        indices = Exact("", response, axes_of(space), seed)
        total = indices.shares(None)[1, :, 0]
        drawn = indices.drawn_shares(indices.draws(settings.index_draws), None)[1]
        upper = np.maximum(np.quantile(drawn, settings.index_quantile, axis=1), total)
        if space.constraints:  # the box's indices would count regions that no run may enter
            return np.asarray(_redrawn_totals(response, space, points, allowed) + upper - total)
        return np.asarray(upper)

    named = np.array([float(name in goals.names) for name in space.names])
    if any(map(is_unsure, responses)):
        if not single or len(space) <= settings.most_refined:
            return Importance(np.ones(len(space), dtype=bool), np.ones(len(space)))
        totals = np.max([named, *across_cores(upper_totals, responses)], axis=0)
        return Importance(np.ones(len(space), dtype=bool), totals)
    totals = np.max([named, *across_cores(upper_totals, responses)], axis=0)
    keep = ~(totals <= threshold)
    if space.constraints:
        # Holding an input would block any searched input that shares a constraint with it.
        bound = np.asarray(broken.any(axis=1))
        for _ in space.constraints:
            keep |= bound[:, bound[keep].any(axis=0)].any(axis=1)
    return Importance(keep, totals)
