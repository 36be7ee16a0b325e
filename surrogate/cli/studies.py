"""Commands on a study file and its folder of results."""

from pathlib import Path
from typing import Annotated

import typer

import surrogate as sg
from surrogate.cli import options
from surrogate.cli.console import reporting, say, table
from surrogate.cli.options import RESUMABLE, Folder, StudyPath, folder_of

_MOST_FAILURES_SHOWN = 5


def run(
    study: StudyPath,
    out: Folder = None,
    retry_failed: Annotated[
        bool, typer.Option("--retry-failed", help="Make the failed runs again.")
    ] = False,
) -> None:
    """Run a study, or carry on with it: design, indices, search and confirmation."""
    with reporting(RESUMABLE):
        from surrogate.study.job import run_job
        from surrogate.study.study_file import read_study_file

        found = run_job(read_study_file(study), folder_of(study, out), retry_failed)
        if found.indices is not None:
            say(
                f"{found.indices}\n\nValidation, on held-out"
                f" runs\n{table(found.indices.validation)}\n"
            )
        if found.result is not None:
            say(f"{found.result}\n")
        say(
            f"Simulated {found.simulated} runs now. {found.study}\nThe tables are in"
            f" {folder_of(study, out)}"
        )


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
        from surrogate.study.study_file import read_study_file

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
) -> None:
    """Take in results, in any order or in part, or import an old table."""
    with reporting():
        from surrogate.study.study_file import read_study_file

        with read_study_file(study).opened(folder_of(study, out), on_cluster=False) as opened:
            told = opened.tell(results, outputs, encoding=encoding, decimal=decimal, sheet=sheet)
            say(f"Took in {len(told)} runs. {opened}")


def status(
    study: Annotated[Path, typer.Argument(help="A study file, its folder, or a store.")],
    out: Folder = None,
    to: Annotated[Path | None, typer.Option(help="Write the table of runs to this file.")] = None,
) -> None:
    """Show how far a study has come. It is safe while the study runs."""
    with reporting():
        from surrogate.study.study_file import STORE_NAME

        place = folder_of(study, out) if study.suffix.lower() == ".toml" else study
        store = place / STORE_NAME if place.is_dir() or place != study else place
        options.refuse_overwriting(to, store, study)
        runs = sg.Study(None, path=store).runs
        counts = runs["run_status"].value_counts()
        say(
            f"{len(runs)} runs: "
            + ", ".join(f"{counts.get(s, 0)} {s}" for s in ("ok", "failed", "timeout", "pending"))
        )
        if runs["run_seconds"].notna().any():
            say(f"A run takes {runs['run_seconds'].median():.3g} s, as the median.")
        for number, error in (
            runs["run_error"][runs["run_error"] != ""].head(_MOST_FAILURES_SHOWN).items()
        ):
            say(f"Run {number}: {error}")
        if to is not None:
            sg.write_table(runs, to)
