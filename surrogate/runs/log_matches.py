"""The values that a regular expression finds in a log, and those that it would pass over.

A pattern such as `y = ([\\d.]+)` does not match `y = nan`. Its last match is then an earlier
value, so such lines count as values too, and as ones that cannot be read.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from surrogate.errors import SimulatorError
from surrogate.runs.logs import NOT_FINITE, NUMBER, as_number, is_cut_short, open_log
from surrogate.tables.grid import MAX_FILE_BYTES

# A long log is searched in windows. They overlap by the most text that one match may span.
_WINDOW_CHARACTERS = 8 << 20
_OVERLAP_CHARACTERS = 2 << 20
_CONTEXT_CHARACTERS = 1000
_LONGEST_NUMBER = 40

_TOKENS = re.compile(r"\\.|\[\^?\]?(?:\\.|[^\]\\])*\]|(?P<group>\((?:\?P<\w+>|(?!\?)))|.", re.S)
_FLAGS = re.compile(r"(?:\(\?[a-zA-Z]+\))*")
# These reach from a match to the end of the log, so windows would change their meaning.
_GREEDY_ACROSS_LINES = re.compile(r"(?:\(\?\w*s.*(?<!\\)\.|\[\\s\\S\]|\[\\S\\s\])[*+](?!\?)")
_NO_VALUE = r"\*{3,}|(?i:n/?a|null|none|undefined|failed|diverged)|(?:(?<=[=:])|(?<=[=:] )) *$"
_REST_OF_NUMBER = re.compile(r"(?:\.\d+)?(?:[eEdD][-+]?\d+|[eE][-+]?$)?", re.M)
_START_OF_NUMBER = re.compile(r"(?<![\w.)\]-])-?(?:(?:\d+\.?\d*|\.\d+)[eEdD][-+]?|\d*\.)?\Z")


@dataclass(frozen=True)
class Value:
    """`problem` says why the text is not the value."""

    text: str
    problem: str = ""

    def number(self) -> float:
        if self.problem:
            raise SimulatorError(f"{self.text.strip()!r:.120} {self.problem}")
        return float(as_number(self.text))


@dataclass(frozen=True)
class _Patterns:
    exact: re.Pattern[str]
    missed: re.Pattern[str] | None  # the same, with what it does not allow in place of the number
    cut: re.Pattern[str] | None  # its beginning, at the end of the text


def values_in(path: Path, pattern: str) -> Iterator[Value]:
    patterns = _patterns(pattern)
    size = _WINDOW_CHARACTERS
    if _GREEDY_ACROSS_LINES.search(pattern):
        size = path.stat().st_size + 1
        if size > MAX_FILE_BYTES:
            raise SimulatorError(
                f"a greedy pattern across lines needs the whole text, and the limit for that is"
                f" {MAX_FILE_BYTES >> 20} MiB. Write .*? for .*"
            )
    previous = ""
    position = 0
    text = ""
    with open_log(path) as log:
        while True:
            length = len(text)
            text += log.read(size)
            last = len(text) - length < size
            stop = len(text) + 1 if last else len(text) - _OVERLAP_CHARACTERS
            for start, end, value in _window(patterns, text, position):
                if start >= stop:
                    break
                position = end
                if last and end == len(text) and is_cut_short(value.text, previous):
                    yield Value(value.text, "is cut short")
                else:
                    yield value
                previous = value.text
            if last:
                break
            position = max(position, stop)
            dropped = max(position - _CONTEXT_CHARACTERS, 0)
            text = text[dropped:]
            position -= dropped
    last_line = max(position, text.rfind("\n") + 1, len(text) - _CONTEXT_CHARACTERS)
    if patterns.cut and (cut := patterns.cut.search(text, last_line)):
        yield Value(cut[0], "is cut short")


def _window(patterns: _Patterns, text: str, position: int) -> Iterator[tuple[int, int, Value]]:
    """Each value, after where its match starts and ends."""
    group = patterns.exact.groups
    for found in patterns.exact.finditer(text, position):
        if found.start() < position:  # the rest of a number that was taken whole
            continue
        start, end = _whole_number(found, group)
        yield from _missed(patterns, text, position, min(found.start(), max(start, 0)))
        position = max(found.end(), end)
        yield found.start(), position, Value(text[start:end])
    yield from _missed(patterns, text, position, len(text))


def _missed(patterns: _Patterns, text: str, start: int, end: int) -> list[tuple[int, int, Value]]:
    if patterns.missed is None or end - start < 2:
        return []
    return [
        (found.start(), found.end(), Value(found[0], "has no number that the pattern takes"))
        for found in patterns.missed.finditer(text, start, end)
    ]


def _whole_number(found: re.Match[str], group: int) -> tuple[int, int]:
    """The captured span, widened at an open end: `[\\d.]+` must not make 1.5 of -1.5e-3."""
    text = found.string
    start, end = found.span(group)
    if start == end or text[end - 1] not in "0123456789.":
        return start, end
    if end == found.end() and text[end : end + 1] in (".", "#", "e", "E", "d", "D"):
        if marked := re.compile(r"\.?#[A-Z]{3,}").match(text, end):
            end = marked.end()
        elif rest := _REST_OF_NUMBER.match(text, end):
            end = end if "." in found[group] and rest[0][:1] == "." else rest.end()
    if start == found.start() and start and text[start - 1] in "-+.eEdD":
        before = _START_OF_NUMBER.search(text, max(start - _LONGEST_NUMBER, 0), start)
        start = before.start() if before else start
    return start, end


@lru_cache(maxsize=256)
def _patterns(pattern: str) -> _Patterns:
    exact = re.compile(pattern, re.MULTILINE)
    before, after = _round_the_group(pattern)
    flags = _FLAGS.match(before)
    label = (before + after)[flags.end() if flags else 0 :]
    # Without a word to go by, any other number in the log would seem to be a missed value.
    if not any(token[0].isalpha() for token in _TOKENS.finditer(label)):
        return _Patterns(exact, _compiled(rf"{before}(?<![\w-]){NOT_FINITE}(?!\w){after}"), None)
    missed = rf"{before}(?: *(?:{NOT_FINITE}|{NUMBER})|{_NO_VALUE})(?![\w(]){after}"
    named_first = any(token[0].isalpha() for token in _TOKENS.finditer(before))
    cut = _compiled(rf"{before.rstrip(' ')} *[-+.\deE]* *\Z") if named_first else None
    return _Patterns(exact, _compiled(missed), cut)


def _round_the_group(pattern: str) -> tuple[str, str]:
    """The pattern's text before and after the group that captures."""
    before = ""
    depth = 0
    for token in _TOKENS.finditer(pattern):
        if not depth and token["group"]:
            before = pattern[: token.start()]
            depth = 1
        elif depth:
            depth += (token[0] == "(") - (token[0] == ")")
            if not depth:
                return before, pattern[token.end() :]
    return "", ""


def _compiled(pattern: str) -> re.Pattern[str] | None:
    with suppress(re.error):  # not every pattern can be taken apart
        return re.compile(pattern, re.MULTILINE)
    return None
