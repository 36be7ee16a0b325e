"""Cheap runs as stand-ins for top-level ones, so that a question's rule sees only one level."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from surrogate.arrays import Floats, Mask
from surrogate.emulator.failures import success_model
from surrogate.errors import InputError
from surrogate.loop.ladder import Ladder, fit_ladders
from surrogate.loop.runner import Runner
from surrogate.models.compute import one_blas_thread
from surrogate.runs.record import Run, replicates_differ
from surrogate.runs.table import codes_of
from surrogate.space.space import label_counts, to_features

# What a question reads of some runs, by name: (runs, columns), with NaN where a run lacks it.
Readings: TypeAlias = Callable[[Sequence[Run]], dict[str, Floats]]

# Of the held-out error without them. A lesser gain may be luck, among so few top-level runs.
_HELPFUL = 0.5


@dataclass(frozen=True)
class Lifting:
    """The top-level `runs`, which are `real`, and the cheap ones that stand for other points.

    `values` are their readings as the top level would give them. `error_share` is the ladders'
    held-out error over that of the top-level runs alone.
    """

    runs: list[Run]
    real: Mask
    values: dict[str, Floats]
    ladders: dict[str, Ladder]
    error_share: float

    @property
    def levels(self) -> list[int]:
        """Those that are of use, with the top one last."""
        return sorted({level for ladder in self.ladders.values() for level in ladder.levels})


def lift(runner: Runner, runs: Sequence[Run], readings: Readings | None) -> Lifting | None:
    """None where cheaper runs do not help, by held-out error, or there are none."""
    levels = runner.levels.of(runs)
    real = levels == runner.levels.top
    if (
        readings is None
        or real.all()
        or not any(run.outcome.outputs for run in runner.at_top(runs))
    ):
        return None
    space = runner.space
    codes = codes_of(space, runs)
    x = to_features(space, codes)
    values = {name: column.reshape(len(runs), -1) for name, column in readings(runs).items()}
    noisy = runner.stochastic or replicates_differ(runs)
    ladders = {}
    errors = np.zeros(2)
    with one_blas_thread():
        for name, own in values.items():
            found = fit_ladders(x, levels, own, label_counts(space) > 0, runner.levels.top, noisy)
            if found is None:
                return None
            ladders[name] = found[0]
            spread = np.sqrt(np.nanvar(own[real] / found[0].scale.unit, axis=0).mean())
            errors += [ladder.error / spread if spread else 0 for ladder in found]
        if not errors[0] < _HELPFUL * errors[1]:
            return None
        used = [level for ladder in ladders.values() for level in ladder.levels]
        kept = real | (np.isin(levels, used) & _stands_in(runner, runs, codes, values, ladders))
        lifted = {}
        for name, own in values.items():
            rows = kept & ~real & np.array([run.status != "pending" for run in runs])
            lifted[name] = own.copy()
            lifted[name][rows] = ladders[name].lifted(x[rows], levels[rows], own[rows])
    return Lifting(
        [run for run, keep in zip(runs, kept, strict=True) if keep],
        real[kept],
        {name: column[kept] for name, column in lifted.items()},
        ladders,
        float(errors[0] / errors[1]),
    )


def _stands_in(
    runner: Runner,
    runs: Sequence[Run],
    codes: Floats,
    values: dict[str, Floats],
    ladders: dict[str, Ladder],
) -> Mask:
    """Each point's highest good or pending run, unless the top level is likely to fail there."""
    levels = runner.levels.of(runs)
    pending = np.array([run.status == "pending" for run in runs])
    needed = [
        np.isfinite(own).all(axis=1) | ~np.isin(levels, ladders[name].levels)
        for name, own in values.items()
    ]
    good = np.all(needed, axis=0)
    real = levels == runner.levels.top
    points = np.unique(codes, axis=0, return_inverse=True)[1].ravel()
    highest = np.full(len(runs), -1)
    np.maximum.at(highest, points, np.where(good | pending | real, levels, -1))
    judged = real & (good | [run.outcome.failed for run in runs])
    success = success_model(runner.space, codes[judged], good[judged], runner.seed % 2**32)
    gone = {point.tobytes() for point in codes_of(runner.space, runner.at_top(runner.withdrawn()))}
    wanted = np.array([point.tobytes() not in gone for point in codes])
    return np.asarray(
        (good | pending) & (levels == highest[points]) & (success(codes) > 0.5) & wanted
    )


def require_top_runs(runner: Runner) -> None:
    """Raise if only cheap runs have results."""
    fidelity = runner.levels.fidelity
    if fidelity and (known := runner.store.with_outputs()) and not runner.at_top(known):
        failed = runner.at_top(runner.store.failures())
        remedy = f"Those failed: {failed[0].outcome.error}" if failed else "Make or tell some."
        raise InputError(
            f"No run at the top level, {fidelity.name} = {fidelity.labels[-1]!r}, has a result."
            f" Cheaper runs alone cannot say what the truth is. {remedy}"
        )


def level_notes(runner: Runner, lifting: Lifting | None) -> list[str]:
    """What the cheaper levels did for an answer."""
    runs = runner.store.runs()
    if not (cheap := len(runs) - len(runner.at_top(runs))):
        return []
    spent = f"Of the {len(runs)} runs, {cheap} are at a cheaper level."
    if lifting is None:
        return [f"{spent} They were not found to help, so this rests on the top level alone."]
    return [
        f"{spent} With them, the held-out error is {lifting.error_share:.2g} of what the top-level"
        " runs give alone."
    ]
