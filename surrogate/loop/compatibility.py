"""Bringing a store to the space that it is opened with, so that each run means what it meant."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from surrogate.errors import InputError, StoreError, warn
from surrogate.loop.assumptions import Assumptions, corrections, updated
from surrogate.loop.differences import Description, differences, input_names
from surrogate.loop.edits import forget_simulator
from surrogate.loop.history import record_change
from surrogate.loop.levels import keep_dropped_costs
from surrogate.loop.standing import carried, growth, had_idle_values
from surrogate.loop.versions import note_beginning, space_description
from surrogate.runs.record import Run, run_to_row
from surrogate.runs.store import Store
from surrogate.space.fidelity import fidelity_of
from surrogate.space.space import Space, describe_space, rebuild_space
from surrogate.tables.notes import numbered


@dataclass(frozen=True)
class Terms:
    """The space and the assumptions that a store had when a study opened it."""

    space: Description
    assumed: Assumptions

    @classmethod
    def of(cls, store: Store) -> "Terms":
        return cls(store.note("space"), Assumptions(**store.note("assumed", {})))

    def check(self, store: Store) -> None:
        """An older study object must not take the runs for what they were."""
        now = Terms.of(store)
        if now != self and (now.assumed != self.assumed or differences(self.space, now.space)):
            raise StoreError(
                f"The space of the store {store.path} was changed after this study opened it. Use"
                " the newer study, or open the store again."
            )


def stored_space(store: Store) -> Space:
    description = space_description(store)
    if description is None:
        raise InputError(
            "A new study needs a space. Give one, such as sg.Space(sg.Real('x', 0, 1))."
        )
    return rebuild_space(description)


def keep_space(store: Store, space: Space, assume: dict[str, Any]) -> None:
    """With no space given, a new version begins, and `assume` can only repeat what is known."""
    terms = Terms.of(store)
    if terms.space is None:
        _begin(store, space, assume)
    elif assume and (runs := store.every_run()):
        assumed = updated(terms.assumed, assume, space, space, runs)
        if assumed != terms.assumed:
            raise InputError("assume differs from the store's. To change it, give the space too.")


def bind_space(store: Store, space: Space, assume: dict[str, Any]) -> None:
    """Record the space. If the store's runs had another, carry them over, with one warning."""
    if not store.status_counts():
        _begin(store, space, assume)
    elif _planned_change(store, space, assume) is not None:
        with store.sole_writer(), store.transaction("IMMEDIATE"):
            change = _planned_change(store, space, assume)  # again, now that nobody else writes
            text = change and change.commit(store)
        if text:
            warn(f"The study {store.path} has changed: {text}")


def _begin(store: Store, space: Space, assume: dict[str, Any]) -> None:
    # No run needs these values. They are kept so that the same script opens the store again.
    terms = Terms(describe_space(space), Assumptions(assume))
    if terms != (before := Terms.of(store)):
        with store.sole_writer(), store.transaction("IMMEDIATE"):
            if before.space is None:
                note_beginning(store)
            store.save_note("space", terms.space)
            if terms.assumed != before.assumed:
                store.save_note("assumed", asdict(terms.assumed))


@dataclass(frozen=True)
class _SpaceChange:
    before: Terms
    now: Terms
    space: Space
    found: list[str]
    old_runs: list[Run]
    runs: list[Run]

    def commit(self, store: Store) -> str:
        """Returns what it did, in words."""
        stranded = [
            run
            for run in self.runs
            if run.status == "pending" and not (run.inside or run.elsewhere)
        ]
        reason = "It lay outside the changed space."
        cancelled = [replace(run, withdrawn=reason) for run in stranded]
        text = " ".join(
            [f"{'; '.join(self.found)}.", *_consequences(self.runs, stranded, self.space)]
        )
        pairs = zip(self.old_runs, self.runs, strict=True)
        store.save([new for old, new in pairs if run_to_row(old) != run_to_row(new)] + cancelled)
        store.save_note("space", self.now.space)
        store.save_note("assumed", asdict(self.now.assumed))
        moved = self.before.assumed.held != self.now.assumed.held
        old_space = rebuild_space(self.before.space)
        keep_dropped_costs(store, fidelity_of(old_space), fidelity_of(self.space))
        grown = 1.0 if moved else growth(old_space, self.space)
        record_change(store, "space", text, growth=grown)
        if set(input_names(self.before.space)) == set(self.space.names):
            return text
        forget_simulator(store)  # which had to be edited, to take other inputs
        return f"{text} If the simulator's results have changed too, name a new version."


def _planned_change(store: Store, space: Space, assume: dict[str, Any]) -> _SpaceChange | None:
    before = Terms.of(store)
    description = describe_space(space)
    found = differences(before.space, description)
    if not (found or assume or description["functions"]):
        return None
    old_runs = store.every_run()
    assumed = updated(before.assumed, assume, rebuild_space(before.space), space, old_runs)
    found += corrections(before.assumed, assumed)
    if not (found or description["functions"]):
        return None
    runs = carried(old_runs, space, assumed)
    if not found:
        # Functions cannot be compared, but the runs can be put to them.
        pairs = zip(old_runs, runs, strict=True)
        if not (moved := [new.id for old, new in pairs if old.standing != new.standing]):
            return None
        found = [f"a constraint's function judges {numbered('run', moved)} otherwise"]
    return _SpaceChange(before, Terms(description, assumed), space, found, old_runs, runs)


def _consequences(runs: Sequence[Run], stranded: Sequence[Run], space: Space) -> Iterator[str]:
    made = [run for run in runs if run.status not in ("withdrawn", "pending")]
    yield "Every run is kept."
    teaching = [run for run in made if run.standing == "outside" and run.outcome.outputs]
    if outside := [run.id for run in teaching]:
        yield (
            "Outside the space, so used by emulators but never reported as best:"
            f" {numbered('run', outside)}."
        )
    if stilled := had_idle_values(teaching, space):
        yield (
            f"An input that is now idle had a value in {numbered('run', stilled)}, which emulators"
            " take to have had no effect. Where it had one, withdraw the run."
        )
    if unusable := [run.id for run in made if run.standing == "unusable"]:
        yield (
            "Not used, since the space has no place for their inputs' values:"
            f" {numbered('run', unusable)}."
        )
    if stranded:
        cancelled = numbered("run", [run.id for run in stranded])
        yield f"Cancelled, being outside and not yet made: {cancelled}."
