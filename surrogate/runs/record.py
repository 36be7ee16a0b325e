"""A run, and what came of it."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from surrogate.errors import listing
from surrogate.runs.values import Value

Status: TypeAlias = Literal["ok", "failed", "timeout", "pending"]
Source: TypeAlias = Literal["simulator", "imported", "emulator"]
Purpose: TypeAlias = Literal["explore", "given", "optimize", "refine"]
Outputs: TypeAlias = dict[str, Value]

COLUMNS = (
    *("id", "point", "replicate", "seed", "purpose", "elsewhere"),
    *("status", "outputs", "error", "traceback", "seconds", "source"),
)


@dataclass(frozen=True)
class Outcome:
    """A failed run has `outputs` too, if only some of them were undefined.

    Two fields are not stored: the `signal` from outside that ended the attempt, and the `warnings`
    of the worker that made it.
    """

    status: Status
    outputs: Outputs = field(default_factory=dict)
    error: str = ""
    traceback: str = ""
    seconds: float | None = None
    source: Source = "simulator"
    signal: int | None = None
    warnings: tuple[str, ...] = ()

    @property
    def failed(self) -> bool:
        return self.status in ("failed", "timeout")

    def after(self, earlier: "Outcome") -> "Outcome":
        """This outcome of a further attempt. A failure loses no value that an earlier one gave."""
        kept = [name for name in earlier.outputs if name not in self.outputs]
        if not (self.failed and kept):
            return self
        error = f"{self.error}\nKept from an earlier attempt: {listing(kept)}."
        return replace(self, outputs=earlier.outputs | self.outputs, error=error)


@dataclass(frozen=True)
class Run:
    """`purpose` says which call planned it. A run that is `elsewhere` was handed out to be made."""

    id: int
    point: dict[str, Any]
    replicate: int
    seed: int | None
    purpose: Purpose
    elsewhere: bool = False
    outcome: Outcome = field(default_factory=lambda: Outcome("pending"))


def point_key(point: Mapping[str, Any]) -> str:
    """The same text for the same point, in whatever order its inputs come."""
    # Adding 0.0 turns -0.0 into 0.0.
    values = {
        name: value + 0.0 if isinstance(value, float) else value for name, value in point.items()
    }
    return json.dumps(values, sort_keys=True, separators=(",", ":"))


def run_to_row(run: Run) -> tuple[Any, ...]:
    """Its values for COLUMNS."""
    outcome = run.outcome
    return (
        *(run.id, point_key(run.point), run.replicate, run.seed, run.purpose, run.elsewhere),
        *(outcome.status, json.dumps(outcome.outputs), outcome.error, outcome.traceback),
        *(outcome.seconds, outcome.source),
    )


def run_from_row(row: Sequence[Any]) -> Run:
    number, point, replicate, seed, purpose, elsewhere, status, outputs, *rest = row
    outcome = Outcome(status, json.loads(outputs), *rest)
    return Run(number, json.loads(point), replicate, seed, purpose, bool(elsewhere), outcome)


def derived_seed(*parts: object) -> int:
    """A seed that any program accepts: from 1 to 2**31 - 2."""
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return 1 + int.from_bytes(digest[:8]) % (2**31 - 2)
