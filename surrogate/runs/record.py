"""A run, and what came of it."""

import hashlib
import json
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from surrogate.errors import listing
from surrogate.runs.values import Value, outputs_from_json, outputs_to_json

Status: TypeAlias = Literal["ok", "failed", "timeout", "pending"]
Source: TypeAlias = Literal["simulator", "imported", "emulator"]
Purpose: TypeAlias = Literal["explore", "given", "optimize", "refine"]
# Against the present space. A run outside it still teaches models, unless it is unusable too.
Standing: TypeAlias = Literal["inside", "outside", "unusable"]
Outputs: TypeAlias = dict[str, Value]

COLUMNS = (
    *("id", "point", "replicate", "seed", "purpose", "elsewhere"),
    *("status", "outputs", "error", "traceback", "seconds", "source"),
    *("version", "withdrawn", "standing", "original_point"),
)
_FORMAT_1_COLUMNS = 12
_UNCHANGED: Any = ("", None, "inside", None)  # the later columns, for a run of format 1


@dataclass(frozen=True)
class Outcome:
    """A failed run has `outputs` too, if only some of them were undefined.

    Three fields are not stored: the `signal` from outside that ended the attempt, the `warnings`
    of the worker that made it, and the outputs that were of an `unusable` type.
    """

    status: Status
    outputs: Outputs = field(default_factory=dict)
    error: str = ""
    traceback: str = ""
    seconds: float | None = None
    source: Source = "simulator"
    signal: int | None = None
    warnings: tuple[str, ...] = ()
    unusable: tuple[str, ...] = ()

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
    """`purpose` says which call planned it. A run that is `elsewhere` was handed out to be made.

    `withdrawn` is the reason, if it was. `point` is in the terms of the present space, and
    `original_point` is the one that was planned, if a change of the space made them differ.
    """

    id: int
    point: dict[str, Any]
    replicate: int
    seed: int | None
    purpose: Purpose
    elsewhere: bool = False
    outcome: Outcome = field(default_factory=lambda: Outcome("pending"))
    version: str = ""
    withdrawn: str | None = None
    standing: Standing = "inside"
    original_point: dict[str, Any] | None = None

    @property
    def status(self) -> str:
        """As the table of runs shows it."""
        return self.outcome.status if self.withdrawn is None else "withdrawn"

    @property
    def cancelled(self) -> bool:
        return self.withdrawn is not None and self.outcome.status == "pending"

    @property
    def in_use(self) -> bool:
        return self.withdrawn is None and self.standing != "unusable"

    @property
    def inside(self) -> bool:
        return self.standing == "inside"

    @property
    def planned_point(self) -> dict[str, Any]:
        return self.point if self.original_point is None else self.original_point


def point_key(point: Mapping[str, Any]) -> str:
    """The same text for the same point, in whatever order its inputs come."""
    # Adding 0.0 turns -0.0 into 0.0.
    values = {
        name: value + 0.0 if isinstance(value, float) else value for name, value in point.items()
    }
    return json.dumps(values, sort_keys=True, separators=(",", ":"))


def next_replicates(runs: Iterable[Run]) -> Counter[str]:
    """By `point_key`. A withdrawn run keeps its number, and so its seed, in case it is restored."""
    following: Counter[str] = Counter()
    for run in runs:
        key = point_key(run.point)
        following[key] = max(following[key], run.replicate + 1)
    return following


def replicates_differ(runs: Iterable[Run]) -> bool:
    """Whether two runs of one point gave an output different values."""
    seen: dict[str, Any] = {}
    return any(
        seen.setdefault(json.dumps([run.point, name]), value) != value
        for run in runs
        for name, value in run.outcome.outputs.items()
    )


def run_to_row(run: Run) -> tuple[Any, ...]:
    """Its values for COLUMNS."""
    outcome = run.outcome
    original = None if run.original_point is None else point_key(run.original_point)
    return (
        *(run.id, point_key(run.point), run.replicate, run.seed, run.purpose, run.elsewhere),
        *(outcome.status, outputs_to_json(outcome.outputs), outcome.error, outcome.traceback),
        *(outcome.seconds, outcome.source, run.version, run.withdrawn, run.standing, original),
    )


def run_from_row(row: Sequence[Any], fetch: Callable[[str], bytes]) -> Run:
    """`fetch` gives a field's bytes by their digest."""
    number, point, replicate, seed, purpose, elsewhere, status, outputs, *rest = row[
        :_FORMAT_1_COLUMNS
    ]
    version, withdrawn, standing, original = row[_FORMAT_1_COLUMNS:] or _UNCHANGED
    outcome = Outcome(status, outputs_from_json(outputs, fetch), *rest)
    run = Run(number, json.loads(point), replicate, seed, purpose, bool(elsewhere), outcome)
    if (version, withdrawn, standing, original) == _UNCHANGED:
        return run
    return replace(
        run,
        version=version,
        withdrawn=withdrawn,
        standing=standing,
        original_point=original and json.loads(original),
    )


def derived_seed(*parts: object) -> int:
    """A seed that any program accepts: from 1 to 2**31 - 2."""
    digest = hashlib.sha256(repr(parts).encode()).digest()
    return 1 + int.from_bytes(digest[:8]) % (2**31 - 2)
