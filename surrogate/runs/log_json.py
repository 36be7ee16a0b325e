"""The last JSON document of a file or a log."""

import json
import re
from collections import deque
from pathlib import Path
from typing import IO, Any

from surrogate.errors import SimulatorError
from surrogate.runs.logs import NOT_FINITE, NUMBER, as_number, open_log
from surrogate.tables.grid import MAX_FILE_BYTES

_PIECE_CHARACTERS = 1 << 20
_DECODER = json.JSONDecoder()
_STRING_OR_NOT_FINITE = re.compile(rf'"(?:[^"\\\n]|\\.)*+"|(?<![\w.])({NOT_FINITE}|NA)(?![\w.])')
# Log lines such as "[12:00] done" and "{worker 3} done" begin otherwise.
_MEANT_AS_JSON = re.compile(rf'\s*(?:\{{\s*(?:"|\Z)|\[\s*(?:[{{\["]|\Z|{NUMBER}\s*(?:,|\Z)))')
_BROKEN = object()


class _Lines:
    """Only lines that may be JSON are held whole."""

    def __init__(self, log: IO[str]) -> None:
        self._log = log
        self._returned: deque[str] = deque()

    def next(self, whole: bool) -> str:
        if self._returned:
            return self._returned.popleft()
        pieces = [piece := self._log.readline(_PIECE_CHARACTERS)]
        while len(piece) == _PIECE_CHARACTERS and not piece.endswith("\n"):
            piece = self._log.readline(_PIECE_CHARACTERS)
            if whole or _MEANT_AS_JSON.match(pieces[0]):
                pieces.append(piece)
                _require_small(len(pieces) * _PIECE_CHARACTERS)
        return "".join(pieces)

    def more(self, characters: int) -> str:
        lines = []
        while characters > 0 and (line := self.next(whole=True)):
            lines.append(line)
            characters -= len(line)
        return "".join(lines)

    def give_back(self, text: str) -> None:
        self._returned.extendleft(reversed(re.findall(r".*\n|.+", text)))


def json_member(path: Path, key: str, where: str) -> Any:
    with open_log(path) as log:
        document = _last_document(_Lines(log), key, where)
    whole = isinstance(document, dict) and key in document
    for step in [key] if whole else filter(None, key.split(".")):
        try:
            document = document[int(step) if isinstance(document, list) else step]
        except (KeyError, IndexError, TypeError, ValueError):
            raise SimulatorError(f"the JSON in {where} has no {key!r}") from None
    return list(map(as_number, document)) if isinstance(document, list) else as_number(document)


def _last_document(lines: _Lines, key: str, where: str) -> Any:
    """The last object that starts a line or, if there is none, the last array."""
    last: dict[str, Any] = {}  # by the opening bracket
    mention = re.compile(rf"""[{{,]\s*['"]?{re.escape(key.partition(".")[0])}['"]?\s*[:=]""")
    broken_indent: int | None = None
    previous = ""
    while line := lines.next(whole=False):
        text = line.lstrip(" \t")
        indent = len(line) - len(text)
        inner = broken_indent is not None and (
            indent > broken_indent or previous.endswith(("[", ",", ":"))
        )
        if text[:1] in ("{", "[") and not inner:
            document, line = _document(text, lines)
            if document is not _BROKEN:
                last[text[0]] = document
                broken_indent = None
            elif _MEANT_AS_JSON.match(text) or (text[0] == "{" and mention.search(text)):
                last[text[0]] = _BROKEN
                broken_indent = indent
        previous = line.rstrip() or previous
    if not last:
        raise SimulatorError(f"{where} holds no whole JSON document")
    if (document := last.get("{", last.get("["))) is _BROKEN:
        raise SimulatorError(f"the last JSON document in {where} is cut short, or is not valid")
    return document


def _document(text: str, lines: _Lines) -> tuple[Any, str]:
    """The document that begins on this line, and the text that it took up."""
    mended = False
    while True:
        try:
            document, end = _DECODER.raw_decode(text)
        except json.JSONDecodeError as error:
            if error.pos >= len(text.rstrip()) and (more := lines.more(len(text))):
                text += more
                _require_small(len(text))
                mended = False
                continue
            if not mended and _MEANT_AS_JSON.match(text):
                text = _STRING_OR_NOT_FINITE.sub(_as_json, text)
                mended = True
                continue
            # A fresh document may begin on the line where a broken one stops making sense.
            end = text.rfind("\n", 0, error.pos) + 1 or text.find("\n") + 1 or len(text)
            lines.give_back(text[end:])
            return _BROKEN, text[:end]
        except (ValueError, RecursionError):
            return _BROKEN, text
        if text[end:] != "\n":
            rest, _, later = text[end:].partition("\n")
            lines.give_back(later)
            if rest.lstrip().startswith("{"):
                lines.give_back(f"{rest}\n")
        return document, ""


def _as_json(found: re.Match[str]) -> str:
    if not found[1]:
        return found[0]
    return "Infinity" if "inf" in found[1].lower() else "NaN"


def _require_small(characters: int) -> None:
    if characters > MAX_FILE_BYTES:
        raise SimulatorError(f"a JSON document is above the limit of {MAX_FILE_BYTES >> 20} MiB")
