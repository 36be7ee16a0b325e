"""The findings in plain sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.sensitivity import Sensitivity
from surrogate.emulator.validation import POOR_Q2
from surrogate.optimization.result import Result, bounds_reached, evidence_of

_MATTERS = 0.05
_IDLE = 0.01
_WIDE = 0.1
_USELESS_Q2 = 0.5
_UNSURE = 0.5  # the width of an interval that leaves the order of the inputs open
_STILL_RISING = 0.01
_MOST_NAMED = 6
_MOST_OUTPUTS = 8


def number(value: Any) -> str:
    if not isinstance(value, float | np.floating):
        return str(value)
    return (
        ""
        if np.isnan(value)
        else f"{value:,.0f}"
        if 1e4 <= abs(float(value)) < 1e9
        else f"{value:.4g}"
    )


def _series(words: Sequence[object], most: int = _MOST_NAMED) -> str:
    texts = [*map(str, words[:most]), *[f"{len(words) - most} more"] * (len(words) > most)]
    return " and ".join(filter(None, [", ".join(texts[:-1]), texts[-1]]))


@dataclass(frozen=True)
class Findings:
    runs: pd.DataFrame | None
    sensitivity: Sensitivity | None
    result: Result | None
    notes: Sequence[str]

    def sections(self) -> dict[str, list[str]]:
        several = self.result is not None and len(evidence_of(self.result).goals.objectives) > 1
        parts = {
            "What matters": self._matters(),
            "The best trade-offs" if several else "The best setting": self._best(several),
            "How far to trust this": self._trust(),
            "What to run next": self._next(),
        }
        return {title: sentences for title, part in parts.items() if (sentences := list(part))}

    def _matters(self) -> Iterator[str]:
        if self.sensitivity is None:
            return
        table = self.sensitivity.shares
        for output in self.sensitivity.emulator.outputs[:_MOST_OUTPUTS]:
            yield self._leading_inputs(self.sensitivity, output)
        if table["share"].isna().all():
            return
        if self.sensitivity.effects is None:
            yield (
                "Each percentage is the share of the output's variance in which that input takes"
                " part."
            )
        else:
            yield (
                "Each percentage is that input's Shapley effect: its share of the output's variance"
                f" {self.sensitivity.scope}. An input that is tied to an important one gets a share"
                " too."
            )
        most = table.groupby("input", sort=False)[["share", "high"]].max()
        if idle := list(most.index[(most["share"] < _IDLE) & (most["high"] < _MATTERS)]):
            yield (
                f"{_series(idle)} {'has' if len(idle) == 1 else 'have'} almost no effect on any"
                " output."
            )

    @staticmethod
    def _leading_inputs(found: Sensitivity, output: str) -> str:
        rows = found.shares[found.shares["output"] == output].set_index("input")
        shares = rows["share"].sort_values(ascending=False, kind="stable")
        q2 = found.emulator.validation["q2"][output]
        if shares.isna().all():
            return f"{output} is the same in every run that has it."
        if q2 < _USELESS_Q2:
            return (
                f"What {output} depends on is not known yet: the emulator cannot predict it from"
                " these runs."
            )
        leading = shares[shares >= min(_MATTERS, shares.max())]
        named = _series([f"{name} ({share:.0%})" for name, share in leading.items()])
        subject = output + ", on a log scale," * (output in found.indices.log_outputs)
        if found.has_blind_spots(output):
            return (
                f"Where it has results, {subject} varies most with {named}. Elsewhere it is"
                " not known."
            )
        if q2 < POOR_Q2 or (rows["high"] - rows["low"]).max() > _UNSURE:
            return f"As a rough guide, {subject} seems to vary most with {named}."
        return f"{subject} depends most on {named}."

    def _best(self, several: bool) -> Iterator[str]:
        if self.result is None:
            return
        result = self.result
        goals = evidence_of(self.result).goals.labels
        if not result.feasible:
            yield result.notes[0]
            return
        kind = "predicted" if result.predicted else "simulated"
        point = result.compromise
        if several and len(result.front) > 1:
            spans = [
                f"{g} from {number(result.front[g].min())} to {number(result.front[g].max())}"
                for g in goals
            ]
            yield (
                f"{len(result.front)} {kind} settings cannot be bettered in one goal without a loss"
                f" in another. They take {_series(spans)}."
            )
        lead = (
            "A balanced choice" if len(result.front) > 1 and several else f"The best {kind} setting"
        )
        settings = _series([f"{name} = {number(point[name])}" for name in result.active], 10)
        yield (
            f"{lead} is run {point.name}, with {settings}. It gives"
            f" {_series([f'{g} = {number(point[g])}' for g in goals])}."
        )

    def _trust(self) -> Iterator[str]:
        if self.runs is not None:
            counts = self.runs["run_status"].value_counts()
            yield f"The study has {len(self.runs)} runs" + (
                f": {_series([f'{n} {status}' for status, n in counts.items()])}."
                if len(counts)
                else "."
            )
            if (self.runs["run_source"] == "emulator").any():
                yield (
                    "An emulator stood in for the simulator in some of them: those are predictions,"
                    " not simulations."
                )
        if self.sensitivity is not None:
            q2 = self.sensitivity.emulator.validation["q2"].dropna()
            if len(q2):
                scored = _series(
                    [
                        f"{max(np.floor(1000 * value) / 1000, 0):.1%} for {name}"
                        for name, value in q2.items()
                    ]
                )
                yield (
                    "The indices come from an emulator. Of the variance in runs that it has not"
                    f" seen, it predicts {scored}."
                )
            if poor := list(q2.index[q2 < POOR_Q2]):
                yield f"That is poor for {_series(poor)}, so take those indices as rough."
            if self._widest:
                yield f"The least certain index has a 95% interval {self._widest:.2g} wide."
            yield from self.sensitivity.notes
        if self.result is not None:
            yield from self.result.notes[not self.result.feasible :]
        yield from self.notes

    @property
    def _widest(self) -> float:
        if self.sensitivity is None:
            return 0.0
        table = self.sensitivity.shares
        return float((table["high"] - table["low"]).fillna(0).max().round(4))

    def _next(self) -> Iterator[str]:
        steps = []
        status = [] if self.runs is None else self.runs["run_status"].tolist()
        if pending := status.count("pending"):
            steps.append(
                f"Finish the {pending} pending runs: run the study again, or tell it their results."
            )
        if failed := status.count("failed") + status.count("timeout"):
            steps.append(
                f"Look at the {failed} failed runs below. If the cause can be fixed, retry them."
            )
        steps += self._next_for_indices()
        if self.result is not None:
            steps += self._next_for_search(self.result)
        yield from steps or ["Nothing presses: the answers are settled at this number of runs."]

    def _next_for_indices(self) -> Iterator[str]:
        found = self.sensitivity
        how = " with refine." if self.runs is not None else "."
        if found is None:
            yield (
                "Make more space-filling runs, about ten for each input, so that an emulator can be"
                " fitted."
            )
        elif any(map(found.has_blind_spots, found.emulator.outputs)):
            yield "Part of the space has no results. Add runs there, or narrow the space."
        elif (found.emulator.validation["q2"] < POOR_Q2).any() or self._widest > _WIDE:
            yield f"To know the indices better, add runs{how}"
        elif found.shares["share"].isna().all():
            yield "No output varies. Check that the simulator uses its inputs."

    def _next_for_search(self, result: Result) -> Iterator[str]:
        values = result.progress.iloc[:, 0]
        if not result.feasible:
            yield "Loosen the constraints, widen the ranges, or raise the budget."
            return
        if ends := bounds_reached(result):
            yield f"Widen a range if the design allows it: {'; '.join(ends)}."
        if result.predicted:
            yield "Simulate the settings on the front before you rely on them."
        elif "Every feasible point" in result.stop_reason:
            return
        elif "before its budget" in result.stop_reason:
            yield "The search ended before its budget. Run it again, so that it can carry on."
        elif result.rounds.empty:
            yield "The budget left no room for a search: this is only the best of the runs so far."
        else:
            earlier = values.iloc[len(values) * 4 // 5 - 1]
            if not abs(values.iloc[-1] - earlier) <= _STILL_RISING * (values.max() - values.min()):
                yield (
                    "The search was still improving in its last runs, so a larger budget may find"
                    " better settings."
                )
