"""What the script has set on modules, classes and functions, which an import would not bring back.

The study describes each value. A worker imports the modules, and replaces those that differ.
"""

import hashlib
import io
import pickle
import random
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import import_module
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from surrogate.runs.bytecode import digest_of, facts_of
from surrogate.runs.reach import SCALARS, Reach, attributes_of, cells_of, module_of
from surrogate.runs.sources import file_of, ingredients, is_library_path, names_in, source_of

# A global that is made from one of these is meant to differ in each process.
_PER_PROCESS = {
    *("getpid", "mkdtemp", "mkstemp", "TemporaryDirectory", "NamedTemporaryFile"),
    *("uuid1", "uuid4", "token_hex", "gethostname"),
}
_PER_MACHINE = {"__file__", "environ", "getenv", "home", "expanduser", "cwd", "getcwd", "which"}
# Copies of one generator would give every worker the same noise.
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_MOST_PLAIN_ITEMS = 10_000
_MOST_BYTES = 256 << 20
_DEEPEST = 20
_ABSENT = object()


@dataclass(frozen=True)
class Setting:
    """`route` leads from the module through attributes and, where a step starts with @, cells."""

    module: str
    route: tuple[str, ...]
    digest: str
    pickled: bytes | None
    in_library: bool
    per_machine: bool
    may_be_cache: bool

    @property
    def label(self) -> str:
        steps = (step.lstrip("@") for step in self.route if not step.startswith("__"))
        return ".".join([self.module, *steps])


def settings_of(reach: Reach) -> list[Setting]:
    settings = []
    pickles: dict[int, bytes | None] = {}
    for name, module in reach.modules.items():
        if name == "__main__" or file_of(module) is None:
            continue
        library = not reach.is_users(module)
        source = None if library else source_of(module)
        found = []
        for route, value in _values(reach, module, library):
            made_of = ingredients(source, route[0]) if source and len(route) == 1 else []
            uses = {used for part in made_of for used in names_in(part)}
            if uses & _PER_PROCESS or isinstance(value, _GENERATORS):
                continue
            if id(value) not in pickles:
                pickles[id(value)] = _pickled(value)
            local = library or bool(uses & _PER_MACHINE)
            cache = reach.mutates and isinstance(value, dict | list)
            pickled = pickles[id(value)]
            if pickled is not None and len(pickled) > _MOST_BYTES:
                pickled = None
                pickles[id(value)] = None
            found.append(Setting(name, route, _digest(value), pickled, library, local, cache))
        # A simulator that opens something at its first call must do so again in each worker.
        working = [setting for setting in found if setting.route[-1].lstrip("@") in reach.assigned]
        if any(setting.pickled is None for setting in working):
            found = [setting for setting in found if setting not in working]
        settings += found
    return settings


def apply_settings(settings: list[Setting], same_machine: bool) -> list[str]:
    """Returns the labels of those that differ here and cannot be replaced."""
    left = []
    loaded: dict[int, Any] = {}  # by the pickle, so that two names for one object stay so
    for setting in settings:
        if setting.in_library and not same_machine:
            continue
        try:
            owner: Any = import_module(setting.module)
        except Exception:  # if the simulator needs this module, loading it will say so
            continue
        try:
            for step in setting.route[:-1]:
                owner = _step(owner, step)
            imported = _step(owner, setting.route[-1])
            if _digest(imported) == setting.digest:
                continue
            if setting.pickled is None and setting.may_be_cache and imported in ({}, []):
                continue
            if setting.pickled is None or (setting.per_machine and not same_machine):
                left.append(setting.label)
                continue
            if id(setting.pickled) not in loaded:
                loaded[id(setting.pickled)] = pickle.loads(setting.pickled)  # noqa: S301
            _assign(owner, setting.route[-1], loaded[id(setting.pickled)])
        except Exception:
            left.append(setting.label)
    return list(dict.fromkeys(left))


