"""Fitting Gaussian processes: two families of kernels, each tuned from its simplest form."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.compute import across_cores
from surrogate.models.exact import condition
from surrogate.models.hyperparameters import (
    Form,
    most_probable,
    screened,
    starting_point,
    without_idle_inputs,
)
from surrogate.models.likelihood import unpack
from surrogate.models.noise import noise_slopes
from surrogate.models.observations import Observations, observe
from surrogate.models.protocol import Fit, Sample
from surrogate.models.scoring import by_scoring
from surrogate.models.sparse import condition_sparse

# Every form is tuned on at most this many points. Each family's best is then tuned on more,
# and conditioned on all: exactly up to a point, and through inducing points beyond it.
MOST_FOR_SELECTION = 300
MOST_FOR_TUNING = 1000
MOST_EXACT = 2000
_MOST_FOR_A_SEARCH = 120  # to tune on, as it fits in every round
_MOST_UNSCREENED = 40  # inputs
_SCREENED = 12
_PRICE_OF_AN_INPUT = 2.0  # in log likelihood, for its two parameters
# Where tuning starts: a length scale, and a nugget.
SHORT_START = (0.2, 1e-4)
MIDDLE_START = (0.5, 1e-3)
LONG_START = (0.7, 1e-3)
# Evaluations of the likelihood. A search fits in every round, so it can afford fewer.
_FULL_TUNING = 120
_ONE_FORM_TUNING = 60
_BRIEF_TUNING = 30
_LEAN_BASE_TUNING = 45
_LEAN_SMOOTH_TUNING = 40
_LEAN_FORM_TUNING = 50

Tuner = Callable[[Observations, Mask, Form, Floats, int], tuple[Floats, float]]

_SMOOTH_FORMS = (Form(), Form(warped=True), Form(warped=True, scaled=True))
_MATERN_FORMS = (Form(matern=True), Form(matern=True, warped=True, scaled=True))


@dataclass(frozen=True)
class TunedKernel:
    """A fitted kernel. Its held-out predictions are of the observations, not of the runs."""

    form: Form
    parameters: Floats
    runs: Observations
    fit: Fit

    @property
    def loss(self) -> float:
        return self.fit.loss(self.runs.y)


def tune_kernel(
    runs: Observations,
    labelled: Mask,
    form: Form,
    start: Floats,
    evaluations: int = _FULL_TUNING,
    tuner: Tuner = most_probable,
) -> TunedKernel:
    parameters, _ = tuner(runs, labelled, form, start, evaluations)
    fit = condition(parameters, runs, labelled, form)
    if (change := noise_slopes(runs, fit.held_out, labelled)) is not None:
        runs = replace(runs, noise_slopes=runs.noise_slopes + change)
        parameters, _ = tuner(runs, labelled, form, parameters, evaluations // 2)
        fit = condition(parameters, runs, labelled, form)
    return TunedKernel(form, parameters, runs, fit)


def _smooth_base(
    runs: Observations, labelled: Mask, evaluations: int, tuner: Tuner = most_probable
) -> Floats:
    # From long length scales a wiggle can pass for noise, and from short ones a trend for wiggles.
    starts = [starting_point(labelled, *SHORT_START), starting_point(labelled, *LONG_START)]
    tried: dict[float, Floats] = {}
    for start in starts:
        parameters, cost = tuner(runs, labelled, Form(), start, evaluations)
        tried.setdefault(cost, parameters)
    return tried[min(tried)]


def _tune_family(
    runs: Observations, labelled: Mask, forms: tuple[Form, ...], tuner: Tuner
) -> list[TunedKernel]:
    if forms[0].matern:
        base = starting_point(labelled, *SHORT_START)
    else:
        base = _smooth_base(runs, labelled, _FULL_TUNING, tuner)
    first = tune_kernel(runs, labelled, forms[0], base, tuner=tuner)
    return [
        first,
        *(tune_kernel(runs, labelled, form, first.parameters, tuner=tuner) for form in forms[1:]),
    ]


def quick_fit(runs: Observations, labelled: Mask) -> tuple[Fit, float]:
    """One Matérn kernel, briefly tuned, for judging the runs. Also minus its log posterior."""
    form = Form(matern=True)
    start = starting_point(labelled, *MIDDLE_START)
    parameters, cost = most_probable(runs, labelled, form, start, evaluations=_BRIEF_TUNING)
    return condition(parameters, runs, labelled, form), cost


def fit_lean_kernels(sample: Sample) -> list[Fit]:
    """Three kernels on the inputs that earn their place, for a search that fits every round."""
    runs, point_of_run = observe(sample)
    if len(runs.y) > MOST_EXACT:
        return fit_kernels(sample)
    few = _few(runs, sample)
    labelled = sample.labelled
    base = _lean_base(few, labelled)
    smooth = tune_kernel(few, labelled, Form(), base, _LEAN_SMOOTH_TUNING)
    kernels = [smooth]
    for form in (Form(warped=True, scaled=True), Form(matern=True, warped=True)):
        kernels.append(tune_kernel(few, labelled, form, smooth.parameters, _LEAN_FORM_TUNING))
    fits = [tuned.fit for tuned in kernels]
    if few is not runs:
        best = min(kernels, key=lambda tuned: tuned.loss)
        every = replace(runs, noise_slopes=best.runs.noise_slopes)
        fits = [condition(best.parameters, every, labelled, best.form)]
    return [Fit(fit.model, fit.held_out.take(point_of_run)) for fit in fits]


def _lean_base(runs: Observations, labelled: Mask) -> Floats:
    """A smooth kernel's parameters, with the idle inputs switched off."""
    if len(labelled) <= _MOST_UNSCREENED:
        base = _smooth_base(runs, labelled, _LEAN_BASE_TUNING)
        return without_idle_inputs(runs, Form(), base, _PRICE_OF_AN_INPUT)
    # Among so many, chance patterns hide the few that matter from a search that starts with all.
    dense = starting_point(labelled, *LONG_START)
    tried: dict[float, Floats] = {}
    for start in (dense, screened(runs, starting_point(labelled, *MIDDLE_START), _SCREENED)):
        tuned, _ = most_probable(runs, labelled, Form(), start, _LEAN_BASE_TUNING)
        pruned = without_idle_inputs(runs, Form(), tuned, _PRICE_OF_AN_INPUT)
        tuned, cost = most_probable(runs, labelled, Form(), pruned, _BRIEF_TUNING)
        tried.setdefault(cost + _PRICE_OF_AN_INPUT * Form().free(labelled, tuned).sum() / 2, tuned)
    return tried[min(tried)]


