"""Commands on a study file and its folder of results."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

import surrogate as sg
from surrogate.cli import options
from surrogate.cli.console import echo, reporting
from surrogate.cli.options import RESUMABLE, Folder, StudyPath, folder_of
from surrogate.display import as_text

_MOST_FAILURES_SHOWN = 5


def run(
    study: StudyPath,
    out: Folder = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Make the failed runs again.")
    ] = False,
) -> None:
    """Run a study, or carry on with it: its design, its indices and its question."""
    with reporting(RESUMABLE):
        from surrogate.emulator.validation import validation_sections
        from surrogate.report.page import write_report
        from surrogate.studyfile.job import run_job
        from surrogate.studyfile.study_file import read_study_file

        job = run_job(read_study_file(study), folder := folder_of(study, out), retry_failed)
        text = study.read_text("utf-8-sig", "replace")
        recipe = f"surrogate run {shlex.quote(study.name)}\n\n# {study.name}\n{text}"
        # Files come first, as a reader of the output such as `head` may end us.
        write_report(
            folder / "report.html",
            study.stem,
            job.study,
            job.sensitivity,
            job.result,
            [],
            recipe,
            job.calibration,
            job.risk,
        )
        if (found := job.sensitivity) is not None:
            echo(f"{found}\n{as_text(validation_sections(found.emulator.validation))}\n")
        for answer in (job.result, job.calibration, job.risk):
            if answer is not None:
                echo(f"{answer}\n")
        echo(f"Simulated {job.simulated} runs now. {job.study}")
        echo(f"The tables are in {folder}, and the report is {folder / 'report.html'}")


def report(
    source: Annotated[
        Path, typer.Argument(help="A study file, its folder, a store, or a saved emulator.")
    ],
    to: Annotated[
        Path | None, typer.Option(help="The page. By default, report.html beside the runs.")
    ] = None,
    out: Folder = None,
    log: options.LogOutputs = None,
    trust: options.Trust = None,
    version: options.Version = None,
) -> None:
    """Write the findings so far as one HTML page. Nothing is simulated."""
    with reporting():
        from surrogate.emulator.archive import is_emulator_file
        from surrogate.studyfile.schema import blaming, read_keys

        options.refuse_overwriting(to, source)
        if is_emulator_file(source):
            page = sg.report(
                sg.load(source, trust),
                to or source.with_suffix(".html"),
                title=source.stem,
                log_outputs=log,
            )
        else:
            store = options.store_of(source, out)
            model = "auto"
            seed = 0
            if source.suffix.lower() == ".toml":
                with blaming(str(source)):
                    keys = read_keys(source)
                model = keys.model
                seed = keys.seed
                log = log or keys.log_outputs
            study = options.stored_study(source, out, version, seed)
            page = sg.report(
                study,
                to or store.with_name("report.html"),
                title=source.stem,
                model=model,
                log_outputs=log,
            )
        echo(f"The report is {page}")


def ask(
    study: StudyPath,
    count: Annotated[
        int, typer.Option("--count", "-n", help="How many runs. By default, the study's batch.")
    ] = 0,
    to: options.TableTo = None,
    out: Folder = None,
    pending: Annotated[
        bool, typer.Option("--pending", help="List the runs still out, and add none.")
    ] = False,
) -> None:
    """Hand out the next runs, to be made elsewhere."""
    with reporting():
        from surrogate.studyfile.study_file import read_study_file

        if to is not None and to.exists():
            raise sg.InputError(
                f"{to} exists, and may hold results. Choose another file, or remove it."
            )
        options.emit(read_study_file(study).ask(folder_of(study, out), count, pending), to)


def tell(
    study: StudyPath,
    results: Annotated[Path, typer.Argument(help="A table of outputs, with run_id or the inputs.")],
    out: Folder = None,
    outputs: options.Outputs = None,
    encoding: options.Encoding = None,
    decimal: options.Decimal = None,
    sheet: options.Sheet = None,
    conflicts: Annotated[
        str, typer.Option(help="For a row that contradicts its run: refuse, replace or replicate.")
    ] = "refuse",
) -> None:
    """Take in results, in any order or in part, or import an old table."""
    with reporting():
        from surrogate.studyfile.study_file import read_study_file

        with read_study_file(study).opened(folder_of(study, out), on_cluster=False) as opened:
            told = opened.tell(
                results,
                outputs,
                encoding=encoding,
                decimal=decimal,
                sheet=sheet,
                conflicts=conflicts,
            )
            for note in told.attrs["notes"]:
                echo(note)
            echo(f"Took in {len(told)} runs. {opened}")


def status(
    study: options.Stored,
    out: Folder = None,
    to: Annotated[Path | None, typer.Option(help="Write the table of runs to this file.")] = None,
    version: options.Version = None,
) -> None:
    """Show how far a study has come, and its history. It is safe while the study runs."""
    with reporting():
        from surrogate.loop.chronicle import chronicle, standing_notes, version_notes
        from surrogate.loop.edits import edit_notes
        from surrogate.loop.front import runner_of

        options.refuse_overwriting(to, options.store_of(study, out), study)
        opened = options.stored_study(study, out, version)
        store = runner_of(opened).store
        runs = opened.runs
        counts = dict.fromkeys(("ok", "failed", "timeout", "pending"), 0) | store.status_counts()
        echo(f"{len(runs)} runs: " + ", ".join(f"{n} {status}" for status, n in counts.items()))
        for note in (*version_notes(store), *standing_notes(store), *edit_notes(store)):
            echo(note)
        if (runner := runner_of(opened)).levels.fidelity:
            levels = runs[runner.levels.fidelity.name].value_counts(sort=False).items()
            echo(f"By level: {', '.join(f'{n} at {level}' for level, n in levels)}.")
            echo(f"They cost as much as {runner.spent():.4g} at the top level.")
        elif runs["run_seconds"].notna().any():
            echo(f"A run takes {runs['run_seconds'].median():.3g} s, as the median.")
        errors = runs["run_error"][(runs["run_error"] != "") & (runs["run_status"] != "withdrawn")]
        for number, error in errors.head(_MOST_FAILURES_SHOWN).items():
            echo(f"Run {number}: {error}")
        for time, event in chronicle(store):
            echo(f"{time}  {event}")
        if to is not None:
            sg.write_table(runs, to)
