"""The command that starts a new study."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from surrogate.cli.console import echo, reporting


def init(
    folder: Annotated[Path, typer.Argument(help="Where to write it.")] = Path(),
    program: Annotated[
        bool, typer.Option("--program", help="For an external program, not a Python function.")
    ] = False,
) -> None:
    """Write a small study that works as it is, to edit into your own."""
    with reporting():
        from surrogate.studyfile.starter import write_starter

        for path in write_starter(folder, "program" if program else "function"):
            echo(f"Wrote {path}")
        echo(f"Try it: surrogate run {shlex.quote(str(folder / 'study.toml'))}")
