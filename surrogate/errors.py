"""The error and warning families, and helpers that word them."""

import contextlib
import difflib
import functools
import os
import sys
import warnings
from collections.abc import Iterable
from numbers import Integral, Real
from pathlib import Path
from types import FrameType

# Our own files, and those of the decorators that stand between them.
_NOT_THE_USERS = (f"{Path(__file__).parent}{os.sep}", contextlib.__file__, functools.__file__)
_MOST_NAMES_SHOWN = 20


class SurrogateError(Exception):
    """The parent of every error that this library raises."""


class InputError(SurrogateError, ValueError):
    """An argument, a table or a study file is wrong."""


class StoreError(SurrogateError):
    """A run store or a saved emulator cannot be read or written."""


class SimulatorError(SurrogateError):
    """The simulator failed, or cannot be started."""


class MissingExtraError(SurrogateError, ImportError):
    """An optional dependency is not installed."""

    @classmethod
    def of(cls, extra: str, feature: str) -> "MissingExtraError":
        """Word the error, with the command that installs the extra.

        Args:
            extra: the extra's name.
            feature: what needs it, as the subject of a sentence.

        Returns:
            The error to raise.
        """
        return cls(
            f"{feature} needs the extra {extra!r}. Install it with: "
            f'pip install "surrogate-lab[{extra}]" (in a clone: pip install ".[{extra}]")'
        )


class SurrogateWarning(UserWarning):
    """The parent of every warning that this library gives."""


class PoorEmulatorWarning(SurrogateWarning):
    """An emulator predicts held-out runs badly."""


class ExtrapolationWarning(SurrogateWarning):
    """A prediction lies outside the fitted ranges."""


class DependentInputsWarning(SurrogateWarning):
    """The inputs are not independent, as Sobol' indices assume."""


class FailedRunsWarning(SurrogateWarning):
    """Some runs gave no result."""


def warn(message: str, category: type[SurrogateWarning] = SurrogateWarning) -> None:
    """Warn at the user's own line, however deep the call is."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_NOT_THE_USERS):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)


def listing(names: Iterable[object]) -> str:
    quoted = [repr(name) for name in names]
    hidden = len(quoted) - _MOST_NAMES_SHOWN
    return ", ".join(quoted[:_MOST_NAMES_SHOWN]) + (f" and {hidden} more" if hidden > 0 else "")


def suggestion(name: object, known: Iterable[object]) -> str:
    """The remedy for an unknown name: its nearest match, and the names that exist."""
    known = list(known)
    spellings = {str(item).casefold(): str(item) for item in known}
    close = difflib.get_close_matches(str(name).casefold(), spellings, n=1)
    guess = f"Did you mean {spellings[close[0]]!r}? " if close else ""
    return f"{guess}Choose from: {listing(known)}." if known else "There are none."


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1e300:
        raise InputError(f"{name} must be a number above 0, not {value!r}.")
    return float(value)


def name_list(argument: str, names: str | Iterable[str] | None) -> list[str]:
    """One name or several as a list, so that a lone string is not read letter by letter."""
    if names is None:
        return []
    listed = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    for index, name in enumerate(listed):
        if not isinstance(name, str):
            raise InputError(f"{argument} takes text, not {name!r}.")
        if name in listed[:index]:
            raise InputError(f"{argument} lists {name!r} twice. Remove one.")
    return listed
