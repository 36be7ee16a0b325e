"""Names that could also be read as formulas, such as L/D, log(x) or 2020.

One rule holds everywhere. Text that spells a name exactly is that name, and any other spelling,
such as L / D, is the formula. Where the arithmetic round it would cut the name in two, as in
2*L/D, the expression is refused. A number stays a number, even if it is a name too.
"""

import ast
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

from surrogate.errors import InputError
from surrogate.space.tokens import SPELLINGS, TOKEN, mentioned_names, name_in


@dataclass(frozen=True)
class _Outline:
    """An expression's tokens, and which runs of them (first, last) are whole parts of it."""

    tokens: list[re.Match[str]]
    parts: dict[tuple[int, int], ast.expr]

    def is_part(self, first: int, last: int) -> bool:
        while (first, last) not in self.parts:
            if first >= last or (self.tokens[first][0], self.tokens[last][0]) != ("(", ")"):
                return False
            first += 1
            last -= 1
        return True

    def follows_a_value(self, first: int) -> bool:
        """Then a sign at this token subtracts or adds, and cannot begin a name."""
        return any(last == first - 1 for _, last in self.parts) or (
            first > 0 and self.tokens[first - 1][0] == ")"
        )

    def compares_only_constants(self, first: int, last: int) -> bool:
        return any(
            isinstance(node, ast.Compare)
            and start <= first <= last <= end
            and not any(name_in(t) and not t["call"] for t in self.tokens[start : end + 1])
            for (start, end), node in self.parts.items()
        )


def _placeholder(token: re.Match[str]) -> str:
    if token["text"] or token["number"]:
        return "1"
    if name_in(token):
        return "f(" if token["call"] else "x"
    return "".join(SPELLINGS.get(token[0], token[0]).split())


def _outline(text: str) -> _Outline | None:
    tokens = list(TOKEN.finditer(text))
    words = [_placeholder(token) for token in tokens]
    try:
        with warnings.catch_warnings(action="ignore"):
            tree = ast.parse(" ".join(words).encode("ascii"), mode="eval")
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    starts = list(accumulate((len(word) + 1 for word in words), initial=0))
    first_at = {start: index for index, start in enumerate(starts)}
    last_at = {start - 1: index for index, start in enumerate(starts[1:])}
    parts = {
        (first_at[node.col_offset], last_at[node.end_col_offset]): node
        for node in ast.walk(tree)
        if isinstance(node, ast.expr)
        and node.col_offset in first_at
        and node.end_col_offset in last_at
    }
    return _Outline(tokens, parts)


def _spelled(text: str, outline: _Outline, names: list[str]) -> Iterator[tuple[str, int, int]]:
    """Each place where whole tokens spell a name, with its first and last. Longest names first."""
    first_at = {token.start(): index for index, token in enumerate(outline.tokens)}
    last_at = {token.end(): index for index, token in enumerate(outline.tokens)}
    for name in sorted(names, key=len, reverse=True):
        for start, first in first_at.items():
            if text.startswith(name, start) and start + len(name) in last_at:
                yield name, first, last_at[start + len(name)]


def _formula_names(text: str, known: Iterable[str]) -> list[str]:
    """Those in the text that read as formulas. Backticks always keep their own meaning."""
    unusual = (name for name in known if name in text and mentioned_names(name) != [name])
    whole = (name for name in unusual if name == name.strip() and "`" not in name)
    return [name for name in whole if _outline(name) is not None]


def with_backticks(text: str, known: Iterable[str]) -> str:
    """The same expression, with backticks round each name that could be read as a formula.

    Args:
        text: an expression. If it cannot be read, it comes back as it is.
        known: the names that it may use.

    Returns:
        Text that has only one reading.
    """
    names = _formula_names(text, known)
    outline = _outline(text) if names else None
    if outline is None:
        return text
    characters = list(text)
    claimed: set[int] = set()
    for name, first, last in _spelled(text, outline, names):
        if claimed.issuperset(range(first, last + 1)):
            continue
        if not mentioned_names(name):
            if outline.compares_only_constants(first, last):
                raise _ambiguous(text, name, "a constant")
        elif outline.is_part(first, last):
            start = outline.tokens[first].start()
            characters[start : start + len(name)] = [f"`{name}`", *[""] * (len(name) - 1)]
            claimed.update(range(first, last + 1))
        elif not outline.follows_a_value(first):
            raise _ambiguous(text, name, "part of the arithmetic")
    return "".join(characters)


def as_formulas(text: str, known: Sequence[str]) -> str:
    """The same expression, spaced so that it spells no name that could be read as a formula.

    Args:
        text: a stored expression. Earlier releases took such text for the formula.
        known: the names that it may use.

    Returns:
        Text that differs only by spaces.
    """
    names = [name for name in _formula_names(text, known) if mentioned_names(name)]
    outline = _outline(text) if names else None
    if outline is None:
        return text
    firsts = [first for _, first, _ in _spelled(text, outline, names)]
    cuts = {outline.tokens[first].end() for first in firsts if not outline.follows_a_value(first)}
    spaced = "".join(f" {mark}" if place in cuts else mark for place, mark in enumerate(text))
    return as_formulas(spaced, known) if cuts else text


def _ambiguous(text: str, name: str, reading: str) -> InputError:
    return InputError(
        f"In the expression {text!r:.200}, {name!r} could be the name or {reading}. For the name, "
        f"write `{name}`. Otherwise spell it another way, with spaces or brackets."
    )
