"""The report: one HTML file that loads nothing from outside."""

import warnings
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2

from surrogate.analysis.sensitivity import Sensitivity, sensitivity, supports_indices
from surrogate.calibration.calibrate import last_calibration
from surrogate.calibration.result import Calibration
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, SimulatorError, SurrogateWarning
from surrogate.loop.chronicle import chronicle, standing_notes, version_notes
from surrogate.loop.edits import edit_notes
from surrogate.loop.front import runner_of
from surrogate.loop.loop import LEAST_TO_FIT
from surrogate.optimization.optimize import last_result
from surrogate.optimization.result import Result
from surrogate.reliability.reliability import last_reliability
from surrogate.reliability.result import Reliability
from surrogate.report.calibration_parts import calibration_parts
from surrogate.report.fidelity_parts import fidelity_parts
from surrogate.report.findings import findings
from surrogate.report.live_parts import live_parts
from surrogate.report.page_parts import failure_parts, search_parts, sensitivity_parts
from surrogate.report.recipe import recipe_lines
from surrogate.report.reliability_parts import reliability_parts
from surrogate.report.units import amount, showing, unit_beside
from surrogate.report.wording import number
from surrogate.study.study import Study
from surrogate.tables.files import FilePath, as_path, replacing


def report(
    source: Study | Emulator,
    path: FilePath,
    *,
    title: str | None = None,
    model: Any = "auto",
    log_outputs: Names = None,
) -> Path:
    """Write the findings so far as one HTML page. Nothing is simulated.

    Args:
        source: a study, whose latest answer to each question is included, or an emulator.
        path: the page to write.
        title: its heading. By default, the file's name without its suffix.
        model: for a study, as in `Study.fit`.
        log_outputs: outputs to analyse as logarithms.

    Returns:
        The page's path.
    """
    if not isinstance(source, Study | Emulator):
        raise InputError(f"A report is of a study or an emulator, not {type(source).__name__}.")
    target = as_path(path)
    study = source if isinstance(source, Study) else None
    if study is not None and target.resolve() == study.path:
        raise InputError(f"{target} is the study's store. Choose another file for the report.")
    if study is None and model != "auto":
        raise InputError("An emulator is already fitted, so it takes no model.")
    emulator = source if isinstance(source, Emulator) else None
    notes = []
    with warnings.catch_warnings(action="ignore", category=SurrogateWarning):  # the page says them
        calibration = None if study is None else last_calibration(runner_of(study))
        risk = None if study is None else last_reliability(runner_of(study))
        if study is not None and _can_be_fitted(study, crowded=bool(calibration or risk)):
            try:
                emulator = study.fit(model, log_outputs=log_outputs)
            except (InputError, SimulatorError) as error:
                if model != "auto" or log_outputs:
                    raise
                notes.append(f"No emulator could be fitted. {error}")
        found = None if emulator is None else sensitivity(emulator, log_outputs)
        write_report(
            target,
            title or target.stem,
            study,
            found,
            last_result(runner_of(study)) if study else None,
            notes,
            calibration=calibration,
            risk=risk,
        )
    return target


def _can_be_fitted(study: Study, crowded: bool) -> bool:
    if crowded:
        return supports_indices(runner_of(study))
    return len(runner_of(study).store.with_outputs(limit=LEAST_TO_FIT)) == LEAST_TO_FIT


def write_report(
    path: Path,
    title: str,
    study: Study | None,
    found: Sensitivity | None,
    result: Result | None,
    notes: list[str],
    command: str | None = None,
    calibration: Calibration | None = None,
    risk: Reliability | None = None,
) -> None:
    runs = None if study is None else study.runs
    emulator = None if found is None else found.emulator
    source = study or emulator
    assert source is not None
    notes = [*notes, *(emulator.notes if emulator else ())]
    store = None if study is None else runner_of(study).store
    edits = [] if store is None else edit_notes(store)
    if store is not None:
        notes = [*version_notes(store), *standing_notes(store), *notes]
    units = dict(state_of(emulator).units) if emulator else {}
    units |= runner_of(study).units if study else {}
    every_run = source.runs if runs is None else runs
    space = source.space if isinstance(source, Study) else state_of(source).whole_space
    with showing(units):
        levels = fidelity_parts(study, emulator)
        if levels["fidelity"]:
            notes = [*levels["fidelity"]["sentences"], *notes]
        page = _rendered(
            title=title,
            findings=findings(space, runs, found, result, notes, edits, calibration, risk, store),
            **calibration_parts(calibration),
            **reliability_parts(risk),
            **levels,
            **sensitivity_parts(found),
            **search_parts(result, space),
            **failure_parts(runs, space),
            **live_parts(study, every_run, found, result, calibration, risk, units),
            history=[] if store is None else chronicle(store),
            space=space,
            recipe=command or "\n".join(recipe_lines(study, emulator)),
            version=version("surrogate-lab"),
        )
    with replacing(path) as file:
        file.write(page.encode(errors="backslashreplace"))


def _rendered(**values: Any) -> str:
    texts = {
        name: files("surrogate.report").joinpath(name).read_text("utf-8")
        for name in ("page.html", "live.html", "page.css", "live.css", "print.css")
    }
    environment = jinja2.Environment(
        loader=jinja2.DictLoader(texts),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, unit=unit_beside)
    environment.globals["amount"] = amount
    css = "".join(text for name, text in texts.items() if name.endswith(".css"))
    return environment.get_template("page.html").render(css=css, **values)
