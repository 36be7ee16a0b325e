"""Plug-in models inside a saved emulator: the name of an entry point, and plain data."""

import math
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from surrogate.arrays import Array
from surrogate.errors import InputError, StoreError
from surrogate.models.plugin import ENTRY_POINT_GROUP, load_entry, plugin_names


def entry_name(kind: type) -> str:
    """The entry point that names this class. A file can ask for no other code."""
    # Look at the likeliest names first, so that other plug-ins are seldom imported.
    for name in plugin_names(first_from=kind.__module__):
        with suppress(InputError):  # a broken plug-in is no reason not to save this one
            if load_entry(name) is kind:
                return name
    raise StoreError(
        f"The model {kind.__name__} cannot be saved, since nothing could find its class again. "
        f"Name the class in an entry point of the group {ENTRY_POINT_GROUP!r}, and install it."
    )


def installed_class(name: str, path: Path) -> Any:
    if name not in plugin_names():
        raise StoreError(
            f"{path} needs the model {name!r}, a plug-in that is not installed. Install the "
            f"package that has this name among its entry points in {ENTRY_POINT_GROUP!r}."
        )
    try:
        return load_entry(name)
    except InputError as error:
        raise StoreError(f"Cannot open {path}. {error}") from error


def dump_plugin(model: Any, add_array: Callable[[Array], Any]) -> Any:
    """Its attributes as JSON, in which each value keeps its type."""

    def encoded(value: Any, where: str) -> Any:
        kind = type(value)
        if kind is float and math.isnan(value):  # JSON has no word for it
            return encoded(np.float64(value), where)
        if value is None or kind in (bool, int, float, str):
            return value
        if kind is np.ndarray and value.dtype.kind in "biuf":
            return {"array": add_array(value)}
        if isinstance(value, np.generic) and value.dtype.kind in "biuf":
            return {"scalar": add_array(np.asarray(value))}
        if kind in (list, tuple):
            return {kind.__name__: [encoded(item, where) for item in value]}
        if kind is dict:
            pairs = value.items()
            return {"dict": [[encoded(k, where), encoded(v, where or repr(k))] for k, v in pairs]}
        found = f"an array of {value.dtype}" if kind is np.ndarray else f"a {kind.__name__}"
        raise StoreError(
            f"The model {type(model).__name__} cannot be saved: {where or 'its state'} holds "
            f"{found}. Keep only arrays of numbers, numbers, text, and lists, tuples and dicts of "
            "those, or convert the rest in __getstate__ and __setstate__."
        )

    return encoded(model.__getstate__(), "")


def load_plugin(kind: Any, stored: Any, take_array: Callable[[Any], Any]) -> Any:
    def decoded(value: Any) -> Any:
        match value:
            case {"array": name}:
                return take_array(name)
            case {"scalar": name}:
                return take_array(name)[()]
            case {"list": items}:
                return list(map(decoded, items))
            case {"tuple": items}:
                return tuple(map(decoded, items))
            case {"dict": pairs}:
                return {decoded(key): decoded(item) for key, item in pairs}
        return value

    model = kind()
    state = decoded(stored)
    if state is not None and hasattr(model, "__setstate__"):
        model.__setstate__(state)
        return model
    # A class with __slots__ gives a pair: its dictionary, and its slots.
    for attributes in state if isinstance(state, tuple) else [state]:
        for name, value in (attributes or {}).items():
            object.__setattr__(model, name, value)
    return model
