"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

from surrogate.errors import InputError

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

RESUMABLE = "Stopped. Every finished run is kept, and the same command carries on."


def folder_of(study: Path, out: Path | None) -> Path:
    return out or study.with_name(f"{study.stem}-results")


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
