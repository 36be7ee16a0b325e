"""Fitting Gaussian processes: a ladder of kernels, each started from the simpler one below it."""

from dataclasses import dataclass, replace

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.compute import across_cores
from surrogate.models.exact import condition
from surrogate.models.hyperparameters import (
    Form,
    most_probable,
    starting_point,
    without_idle_inputs,
)
from surrogate.models.likelihood import unpack
from surrogate.models.noise import noise_slopes
from surrogate.models.observations import Observations, observe
from surrogate.models.protocol import Fit, Sample
from surrogate.models.sparse import condition_sparse

# The ladder is climbed on at most this many points. Its best kernels are then tuned on more,
# and conditioned on all: exactly up to a point, and through inducing points beyond it.
MOST_FOR_LADDER = 300
MOST_FOR_TUNING = 1000
MOST_EXACT = 2000
_PRICE_OF_AN_INPUT = 2.0  # in log likelihood, for its two parameters

_SMOOTH = (Form(), Form(warped=True), Form(warped=True, scaled=True))
_ROUGH = (Form(rough=True), Form(rough=True, warped=True, scaled=True))


@dataclass(frozen=True)
class Rung:
    """A fitted kernel. Its held-out predictions are of the observations, not of the runs."""

    form: Form
    parameters: Floats
    runs: Observations
    fit: Fit

    @property
    def loss(self) -> float:
        return self.fit.loss(self.runs.y)


def climb(
    runs: Observations, labelled: Mask, form: Form, start: Floats, evaluations: int = 120
) -> Rung:
    parameters, _ = most_probable(runs, labelled, form, start, evaluations)
    fit = condition(parameters, runs, labelled, form)
    if (change := noise_slopes(runs, fit.held_out, labelled)) is not None:
        runs = replace(runs, noise_slopes=runs.noise_slopes + change)
        parameters, _ = most_probable(runs, labelled, form, parameters, evaluations // 2)
        fit = condition(parameters, runs, labelled, form)
    return Rung(form, parameters, runs, fit)


def _smooth_base(runs: Observations, labelled: Mask, evaluations: int) -> Floats:
    # From long length scales a wiggle can pass for noise, and from short ones a trend for wiggles.
    starts = [starting_point(labelled, 0.2, 1e-4), starting_point(labelled, 0.7, 1e-3)]
    tried = [most_probable(runs, labelled, Form(), start, evaluations) for start in starts]
    return min(tried, key=lambda found: found[1])[0]


def _ladder(runs: Observations, labelled: Mask, forms: tuple[Form, ...]) -> list[Rung]:
    base = (
        starting_point(labelled, 0.2, 1e-4) if forms[0].rough else _smooth_base(runs, labelled, 120)
    )
    first = climb(runs, labelled, forms[0], base)
    return [first, *(climb(runs, labelled, form, first.parameters) for form in forms[1:])]


def quick_fit(runs: Observations, labelled: Mask) -> tuple[Fit, float]:
    """One rough kernel, briefly tuned, for judging the runs. Also minus its log posterior."""
    form = Form(rough=True)
    start = starting_point(labelled, 0.5, 1e-3)
    parameters, cost = most_probable(runs, labelled, form, start, evaluations=30)
    return condition(parameters, runs, labelled, form), cost


def fit_lean_kernels(sample: Sample) -> list[Fit]:
    """A short ladder on the inputs that earn their place, for a search that fits every round."""
    runs, point_of_run = observe(sample)
    if len(runs.y) > MOST_FOR_LADDER:
        return fit_kernels(sample)
    base = without_idle_inputs(
        runs, Form(), _smooth_base(runs, sample.labelled, 45), _PRICE_OF_AN_INPUT
    )
    smooth = climb(runs, sample.labelled, Form(), base, 40)
    forms = (Form(warped=True, scaled=True), Form(rough=True, warped=True))
    rungs = [smooth, *(climb(runs, sample.labelled, form, smooth.parameters, 50) for form in forms)]
    return [Fit(rung.fit.model, rung.fit.held_out.take(point_of_run)) for rung in rungs]


def tuned_kernels(runs: Observations, labelled: Mask, seed: int) -> list[Rung]:
    """Best first. They may have seen only some of the observations."""
    order = np.random.default_rng(seed).permutation(len(runs.y))
    few = runs.take(np.sort(order[: max(MOST_FOR_LADDER, 5 * len(labelled))]))
    ladders = across_cores(lambda forms: _ladder(few, labelled, forms), [_SMOOTH, _ROUGH])
    if len(few.y) < len(runs.y):
        more = runs.take(np.sort(order[: max(MOST_FOR_TUNING, len(few.y))]))

        def retuned(ladder: list[Rung]) -> list[Rung]:
            best = min(ladder, key=lambda rung: rung.loss)
            return [climb(more, labelled, best.form, best.parameters, evaluations=30)]

        ladders = across_cores(retuned, ladders)
    return sorted((rung for ladder in ladders for rung in ladder), key=lambda rung: rung.loss)


def fit_kernels(sample: Sample, roughness: Floats | None = None) -> list[Fit]:
    """`roughness` multiplies each run's nugget."""
    runs, point_of_run = observe(sample)
    if roughness is not None:
        runs = replace(runs, roughness=roughness[np.unique(point_of_run, return_index=True)[1]])

    def on_every_run(rung: Rung) -> Fit:
        fit = rung.fit
        every = replace(runs, noise_slopes=rung.runs.noise_slopes)
        if len(runs.y) > MOST_EXACT:
            kernel, nugget = unpack(rung.parameters, rung.form.rough)
            fit = condition_sparse(f"sparse-{rung.form.name}", kernel, nugget, every, sample.seed)
        elif len(rung.runs.y) < len(runs.y):
            fit = condition(rung.parameters, every, sample.labelled, rung.form)
        return Fit(fit.model, fit.held_out.take(point_of_run))

    return across_cores(on_every_run, tuned_kernels(runs, sample.labelled, sample.seed))


def fit_gp(sample: Sample) -> Fit:
    return min(fit_kernels(sample), key=lambda fit: fit.loss(sample.y))
