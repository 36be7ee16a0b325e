"""Text with {{name}} and {{name:format}} placeholders. {{"{{"}} stands for two plain braces."""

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
            self._split(found, known)
            for found in _PLACEHOLDER.finditer(self.text)
            if found["field"]
        ]

    def fill(self, values: Mapping[str, Any]) -> str:
        def value(found: re.Match[str]) -> str:
            if not found["field"]:
                return "{{"
            name, style = self._split(found, values)
            try:
                return format(values[name], style)
            except ValueError as error:
                raise InputError(
                    f"{self._where(found)}: the format {style!r} does not suit {name!r} = "
                    f"{values[name]!r}. Use one such as .6g for a number or d for a whole one."
                ) from error

        return _PLACEHOLDER.sub(value, self.text)

    def _split(self, found: re.Match[str], known: Collection[str]) -> tuple[str, str]:
        names = {tidy(name): name for name in known}
        field = tidy(found["field"])
        name, _, style = (
            (field, "", "") if field in names or ":" not in field else field.rpartition(":")
        )
        if name.strip() not in names:
            raise InputError(
                f"{self._where(found)}: {found[0]} matches no input. {suggestion(name, known)}"
            )
        return names[name.strip()], style

    def _where(self, found: re.Match[str]) -> str:
        line = self.text.count("\n", 0, found.start()) + 1
        return f"{self.origin}, line {line}" if "\n" in self.text else self.origin
