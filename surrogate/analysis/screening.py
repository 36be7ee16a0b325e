"""Cutting many inputs down to the few that matter, in few runs."""

import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.bifurcation import Bifurcation
from surrogate.analysis.simulated import number_columns, number_outputs, run_all
from surrogate.arrays import Floats
from surrogate.designs.factorial import at_levels
from surrogate.display import Displayed
from surrogate.errors import (
    InputError,
    SimulatorError,
    listing,
    name_list,
    positive_number,
    suggestion,
    warn,
    whole_number,
)
from surrogate.loop.front import Simulated, runner_of
from surrogate.runs.held import holding
from surrogate.runs.simulator import Simulator
from surrogate.space.inputs import Choice
from surrogate.space.space import Space, feasible, from_unit, restricted, to_frame, to_points

_METHODS = ("bifurcation", "morris")
_DEFAULT_SHARE = 0.05
_NOISY_REPLICATES = 5


@dataclass(frozen=True, repr=False, eq=False)
class Screening(Displayed):
    """
    Attributes:
        important: the inputs whose effect reaches the threshold, in the space's order.
        effects: a row an input and a column an output: the change from its low to its high level.
            NaN for an input that bifurcation dropped as part of a group.
        space, fixed, simulator: the smaller space for the next step, the middle values of the other
            inputs, and the simulator with those filled in.
        runs: how many runs it took.
    """

    important: list[str]
    effects: pd.DataFrame
    threshold: dict[str, float]
    runs: int
    _study: Simulated
    _details: dict[str, pd.DataFrame]

    @property
    def space(self) -> Space:
        if not self.important:
            raise InputError(
                "No input reaches the threshold, so no space is left. Lower the threshold."
            )
        return restricted(self._study.space, self.important)

    @property
    def fixed(self) -> dict[str, Any]:
        whole = self._study.space
        kept = self.space.names if self.important else ()
        (middle,) = to_points(whole, from_unit(whole, np.full((1, len(whole)), 0.5)))
        return {name: value for name, value in middle.items() if name not in kept}

    @property
    def simulator(self) -> Simulator:
        return holding(
            runner_of(self._study).require_simulator().simulator, self._study.space, self.fixed
        )

    def to_frame(self) -> pd.DataFrame:
        """A row for each output and input, with all that the method measured."""
        parts = {
            name: table.unstack()
            for name, table in {"effect": self.effects, **self._details}.items()
        }
        table = pd.concat(parts, axis=1).rename_axis(["output", "input"]).reset_index()
        return table.assign(important=table["input"].isin(self.important))

    def _sections(self) -> Iterator[Any]:
        shown = self.effects.loc[self.important]
        limits = ", ".join(f"{value:.4g} for {name!r}" for name, value in self.threshold.items())
        yield f"{len(shown)} of {len(self.effects)} inputs have an effect of at least {limits}."
        yield f"It took {self.runs} runs."
        if len(shown):
            yield shown.sort_values(shown.columns[0], key=abs, ascending=False)


@dataclass
class _Runs:
    study: Simulated
    outputs: list[str]
    used: set[int] = field(default_factory=set)

    def at(self, unit: Floats, replicates: int) -> Floats:
        space = self.study.space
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
        self.outputs = self.outputs or number_outputs(runs, space)
        return number_columns(runs, self.outputs).reshape(len(unit), replicates, -1)

    def thresholds(self, given: float | Mapping[str, float] | None, largest: Floats) -> Floats:
        by_name = given if isinstance(given, Mapping) else dict.fromkeys(self.outputs, given)
        return np.array([
            max(_DEFAULT_SHARE * size, 1e-300) if by_name.get(name) is None else by_name[name]
            for name, size in zip(self.outputs, largest, strict=True)
        ])  # fmt: skip


