"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from surrogate.errors import InputError

if TYPE_CHECKING:
    from surrogate.study.study import Study

Encoding = Annotated[str | None, typer.Option(help="The table's encoding, such as cp1252.")]
Decimal = Annotated[str | None, typer.Option(help="The table's decimal mark: '.' or ','.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Outputs = Annotated[
    list[str] | None,
    typer.Option("--output", "--outputs", "-y", help="An output's column. Repeat it for each."),
]
Inputs = Annotated[
    list[str] | None,
    typer.Option(
        "--input", "--inputs", "-x", help="An input's column. By default, all but bookkeeping."
    ),
]
LogOutputs = Annotated[
    list[str] | None, typer.Option("--log", help="An output to take as its logarithm.")
]
Model = Annotated[str, typer.Option(help="auto, gp, chaos, variational, neural, mlp or a plug-in.")]
Seed = Annotated[int, typer.Option(help="The seed.")]
Trust = Annotated[list[str] | None, typer.Option(help="A class in the emulator's file to trust.")]
TableOut = Annotated[
    Path | None, typer.Option("--out", "--to", "-o", help="Write a .csv, .tsv or .xlsx file.")
]


TableTo = Annotated[Path | None, typer.Option(help="Write them to a .csv, .tsv or .xlsx file.")]
StudyPath = Annotated[Path, typer.Argument(metavar="STUDY", help="The study file.")]
Folder = Annotated[
    Path | None,
    typer.Option("--out", help="The study's folder. By default, NAME-results beside NAME.toml."),
]
Stored = Annotated[Path, typer.Argument(help="A study file, its folder, or a store.")]
Version = Annotated[
    str | None,
    typer.Option(help="The simulator's version. By default the study file's, or else the latest."),
]

RESUMABLE = "Stopped. Every finished run is kept, and the same command carries on."


def folder_of(study: Path, out: Path | None) -> Path:
    return out or study.with_name(f"{study.stem}-results")


def store_of(source: Path, out: Path | None) -> Path:
    from surrogate.studyfile.study_file import STORE_NAME

    if source.suffix.lower() == ".toml":
        return folder_of(source, out) / STORE_NAME
    return source / STORE_NAME if source.is_dir() else source


def version_of(source: Path, version: str | None) -> str | None:
    """The one that `surrogate run` would use, if the source is a study file."""
    from surrogate.studyfile.schema import read_keys

    if version is not None or source.suffix.lower() != ".toml":
        return version
    try:
        keys = read_keys(source)
    except InputError:  # a file that is being edited must not hide its runs
        return None
    simulated = keys.simulator is not None or keys.command is not None
    return "" if keys.version is None and simulated else keys.version


def stored_study(source: Path, out: Path | None, version: str | None, seed: int = 0) -> "Study":
    """As the store has it. The simulator is not loaded, and the file's space is not applied."""
    from surrogate.study.study import Study

    return Study(None, path=store_of(source, out), seed=seed, version=version_of(source, version))


def settings(texts: list[str] | None) -> list[tuple[str, Any]]:
    """Each NAME=VALUE as a pair. A value that reads as a number is one."""
    from surrogate.tables.numerals import number_or_text

    if unpaired := [text for text in texts or () if "=" not in text]:
        raise InputError(f"Write {unpaired[0]!r} as NAME=VALUE.")
    pairs = (text.rpartition("=") for text in texts or ())
    return [(name.strip(), number_or_text(value)) for name, _, value in pairs]


def refuse_overwriting(out: Path | None, *sources: Path) -> None:
    if out is not None and any(out.resolve() == source.resolve() for source in sources):
        raise InputError(
            f"{out} is also being read, and would be lost. Choose another file to write."
        )


def emit(frame: Any, out: Path | None) -> None:
    """Write a table to its file, or as CSV to the standard output."""
    from surrogate.tables.writing import table_text, write_table

    if out is None:
        print(table_text(frame).replace("\r\n", "\n"), end="")
    else:
        write_table(frame, out)
