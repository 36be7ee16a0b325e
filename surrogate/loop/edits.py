"""Noticing that the simulator is not the one that made a study's runs."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import TypedDict

from surrogate.errors import StoreError, listing, warn
from surrogate.runs.fingerprint import CODE, TEXT, VALUES, Fingerprint, differences, fingerprint
from surrogate.runs.record import Run
from surrogate.runs.store import Store
from surrogate.tables.notes import numbered

_FINGERPRINT_NOTE = "simulator"
_EDITS_NOTE = "simulator_edits"
_ALL_KINDS = (CODE, TEXT, VALUES)
_MOST_PARTS_NAMED = 5
# The start of a route, which the user did not name.
_WRAPPERS = re.compile(r"^(?:(?:simulator|function)(?:\.|$))+")


class _Edit(TypedDict):
    """As the store notes it."""

    parts: list[str]  # those that changed, where they have names
    first_run: int  # no run from this id on had a result before the edit
    unfinished: list[int]  # the earlier runs that were pending or had failed


def edit_notes(store: Store) -> list[str]:
    """For each edit after which the simulator made more runs, what changed and from which run."""
    edits: list[_Edit] = store.note(_EDITS_NOTE, [])
    if not edits:
        return []
    made = {
        run.id
        for run in store.with_outputs()
        if run.outcome.source != "imported" and not run.outcome.failed
    }
    notes = []
    for edit in edits:
        later = []
        if max(made, default=-1) >= edit["first_run"]:
            later.append(f"the runs from {edit['first_run']} on")
        if repeated := [number for number in edit["unfinished"] if number in made]:
            later.append(numbered("run", repeated))
        notes.append(
            f"The simulator was changed{_where(edit['parts'])} before it made"
            f" {' and '.join(later) or 'its retries of failed runs'}. Results from before and"
            " after the change are used together."
        )
    return notes


def forget_simulator(store: Store) -> None:
    """The next one to make runs is then no edit."""
    store.save_note(_FINGERPRINT_NOTE, {})


class EditWatch:
    """The store notes the simulator that last made runs in it, and each edit on the way there.

    A script may set values after it opens the study, so these are compared at the first call.
    """

    def __init__(self, store: Store, simulator: object) -> None:
        self._store = store
        self._simulator = simulator
        self._called = False
        self._recorded = False
        self._warned = False
        self._changed_routes: set[str] = set()
        self._current = fingerprint(simulator)
        self._compare((CODE, TEXT))

    @property
    def edited(self) -> bool:
        """Whether the simulator is another than the one that made the latest runs."""
        return not self._changed_routes.isdisjoint(self._differences(_ALL_KINDS))

    def check(self) -> None:
        """At the start of each call that uses the runs."""
        self._current = fingerprint(self._simulator)
        self._compare((CODE, TEXT) if self._called else _ALL_KINDS)
        self._called = True
        self._recorded = False

    def record(self, runs: Sequence[Run]) -> None:
        """When the simulator has stored these runs."""
        if not self._recorded and self._current != self._store.note(_FINGERPRINT_NOTE):
            # The runs are safe, and the next call tries again.
            with suppress(StoreError), self._store.transaction("IMMEDIATE"):
                self._note_edit({run.id for run in runs})
                self._store.save_note(_FINGERPRINT_NOTE, self._current)
            self._warned = False
        self._recorded = True

    def _note_edit(self, just_made: set[int]) -> None:
        routes = [route for route in self._differences(_ALL_KINDS) if route in self._changed_routes]
        if not routes:
            return
        earlier = [run for run in self._store.with_outputs() if run.id not in just_made]
        first_run = earlier[-1].id + 1 if earlier else 0
        finished = {run.id for run in earlier if not run.outcome.failed}
        unfinished = [r.id for r in self._store.runs() if r.id < first_run and r.id not in finished]
        edit = _Edit(parts=_parts(routes), first_run=first_run, unfinished=unfinished)
        self._store.save_note(_EDITS_NOTE, [*self._store.note(_EDITS_NOTE, []), edit])

    def _differences(self, kinds: tuple[str, ...]) -> list[str]:
        before: Fingerprint = self._store.note(_FINGERPRINT_NOTE, {})
        return differences(before, self._current, kinds)

    def _compare(self, kinds: tuple[str, ...]) -> None:
        routes = self._differences(kinds)
        if not routes or not self._store.with_outputs(limit=1):
            return
        self._changed_routes.update(routes)
        if self._warned:
            return
        self._warned = True
        study = self._store.path or "this study"
        warn(
            f"The simulator has changed{_where(_parts(routes))} since it made the runs of {study}."
            " Those runs are still used, beside any new ones. If its results differ now, keep them"
            ' apart by naming a new version, as in version="2".'
        )


def _parts(routes: list[str]) -> list[str]:
    parts = dict.fromkeys(_WRAPPERS.sub("", route.removesuffix(" =")) for route in routes)
    return [part for part in parts if part not in ("", "<core>")][:_MOST_PARTS_NAMED]


def _where(parts: list[str]) -> str:
    return f" (in {listing(parts)})" if parts else ""