def screen(
    study: Simulated,
    method: str = "bifurcation",
    threshold: float | Mapping[str, float] | None = None,
    outputs: str | Iterable[str] | None = None,
    *,
    signs: Mapping[str, int] | None = None,
    mirror: bool = False,
    replicates: int | None = None,
    trajectories: int | None = None,
) -> Screening:
    """Find the inputs that change an output by `threshold` or more, in its own units.

    Args:
        method: "bifurcation" for a few among very many, or "morris" where no signs are known.
        threshold: a number, or one for each output. By default 5% of the whole effect.
        signs: for bifurcation, -1 for each input that lowers the output. The others raise it.
        mirror: for bifurcation, double the runs to remove the bias of two-factor interactions.
        replicates: of each run. By default 1, or 5 for a stochastic bifurcation.
        trajectories: for Morris, how many (10). Each takes one more run than there are inputs.
    """
    if not isinstance(study, Simulated):
        raise InputError(
            f"screen needs a study, not {type(study).__name__}. For an emulator, use"
            " sg.Study(emulator)."
        )
    if method not in _METHODS:
        raise InputError(f"No screening is named {method!r}. {suggestion(method, _METHODS)}")
    if (signs or mirror) if method == "morris" else trajectories:
        raise InputError("signs and mirror go with 'bifurcation', and trajectories with 'morris'.")
    for value in (
        threshold.values()
        if isinstance(threshold, Mapping)
        else [threshold] * (threshold is not None)
    ):
        positive_number("threshold", value)
    runs = _Runs(
        study,
        name_list("outputs", outputs) or list(threshold if isinstance(threshold, Mapping) else ()),
    )
    usual = _NOISY_REPLICATES if method == "bifurcation" and runner_of(study).stochastic else 1
    replicates = whole_number("replicates", usual if replicates is None else replicates, 1)
    if method == "morris":
        count = whole_number("trajectories", 10 if trajectories is None else trajectories, 2)
        effects, details = _morris(runs, count, replicates)
        limits = runs.thresholds(threshold, effects.max(axis=0))
    else:
        effects, details, limits = _bifurcation(runs, threshold, signs or {}, mirror, replicates)
    names = list(study.space.names)
    tables = {
        key: pd.DataFrame(values, index=names, columns=runs.outputs)
        for key, values in details.items()
    }
    important = [
        name for name, row in zip(names, effects, strict=True) if (np.abs(row) >= limits).any()
    ]
    table = pd.DataFrame(effects, index=names, columns=runs.outputs)
    by_name = dict(zip(runs.outputs, limits.tolist(), strict=True))
    return Screening(important, table, by_name, len(runs.used), study, tables)


def _bifurcation(
    runs: _Runs, threshold: Any, signs: Mapping[str, int], mirror: bool, replicates: int
) -> tuple[Floats, dict[str, Floats], Floats]:
    space = runs.study.space
    for name, sign in signs.items():
        if space[name] and sign not in (1, -1):
            raise InputError(f"The sign of {name!r} must be 1 or -1, not {sign!r}.")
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
        if (group.effect + 2 * group.margin < -0.1 * limits).any():
            against = [span for span in against if not span.start <= group.start < span.stop] + [
                members
            ]
    if against:
        suspects = [
            (
                space.names[span][0]
                if len(space.names[span]) == 1
                else f"{space.names[span][0]} to {space.names[span][-1]}"
            )
            for span in against
        ]
        warn(
            f"The runs contradict the signs of {listing(suspects)}. Opposite effects cancel in a"
            " group, so important inputs may have been missed. Correct signs, use mirror=True, or"
            " use the method 'morris'."
        )
    return effects, {"group_size": sizes, "group_effect": sums, "margin": margins}, limits


def _morris(runs: _Runs, trajectories: int, replicates: int) -> tuple[Floats, dict[str, Floats]]:
    """Morris's (1991) elementary effects, for the whole range.

    `effect` is the mean of their sizes.
    """
    from SALib.analyze import morris as analysis
    from SALib.sample import morris as designs

    space = runs.study.space
    seed = runner_of(runs.study).seed + 1
    problem = {"num_vars": len(space), "names": list(space.names), "bounds": [[0, 1]] * len(space)}
    with warnings.catch_warnings(action="ignore"):
        unit = designs.sample(problem, trajectories, num_levels=4, seed=seed)
    values = runs.at(unit, replicates).mean(axis=1)
    with warnings.catch_warnings(action="ignore"):
        found = [
            analysis.analyze(problem, unit, column, num_levels=4, seed=seed) for column in values.T
        ]
    keys = {"effect": "mu_star", "mean": "mu", "sigma": "sigma", "margin": "mu_star_conf"}
    details = {
        ours: np.column_stack([np.asarray(result[theirs], float) for result in found])
        for ours, theirs in keys.items()
    }
    return details.pop("effect"), details
