"""The record of what was decided about a table."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from surrogate.errors import SurrogateWarning, listing, warn


@dataclass
class Notes:
    """Every decision is noted. One that may be wrong, or that costs a run, is also a warning."""

    prefix: str = ""
    texts: list[str] = field(default_factory=list)
    warnings: list[tuple[str, type[SurrogateWarning]]] = field(default_factory=list)

    def add(self, text: str) -> None:
        self.texts.append(self.prefix + text)

    def warn(self, text: str, category: type[SurrogateWarning] = SurrogateWarning) -> None:
        """Note it, and hold its warning until `give_warnings`."""
        self.add(text)
        self.warnings.append((self.prefix + text, category))

    def give_warnings(self) -> None:
        for text, category in self.warnings:
            warn(text, category)
        self.warnings.clear()


def numbered(noun: str, numbers: Sequence[object]) -> str:
    """Such as "line 2" or "rows 3, 4"."""
    return f"{noun}{'s' if len(numbers) > 1 else ''} {listing(numbers)}"
