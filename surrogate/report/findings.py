"""The findings in plain sentences."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from surrogate.analysis.sensitivity import Sensitivity
from surrogate.calibration.result import Calibration
from surrogate.emulator.validation import POOR_Q2
from surrogate.optimization.notes import in_words
from surrogate.optimization.result import Result, evidence_of
from surrogate.reliability.result import Reliability
from surrogate.report.asked import asked
from surrogate.report.calibration_parts import calibration_findings
from surrogate.report.next_steps import next_steps
from surrogate.report.reliability_parts import reliability_findings
from surrogate.report.units import amount
from surrogate.report.wording import joined, number
from surrogate.runs.store import Store
from surrogate.space.space import Space

_MATTERS = 0.05  # the share of variance from which an input is named
_IDLE = 0.01  # and below which it has almost no effect
_USELESS_Q2 = 0.5
_UNSURE = 0.5  # the width of an interval that leaves the order of the inputs open
_MOST_OUTPUTS = 8
_MOST_SETTINGS = 10


class Findings(NamedTuple):
    """Sentences. Those on what was `found` stand under a heading for each question."""

    asked: list[str]
    found: dict[str, list[str]]
    trust: list[str]
    next_steps: list[str]


def findings(
    space: Space,
    runs: pd.DataFrame | None,
    found: Sensitivity | None,
    result: Result | None,
    notes: Sequence[str],
    edits: Sequence[str],
    calibration: Calibration | None,
    risk: Reliability | None,
    store: Store | None,
) -> Findings:
    """`edits` tell of changes to the simulator between the runs."""
    sections: dict[str, list[str]] = {}
    trust: list[str] = []
    mixed = sum(answer is not None for answer in (calibration, risk, result)) > 1

    def on(subject: str, own: Sequence[str]) -> list[str]:
        return [f"{subject}: {note}" if mixed else note for note in own]

    if runs is not None:
        trust += [*_trust_in_runs(runs), *edits]
    if calibration is not None:
        sections["What explains the measurements"] = list(calibration_findings(calibration))
        trust += on("Calibration", calibration.notes if calibration.fits else calibration.notes[1:])
    if risk is not None:
        sections["How likely failure is"] = list(reliability_findings(risk))
        trust += on("Chance of failure", risk.notes)
    if result is not None:
        several = len(evidence_of(result).goals.objectives) > 1
        heading = "The best trade-offs" if several else "The best setting"
        # The first note of an infeasible result takes the place of its best setting.
        sections[heading] = list(_best(result, several) if result.feasible else result.notes[:1])
        trust += on("Search", result.notes if result.feasible else result.notes[1:])
    if found is not None:
        sections["What matters"] = list(_what_matters(found))
        trust += _trust_in_indices(found)
    emulator = None if found is None else found.emulator
    return Findings(
        list(asked(space, emulator, result, calibration, risk, store)),
        sections,
        [*trust, *notes],
        next_steps(runs, found, result, bool(edits), calibration, risk),
    )


def _what_matters(found: Sensitivity) -> Iterator[str]:
    for output in found.emulator.outputs[:_MOST_OUTPUTS]:
        yield _leading_inputs(found, output)
    if found.shares["share"].isna().all():
        return
    if found.effects is None:
        yield (
            "Each percentage is the share of the output's variance in which that input takes part."
        )
    else:
        yield (
            "Each percentage is that input's Shapley effect: its share of the output's variance"
            f" {found.scope}. An input that is tied to an important one gets a share too."
        )
    most = found.shares.groupby("input", sort=False)[["share", "high"]].max()
    if idle := list(most.index[(most["share"] < _IDLE) & (most["high"] < _MATTERS)]):
        verb = "has" if len(idle) == 1 else "have"
        yield f"{joined(idle)} {verb} almost no effect on any output."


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
    named = joined([f"{name} ({share:.0%})" for name, share in leading.items()])
    subject = f"{output}, on a log scale," if output in found.indices.log_outputs else output
    if found.has_blind_spots(output):
        return (
            f"Where it has results, {subject} varies most with {named}. Elsewhere it is not known."
        )
    if q2 < POOR_Q2 or (rows["high"] - rows["low"]).max() > _UNSURE:
        return f"As a rough guide, {subject} seems to vary most with {named}."
    return f"{subject} depends most on {named}."


def _best(result: Result, several: bool) -> Iterator[str]:
    goals = evidence_of(result).goals.labels
    front = result.front
    kind = "predicted" if result.predicted else "simulated"
    lead = f"The best {kind} setting"
    if several and len(front) > 1:
        lead = "A balanced choice"
        spans = [f"{g} from {number(front[g].min())} to {amount(g, front[g].max())}" for g in goals]
        yield (
            f"{len(front)} {kind} settings cannot be bettered in one goal without a loss in"
            f" another. They take {joined(spans)}."
        )
    point = result.compromise
    active = [name for name in result.active if not pd.isna(point[name])]
    settings = joined([f"{name} = {amount(name, point[name])}" for name in active], _MOST_SETTINGS)
    terms = [term.name for term in evidence_of(result).terms]
    values = [_measured(point, goal) for goal in goals if goal not in (*result.active, *terms)]
    gives = f" It gives {joined(values)}." if values else ""
    yield f"{lead} is run {point.name}, with {settings}.{gives}"
    for name in terms:
        ends = point[[name, f"{name}_low", f"{name}_high"]].to_numpy(float)
        yield f"There, {name} is estimated to be {in_words(ends)}."


def _measured(point: "pd.Series[Any]", goal: str) -> str:
    error = point.get(f"{goal}_se", 0) if "run_count" in point else 0
    return f"{goal} = {amount(goal, point[goal])}" + (
        f" (standard error {error:.2g})" if error > 0 else ""
    )


def _trust_in_runs(runs: pd.DataFrame) -> Iterator[str]:
    counts = [f"{count} {status}" for status, count in runs["run_status"].value_counts().items()]
    detail = f": {joined(counts)}" if counts else ""
    yield f"The study has {len(runs)} runs{detail}."
    if (runs["run_source"] == "emulator").any():
        yield (
            "An emulator stood in for the simulator in some of them: those are predictions, not"
            " simulations."
        )


def _trust_in_indices(found: Sensitivity) -> Iterator[str]:
    q2 = found.emulator.validation["q2"].dropna()
    if len(q2):
        # Rounded down, so that only a perfect emulator gets 100%.
        scores = [f"{max(np.floor(1000 * q) / 1000, 0):.1%} for {name}" for name, q in q2.items()]
        yield (
            "The indices come from an emulator. Of the variance in runs that it has not seen, it"
            f" predicts {joined(scores)}."
        )
    if poor := list(q2.index[q2 < POOR_Q2]):
        yield f"That is poor for {joined(poor)}, so take those indices as rough."
    if found.widest_interval:
        yield f"The least certain index has a 95% interval {found.widest_interval:.2g} wide."
    yield from found.notes
