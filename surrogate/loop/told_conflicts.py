"""What becomes of a told row that contradicts its run."""

from dataclasses import replace
from typing import Any, Literal, TypeAlias, get_args

from surrogate.errors import InputError, suggestion
from surrogate.loop.told_rows import Report
from surrogate.runs.record import Outcome, Run

Conflicts: TypeAlias = Literal["refuse", "replace", "replicate"]


def read_conflicts(conflicts: Any) -> Conflicts:
    known: tuple[Conflicts, ...] = get_args(Conflicts)
    if not isinstance(conflicts, str) or conflicts not in known:
        raise InputError(f"conflicts cannot be {conflicts!r}. {suggestion(str(conflicts), known)}")
    return known[known.index(conflicts)]


def corrected(known: Outcome, report: Report) -> Outcome:
    """The row's values replace the run's. Outputs that it is silent about stay."""
    told = report.outcome
    if not told.outputs and not report.undefined:  # the whole run failed
        return told
    kept = {name: value for name, value in known.outputs.items() if name not in report.undefined}
    # A value that was only rounded on its way through a file keeps its digits.
    changed = {*report.differing(known), *(told.outputs.keys() - kept.keys())}
    outputs = kept | {name: value for name, value in told.outputs.items() if name in changed}
    seconds = known.seconds if told.seconds is None else told.seconds
    return replace(told, outputs=outputs, seconds=seconds)


def refusal(run: Run, report: Report, twice: bool) -> InputError:
    remedy = "" if twice else " conflicts='replace' to correct the run, or"
    return InputError(
        f"Row {report.row} conflicts with run {run.id}: it gives"
        f" {report.outcome.outputs or 'a failure'!r:.300}, but"
        f" {'an earlier row' if twice else 'the study'} has"
        f" {run.outcome.outputs or 'a failure'!r:.300}. Correct or remove the row, or give{remedy}"
        " conflicts='replicate' to keep both."
    )
