"""The report: one HTML file that loads nothing from outside."""

import warnings
from collections.abc import Iterator
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from surrogate.analysis.sensitivity import Sensitivity, sensitivity
from surrogate.emulator.emulator import Emulator, state_of
from surrogate.emulator.fitting import Names
from surrogate.errors import InputError, SimulatorError, SurrogateWarning
from surrogate.loop.front import runner_of
from surrogate.optimization.optimize import last_result
from surrogate.optimization.result import Result, evidence_of
from surrogate.report import plot
from surrogate.report.emulator_plots import effect_bars
from surrogate.report.figures import Image, drawn
from surrogate.report.findings import Findings, number
from surrogate.report.style import MOST_LISTED
from surrogate.space.space import RUN_COLUMNS
from surrogate.study.study import Study
from surrogate.tables.files import FilePath, as_path, replacing
from surrogate.tables.series import is_series

_MOST_OUTPUTS = 12
_MOST_FAILURES = 50
_WORTH_A_PLOT = 0.05


def report(
    source: Study | Emulator,
    path: FilePath,
    *,
    title: str | None = None,
    model: Any = "auto",
    log_outputs: Names = None,
) -> Path:
    """Write the findings of a study, its latest optimisation included, or of an emulator.

    For a study, `model` and `log_outputs` are those of `fit`. Nothing is simulated.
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
        if study is not None and len(runner_of(study).store.with_outputs(limit=3)) == 3:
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
        )
    return target


def write_report(
    path: Path,
    title: str,
    study: Study | None,
    found: Sensitivity | None,
    result: Result | None,
    notes: list[str],
    command: str | None = None,
) -> None:
    runs = None if study is None else study.runs
    emulator = None if found is None else found.emulator
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["number"] = number
    texts = {
        name: files("surrogate.report").joinpath(f"page.{name}").read_text("utf-8")
        for name in ("html", "css", "js")
    }
    failed = None if runs is None else runs[runs["run_status"].isin(["failed", "timeout"])]
    space = study.space if study is not None else emulator.space  # type: ignore[union-attr]
    page = environment.from_string(texts.pop("html")).render(
        **texts,
        title=title,
        findings=Findings(
            runs, found, result, [*notes, *(emulator.notes if emulator else ())]
        ).sections(),
        sensitivity=list(_sensitivity(found)) if found else [],
        validation=(
            [
                drawn(f"Predicted against simulated: {n}", plot.validation, emulator, n)
                for n in _varying(emulator)
            ]
            if emulator
            else []
        ),
        scores=None if emulator is None else emulator.validation.reset_index(),
        indices=None if found is None else found.indices.to_frame().round(4),
        effects=found.effects.to_frame().round(4) if found and found.effects else None,
        front=_front(result) if result is not None and result.feasible else None,
        progress=(
            drawn("Progress by run", plot.progress, result)
            if result is not None and result.feasible
            else None
        ),
        failed=(
            None
            if failed is None or failed.empty
            else failed[[*space.names, "run_status", "run_error"]][:_MOST_FAILURES]
        ),
        failures=0 if failed is None else len(failed),
        space=space,
        recipe=command or "\n".join(_recipe(study, emulator)),
        version=version("surrogate-lab"),
    )
    with replacing(path) as file:
        file.write(page.encode(errors="backslashreplace"))


def _varying(emulator: Emulator) -> list[str]:
    return [name for name, response in state_of(emulator).responses.items() if response.components][
        :_MOST_OUTPUTS
    ]


def _sensitivity(found: Sensitivity) -> Iterator[Image]:
    emulator = found.emulator
    indices = found.indices
    outputs = _varying(emulator)
    height = max(1.5 + 0.24 * min(len(emulator.space), MOST_LISTED), 3.0)
    if found.effects is not None:  # the other plots average over the whole box
        for name in outputs:
            caption = f"Shapley effects on {name} {found.scope}, with 95% intervals"
            yield drawn(caption, effect_bars, found.effects, name, height=height)
        return
    for name in outputs:
        yield drawn(
            f"Sobol' indices of {name}, with 95% intervals",
            plot.indices,
            indices,
            name,
            height=height,
        )
    for name in outputs[:4]:
        if (
            not state_of(emulator).responses[name].series
            and indices.first[name].max() > _WORTH_A_PLOT
        ):
            leading = indices.first[name].idxmax()
            yield drawn(
                f"Predicted effect of {leading} on {name}, averaged over the other inputs",
                plot.main_effect,
                emulator,
                leading,
                name,
                height=3.4,
            )
    for name in outputs[:4]:
        if (
            1 - indices.first[name].sum() > _WORTH_A_PLOT
            and indices.to_frame()["method"].eq("exact").all()
        ):
            yield drawn(
                f"Pairs of inputs that act together on {name}",
                plot.interactions,
                indices,
                name,
                height=4.2,
            )


def _front(result: Result) -> dict[str, Any]:
    goals = evidence_of(result).goals.labels
    inputs = [n for n in evidence_of(result).space.names if n in result.front]
    table: pd.DataFrame = result.front.drop(
        columns=[n for n in result.front if n in RUN_COLUMNS or is_series(result.front[n])]
    )
    order = list(
        dict.fromkeys([*goals, *(n for n in table if n not in inputs), *result.active, *inputs])
    )
    images = []
    if len(goals) > 1:
        images.append(
            drawn(
                "The front. Pick a point to see its inputs.",
                plot.front,
                result,
                marks=table[goals[:2]].to_numpy(float),
                height=4.2,
            )
        )
    if len(goals) > 1 and len(table) > 1:
        images.append(
            drawn("The front, as parallel coordinates", plot.parallel, result, height=4.2)
        )
    sources = result.front["run_source"].map(
        lambda source: "predicted" if source == "emulator" else "simulated"
    )
    return {
        "table": table[order],
        "sources": sources,
        "inputs": inputs,
        "images": images,
        "suggested": result.compromise.name,
    }


def _recipe(study: Study | None, emulator: Emulator | None) -> Iterator[str]:
    options = ""
    if emulator is not None:
        state = state_of(emulator)
        options = f"model={state.model!r}"
        if logs := [name for name, response in state.responses.items() if response.log]:
            options += f", log_outputs={logs!r}"
        if study is None:
            yield f"sg.fit(runs, {emulator.outputs!r}, space=space, seed={state.seed}, {options})"
    if study is None:
        return
    runner = runner_of(study)
    store = study.path and study.path.name
    shared = ", common_random_numbers=True" * runner.common_random_numbers
    yield f"study = sg.Study(simulator, space, path={store!r}, seed={runner.seed}{shared})"
    yield f"study.explore({len(runner.explored())})"
    if others := sum(run.purpose in ("given", "refine") for run in runner.store.runs()):
        yield f"# {others} more runs were given, imported or refined. The store holds them."
    if search := runner.store.note("search"):
        yield f"result = study.optimize({', '.join(f'{k}={v!r}' for k, v in search.items())})"
    if emulator is not None:
        yield f"indices = sg.sobol(study.fit({options}))"
