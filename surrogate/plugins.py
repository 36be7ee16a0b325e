"""Finding optimizers and simulators through entry points."""

from importlib.metadata import entry_points
from typing import Any, Literal

from surrogate.errors import InputError, suggestion


def load_plugin(kind: Literal["optimizer", "simulator"], name: str) -> Any:
    found = entry_points(group=f"surrogate.{kind}s")
    if name not in found.names:
        raise InputError(f"No {kind} is named {name!r}. {suggestion(name, sorted(found.names))}")
    return found[name].load()
