"""Units in sentences and on axes.

A result does not know its study's units, so the page declares them once for all that it holds.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from surrogate.report.wording import number

_DECLARED: ContextVar[Mapping[str, str] | None] = ContextVar("units", default=None)


@contextmanager
def showing(units: Mapping[str, str]) -> Iterator[None]:
    token = _DECLARED.set(units)
    try:
        yield
    finally:
        _DECLARED.reset(token)


def unit_of(name: Any) -> str | None:
    return (_DECLARED.get() or {}).get(name)


def unit_beside(name: Any, otherwise: str | None = None) -> str | None:
    """The unit for a heading, unless the name holds it already, as "T (°C)" does."""
    unit = unit_of(name) or otherwise
    return None if f"({unit})" in str(name) or f"[{unit}]" in str(name) else unit


def amount(name: Any, value: Any) -> str:
    """Such as "2.5 kg"."""
    text = number(value)
    return f"{text} {unit}" if text and (unit := unit_of(name)) else text
