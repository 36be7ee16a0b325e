"""Merging what a told row reports with what its run already holds."""

from collections import defaultdict
from dataclasses import dataclass, field, replace

from surrogate.errors import InputError, listing
from surrogate.loop.told_conflicts import Conflicts, corrected, refusal
from surrogate.loop.told_rows import Report
from surrogate.runs.record import Outcome, Run, next_replicates, point_key
from surrogate.tables.notes import Notes, numbered


@dataclass
class Merger:
    """Gathers the runs that a table is about in `told`, and what it corrects in `replaced`."""

    stored: list[Run]
    known: list[str]
    conflicts: Conflicts
    next_id: int
    notes: Notes
    told: dict[int, Run] = field(default_factory=dict)
    replaced: list[Run] = field(default_factory=list)
    _at_point: dict[str, dict[int, Run]] = field(default_factory=lambda: defaultdict(dict))

    def merge(self, reports: list[Report], runs: list[Run | None], by_id: list[bool]) -> None:
        matched = [run for run in runs if run is not None]
        self.next_id = max([self.next_id, *(run.id + 1 for run in matched)])
        if self.conflicts != "refuse":
            for run in (*self.stored, *matched):
                self._at_point[point_key(run.point)][run.id] = run
        for report, found, named in zip(reports, runs, by_id, strict=True):
            if found is not None and report.outcome.status != "pending":
                merged = self._merged(self.told.get(found.id, found), report, named)
                self.told[merged.id] = merged
                self._at_point[point_key(merged.point)][merged.id] = merged
        if unknown := [r.row for r, run in zip(reports, runs, strict=True) if run is None]:
            self.notes.warn(
                "Left out, with no result yet and no run in this study:"
                f" {numbered('row', unknown)}. Write NaN for a run that failed."
            )
        before = {run.id: run.outcome for run in self.stored if run.withdrawn is not None}
        if idle := [n for n, run in self.told.items() if before.get(n, run.outcome) != run.outcome]:
            self.notes.warn(
                f"Stored, but not used until restored, being withdrawn: {numbered('run', idle)}."
            )

    def _merged(self, run: Run, report: Report, named: bool) -> Run:
        twice = run.id in self.told
        outcome = _extended(run, report, twice, self.known, self.notes)
        if outcome is not None:
            if report.differing(run.outcome):  # it had failed, but with some values
                self.replaced.append(run)
                if self.conflicts == "replace":
                    outcome = corrected(run.outcome, report)
            return replace(run, outcome=outcome)
        siblings = list(self._at_point[point_key(run.point)].values())
        if self.conflicts == "replicate":
            return self._replicate(run, report, siblings)
        if self.conflicts == "refuse" or twice:
            raise refusal(run, report, twice)
        stored = {other.id for other in self.stored if other.withdrawn is None}
        if not named and len(rivals := [other.id for other in siblings if other.id in stored]) > 1:
            raise InputError(
                f"Row {report.row} could replace any of {numbered('run', rivals)}. Give its run_id."
            )
        self.notes.add(f"Row {report.row} replaces the result of run {run.id}.")
        self.replaced.append(run)
        return replace(run, outcome=corrected(run.outcome, report))

    def _replicate(self, run: Run, report: Report, siblings: list[Run]) -> Run:
        for other in siblings:  # so that a table may be told twice
            if other.id not in self.told and report.repeats(other.outcome):
                return other
        self.notes.add(f"Row {report.row} is run {self.next_id}, a replicate of run {run.id}.")
        self.next_id += 1
        return replace(
            run,
            id=self.next_id - 1,
            replicate=max(next_replicates(siblings).values()),
            seed=None,
            purpose="given",
            elsewhere=False,
            outcome=report.outcome,
            withdrawn=None,
        )


def _extended(
    run: Run, report: Report, twice: bool, names: list[str], notes: Notes
) -> Outcome | None:
    """A result may fill a pending run, replace a failure or add outputs. None is a conflict."""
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
            return None
    elif twice and (differing or (told.outputs and not known.outputs)):
        return None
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
