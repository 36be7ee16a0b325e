"""The findings in plain sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from surrogate.analysis.indices import Indices
from surrogate.emulator.validation import POOR_Q2
from surrogate.study.result import Result

_MATTERS = 0.05
_IDLE = 0.01
_WIDE = 0.1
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
    indices: Indices | None
    result: Result | None
    notes: Sequence[str]

    def sections(self) -> dict[str, list[str]]:
        several = self.result is not None and len(self.result._evidence.goals.objectives) > 1
        parts = {
            "What matters": self._matters(),
            "The best trade-offs" if several else "The best setting": self._best(several),
            "How far to trust this": self._trust(),
            "What to run next": self._next(),
        }
        return {title: sentences for title, part in parts.items() if (sentences := list(part))}

    def _matters(self) -> Iterator[str]:
        if self.indices is None:
            return
        total = self.indices.total
        for output in total.columns[:_MOST_OUTPUTS]:
            shares = total[output].sort_values(ascending=False, kind="stable")
            leading = shares[shares >= min(_MATTERS, shares.max())]
            scale = ", on a log scale," * (output in self.indices.log_outputs)
            named = _series(
                [f"{name} ({share:.0%})" for name, share in leading.items()] or ["nothing"]
            )
            yield (
                f"{output} is the same in every run."
                if shares.isna().all()
                else f"{output}{scale} depends most on {named}."
            )
        varying = total.dropna(axis=1)
        if not varying.empty:
            yield (
                "Each percentage is the share of the output's variance in which that input takes"
                " part."
            )
            if idle := list(varying.index[varying.max(axis=1) < _IDLE]):
                yield (
                    f"{_series(idle)} {'has' if len(idle) == 1 else 'have'} almost no effect on any"
                    " output."
                )

    def _best(self, several: bool) -> Iterator[str]:
        if self.result is None:
            return
        result, goals = self.result, self.result._evidence.goals.labels
        if not result.feasible:
            yield result.notes[0]
            return
        kind, point = "predicted" if result.predicted else "simulated", result.compromise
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
        if self.indices is not None and self.indices.validation is not None:
            q2 = self.indices.validation["q2"].dropna()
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
            yield from self.indices.notes
        if self.result is not None:
            yield from self.result.notes[not self.result.feasible :]
        yield from self.notes

    @property
    def _widest(self) -> float:
        table = self.indices.to_frame() if self.indices else None
        return (
            0.0
            if table is None
            else float((table["ST_high"] - table["ST_low"]).fillna(0).max().round(4))
        )

    def _next(self) -> Iterator[str]:
        steps, status = [], [] if self.runs is None else self.runs["run_status"].tolist()
        if pending := status.count("pending"):
            steps.append(
                f"Finish the {pending} pending runs: run the study again, or tell it their results."
            )
        if failed := status.count("failed") + status.count("timeout"):
            steps.append(
                f"Look at the {failed} failed runs below. If the cause can be fixed, retry them."
            )
        if self.indices is None:
            steps.append(
                "Make more space-filling runs, about ten for each input, so that an emulator can be"
                " fitted."
            )
        elif self._widest > _WIDE:
            steps.append(
                "To know the indices better, add runs"
                + (" with refine." if self.runs is not None else ".")
            )
        if self.result is not None:
            steps += self._next_for_search(self.result)
        yield from steps or ["Nothing presses: the answers are settled at this number of runs."]

    def _next_for_search(self, result: Result) -> Iterator[str]:
        values = result.progress.iloc[:, 0]
        if not result.feasible:
            yield "Loosen the constraints, widen the ranges, or raise the budget."
        elif result.predicted:
            yield "Simulate the settings on the front before you rely on them."
        elif "budget" in result.stop_reason:
            earlier = values.iloc[len(values) * 4 // 5 - 1]
            if not abs(values.iloc[-1] - earlier) <= _STILL_RISING * (values.max() - values.min()):
                yield (
                    "The search was still improving in its last runs, so a larger budget may find"
                    " better settings."
                )
