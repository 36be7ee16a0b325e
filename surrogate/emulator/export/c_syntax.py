"""Numbers, users' text and constant data as C. No text ever stands outside an escaped string."""

import math
import re
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

_LONGEST_STRING = 4095  # that C99 promises to take
# With no * and no ?, a string holds no trigraph, and can stand in a comment.
_UNSAFE = re.compile(rb"[^A-Za-z0-9 _.,:;'()\[\]{}<>=+\-/%^!&|#~]")


def identifier(stem: str) -> str:
    """A prefix for names. Letters of other alphabets stay apart, by their code points."""
    spelt = "".join(c if c.isascii() else f"u{ord(c):04x}" for c in stem)
    name = re.sub(r"[^A-Za-z0-9]+", "_", spelt).strip("_")
    return name if name[:1].isalpha() else f"emulator_{name}".rstrip("_")


def quoted(text: object) -> str:
    escaped = _UNSAFE.sub(lambda match: b"\\%03o" % match[0][0], _encoded(text))
    return f'"{escaped.decode()}"'


def _encoded(text: object) -> bytes:
    return str(text).encode(errors="backslashreplace")


def double(value: Any) -> str:
    number = float(value)
    if math.isnan(number):
        return "NAN"
    return repr(number).replace("inf", "HUGE_VAL")


def braced(*fields: object) -> str:
    return "{" + ", ".join(map(str, fields)) + "}"


class Definitions:
    """Static constants in the order that they were made. Each method gives a name, or NULL."""

    def __init__(self) -> None:
        self._names: dict[tuple[str, str], str] = {}

    def __str__(self) -> str:
        return "\n".join(
            f"static {kind} {name}[] = {{{body}}};" for (kind, body), name in self._names.items()
        )

    def doubles(self, values: Any) -> str:
        if values is None:
            return "NULL"
        return self.array("double", map(double, np.ravel(values).tolist()), 4)

    def bytes(self, values: Any) -> str:
        return self.array("unsigned char", (str(int(value)) for value in values), 24)

    def texts(self, texts: Iterable[object]) -> str:
        return self.array("char *const", [self.text(text) for text in texts])

    def text(self, text: object) -> str:
        if len(encoded := _encoded(text)) <= _LONGEST_STRING:
            return quoted(text)
        return self.array("char", (f"'\\{byte:03o}'" for byte in encoded + b"\0"), 12)

    def array(self, kind: str, items: Iterable[str], a_line: int = 1) -> str:
        if not (listed := list(items)):
            return "NULL"
        lines = [", ".join(listed[k : k + a_line]) for k in range(0, len(listed), a_line)]
        body = ",\n".join(lines)
        if len(lines) > 1:
            body = "\n" + textwrap.indent(body, "    ") + "\n"
        stem = kind.removeprefix("unsigned ").split()[0].lower()
        return self._names.setdefault((f"const {kind}", body), f"{stem}s_{len(self._names)}")
