"""Runs that broke a constraint by falling off a cliff, as when an amplifier saturates.

Their values belong to another regime. They would blur the emulators on the good side, and a wild
one would lure the search back. So they count as failures, which a classifier can fence off.
"""

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.models.gp import fit_brief, fit_lean_kernels, quick_fit
from surrogate.models.observations import observe
from surrogate.models.protocol import Axis, Fit, Sample
from surrogate.optimization.evidence import Evidence
from surrogate.optimization.settings import SearchSettings
from surrogate.space.space import to_columns, to_features


def over_a_cliff(evidence: Evidence, axes: tuple[Axis, ...], settings: SearchSettings) -> Mask:
    """The runs that break a constraint by far, where those that meet it foresaw no trouble."""
    fallen = np.zeros(len(evidence.runs), dtype=bool)
    usable = evidence.usable
    codes = evidence.codes[usable]
    x = to_features(evidence.space, codes)
    columns = to_columns(evidence.space, codes)
    columns |= {name: values[usable] for name, values in evidence.values.items()}
    for constraint in evidence.goals.constraints:
        if constraint.has_statistics:  # no single run breaks it
            continue
        seen = {name: columns[name][:, None] for name in constraint.names}
        breach = constraint.violation(seen)[:, 0]
        good = breach <= 0
        if good.all() or good.sum() < settings.least_runs_for_rules:
            continue
        foreseen = dict(seen)
        jumps = np.zeros(len(x), dtype=bool)
        for name in seen.keys() & evidence.values.keys():
            predicted, jumped = _from_good_side(x, columns[name], good, axes, settings)
            foreseen[name] = predicted[:, None]
            jumps = jumps | jumped
        fallen[usable] |= jumps & (constraint.violation(foreseen)[:, 0] <= 0)
    return fallen


def _from_good_side(
    x: Floats, y: Floats, good: Mask, axes: tuple[Axis, ...], settings: SearchSettings
) -> tuple[Floats, Mask]:
    """What the good runs predict for every run, and which of the others jump away from that."""
    centre = y[good].mean()
    scale = y[good].std()
    none = np.zeros(len(y), dtype=bool)
    if not scale:
        return np.full(len(y), centre), none
    z = (y - centre) / scale
    sample = _thinned(x[good], z[good], axes, settings)
    fit, _ = quick_fit(observe(sample)[0], sample.labelled)
    spread = fit.model.spread(x)
    allowed = np.maximum(
        settings.cliff_deviations * np.sqrt(spread.variance + spread.noise_variance), 1
    )
    jumps = ~good & (np.abs(z - spread.mean) > allowed)
    if jumps.any() and _is_smooth(_thinned(x, (y - y.mean()) / y.std(), axes, settings), settings):
        jumps = none
    return centre + scale * spread.mean, jumps


def _is_smooth(sample: Sample, settings: SearchSettings) -> bool:
    """An output that is only wavy surprises the good side too, but all the runs explain it."""

    def explains(fit: Fit) -> bool:
        return bool(np.mean((fit.held_out.mean - sample.y) ** 2) < settings.cliff_unexplained)

    return explains(fit_brief(sample)) or any(map(explains, fit_lean_kernels(sample)))


def _thinned(x: Floats, z: Floats, axes: tuple[Axis, ...], settings: SearchSettings) -> Sample:
    step = len(z) // settings.most_runs_for_rules + 1
    return Sample(x[::step], z[::step], axes)
