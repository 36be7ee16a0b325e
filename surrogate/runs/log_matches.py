"""The values that a regular expression finds in a log, and those that it would pass over.

A pattern such as `y = ([\\d.]+)` does not match `y = nan`. Its last match is then an earlier
value, so such lines count as values too, and as ones that cannot be read.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

from surrogate.errors import SimulatorError
from surrogate.runs.log_captures import whole_number
from surrogate.runs.log_patterns import patterns_of
from surrogate.runs.logs import as_number, is_cut_short, open_log
from surrogate.tables.grid import MAX_FILE_BYTES
from surrogate.tables.numerals import is_number

# A long log is searched in windows. They overlap by the most text that one match may span.
_WINDOW_CHARACTERS = 8 << 20
_OVERLAP_CHARACTERS = 2 << 20
_CONTEXT_CHARACTERS = 1000

# These reach from a match to the end of the log, so windows would change their meaning.
_GREEDY_ACROSS_LINES = re.compile(r"(?:\(\?\w*s.*(?<!\\)\.|\[\\s\\S\]|\[\\S\\s\])[*+](?!\?)")
_TERMINAL_CODE = re.compile(r"\x1b(?:\[[0-?]*[@-~]|\(B)")  # colours, above all


@dataclass(frozen=True)
class Value:
    """`problem` says why the text is not the value."""

    text: str
    problem: str = ""

    def number(self) -> float:
        if self.problem:
            raise SimulatorError(f"{self.text.strip()!r:.120} {self.problem}")
        return float(as_number(self.text))


class _Match(NamedTuple):
    start: int
    end: int
    value: Value


def values_in(path: Path, pattern: str) -> Iterator[Value]:
    search = _Search(pattern, keep_colours=False)
    yield from search.values(path)
    if search.met_colours and not search.matched:  # the pattern may spell them out
        yield from _Search(pattern, keep_colours=True).values(path)


class _Search:
    """One pass through a log."""

    def __init__(self, pattern: str, keep_colours: bool) -> None:
        self._patterns = patterns_of(pattern)
        self._needs_whole_text = _GREEDY_ACROSS_LINES.search(pattern) is not None
        self._keep_colours = keep_colours
        self._seen_beside_label = False
        self.met_colours = False
        self.matched = False

    def values(self, path: Path) -> Iterator[Value]:
        size = self._window_size(path)
        previous = ""
        position = 0
        text = ""
        with open_log(path) as log:
            while True:
                chunk = log.read(size)
                last = len(chunk) < size
                text = self._without_colours(text + chunk)
                stop = len(text) + 1 if last else len(text) - _OVERLAP_CHARACTERS
                for start, end, value in self._matches(text, position):
                    if start >= stop:
                        break
                    position = end
                    self.matched = True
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
        if self._patterns.cut and (cut := self._patterns.cut.search(text, last_line)):
            yield Value(cut[0], "is cut short")

    def _window_size(self, path: Path) -> int:
        if not self._needs_whole_text:
            return _WINDOW_CHARACTERS
        if (size := path.stat().st_size + 1) > MAX_FILE_BYTES:
            raise SimulatorError(
                f"a greedy pattern across lines needs the whole text, and the limit for that is"
                f" {MAX_FILE_BYTES >> 20} MiB. Write .*? for .*"
            )
        return size

    def _without_colours(self, text: str) -> str:
        if self._keep_colours or "\x1b" not in text:
            return text
        self.met_colours = True
        return _TERMINAL_CODE.sub("", text)

    def _matches(self, text: str, position: int) -> Iterator[_Match]:
        exact = self._patterns.exact

        @cache
        def any_beside_label() -> bool:
            return any(map(_is_beside_label, exact.finditer(text)))

        for found in exact.finditer(text, position):
            if found.start() < position:  # the rest of a number that was taken whole
                continue
            start, end, problem = whole_number(found, self._patterns)
            yield from self._missed(text, position, min(found.start(), max(start, 0)))
            value = Value(text[start:end], problem)
            self._seen_beside_label = self._seen_beside_label or _is_beside_label(found)
            if _is_below_label(found) and (self._seen_beside_label or any_beside_label()):
                value = Value(found[0], "has no number on the line of its label, as others have")
            position = max(found.end(), end)
            yield _Match(found.start(), position, value)
        yield from self._missed(text, position, len(text))

    def _missed(self, text: str, start: int, end: int) -> list[_Match]:
        if end - start < 2:
            return []
        # Before the first value, a line with other spacing is more likely an echo of the input.
        respaced = self._patterns.respaced if self.matched else None
        by_end = {
            found.end(): found
            for pattern in (respaced, self._patterns.missed)
            if pattern is not None
            for found in pattern.finditer(text, start, end)
        }
        return [
            _Match(*found.span(), Value(found[0], "has no number that the pattern takes"))
            for _, found in sorted(by_end.items())
        ]


def _label(found: re.Match[str]) -> str:
    """What was matched before the value."""
    return found.string[found.start() : max(found.start(found.re.groups), 0)]


def _is_below_label(found: re.Match[str]) -> bool:
    label = _label(found)
    words = label.rstrip()
    return bool(words) and "\n" in label[len(words) :]


def _is_beside_label(found: re.Match[str]) -> bool:
    if not _label(found).strip() or _is_below_label(found):
        return False
    return is_number((found[found.re.groups] or "").strip(" ,;"))
