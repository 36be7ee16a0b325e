"""Calling a simulator, so that whatever it does becomes an outcome."""

import inspect
import time
import traceback
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import update_wrapper
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from surrogate.arrays import Array
from surrogate.errors import SimulatorError
from surrogate.runs.interruptions import StoppedError, outside_cause, watching_signals
from surrogate.runs.outputs import (
    PartialResultError,
    Prediction,
    index_warnings,
    named,
    read_outputs,
    require_few_outputs,
)
from surrogate.runs.record import Outcome, Run, Source

Simulator: TypeAlias = Callable[..., Any]

# In characters. An exception may quote a whole array, and every failed run stores its own.
_LONGEST_ERROR = 10_000
_LONGEST_TRACEBACK = 50_000

# Where the run in progress may keep its files. It does not exist until a program needs it.
run_folder: ContextVar[Path | None] = ContextVar("run_folder", default=None)


class vectorized:
    """Mark a simulator that takes an array for each input, and returns one entry for each row.

    Args:
        simulator: the function to mark.

    Attributes:
        simulator: the function that was marked.

    Examples:
        >>> @sg.vectorized
        ... def area(x):
        ...     return x**2
        >>> sg.Study(area, sg.Space(sg.Real("x", 0, 4))).run({"x": [1, 3]})["y"].tolist()
        [1.0, 9.0]
    """

    def __init__(self, simulator: Simulator) -> None:
        update_wrapper(self, simulator, updated=())
        self.simulator = simulator

    def __call__(self, /, **columns: Any) -> Any:
        """Call the function.

        Args:
            **columns: an array for each input, with one entry for each run.

        Returns:
            What the function returns.
        """
        return self.simulator(**columns)


@dataclass(frozen=True)
class Caller:
    """A simulator and how to call it. It travels to the workers."""

    simulator: Simulator
    inputs: tuple[str, ...]  # in the order that it gets them
    stochastic: bool
    taken: frozenset[str]  # the columns that outputs may not use

    def __call__(self, runs: Sequence[Run], folder: Path) -> list[Outcome]:
        token = run_folder.set(folder)
        start = time.perf_counter()
        with watching_signals() as arrivals:
            try:
                returned = self._returned(runs)
            except (Exception, SystemExit) as error:
                if arrivals.raised is not None:
                    raise arrivals.raised from None
                failure = _failure(error, time.perf_counter() - start)
                if isinstance(error, PartialResultError) and _is_direct(error):
                    outputs = read_outputs(error.outputs, self.taken) if error.outputs else {}
                    failure = replace(failure, outputs=outputs, unusable=error.unusable)
                failure = replace(failure, signal=outside_cause(error) or arrivals.number)
                return [failure] * len(runs)
            finally:
                run_folder.reset(token)
        seconds = (time.perf_counter() - start) / len(runs)
        return [self._outcome(value, seconds) for value in returned]

    def _returned(self, runs: Sequence[Run]) -> list[object]:
        rows = [
            {name: run.point[name] for name in self.inputs}
            | held
            | ({"seed": run.seed} if self.stochastic else {})
            for run, held in zip(runs, self._dropped(runs), strict=True)
        ]
        if not isinstance(self.simulator, vectorized):
            return [self.simulator(**row) for row in rows]
        result = self.simulator(**{name: _column([row[name] for row in rows]) for name in rows[0]})
        returned = named(result)
        require_few_outputs(returned)
        columns = {name: _by_row(values, len(rows)) for name, values in returned.items()}
        for name, values in columns.items():
            if values.shape[:1] != (len(rows),):
                raise SimulatorError(
                    f"Output {name!r} has the shape {values.shape}, but {len(rows)} rows were"
                    " given."
                )
        kind = Prediction if isinstance(result, Prediction) else dict
        return [
            kind({name: values[i] for name, values in columns.items()}) for i in range(len(rows))
        ]

    def _dropped(self, runs: Sequence[Run]) -> list[dict[str, Any]]:
        """The dropped inputs that it still takes. Its own default would belie the stored value."""
        given = [
            {n: v for n, v in run.planned_point.items() if n not in self.inputs and v is not None}
            for run in runs
        ]
        if not any(given):
            return given
        try:
            parameters = inspect.signature(self.simulator).parameters.values()
        except (TypeError, ValueError):  # compiled functions may not tell
            return [{} for _ in runs]
        defaults = {
            p.name: p.default
            for p in parameters
            if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)
            and any(p.name in values for values in given)
        }
        return [{n: values.get(n, usual) for n, usual in defaults.items()} for values in given]

    def _outcome(self, returned: object, seconds: float) -> Outcome:
        source: Source = "emulator" if isinstance(returned, Prediction) else "simulator"
        try:
            outputs = read_outputs(returned, self.taken)
            warnings = index_warnings(returned)
            return Outcome("ok", outputs, seconds=seconds, source=source, warnings=warnings)
        except PartialResultError as error:
            failure = _failure(error, seconds)
            return replace(failure, outputs=error.outputs, source=source, unusable=error.unusable)
        except StoppedError:
            raise
        except Exception as error:
            return _failure(error, seconds)


def _is_direct(error: BaseException) -> bool:
    """Whether it passed through none of the user's code, which might have converted its outputs."""
    frames = traceback.walk_tb(error.__traceback__)
    return all(frame.f_globals.get("__package__") == __package__ for frame, _ in frames)


def _by_row(values: Any, rows: int) -> Array:
    """A vectorised output. Each entry of a list, or row of a DataFrame, may be a curve."""
    if values is None:
        return np.full(rows, None)
    if hasattr(values, "iterrows"):
        values = [row for _, row in values.iterrows()]
    if not isinstance(values, list | tuple):
        array: Array = np.asanyarray(values)  # which keeps a mask
        return array
    return np.fromiter(values, dtype=object, count=len(values))


def _column(values: list[Any]) -> Any:
    """An idle input is None among labels, and NaN among numbers."""
    if any(isinstance(value, str) for value in values):
        return np.array(values, dtype=object)
    return np.array([np.nan if value is None else value for value in values])


def _failure(error: BaseException, seconds: float) -> Outcome:
    if isinstance(error, SimulatorError):
        reason = str(error)
        trace = ""
    else:
        frames = error.__traceback__
        while frames is not None and frames.tb_frame.f_code.co_filename == __file__:
            frames = frames.tb_next
        reason = f"{type(error).__name__}: {error}"
        trace = "".join(traceback.format_exception(type(error), error, frames))
    # Lone surrogates, as in undecodable file names, cannot be stored.
    reason, trace = (text.encode(errors="backslashreplace").decode() for text in (reason, trace))
    return Outcome(
        "failed",
        error=reason[:_LONGEST_ERROR],
        traceback=trace[-_LONGEST_TRACEBACK:],
        seconds=seconds,
    )
