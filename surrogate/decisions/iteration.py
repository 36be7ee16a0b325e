"""One iteration of the decision loop: what was asked, what was found, and what to try next."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from surrogate.display import Displayed
from surrogate.errors import listing
from surrogate.space.inputs import Choice, Input, domain, step_of
from surrogate.space.space import Space

_NEGLIGIBLE = 0.02  # a control with a smaller index may as well be fixed
_SENSITIVE = 0.2  # a parameter with a larger total index is worth a closer look
_TIE = 1e-6  # in steps
_MOST_OPTIONS = 9  # of a refined control, since every combination is run


@dataclass(frozen=True, repr=False, eq=False)
class Iteration(Displayed):
    """One question to the decision loop, and its answer. A step that was left out leaves None.

    Attributes:
        number: its place among the store's iterations, from 1.
        question: what it was to answer.
        controls: each control's options.
        parameters: each parameter's value.
        settings: every setting of the controls, with its outputs and run_source. The column
            `efficient` marks those that `efficient` lists.
        perturbed: each efficient setting under each perturbation of the parameters.
        control_ranks: output, input, S1 and ST, over the efficient settings. Those are no full
            grid, so the indices need not add up.
        parameter_ranks: the same columns, worked out for each efficient setting and averaged.
        chosen: the chosen setting's controls and outputs.
        chosen_is_efficient: whether the chosen setting is, under this iteration's parameters.
        chosen_holds: the share of the perturbations under which it is.
    """

    number: int
    question: str
    controls: dict[str, list[Any]]
    parameters: dict[str, Any]
    settings: pd.DataFrame
    perturbed: pd.DataFrame | None = None
    control_ranks: pd.DataFrame | None = None
    parameter_ranks: pd.DataFrame | None = None
    chosen: dict[str, Any] | None = None
    chosen_is_efficient: bool | None = None
    chosen_holds: float | None = None

    @property
    def efficient(self) -> pd.DataFrame:
        """The efficient settings, with their outputs."""
        return self.settings[self.settings["efficient"]].drop(columns="efficient")

    @property
    def predicted(self) -> bool:
        """Whether an emulator, and not the simulator, gave any efficient setting's outputs."""
        return bool((self.efficient["run_source"] == "emulator").any())

    def _sections(self) -> Iterator[Any]:
        yield f"Iteration {self.number}: {self.question}"
        kind = "PREDICTED by an emulator" if self.predicted else "simulated"
        yield f"{len(self.efficient)} of {len(self.settings)} settings are efficient ({kind})."
        if len(self.efficient):
            yield self.efficient.drop(columns="run_source")
        rankings = {
            "controls among the efficient settings (a ranking only)": self.control_ranks,
            "parameters": self.parameter_ranks,
        }
        for title, ranks in rankings.items():
            if ranks is not None:
                yield f"\nTotal indices of the {title}"
                yield (
                    ranks.pivot_table("ST", "input", "output", sort=False, dropna=False)
                    .rename_axis(columns=None)
                    .round(2)
                )
        if self.perturbed is not None and (self.perturbed["run_source"] == "emulator").any():
            yield "The perturbations are predictions."
        if self.chosen_is_efficient is not None:
            yield (
                f"\nThe chosen setting {'stays' if self.chosen_is_efficient else 'is NOT'}"
                " efficient."
            )
        if self.chosen_holds is not None:
            yield f"It is efficient under {self.chosen_holds:.0%} of the perturbations."


@dataclass(frozen=True)
class Suggestion:
    """An update that an iteration points to.

    Attributes:
        controls: new options for some controls, to pass to the next `iterate`.
        reasons: why, and what else to try.
    """

    controls: dict[str, list[Any]]
    reasons: list[str]


def suggest(iteration: Iteration, space: Space, chosen: dict[str, Any] | None) -> Suggestion:
    """Fix idle controls, refine the one that matters most, and probe the parameters."""
    if iteration.efficient.empty:
        return Suggestion(
            {}, ["No setting is efficient. Widen the controls' options, or loosen the constraints."]
        )
    weights = _largest(iteration.control_ranks, ["S1", "ST"])
    controls: dict[str, list[Any]] = {}
    reasons = []
    for name, value, why in _idle_controls(iteration, weights, chosen):
        controls[name] = [value]
        reasons.append(f"Fix {name} at {value}: {why}.")
    for name in sorted(set(weights) - set(controls), key=lambda name: (-weights[name], name)):
        if finer := _finer_options(space[name], iteration.controls[name]):
            controls[name] = finer
            reasons.append(f"Refine {name} to {listing(finer)}: it moves the outputs.")
            break
    return Suggestion(controls, [*reasons, *_advice_on_parameters(iteration)])


def _idle_controls(
    iteration: Iteration, weights: dict[str, float], chosen: dict[str, Any] | None
) -> Iterator[tuple[str, Any, str]]:
    """Each with the value to fix it at, and the reason."""
    for name, options in iteration.controls.items():
        if len(options) == 1:
            continue
        commonest, *others = iteration.efficient[name].value_counts().index.tolist()
        if not others:
            yield name, commonest, "every efficient setting has that"
        elif weights.get(name, 1) < _NEGLIGIBLE:
            value = chosen[name] if chosen else commonest
            yield name, value, "it hardly matters among the efficient settings"


def _finer_options(item: Input, options: list[Any]) -> list[Any] | None:
    """The options with their midpoints, if that gives more but not too many."""
    if isinstance(item, Choice) or 2 * len(options) - 1 > _MOST_OPTIONS:
        return None
    halves = np.array([(a + b) / 2 for a, b in pairwise(sorted(options))])
    # A tie between two steps goes to the lower.
    codes = domain(item).nearest(halves - _TIE * step_of(item))
    midpoints = domain(item).values(codes).tolist()
    finer = sorted({*options, *midpoints})
    return finer if len(finer) > len(options) else None


def _advice_on_parameters(iteration: Iteration) -> Iterator[str]:
    totals = _largest(iteration.parameter_ranks, ["ST"])
    if sensitive := [name for name, total in totals.items() if total > _SENSITIVE]:
        yield (
            f"The outputs are sensitive to {listing(sensitive)}. Set each to other values, and see"
            " if the choice holds."
        )
    elif iteration.parameters and iteration.perturbed is None:
        yield (
            f"Perturb some of the parameters {listing(iteration.parameters)}, to see which of them"
            " matter."
        )


def _largest(ranks: pd.DataFrame | None, kinds: list[str]) -> dict[str, float]:
    if ranks is None:
        return {}
    return {
        str(name): float(rows[kinds].fillna(0).max().max())
        for name, rows in ranks.groupby("input", sort=False)
    }
