"""What a function's code does and uses, whatever its comments, docstring and line numbers."""

import dis
import hashlib
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from types import CodeType

# These vary with the layout of the lines, or with what else was compiled alongside.
_PADDING = {"NOP", "NOT_TAKEN", "EXTENDED_ARG", "PUSH_NULL", "PRECALL", "RESUME"}
_SAME_AS = {"LOAD_METHOD": "LOAD_ATTR", "LOAD_FAST_BORROW": "LOAD_FAST"}
_JOINED = {
    "LOAD_FAST_LOAD_FAST": ("LOAD_FAST", "LOAD_FAST"),
    "LOAD_FAST_BORROW_LOAD_FAST_BORROW": ("LOAD_FAST", "LOAD_FAST"),
    "STORE_FAST_LOAD_FAST": ("STORE_FAST", "LOAD_FAST"),
    "STORE_FAST_STORE_FAST": ("STORE_FAST", "STORE_FAST"),
}
_JUMPS = {*dis.hasjrel, *dis.hasjabs}
_MUTATING_METHODS = {
    *("append", "extend", "insert", "add", "update", "setdefault"),
    *("pop", "popitem", "remove", "discard", "clear", "sort", "fill"),
}


@dataclass(frozen=True)
class CodeFacts:
    """Of one function, with those that are defined inside it."""

    digest: str
    names: tuple[str, ...]  # of globals and attributes, and text that getattr might be given
    global_names: tuple[str, ...]
    imports: tuple[tuple[str, int], ...]  # each module, and the dots before it
    assigned: frozenset[str]  # globals, enclosing variables and attributes
    mutates: bool  # whether it may change a container


def digest_of(*parts: object) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16]


@lru_cache(maxsize=4096)
def facts_of(code: CodeType) -> CodeFacts:
    steps = list(_steps(code))

    def operands(*operations: str) -> tuple[str, ...]:
        found = (value for name, value in steps if name in operations and isinstance(value, str))
        return tuple(dict.fromkeys(found))

    names = operands("LOAD_GLOBAL", "LOAD_NAME", "LOAD_ATTR", "IMPORT_FROM", "LOAD_CONST")
    imports = []
    for at, (name, module) in enumerate(steps):
        if name == "IMPORT_NAME":
            _, dots = steps[at - 2]  # an import loads its level, then its names
            imports.append((str(module), dots if isinstance(dots, int) else 0))
    return CodeFacts(
        digest=digest_of(steps),
        names=names,
        global_names=operands("LOAD_GLOBAL", "LOAD_NAME"),
        imports=tuple(imports),
        assigned=frozenset(operands("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")),
        mutates=any(name in ("STORE_SUBSCR", "STORE_SLICE", "DELETE_SUBSCR") for name, _ in steps)
        or not _MUTATING_METHODS.isdisjoint(operands("LOAD_ATTR")),
    )


def _steps(code: CodeType) -> Iterator[tuple[str, object]]:
    """Each operation with its operand. A jump's is the number of the step that it leads to."""
    offsets = []
    steps: list[tuple[str, object, bool]] = []
    for item in dis.get_instructions(code):
        if item.opname in _JOINED:
            pairs = list(zip(_JOINED[item.opname], item.argval, strict=True))
        else:
            pairs = [(_SAME_AS.get(item.opname, item.opname), item.argval)]
        if item.argval == "__firstlineno__" and item.opname == "STORE_NAME":
            steps[-1] = ("LOAD_CONST", None, False)
        for name, value in pairs if item.opname not in _PADDING else ():
            offsets.append(item.offset)
            steps.append((name, value, item.opcode in _JUMPS))
    yield "ARGUMENTS", code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    for name, value, jumps in steps:
        if isinstance(value, CodeType):
            yield from _steps(value)
        elif jumps and isinstance(value, int):
            yield name, bisect_left(offsets, value)
        else:
            yield name, sorted(map(repr, value)) if isinstance(value, frozenset) else value
