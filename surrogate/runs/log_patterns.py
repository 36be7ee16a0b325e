"""A user's regular expression, taken apart to find the lines that it would pass over."""

import re
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache

from surrogate.runs.logs import NOT_FINITE, NUMBER

_CLASS = r"\[\^?\]?(?:\\.|[^\]\\])*\]"
_TOKENS = re.compile(rf"\\.|{_CLASS}|(?P<group>\((?:\?P<\w+>|(?!\?)))|.", re.S)
_FLAGS = re.compile(r"(?:\(\?[a-zA-Z]+\))*")
_NO_VALUE = r"\*{3,}|(?i:n/?a|null|none|undefined|failed|diverged)|(?:(?<=[=:])|(?<=[=:] )) *$"
_BLANKS = r"[ \t]*"

# These match parts of a pattern's own text.
_GAP = r"(?:(?: |\\[st ])(?:[*+?]\??|\{[\d,]+\})?)+"
_GAP_OR_TOKEN = re.compile(rf"(?P<gap>{_GAP})|\\.|{_CLASS}|.", re.S)
_OPTIONAL_GAP = r"(?:(?: |\\s)[*?])*"
_WILDCARD = rf"(?:\.|\\[DSWw]|(?=\[\^){_CLASS})(?:[*+]\??|\?)"
_ENDS_IN_WILDCARD = re.compile(rf"(?<!\\){_WILDCARD}{_OPTIONAL_GAP}\Z")
_STARTS_WITH_WILDCARD = re.compile(rf"{_OPTIONAL_GAP}{_WILDCARD}")


@dataclass(frozen=True)
class Patterns:
    """All that is searched for on behalf of one pattern.

    Attributes:
        exact: the pattern, in which the number may also fill its field or be padded.
        missed: the same, with what it does not allow in place of the number.
        respaced: as `missed`, at the start of a line and with any spacing.
        cut: its beginning, at the end of the text.
        wildcard_before: whether a part such as `.*` may take the start of the number.
        wildcard_after: the same for its end.
        counts_digits: whether the group has a set width, and so may be meant to split digits.
    """

    exact: re.Pattern[str]
    missed: re.Pattern[str] | None
    respaced: re.Pattern[str] | None
    cut: re.Pattern[str] | None
    wildcard_before: bool
    wildcard_after: bool
    counts_digits: bool


@lru_cache(maxsize=256)
def patterns_of(pattern: str) -> Patterns:
    exact = re.compile(pattern, re.MULTILINE)
    before, group, after = _split_at_the_group(pattern)
    flags = _FLAGS.match(before)
    assert flags is not None
    label = before[flags.end() :]
    respaced = None
    cut = None
    if _has_word(label + after):
        value = rf"(?: *(?:{NOT_FINITE}|{NUMBER})|{_NO_VALUE})(?![\w(])"
        if not exact.flags & re.VERBOSE:  # where a space is no gap
            respaced = _compiled(rf"{flags[0]}^{_respaced(f' {label}')}{value}{_respaced(after)}")
            exact = _compiled(flags[0] + _with_any_padding(label) + group + after) or exact
    else:  # with no word to go by, any other number in the log would seem to be a missed value
        value = rf"(?<![\w-]){NOT_FINITE}(?!\w)"
    if _has_word(label):
        cut = _compiled(rf"{before.rstrip(' ')} *[-+.\deE]* *\Z")
    return Patterns(
        exact,
        missed=_compiled(before + value + after),
        respaced=respaced,
        cut=cut,
        wildcard_before=_ENDS_IN_WILDCARD.search(before) is not None,
        wildcard_after=_STARTS_WITH_WILDCARD.match(after) is not None,
        counts_digits="{" in group,
    )


def _split_at_the_group(pattern: str) -> tuple[str, str, str]:
    """The text before the group that captures, the group, and the text after it."""
    start = 0
    depth = 0
    for token in _TOKENS.finditer(pattern):
        if not depth and token["group"]:
            start = token.start()
            depth = 1
        elif depth:
            depth += (token[0] == "(") - (token[0] == ")")
            if not depth:
                return pattern[:start], pattern[start : token.end()], pattern[token.end() :]
    return "", pattern, ""


def _has_word(part: str) -> bool:
    return any(token[0].isalpha() for token in _TOKENS.finditer(part))


def _respaced(part: str) -> str:
    return _GAP_OR_TOKEN.sub(lambda token: _BLANKS if token["gap"] else token[0], part)


def _with_any_padding(label: str) -> str:
    """In a field of fixed width, the gap after `y =` shrinks as the number grows, to nothing."""
    tokens = list(_GAP_OR_TOKEN.finditer(label))
    if not tokens or not tokens[-1]["gap"]:
        return label
    gap = tokens[-1]
    # Straight after a word, only a decimal or an overflow is told from a name such as T-1000.
    field = rf"(?<=[=:]){_BLANKS}(?=[-+]?\.?\d|\*{{3}})|(?=-\d*\.\d|\*{{3}})"
    return rf"{label[: gap.start()]}(?:{gap[0]}|{field})"


def _compiled(pattern: str) -> re.Pattern[str] | None:
    with suppress(re.error):  # not every pattern can be taken apart
        return re.compile(pattern, re.MULTILINE)
    return None
