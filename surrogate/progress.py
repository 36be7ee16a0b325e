"""A progress bar that shows on a terminal and in a notebook, and is silent in a pipe."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_showing = ContextVar("showing_progress", default=False)


def _someone_is_watching() -> bool:
    return "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())


@contextmanager
def progress(label: str, total: float, done: float = 0) -> Iterator[Callable[[float], None]]:
    """Yield a function that advances the bar. Only the outermost bar shows."""
    if _showing.get() or done >= total or not _someone_is_watching():
        yield lambda _: None
        return

    from rich import progress as rich
    from rich.console import Console

    # A notebook's live display needs ipywidgets; a line that rewrites itself does not.
    notebook = "ipykernel" in sys.modules
    bar = rich.Progress(
        rich.TextColumn(label, markup=False),
        rich.BarColumn(),
        rich.MofNCompleteColumn(),
        rich.TimeElapsedColumn(),
        console=Console(stderr=not notebook, force_jupyter=False, force_terminal=True),
        refresh_per_second=2,
        transient=not notebook,
        redirect_stdout=not notebook and sys.stdout.isatty(),
        redirect_stderr=not notebook,
    )
    token = _showing.set(True)
    try:
        with bar:
            task = bar.add_task(label, total=total, completed=int(done))
            yield lambda steps: bar.advance(task, steps)
    finally:
        _showing.reset(token)
