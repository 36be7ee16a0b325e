"""How every command reports: results on standard output, warnings and errors on standard error."""

import io
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import typer

from surrogate.errors import SurrogateError, SurrogateWarning

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def echo(text: object = "", error: bool = False) -> None:
    """Users' names are plain text: no markup, and no codes that would steer the terminal."""
    print(
        _CONTROL.sub(lambda found: repr(found[0])[1:-1], str(text)),
        file=sys.stderr if error else sys.stdout,
    )


def ask_line(prompt: str) -> str:
    """What the user types. The end of the input counts as "quit"."""
    try:
        return input(f"{prompt}: ").strip()
    except EOFError:
        echo()
        return "quit"


@contextmanager
def reporting(on_interrupt: str = "Stopped.") -> Iterator[None]:
    shown: set[str] = set()
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *details: Any, **more: Any) -> None:
        if not issubclass(category, SurrogateWarning):
            show_others(message, category, *details, **more)
        elif str(message) not in shown:
            shown.add(str(message))
            echo(f"Warning: {message}", error=True)

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings(action="always", category=SurrogateWarning):
        warnings.showwarning = show
        try:
            yield
        except SurrogateError as error:
            echo(f"Error: {error}", error=True)
            raise typer.Exit(1) from None
        except KeyboardInterrupt:
            echo(on_interrupt, error=True)
            raise typer.Exit(130) from None
