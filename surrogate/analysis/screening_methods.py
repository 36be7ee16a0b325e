"""The effects that each method of screening measures, and the runs that it makes for them."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from surrogate.analysis.bifurcation import Bifurcation
from surrogate.analysis.simulated import number_columns, number_outputs, run_all
from surrogate.arrays import Floats
from surrogate.designs.factorial import at_levels
from surrogate.errors import (
    InputError,
    SimulatorError,
    listing,
    warn,
)
from surrogate.loop.front import Simulated, runner_of
from surrogate.space.inputs import Choice
from surrogate.space.space import feasible, to_frame

_DEFAULT_SHARE = 0.05  # of the largest effect, as the threshold
_CONTRADICTING_SHARE = 0.1  # of the threshold; a smaller effect of the wrong sign does no harm
_MORRIS_LEVELS = 4


@dataclass
class LevelRuns:
    """A study, run between its inputs' low and high levels. `used` holds the runs' ids."""

    study: Simulated
    outputs: list[str]
    used: set[int] = field(default_factory=set)

    def at(self, unit: Floats, replicates: int) -> Floats:
        space = runner_of(self.study).space
        codes = at_levels(space, unit)
        if not feasible(space, codes).all():
            raise InputError(
                "Screening runs corners of the box, and the constraints forbid some. Narrow the "
                "ranges until all are allowed, or use explore and sg.shapley."
            )
        runs = run_all(self.study, to_frame(space, codes), replicates)
        self.used.update(runs.index)
        errors = runs["run_error"][runs["run_status"] != "ok"]
        if len(errors):
            raise SimulatorError(
                f"Screening needs every run, and run {errors.index[0]} failed: {errors.iloc[0]}"
                " Fix the cause, call retry_failed(), and screen again. Nothing will be repeated."
            )
        self.outputs = self.outputs or number_outputs(runs, self.study.space)
        return number_columns(runs, self.outputs).reshape(len(unit), replicates, -1)

    def thresholds(self, given: float | Mapping[str, float] | None, largest: Floats) -> Floats:
        by_name = given if isinstance(given, Mapping) else dict.fromkeys(self.outputs, given)
        return np.array([
            max(_DEFAULT_SHARE * size, 1e-300) if by_name.get(name) is None else by_name[name]
            for name, size in zip(self.outputs, largest, strict=True)
        ])  # fmt: skip


def bifurcation_effects(
    runs: LevelRuns, threshold: Any, signs: Mapping[str, int], mirror: bool, replicates: int
) -> tuple[Floats, dict[str, Floats], Floats]:
    space = runner_of(runs.study).space
    for name, sign in signs.items():
        if space[name] and sign not in (1, -1):
            raise InputError(f"The sign of {name!r} must be 1 or -1, not {sign!r}.")
    if conditional := [item.name for item in space if item.when]:
        raise InputError(
            f"Bifurcation could miss {listing(conditional)}, by trying it only while it is idle."
            " Use the method 'morris'."
        )
    if many := [item.name for item in space if isinstance(item, Choice) and item.levels > 2]:
        warn(
            "Bifurcation has two levels, so it compares only the first and last labels of"
            f" {listing(many)}."
        )
    directions = np.array([signs.get(name, 1) for name in space.names])
    search = Bifurcation(
        lambda levels, count: runs.at(np.abs(levels - (directions < 0)), count),
        len(space),
        mirror,
        replicates,
    )
    (whole,) = search.measure([(0, len(space))], replicates)
    limits = runs.thresholds(threshold, np.abs(whole.effect))
    effects, margins, sums, sizes = np.full((4, len(space), len(limits)), np.nan)
    against: list[slice] = []
    for group in search.groups(limits):  # a later group lies within an earlier one
        members = slice(group.start, group.stop)
        sums[members] = group.effect
        sizes[members] = group.stop - group.start
        margins[members] = group.margin
        if group.stop - group.start == 1:
            effects[members] = directions[members, None] * group.effect
        if (group.effect + 2 * group.margin < -_CONTRADICTING_SHARE * limits).any():
            against = [span for span in against if not span.start <= group.start < span.stop]
            against.append(members)
    if against:
        _warn_of_wrong_signs([space.names[span] for span in against])
    return effects, {"group_size": sizes, "group_effect": sums, "margin": margins}, limits


def _warn_of_wrong_signs(groups: list[tuple[str, ...]]) -> None:
    suspects = [names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}" for names in groups]
    warn(
        f"The runs contradict the signs of {listing(suspects)}. Opposite effects cancel in a"
        " group, so important inputs may have been missed. Correct signs, use mirror=True, or"
        " use the method 'morris'."
    )


def morris_effects(
    runs: LevelRuns, trajectories: int, replicates: int
) -> tuple[Floats, dict[str, Floats]]:
    """Morris's (1991) elementary effects, for the whole range.

    `effect` is the mean of their sizes.
    """
    from SALib.analyze import morris as analysis
    from SALib.sample import morris as designs

    space = runner_of(runs.study).space
    seed = runner_of(runs.study).seed + 1
    problem = {"num_vars": len(space), "names": list(space.names), "bounds": [[0, 1]] * len(space)}
    with warnings.catch_warnings(action="ignore"):
        unit = designs.sample(problem, trajectories, num_levels=_MORRIS_LEVELS, seed=seed)
    values = runs.at(unit, replicates).mean(axis=1)
    with warnings.catch_warnings(action="ignore"):
        found = [
            analysis.analyze(problem, unit, column, num_levels=_MORRIS_LEVELS, seed=seed)
            for column in values.T
        ]
    keys = {"effect": "mu_star", "mean": "mu", "sigma": "sigma", "margin": "mu_star_conf"}
    details = {
        ours: np.column_stack([np.asarray(result[theirs], float) for result in found])
        for ours, theirs in keys.items()
    }
    return details.pop("effect"), details