def _values(
    reach: Reach, module: ModuleType, library: bool
) -> Iterator[tuple[tuple[str, ...], Any]]:
    """Each value with its route, an owner before its parts."""
    reached = {id(item.value) for item in reach.found}
    entered = set()

    def within(owner: Any, route: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
        entered.add(id(owner))
        for name, value in _parts(owner).items():
            special = name.startswith("__")
            used = id(value) in reached and type(value) not in SCALARS
            if library:
                wanted = not name.startswith("_") and _is_plain(value)
            elif isinstance(owner, ModuleType | type):
                wanted = used or (not special and (name in reach.names or _is_plain(value)))
            else:
                wanted = True
            if wanted:
                yield (*route, name), value
            if (wanted or used) and id(value) not in entered and is_defined_here(value):
                yield from within(value, (*route, name))

    def is_defined_here(value: Any) -> bool:
        if isinstance(value, type):
            return module_of(value) is module
        if library or isinstance(value, ModuleType):
            return False
        if isinstance(value, FunctionType):
            return reach.is_users(module_of(value)) or "__wrapped__" in vars(value)
        return isinstance(value, staticmethod | classmethod | property) or (
            "__wrapped__" in attributes_of(value)
        )

    # Classes that are reached only as the base or the type of something else.
    classes = [item.value for item in reach.found if isinstance(item.value, type)]
    reached |= {id(base) for kind in classes for base in kind.__mro__}
    return within(module, ())


def _parts(owner: Any) -> dict[str, Any]:
    if isinstance(owner, ModuleType | type):
        return {name: value for name, value in vars(owner).items() if name != "__class__"}
    if isinstance(owner, staticmethod | classmethod):
        return {"__func__": owner.__func__}
    if isinstance(owner, property):
        return {"fget": owner.fget}
    if not isinstance(owner, FunctionType) or is_library_path(owner.__code__.co_filename):
        held = attributes_of(owner)
        return {"__wrapped__": held["__wrapped__"]} if "__wrapped__" in held else {}
    parts = {name: getattr(owner, name) for name in ("__code__", "__defaults__", "__kwdefaults__")}
    return parts | vars(owner) | {f"@{name}": value for name, value in cells_of(owner).items()}


def _step(owner: Any, step: str) -> Any:
    return _parts(owner).get(step, _ABSENT)


def _assign(owner: Any, step: str, value: Any) -> None:
    if step.startswith("@"):
        owner.__closure__[owner.__code__.co_freevars.index(step[1:])].cell_contents = value
    else:
        setattr(owner, step, value)


def _is_plain(value: Any, depth: int = 0) -> bool:
    if type(value) in SCALARS or isinstance(value, PurePath | np.generic):
        return True
    if type(value) not in (dict, list, tuple, set, frozenset) or depth > _DEEPEST:
        return False
    items = [*value, *value.values()] if isinstance(value, dict) else value
    return len(items) <= _MOST_PLAIN_ITEMS and all(_is_plain(item, depth + 1) for item in items)


def _pickled(value: Any) -> bytes | None:
    import cloudpickle

    if isinstance(value, io.IOBase) and not isinstance(value, io.StringIO | io.BytesIO):
        return None  # pickling an open file would read it
    try:
        return bytes(cloudpickle.dumps(value))
    except Exception:
        return None


def _digest(value: Any, above: tuple[int, ...] = ()) -> str:
    """The same for equal values in two processes. A lock or a handle counts only by its kind."""
    if type(value) in SCALARS:
        return hex(value) if type(value) is int else digest_of(value)
    if value is _ABSENT or id(value) in above or len(above) > _DEEPEST:
        return ""
    above = (*above, id(value))
    kind = type(value)
    if isinstance(value, CodeType):
        return facts_of(value).digest
    if isinstance(value, ModuleType):
        return value.__name__
    if isinstance(value, FunctionType | type):
        home = module_of(value)
        return digest_of(home and home.__name__, value.__qualname__, _lambda_digest(value))
    if isinstance(value, dict):
        parts = [_digest(part, above) for pair in value.items() for part in pair]
    elif isinstance(value, list | tuple):
        parts = [_digest(part, above) for part in value]
    elif isinstance(value, set | frozenset):
        parts = sorted(_digest(part, above) for part in value)
    elif isinstance(value, staticmethod | classmethod | property):
        parts = [_digest(_parts(value), above)]
    elif isinstance(value, SimpleNamespace) or _is_users_object(value):
        parts = [_digest(attributes_of(value), above)]
    elif isinstance(value, _GENERATORS):
        parts = []
    elif type(value) is np.ndarray and value.dtype.kind in "biufc":
        content = hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        parts = [digest_of(value.shape, value.dtype.str, content)]
    elif (pickled := _pickled(value)) is not None:
        parts = [hashlib.sha256(pickled).hexdigest()]
    else:  # an open file or a shared library is known by its name
        name = getattr(value, "name" if isinstance(value, io.IOBase) else "_name", None)
        parts = [name if isinstance(name, str) else ""]
    return digest_of(kind.__qualname__, parts)


def _lambda_digest(value: FunctionType | type) -> str:
    """Functions with a name of their own are compared part by part instead."""
    unnamed = isinstance(value, FunctionType) and "<" in value.__qualname__
    return facts_of(value.__code__).digest if unnamed else ""  # type: ignore[union-attr]


def _is_users_object(value: Any) -> bool:
    """One whose attributes are all that it holds."""
    for kind in type(value).__mro__[:-1]:
        path = file_of(sys.modules.get(kind.__module__))
        if kind.__module__ not in ("abc", "typing") and (path is None or is_library_path(path)):
            return False
    return True
