"""Cutting many inputs down to the few that matter, in few runs."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.screening_methods import LevelRuns, bifurcation_effects, morris_effects
from surrogate.display import Displayed
from surrogate.errors import (
    InputError,
    name_list,
    positive_number,
    suggestion,
    whole_number,
)
from surrogate.loop.front import Simulated, runner_of
from surrogate.runs.held import holding
from surrogate.runs.simulator import Simulator
from surrogate.space.inputs import Fidelity
from surrogate.space.space import Space, from_unit, restricted, to_points

_METHODS = ("bifurcation", "morris")
_TRAJECTORIES = 10
_NOISY_REPLICATES = 5


@dataclass(frozen=True, repr=False, eq=False)
class Screening(Displayed):
    """The few inputs that matter, and a smaller problem of just those.

    Attributes:
        important: the inputs whose effect reaches the threshold, in the space's order.
        effects: a row an input and a column an output: the change from its low to its high level.
            NaN for an input that bifurcation dropped as part of a group.
        threshold: for each output, the least effect that counts.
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
        """The important inputs, any that a constraint or a copula ties to them, and a Fidelity."""
        if not self.important:
            raise InputError(
                "No input reaches the threshold, so no space is left. Lower the threshold."
            )
        levels = [item.name for item in self._study.space if isinstance(item, Fidelity)]
        return restricted(self._study.space, [*self.important, *levels])

    @property
    def fixed(self) -> dict[str, Any]:
        """The middle value of each input that `space` leaves out."""
        whole = self._study.space
        kept = self.space.names if self.important else ()
        (middle,) = to_points(whole, from_unit(whole, np.full((1, len(whole)), 0.5)))
        return {name: value for name, value in middle.items() if name not in kept}

    @property
    def simulator(self) -> Simulator:
        """The study's simulator with `fixed` filled in, for a study of `space`."""
        return holding(
            runner_of(self._study).require_simulator().simulator, self._study.space, self.fixed
        )

    def to_frame(self) -> pd.DataFrame:
        """All that the method measured.

        Returns:
            A row for each output and input, with its effect, the method's own figures, and whether
            the input is important.
        """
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
        study: its simulator makes the runs, and its store keeps them.
        method: "bifurcation" for a few among very many, or "morris" where no signs are known.
        threshold: a number, or one for each output. By default 5% of the whole effect or, for
            Morris, of the largest.
        outputs: those to screen for. By default, those that `threshold` names, or else all that are
            single numbers.
        signs: for bifurcation, -1 for each input that lowers the output. The others raise it.
        mirror: for bifurcation, double the runs to remove the bias of two-factor interactions.
        replicates: of each run. By default 1, or 5 for a stochastic bifurcation.
        trajectories: for Morris, how many (10). Each takes one more run than there are inputs.

    Returns:
        The important inputs and their effects.

    Examples:
        >>> space = sg.Space(*(sg.Real(f"x{j}", 0, 1) for j in range(64)))
        >>> found = sg.screen(sg.Study(lambda **x: x["x3"] + x["x40"], space))
        >>> found.important, found.runs
        (['x3', 'x40'], 13)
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
    if isinstance(threshold, Mapping):
        for value in threshold.values():
            positive_number("threshold", value)
    elif threshold is not None:
        positive_number("threshold", threshold)
    runs = LevelRuns(
        study,
        name_list("outputs", outputs) or list(threshold if isinstance(threshold, Mapping) else ()),
    )
    usual = _NOISY_REPLICATES if method == "bifurcation" and runner_of(study).stochastic else 1
    replicates = whole_number("replicates", usual if replicates is None else replicates, 1)
    if method == "morris":
        count = whole_number(
            "trajectories", _TRAJECTORIES if trajectories is None else trajectories, 2
        )
        effects, details = morris_effects(runs, count, replicates)
        limits = runs.thresholds(threshold, effects.max(axis=0))
    else:
        effects, details, limits = bifurcation_effects(
            runs, threshold, signs or {}, mirror, replicates
        )
    names = list(runner_of(study).space.names)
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
