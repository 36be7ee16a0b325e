"""The user's own modules, and their text as it was when a study first met them."""

import ast
import os
import sys
import sysconfig
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import spec_from_file_location
from pathlib import Path
from types import CodeType, ModuleType

_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_OUR_PACKAGE = __name__.partition(".")[0]

# By module name. A module that is reloaded has a new spec, and is read again.
_first_seen: dict[str, tuple[object, "Source"]] = {}


@dataclass(frozen=True)
class Source:
    path: str
    text: bytes


class SourceLoader(SourceFileLoader):
    """Imports a module from text that was read earlier, and never from cached bytecode."""

    def __init__(self, name: str, source: Source) -> None:
        super().__init__(name, source.path)
        self.source = source

    def get_code(self, fullname: str) -> CodeType:
        return compile(self.source.text, self.path, "exec", dont_inherit=True)


class SourceFinder:
    """Has a worker import these modules as the study knows them, whatever is on its disk."""

    def __init__(self, sources: Mapping[str, Source]) -> None:
        self._sources = sources

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if (source := self._sources.get(name)) is None:
            return None
        if not Path(source.path).exists():  # a node may hold it, and its data, somewhere else
            others = (f.find_spec(name, path) for f in sys.meta_path if f is not self)
            if (found := next(filter(None, others), None)) and found.origin:
                source = Source(found.origin, source.text)
        return spec_from_file_location(name, source.path, loader=SourceLoader(name, source))


@cache
def is_library_path(path: str) -> bool:
    parts = Path(path).parts
    return "site-packages" in parts or "dist-packages" in parts or is_standard_path(path)


def is_standard_path(path: str) -> bool:
    return Path(path).is_relative_to(_STANDARD_LIBRARY) and "site-packages" not in path


def is_ours(name: object) -> bool:
    return str(name).partition(".")[0] == _OUR_PACKAGE


def file_of(module: object) -> str | None:
    """Its Python file, unless that belongs to the standard library or to this one."""
    path = getattr(module, "__dict__", {}).get("__file__")
    if not isinstance(path, str) or not path.endswith(".py") or is_standard_path(path):
        return None
    return None if is_ours(getattr(module, "__name__", "")) else path


def source_of(module: ModuleType) -> Source | None:
    if isinstance(loader := vars(module).get("__loader__"), SourceLoader):
        return loader.source
    if module.__name__ == "__main__" and sys.argv[:1] == ["-c"] and "-c" in sys.orig_argv[:-1]:
        return Source("-c", os.fsencode(sys.orig_argv[sys.orig_argv.index("-c") + 1]))
    spec = vars(module).get("__spec__")
    known_spec, known = _first_seen.get(module.__name__, (None, None))
    if known is not None and known_spec is spec and known.path == file_of(module):
        return known
    if (source := read_source(file_of(module))) is not None:
        _first_seen[module.__name__] = (spec, source)
    return source


def read_source(path: str | None) -> Source | None:
    with suppress(OSError):
        return None if path is None else Source(path, Path(path).read_bytes())
    return None


@lru_cache(maxsize=256)
def definitions(source: Source) -> dict[str, list[ast.AST]]:
    """For each global, the expressions that the module's top level assigns to it or to a part."""
    found: dict[str, list[ast.AST]] = {}
    with suppress(SyntaxError, ValueError, RecursionError):
        for target, value in _assignments(ast.parse(source.text)):
            while isinstance(target, ast.Subscript | ast.Attribute):
                target = target.value
            for name in names_in(target):
                found.setdefault(name, []).append(value)
    return found


def names_in(node: ast.AST) -> list[str]:
    """Of variables and of attributes."""
    return [
        part.id if isinstance(part, ast.Name) else part.attr
        for part in ast.walk(node)
        if isinstance(part, ast.Name | ast.Attribute)
    ]


def ingredients(source: Source, name: str) -> list[ast.AST]:
    """The expressions that give a global its value, with those of the globals that they use."""
    names = [name]
    found = []
    for current in names:
        for value in definitions(source).get(current, ()):
            found.append(value)
            used = (part.id for part in ast.walk(value) if isinstance(part, ast.Name))
            names += [other for other in dict.fromkeys(used) if other not in names]
    return found


def _assignments(node: ast.AST) -> Iterator[tuple[ast.AST, ast.AST]]:
    for child in ast.iter_child_nodes(node):
        if isinstance(child, ast.Assign):
            yield from ((target, child.value) for target in child.targets)
        elif isinstance(child, ast.AnnAssign | ast.AugAssign) and child.value is not None:
            yield child.target, child.value
        elif isinstance(child, ast.withitem) and child.optional_vars is not None:
            yield child.optional_vars, child.context_expr
        elif not isinstance(child, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield from _assignments(child)
