"""Digests of a simulator's parts, by which a later session sees that it was edited.

It errs towards silence. Whatever may differ between two sessions of one script is left out, and
only the parts that both fingerprints have are compared.
"""

import ast
import hashlib
import io
import os
import re
import sys
import time
import tokenize
from contextlib import suppress
from functools import singledispatch
from pathlib import PurePath
from types import FunctionType
from typing import Any, TypeAlias

import numpy as np

from surrogate.runs.bytecode import digest_of, facts_of
from surrogate.runs.reach import SCALARS, Found, Reach, module_of, unwrapped
from surrogate.runs.sources import ingredients, source_of

# By the kind of part, then by the part. Bytecode and syntax trees differ between Python releases.
Fingerprint: TypeAlias = dict[str, dict[str, str]]
CODE = f"code {sys.implementation.cache_tag} {sys.flags.optimize}"
TEXT = "text"
VALUES = "values"

_LONGEST_TEXT_BYTES = 1 << 20
_LARGEST_ARRAY_BYTES = 1 << 20
_MOST_PARTS = 2000
_YEAR_SECONDS = 365 * 86400
_COMMENT_LINE = re.compile(rb"\s*(#|//|%|!|\*|--|;)+(\s|$)")
# Paths, addresses, dates and random ids.
_PASSING_TEXT = re.compile(r"[/\\]|\d{4}-?\d\d-?\d\d|\d:\d\d|[0-9a-f]{8}")


@singledispatch
def part_digests(value: object) -> dict[str, str] | None:
    """A class that is made of text, as a Command is, registers how to digest each part."""
    return None


def fingerprint(simulator: object) -> Fingerprint:
    try:
        return _fingerprint(simulator)
    except Exception:  # objects can do anything when looked at, and that must not stop a study
        return {CODE: {}, TEXT: {}, VALUES: {}}


def _fingerprint(simulator: object) -> Fingerprint:
    reach = Reach(simulator)
    core = unwrapped(simulator)
    kind = "function" if isinstance(core, FunctionType) else type(core).__name__
    prints: Fingerprint = {CODE: {}, TEXT: {"simulator": digest_of(kind)}, VALUES: {}}
    computed: list[str] = []
    for item in reach.found[:_MOST_PARTS]:
        value = item.value
        if isinstance(value, FunctionType):
            own = reach.is_users(module_of(value))
            prints[CODE][item.route] = facts_of(value.__code__).digest if own else value.__name__
        elif (digests := part_digests.dispatch(type(value))(value)) is not None:
            prints[TEXT] |= {f"{item.route}.{name}": digest for name, digest in digests.items()}
        elif recipe := _recipe(item):
            prints[CODE][f"{item.route} ="] = digest_of(*map(ast.dump, recipe))
            if not all(map(_is_literal, recipe)):
                computed.append(f"{item.route}.")
        if not f"{item.route}.".startswith(tuple(computed)) and _is_setting(item, reach):
            prints[VALUES][item.route] = _value_digest(value)
    if isinstance(core, FunctionType):  # however it is wrapped
        prints[CODE]["simulator.<core>"] = facts_of(core.__code__).digest
    return prints


def differences(before: Fingerprint, now: Fingerprint, kinds: tuple[str, ...]) -> list[str]:
    """The routes of the parts that differ."""
    return [
        route
        for kind in kinds
        for route, digest in now[kind].items()
        if before.get(kind, {}).get(route, digest) != digest
    ]


def content_digest(name: str, content: bytes) -> str:
    """Of a file, without its line endings, blank lines and comment lines."""
    if len(content) > _LONGEST_TEXT_BYTES or b"\0" in content:
        return hashlib.sha256(content).hexdigest()[:16]
    lines = content.removeprefix(b"\xef\xbb\xbf").splitlines()
    if PurePath(name).suffix == ".py":
        with suppress(tokenize.TokenError, SyntaxError, UnicodeError):
            for token in tokenize.tokenize(io.BytesIO(b"\n".join(lines)).readline):
                if token.type == tokenize.COMMENT:
                    row = token.start[0] - 1
                    lines[row] = lines[row].removesuffix(token.string.encode())
    return digest_of(
        [line.rstrip() for line in lines if line.strip() and not _COMMENT_LINE.match(line)]
    )


def _recipe(item: Found) -> list[ast.AST]:
    """How its module's text defines a global."""
    source = source_of(item.module) if item.module is not None else None
    return [] if source is None else ingredients(source, item.name)


def _is_literal(node: ast.AST) -> bool:
    """A call or an attribute may bring in the time, the arguments or the environment."""
    return not any(isinstance(part, ast.Call | ast.Attribute) for part in ast.walk(node))


def _is_setting(item: Found, reach: Reach) -> bool:
    """Whether it is a value that the user chose, and not one that the simulator keeps up."""
    value = item.value
    if not reach.assigned.isdisjoint(item.route.split(".")) or (item.contained and reach.mutates):
        return False
    if isinstance(value, np.ndarray):
        small = value.dtype.kind in "biuf" and value.nbytes <= _LARGEST_ARRAY_BYTES
        return small and not reach.mutates
    if isinstance(value, str):
        return not _PASSING_TEXT.search(value)
    if isinstance(value, int | float):
        now = time.time()
        return value != os.getpid() and not now - _YEAR_SECONDS < value <= now
    return type(value) in SCALARS or isinstance(value, np.number)


def _value_digest(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return hashlib.sha256(value.tobytes()).hexdigest()[:16]
    value = value.item() if isinstance(value, np.generic) else value
    return digest_of(hex(value) if type(value) is int else value)
