"""The user's code and data that a simulator can reach, found without calling it."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from importlib.util import resolve_name
from itertools import islice
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

from surrogate.runs.bytecode import facts_of
from surrogate.runs.sources import file_of, is_library_path, is_ours

SCALARS = (bool, int, float, complex, str, bytes, type(None))
# Longer containers are data, and hold no code that their first items do not.
_MOST_ITEMS = 200
_MOST_OBJECTS = 50_000


@dataclass(frozen=True)
class Found:
    """`route` is the way to it from the simulator. It is a global of `module`, if there is one."""

    route: str
    name: str
    value: Any
    module: ModuleType | None = None
    contained: bool = False  # whether the route passes through a list or a dict


def module_of(value: object) -> ModuleType | None:
    """Where a function, a class, or an object's class was defined."""
    if isinstance(value, FunctionType):
        return sys.modules.get(value.__globals__.get("__name__", ""))
    return sys.modules.get(str((value if isinstance(value, type) else type(value)).__module__))


def attributes_of(value: object) -> dict[str, Any]:
    """Those that it holds. No property is evaluated."""
    held: dict[str, Any] = {}
    with suppress(Exception):
        held |= object.__getattribute__(value, "__dict__")
    for kind in type(value).__mro__:
        for name in vars(kind).get("__slots__", ()):
            with suppress(Exception):
                held[name] = object.__getattribute__(value, name)
    held.pop("__dict__", None)
    held.pop("__weakref__", None)
    return held


def cells_of(function: FunctionType) -> dict[str, Any]:
    cells = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # not yet assigned
            cells[name] = cell.cell_contents
    return cells


