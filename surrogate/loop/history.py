"""What was changed in a study, when and why. Entries are only ever added."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Literal, TypeAlias

from surrogate.runs.record import Run, run_from_row, run_to_row
from surrogate.runs.store import Store

Kind: TypeAlias = Literal["space", "withdrawn", "cancelled", "restored", "replaced"]


@dataclass(frozen=True)
class Change:
    """Its fields are part of the store's format.

    `first_run` is the id that the next run would get. `growth` is the share of a changed space
    that the one before it lacked.
    """

    kind: Kind
    time: str
    text: str
    runs: list[int]
    first_run: int
    growth: float


def history(store: Store) -> list[Change]:
    return [Change(**entry) for entry in store.note("history", [])]


def record_change(
    store: Store, kind: Kind, text: str, runs: Sequence[Run] = (), growth: float = 0.0
) -> None:
    """Inside the transaction that makes it. `runs` are as they were before."""
    entries = store.note("history", [])
    time = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    change = Change(kind, time, text, [run.id for run in runs], store.next_id(), growth)
    store.save_note("history", [*entries, asdict(change)])
    if kind == "replaced":
        store.save_note(f"replaced {len(entries)}", [run_to_row(run) for run in runs])
    if kind == "space" or any(run.outcome.status != "pending" for run in runs):
        store.save_note("revision", store.note("revision", 0) + 1)


def replaced_runs(store: Store, number: int) -> list[Run]:
    """As they were before the change at this place in the history."""
    return [run_from_row(row, store.field_bytes) for row in store.note(f"replaced {number}", [])]


def first_run_since_change(store: Store) -> int:
    """The first id after the space last changed, or 0 if it never has."""
    return max((change.first_run for change in history(store) if change.kind == "space"), default=0)
