"""Text with {{name}} and {{name:format}} placeholders. {{"{{"}} stands for two plain braces.

An idle input is left blank, or is the text after a bar, as in {{name:format|0}}.
"""

import codecs
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

from surrogate.errors import InputError, suggestion
from surrogate.tables.grid import tidy

_PLACEHOLDER = re.compile(r'\{\{\s*(?:"\{\{"|(?P<field>[^{}\r\n]+?))\s*\}\}')


@dataclass(frozen=True)
class Template:
    """`origin` says where the text came from, for messages."""

    text: str
    origin: str
    encoding: str = "utf-8"

    @classmethod
    def from_bytes(cls, content: bytes, origin: str) -> "Template":
        """Everything outside the placeholders is written back byte for byte."""
        marks = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}
        encoding = marks.get(content[:2], "utf-8")
        try:
            return cls(content.decode(encoding), origin, encoding)
        except UnicodeError:
            return cls(content.decode("latin-1"), origin, "latin-1")

    def fields(self, known: Collection[str]) -> list[tuple[str, str]]:
        """The name and the format of each placeholder."""
        return [
            self._split(found, known)[:2]
            for found in _PLACEHOLDER.finditer(self.text)
            if found["field"]
        ]

    def fill(self, values: Mapping[str, Any]) -> str:
        def value(found: re.Match[str]) -> str:
            if not found["field"]:
                return "{{"
            name, style, if_idle = self._split(found, values)
            if values[name] is None:
                return if_idle
            try:
                return format(values[name], style)
            except ValueError as error:
                raise InputError(
                    f"{self._where(found)}: the format {style!r} does not suit {name!r} = "
                    f"{values[name]!r}. Use one such as .6g for a number or d for a whole one."
                ) from error

        return _PLACEHOLDER.sub(value, self.text)

    def _split(self, found: re.Match[str], known: Collection[str]) -> tuple[str, str, str]:
        """The name, the format, and what stands for an idle input. A name may hold : and |."""
        names = {tidy(name): name for name in known}
        field = found["field"]
        bars = [at for at, mark in enumerate(field) if mark == "|"]
        for end in (len(field), *reversed(bars)):
            head = tidy(field[:end])
            name, _, style = (
                (head, "", "") if head in names or ":" not in head else head.rpartition(":")
            )
            # A format may begin with a bar, to pad with it.
            if name.strip() in names and "|" not in style[1:]:
                return names[name.strip()], style, field[end + 1 :].strip()
        raise InputError(
            f"{self._where(found)}: {found[0]} matches no input. {suggestion(name, known)}"
        )

    def _where(self, found: re.Match[str]) -> str:
        line = self.text.count("\n", 0, found.start()) + 1
        return f"{self.origin}, line {line}" if "\n" in self.text else self.origin