class Reach:
    """Libraries are not entered, but for the module that defines the simulator itself.

    Attributes:
        found: everything that was met, in an order that depends only on the code.
        modules: those that the user's code names, or that define what it uses. Libraries too.
        imported: those of them that a worker has to import. A lambda travels without its module.
        names: every global and attribute that the code mentions.
        assigned: those of the names that it assigns, other than while an object is constructed.
        imports: the modules that its functions import when they run.
        mutates: whether it may change a container.
    """

    def __init__(self, simulator: object) -> None:
        self.found: list[Found] = []
        self.modules: dict[str, ModuleType] = {}
        self.imported: set[str] = set()
        self.names: dict[str, None] = {}
        self.assigned: set[str] = set()
        self.imports: set[str] = set()
        self.mutates = False
        self._home = module_of(unwrapped(simulator))
        self._entered: set[int] = set()
        self._namespaces: list[Found] = []
        self._looked_up: set[tuple[int, str]] = set()
        waiting = deque([Found("simulator", "", simulator)])
        while waiting and len(self.found) < _MOST_OBJECTS:
            self.found.append(item := waiting.popleft())
            if type(item.value) not in SCALARS and id(item.value) not in self._entered:
                self._entered.add(id(item.value))
                contained = item.contained or isinstance(item.value, dict | list)
                waiting.extend(replace(part, contained=contained) for part in self._inside(item))
            if not waiting:
                waiting.extend(self._named_members())

    def is_users(self, module: ModuleType | None) -> bool:
        if module is None or module.__name__ == "__main__":
            return True
        path = file_of(module)
        return path is not None and (module is self._home or not is_library_path(path))

    def _inside(self, item: Found) -> Iterator[Found]:
        value = item.value
        module = value if issubclass(type(value), ModuleType) else module_of(value)
        if module is not None:
            self.modules[module.__name__] = module
            if _is_found_by_name(value, module):
                self.imported.add(module.__name__)
        members: dict[Any, Any] = {}
        if issubclass(type(value), ModuleType | type):
            if self.is_users(module):
                self._namespaces.append(item)
        elif isinstance(value, FunctionType) and self.is_users(module):
            yield from self._used_by(item)
        elif isinstance(value, dict):
            members = dict(islice(value.items(), _MOST_ITEMS))
        elif isinstance(value, list | tuple):
            members = dict(enumerate(value[:_MOST_ITEMS]))
        elif self.is_users(module) or isinstance(value, SimpleNamespace):
            members = attributes_of(value) | {"__class__": type(value)}
        else:
            members = _wrapped_parts(value)
        for name, member in members.items():
            if type(name) in SCALARS:
                yield Found(f"{item.route}.{name}", str(name), member)

    def _used_by(self, item: Found) -> Iterator[Found]:
        function = item.value
        code = function.__code__
        facts = facts_of(code)
        self.names |= dict.fromkeys(facts.names)
        if code.co_name not in ("__init__", "__post_init__"):
            self.assigned |= facts.assigned - set(code.co_cellvars)
            self.mutates |= facts.mutates
        positional = reversed(code.co_varnames[: code.co_argcount])
        defaults = dict(zip(positional, reversed(function.__defaults__ or ()), strict=False))
        held = defaults | (function.__kwdefaults__ or {}) | cells_of(function)
        held |= {name: value for name, value in vars(function).items() if name in facts.names}
        for name, value in held.items():
            yield Found(f"{item.route}.{name}", name, value)
        for name in facts.global_names:
            if name in function.__globals__ and not name.startswith("__"):
                value = function.__globals__[name]
                yield Found(f"{item.route}.{name}", name, value, module_of(function))
        for name, dots in facts.imports:
            with suppress(ImportError):
                whole = resolve_name("." * dots + name, function.__globals__.get("__package__"))
                self.imports.add(whole)
                if whole in sys.modules:
                    yield Found(f"{item.route}.{name}", name, sys.modules[whole])

    def _named_members(self) -> Iterator[Found]:
        """Of modules and classes, only what the code mentions, and what Python calls itself."""
        for item in self._namespaces:
            is_class = isinstance(item.value, type)
            owners = item.value.__mro__ if is_class else [item.value]
            for owner in owners:
                if is_class and not self.is_users(module_of(owner)):
                    continue
                if is_class and (home := module_of(owner)) is not None:
                    self.modules[home.__name__] = home
                route = item.route if owner is item.value else f"{item.route}.{owner.__name__}"
                for name, value in list(vars(owner).items()):
                    if name.startswith("__"):
                        wanted = is_class and isinstance(value, FunctionType)
                    else:
                        wanted = name in self.names
                    if name in ("__repr__", "__str__") or (id(owner), name) in self._looked_up:
                        continue
                    if wanted:
                        self._looked_up.add((id(owner), name))
                        yield Found(f"{route}.{name}", name, value, None if is_class else owner)


def unwrapped(simulator: object) -> object:
    """What does the work, inside decorators and this library's wrappers that add nothing."""
    for _ in range(_MOST_ITEMS):
        inner = attributes_of(simulator)
        if not is_ours(type(simulator).__module__) and not isinstance(simulator, partial):
            break
        if isinstance(simulator, partial):
            simulator = simulator.func
        elif callable(found := inner.get("simulator", inner.get("function"))):
            simulator = found
        else:
            break
    return simulator


def _is_found_by_name(value: object, module: ModuleType) -> bool:
    if value is module:
        return True
    named = value if isinstance(value, FunctionType | type) else type(value)
    found: object = module
    for name in named.__qualname__.split("."):
        found = getattr(found, "__dict__", {}).get(name)
    return found is named


def _wrapped_parts(value: object) -> dict[str, Any]:
    """The user's things inside an object of a library."""
    if isinstance(value, partial):
        return {"func": value.func, "args": value.args} | value.keywords
    if isinstance(value, MethodType):
        return {"__func__": value.__func__, "__self__": value.__self__}
    if isinstance(value, staticmethod | classmethod):
        return {"__func__": value.__func__}
    if isinstance(value, property):
        return {"fget": value.fget}
    held = attributes_of(value)
    wrapped = ["__wrapped__", "py_func", "pyfunc", "func"]
    if is_ours(type(value).__module__):
        wrapped = ["simulator", "function", "fixed"]
    return {name: held[name] for name in wrapped if name in held}
