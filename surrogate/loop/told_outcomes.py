"""Merging what a told row reports with what its run already holds."""

from dataclasses import replace

from surrogate.errors import InputError, listing
from surrogate.loop.told_rows import Report
from surrogate.runs.record import Outcome, Run
from surrogate.tables.notes import Notes, numbered


def merged_runs(
    reports: list[Report], runs: list[Run | None], known: list[str], notes: Notes
) -> list[Run]:
    told: dict[int, Run] = {}
    for report, run in zip(reports, runs, strict=True):
        if run is not None and report.outcome.status != "pending":
            before = told.get(run.id, run)
            outcome = _merged(before, report, run.id in told, known, notes)
            told[run.id] = replace(before, outcome=outcome)
    if unknown := [report.row for report, run in zip(reports, runs, strict=True) if run is None]:
        notes.warn(
            f"Left out, with no result yet and no run in this study: {numbered('row', unknown)}."
            " Write NaN for a run that failed."
        )
    return list(told.values())


def _merged(run: Run, report: Report, twice: bool, names: list[str], notes: Notes) -> Outcome:
    """A result may fill a pending run, replace a failure or add outputs, but not change one."""
    known = run.outcome
    told = report.outcome
    if known.status == "pending":
        return told
    differing = report.differing(known)
    lost = [name for name in report.undefined if name in known.outputs.keys() - report.numbers]
    if known.status == "ok":
        blank = not told.outputs and not report.numbers and not report.said_ok
        failed = blank and (not report.asked or any(n in known.outputs for n in report.asked))
        if differing or lost or failed:
            raise _conflict(run, report, twice)
    elif twice and (differing or (told.outputs and not known.outputs)):
        raise _conflict(run, report, twice)
    elif differing or (told.outputs and not known.outputs):
        if differing:
            notes.warn(
                f"Row {report.row} replaces run {run.id}, which had failed but gave other values"
                f" for {listing(differing)}."
            )
        return told
    added = {name: value for name, value in told.outputs.items() if name not in known.outputs}
    outputs = known.outputs | added
    if known.status == "ok":
        if not report.said_ok and any(name not in outputs for name in report.undefined):
            return replace(known, status="failed", outputs=outputs, error=told.error)
        return replace(known, outputs=outputs)
    awaited = [n for n in (*names, *report.asked) if n not in outputs and repr(n) in known.error]
    if added and not awaited and not told.failed:
        return replace(known, status="ok", outputs=outputs, error="", traceback="")
    return replace(known, outputs=outputs)


def _conflict(run: Run, report: Report, twice: bool) -> InputError:
    return InputError(
        f"Row {report.row} conflicts with run {run.id}: it gives"
        f" {report.outcome.outputs or 'a failure'!r:.300}, but"
        f" {'an earlier row' if twice else 'the study'} has"
        f" {run.outcome.outputs or 'a failure'!r:.300}. Correct or remove the row."
    )
