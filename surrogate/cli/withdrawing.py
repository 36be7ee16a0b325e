"""Commands that take runs out of use, and put them back."""

from typing import Annotated

import typer

from surrogate.cli import options
from surrogate.cli.console import echo, reporting
from surrogate.tables.notes import numbered

Ids = Annotated[list[int], typer.Argument(help="The runs' ids.")]


def withdraw(
    study: options.Stored,
    ids: Ids,
    reason: Annotated[str, typer.Option(help="Why, for the study's history.")] = "",
    out: options.Folder = None,
    version: options.Version = None,
) -> None:
    """Stop using some runs, or cancel pending ones. They stay in the store."""
    with reporting():
        opened = options.stored_study(study, out, version)
        runs = opened.withdraw(ids, reason).index.tolist()
        echo(f"Now withdrawn: {numbered('run', runs)}. {opened}")


def restore(
    study: options.Stored, ids: Ids, out: options.Folder = None, version: options.Version = None
) -> None:
    """Use withdrawn runs again."""
    with reporting():
        opened = options.stored_study(study, out, version)
        echo(f"Now in use: {numbered('run', opened.restore(ids).index.tolist())}. {opened}")
