"""What to do next, in plain sentences."""

from collections.abc import Iterator

import pandas as pd

from surrogate.analysis.sensitivity import Sensitivity
from surrogate.calibration.result import Calibration
from surrogate.emulator.validation import POOR_Q2
from surrogate.optimization.result import Result, bounds_reached, evidence_of
from surrogate.reliability.result import Reliability
from surrogate.report.calibration_parts import calibration_steps
from surrogate.report.reliability_parts import reliability_steps

_WIDE = 0.1  # an interval that more runs would usefully narrow
_STILL_IMPROVING = (
    0.01  # the share of a search's whole gain that came in the last fifth of its runs
)


def next_steps(
    runs: pd.DataFrame | None,
    found: Sensitivity | None,
    result: Result | None,
    edited: bool,
    calibration: Calibration | None = None,
    risk: Reliability | None = None,
) -> list[str]:
    """`edited` says that the simulator changed between the runs."""
    steps: list[str] = []
    if edited:
        steps.append(
            "If the change to the simulator altered its results, name a new version, so that"
            " every run in use comes from one simulator."
        )
    if runs is not None:
        steps += _for_runs(runs["run_status"].tolist())
    if calibration is not None:
        steps += calibration_steps(calibration)
    if risk is not None:
        steps += reliability_steps(risk)
    if not (calibration or risk) or found is not None:
        steps += _for_indices(found, can_refine=runs is not None)
    if result is not None:
        steps += _for_search(result)
    return steps or ["Nothing presses: the answers are settled at this number of runs."]


def _for_runs(statuses: list[str]) -> Iterator[str]:
    if pending := statuses.count("pending"):
        yield f"Finish the {pending} pending runs: run the study again, or tell it their results."
    if failed := statuses.count("failed") + statuses.count("timeout"):
        yield f"Look at the {failed} failed runs below. If the cause can be fixed, retry them."


def _for_indices(found: Sensitivity | None, can_refine: bool) -> Iterator[str]:
    if found is None:
        yield (
            "Make more space-filling runs, about ten for each input, so that an emulator can be"
            " fitted."
        )
    elif any(map(found.has_blind_spots, found.emulator.outputs)):
        yield "Part of the space has no results. Add runs there, or narrow the space."
    elif (found.emulator.validation["q2"] < POOR_Q2).any() or found.widest_interval > _WIDE:
        how = " with refine" if can_refine else ""
        yield f"To know the indices better, add runs{how}."
    elif found.shares["share"].isna().all():
        yield "No output varies. Check that the simulator uses its inputs."


def _for_search(result: Result) -> Iterator[str]:
    if not evidence_of(result).decisions:
        yield "Raise the budget, so that a setting can be confirmed."
        return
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
    elif result.rounds.empty and all(run.purpose != "optimize" for run in evidence_of(result).runs):
        yield "The budget left no room for a search: this is only the best of the runs so far."
    elif not _has_levelled_off(result):
        yield (
            "The search was still improving in its last runs, so a larger budget may find better"
            " settings."
        )


def _has_levelled_off(result: Result) -> bool:
    """Runs that were made after the search, for another question, are no sign of that."""
    progress = result.progress.iloc[:, 0]
    own = [run for runs in result.rounds["runs"] for run in runs]
    end = int((progress.index <= max(own)).sum()) if own else len(progress)
    late_gain = abs(progress.iloc[-1] - progress.iloc[max(end * 4 // 5 - 1, 0)])
    return bool(late_gain <= _STILL_IMPROVING * (progress.max() - progress.min()))