def _few(runs: Observations, sample: Sample) -> Observations:
    """Those that a search tunes its kernels on."""
    return _some(runs, max(_MOST_FOR_A_SEARCH, 3 * runs.x.shape[1]), sample.seed)


def _for_selection(labelled: Mask) -> int:
    return max(MOST_FOR_SELECTION, 5 * len(labelled))


def _some(runs: Observations, most: int, seed: int) -> Observations:
    if len(runs.y) <= most:
        return runs
    return runs.take(np.sort(np.random.default_rng(seed).permutation(len(runs.y))[:most]))


def fit_one_form(runs: Observations, labelled: Mask, form: Form, seed: int) -> Fit:
    """A kernel that is tuned on no more runs than selection uses, and conditioned on all."""
    few = _some(runs, _for_selection(labelled), seed)
    start = starting_point(labelled, *MIDDLE_START)
    if few is runs:
        return tune_kernel(runs, labelled, form, start, _ONE_FORM_TUNING).fit
    tuned = tune_kernel(few, labelled, form, start, _ONE_FORM_TUNING, by_scoring)
    every = replace(runs, noise_slopes=tuned.runs.noise_slopes)
    return condition(tuned.parameters, every, labelled, form)


def fit_brief(sample: Sample) -> Fit:
    """One Matérn kernel, for a search whose local models supply the detail."""
    runs, point_of_run = observe(sample)
    form = Form(matern=True)
    start = starting_point(sample.labelled, *MIDDLE_START)
    parameters, _ = most_probable(_few(runs, sample), sample.labelled, form, start, _BRIEF_TUNING)
    fit = condition(parameters, runs, sample.labelled, form)
    return Fit(fit.model, fit.held_out.take(point_of_run))


def tuned_kernels(runs: Observations, labelled: Mask, seed: int) -> list[TunedKernel]:
    """Best first. They may have seen only some of the observations."""
    few = _some(runs, _for_selection(labelled), seed)
    tuner = most_probable if few is runs else by_scoring
    families = across_cores(
        lambda forms: _tune_family(few, labelled, forms, tuner), [_SMOOTH_FORMS, _MATERN_FORMS]
    )
    if few is not runs:
        more = _some(runs, max(MOST_FOR_TUNING, len(few.y)), seed)

        def retuned(family: list[TunedKernel]) -> list[TunedKernel]:
            best = min(family, key=lambda tuned: tuned.loss)
            return [tune_kernel(more, labelled, best.form, best.parameters, _BRIEF_TUNING, tuner)]

        families = across_cores(retuned, families)
    return sorted((tuned for family in families for tuned in family), key=lambda tuned: tuned.loss)


def fit_kernels(sample: Sample, noise_factors: Floats | None = None) -> list[Fit]:
    """`noise_factors` multiplies each run's nugget."""
    runs, point_of_run = observe(sample)
    if noise_factors is not None:
        runs = replace(
            runs, noise_factors=noise_factors[np.unique(point_of_run, return_index=True)[1]]
        )

    def on_every_run(tuned: TunedKernel) -> Fit:
        fit = tuned.fit
        every = replace(runs, noise_slopes=tuned.runs.noise_slopes)
        if len(runs.y) > MOST_EXACT:
            kernel, nugget = unpack(tuned.parameters, tuned.form.matern)
            fit = condition_sparse(f"sparse-{tuned.form.name}", kernel, nugget, every, sample.seed)
        elif len(tuned.runs.y) < len(runs.y):
            fit = condition(tuned.parameters, every, sample.labelled, tuned.form)
        model: Any = fit.model
        if noise_factors is not None:
            model = replace(model, name=f"{model.name}-coarse")
        return Fit(model, fit.held_out.take(point_of_run))

    return across_cores(on_every_run, tuned_kernels(runs, sample.labelled, sample.seed))


def fit_gp(sample: Sample) -> Fit:
    return min(fit_kernels(sample), key=lambda fit: fit.loss(sample.y))
