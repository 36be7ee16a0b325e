"""The whole number that a capture lies in: `[\\d.]+` must not make 1.5 of -1.5e-3."""

import re
from typing import NamedTuple

from surrogate.runs.log_patterns import Patterns
from surrogate.tables.numerals import is_number

_LONGEST_NUMBER = 40
_DIGITS = frozenset("0123456789")
_MINUS = "\u2212"
_GROUP = "(?:['\u2019\xa0\u202f\u2009]\\d{3}(?!\\d))"  # as in 1'234, which is never a list

_START_OF_NUMBER = re.compile(
    rf"(?<![\w.)\]-])[-{_MINUS}]?(?:(?:\d+\.?\d*|\.\d+)[eEdD][-+]?\d*|\d*{_GROUP}*\.?\d*)\Z"
)
_REST_OF_NUMBER = re.compile(
    rf"\d*{_GROUP}*(?P<fraction>\.\d+)?(?:[eEdD][-+]?\d+|[eE][-+]?$)?", re.M
)
_MICROSOFT_MARK = re.compile(r"\.?#[A-Z]{3,}")  # as in 1.#INF
_BARE_EXPONENT = re.compile(r"[-+]\d{3}(?!\.?\d)")  # Fortran's 0.15-103
_DIGITS_BEFORE = re.compile(r"(?:\d[\d.]*,)*\Z")
_DIGITS_AFTER = re.compile(r"(?:,\d+(?:\.\d+)*(?:[eEdD][-+]?\d+)?)*")
_ITEM_BEFORE = re.compile(r"(?:[\w.]|\S,)\Z")
_ITEM_AFTER = re.compile(r",\S")
_BRACKETS = ("()", "[]", "{}")


class Span(NamedTuple):
    start: int
    end: int
    problem: str = ""


def whole_number(found: re.Match[str], patterns: Patterns) -> Span:
    """The captured span, widened at each end that the pattern leaves open.

    Where the text round it may or may not belong to the number, the span has a problem.
    """
    text = found.string
    start, end = found.span(found.re.groups)
    if start == end or text[end - 1] not in "0123456789.":
        return Span(start, end)
    open_start = start == found.start() or patterns.wildcard_before
    open_end = end == found.end() or patterns.wildcard_after
    if patterns.counts_digits:
        open_start &= text[start - 1 : start] not in _DIGITS
        open_end &= text[end : end + 1] not in _DIGITS
    if open_end:
        end = _end_of_number(text, start, end)
    if open_start:
        start = _start_of_number(text, start, end)
    if open_start and text[start - 1 : start] in _DIGITS and text[start] in _DIGITS:
        return Span(start, end, "is only the end of a number")
    if open_end and "." in text[start:end] and (exponent := _BARE_EXPONENT.match(text, end)):
        return Span(start, exponent.end(), r"may be one number. If it is, capture it with (\S+)")
    return _with_commas(text, Span(start, end), open_start, open_end)


def _end_of_number(text: str, start: int, end: int) -> int:
    if marked := _MICROSOFT_MARK.match(text, end):
        return marked.end()
    rest = _REST_OF_NUMBER.match(text, end)
    assert rest is not None
    second_point = rest["fraction"] and "." in text[start:end]
    return end if second_point else rest.end()


def _start_of_number(text: str, start: int, end: int) -> int:
    if text[start - 1 : start].isspace():  # the usual case, and the search is slow
        return start
    before = _START_OF_NUMBER.search(text, max(start - _LONGEST_NUMBER, 0), start)
    if before and is_number(text[before.start() : end]):
        return before.start()
    return start


def _with_commas(text: str, span: Span, open_start: bool, open_end: bool) -> Span:
    """12,5 and 1,234.5 may each be one number or two, but 12,5,7 and [12,5] are lists."""
    if not (
        (open_start and text[span.start - 1 : span.start] == ",")
        or (open_end and text[span.end : span.end + 1] == ",")
    ):
        return span
    before = _DIGITS_BEFORE.search(text, max(span.start - _LONGEST_NUMBER, 0), span.start)
    after = _DIGITS_AFTER.match(text, span.end, span.end + _LONGEST_NUMBER)
    assert before is not None and after is not None
    start = before.start()
    end = after.end()
    if (start, end) == (span.start, span.end) or not is_number(text[start:end]):
        return span
    in_a_list = (
        _ITEM_BEFORE.search(text, max(start - 2, 0), start)
        or _ITEM_AFTER.match(text, end)
        or text[start - 1 : start] + text[end : end + 1] in _BRACKETS
    )
    if in_a_list:
        return span
    problem = (
        r"may be one number or a list. Capture the number with (\S+), or write the list's comma"
        " in the pattern"
    )
    return Span(start, end, problem)
