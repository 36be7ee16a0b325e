"""The main job: from a study file to indices and a confirmed front, written to a folder."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from surrogate.analysis.sensitivity import Sensitivity, sensitivity, supports_indices
from surrogate.calibration.calibrate import check_run
from surrogate.calibration.result import Calibration
from surrogate.designs.design import Method
from surrogate.errors import InputError, suggestion, warn
from surrogate.loop.exploring import explore
from surrogate.loop.front import runner_of
from surrogate.loop.history import first_run_since_change
from surrogate.loop.runner import Runner
from surrogate.optimization.optimize import make_rule
from surrogate.optimization.result import Result
from surrogate.reliability.reliability import make_rule as reliability_rule
from surrogate.reliability.result import Reliability
from surrogate.runs.record import Run
from surrogate.runs.store import Store
from surrogate.study.study import Study
from surrogate.studyfile.assessing import write_reliability
from surrogate.studyfile.calibrating import write_calibration
from surrogate.studyfile.schema import blaming
from surrogate.studyfile.study_file import StudyFile
from surrogate.tables.writing import write_table

_Answer = TypeVar("_Answer")


@dataclass(frozen=True)
class Job:
    study: Study
    simulated: int
    sensitivity: Sensitivity | None
    result: Result | None
    calibration: Calibration | None
    risk: Reliability | None


def run_job(file: StudyFile, folder: Path, retry_failed: bool) -> Job:
    keys = file.keys
    if keys.budget is None and keys.explore is None:
        raise InputError(
            f"{file.path}: The key 'budget' is missing. Add the number of runs, as in budget = 100."
        )
    budget = keys.budget or keys.explore or 0
    file.check()
    with file.opened(folder) as study:
        store = runner_of(study).store
        if file.simulator is None:
            if not store.with_outputs(limit=1):
                raise InputError(
                    f"{file.path}: The key 'simulator' is missing. Add it or [command], or use"
                    " surrogate ask and tell."
                )
            budget = math.ceil(runner_of(study).spent())
        ended = _ended(store)
        try:
            retried = len(study.retry_failed()) if retry_failed else 0
            if file.simulator is not None:
                _make_runs(file, study, budget)
            result = (
                study.optimize(
                    **file.goals, budget=budget, batch=keys.batch, asynchronous=keys.asynchronous
                )
                if file.goals
                else None
            )
            calibration = _asked(file, study.calibrate, budget) if file.measurements else None
            risk = _asked(file, study.reliability, budget) if file.event else None
        finally:
            write_table(study.runs, folder / "runs.csv")
    if result is None:
        (folder / "front.csv").unlink(missing_ok=True)
    else:
        write_table(result.front, folder / "front.csv")
    simulated = _ended(store) - ended + retried
    if calibration is not None:
        write_calibration(calibration, folder)
    if risk is not None:
        write_reliability(risk, folder)
    crowded = (calibration or risk) and not supports_indices(runner_of(study))
    found = None if crowded else _analyse(file, study, folder)
    return Job(study, simulated, found, result, calibration, risk)


def _asked(file: StudyFile, method: Callable[..., _Answer], budget: int) -> _Answer:
    """These questions choose their own batch, unless the file gives one."""
    keys = file.keys
    batch = keys.batch if "batch" in keys.model_fields_set else None
    with blaming(str(file.path)):
        return method(**file.question, budget=budget, batch=batch, asynchronous=keys.asynchronous)


def _ended(store: Store) -> int:
    return store.count() - store.status_counts().get("pending", 0)


def _make_runs(file: StudyFile, study: Study, budget: int) -> None:
    keys = file.keys
    runner = runner_of(study)
    explore(
        runner, _design_size(file, runner, budget), Method(), partial(_check_names, file, runner)
    )
    # Once the search has begun, its runs must not be taken for a reason to refine again.
    first = first_run_since_change(runner.store)
    searching = any(run.purpose == "optimize" and run.id >= first for run in runner.counted())
    if keys.tolerance is not None and not searching:
        share = max(budget * 2 // 3, 2) if file.question else budget  # the search gets a third
        study.refine(
            share,
            keys.tolerance,
            keys.batch,
            keys.model,
            log_outputs=keys.log_outputs,
            asynchronous=keys.asynchronous,
        )


def _design_size(file: StudyFile, runner: Runner, budget: int) -> int:
    """The space-filling runs that the file wants, as far as the other runs leave room for them."""
    keys = file.keys
    if keys.explore is None and (file.question or keys.tolerance is not None):
        return 0  # the loop makes its own first design
    wanted = budget if keys.explore is None else keys.explore
    if keys.budget is None:
        return wanted
    runs = runner.counted()
    affordable = len(runner.levels.within(runs, budget))
    held = [
        run
        for place, run in enumerate(runs)
        if run.purpose == "explore" and (place < affordable or run.status != "pending")
    ]
    possible = int(round(runner.levels.cost(held) + max(budget - runner.spent(), 0), 9))
    file.warn_if_explore_is_unmet(possible)
    return min(wanted, possible)


def _check_names(file: StudyFile, runner: Runner, run: Run) -> None:
    outputs = run.outcome.outputs
    with blaming(str(file.path)):
        if unknown := [name for name in file.keys.log_outputs if name not in outputs]:
            raise InputError(
                f"log_outputs names {unknown[0]!r}, which is no output."
                f" {suggestion(unknown[0], outputs)}"
            )
        if file.goals:
            make_rule(runner, **file.goals).check([run])
        if file.measurements:
            check_run(runner, file.measurements, run)
        if file.event:
            reliability_rule(runner, **file.event).check([run])


def _analyse(file: StudyFile, study: Study, folder: Path) -> Sensitivity | None:
    try:
        emulator = study.fit(file.keys.model, log_outputs=file.keys.log_outputs)
    except InputError as error:
        if not file.question:
            raise
        answer = "front" if file.goals else "posterior" if file.measurements else "chance"
        warn(f"The {answer} stands, but there are no indices. {error}")
        return None
    found = sensitivity(emulator)
    write_table(found.indices.to_frame(), folder / "indices.csv")
    if found.effects is None:
        (folder / "effects.csv").unlink(missing_ok=True)
    else:
        write_table(found.effects.to_frame(), folder / "effects.csv")
    write_table(emulator.validation, folder / "validation.csv")
    emulator.save(folder / "study.emulator")
    return found
