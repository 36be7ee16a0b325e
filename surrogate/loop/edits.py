"""Noticing that the simulator is not the one that made a study's runs."""

from contextlib import suppress

from surrogate.errors import StoreError, listing, warn
from surrogate.runs.fingerprint import CODE, TEXT, VALUES, Fingerprint, differences, fingerprint
from surrogate.runs.store import Store

_NOTE = "simulator"
_MOST_PARTS_NAMED = 5


class EditWatch:
    """The store notes the simulator that last made runs in it.

    A script may set values after it opens the study, so these are compared at the first call.
    """

    def __init__(self, store: Store, simulator: object) -> None:
        self._store = store
        self._simulator = simulator
        self._called = False
        self._recorded = False
        self._warned = False
        self._current = fingerprint(simulator)
        self._compare((CODE, TEXT))

    def check(self) -> None:
        """At the start of each call that uses the runs."""
        self._current = fingerprint(self._simulator)
        self._compare((CODE, TEXT) if self._called else (CODE, TEXT, VALUES))
        self._called = True
        self._recorded = False

    def record(self) -> None:
        """As the simulator stores a run."""
        if not self._recorded and self._current != self._store.note(_NOTE):
            with suppress(StoreError):  # the run is safe, and the next call tries again
                self._store.save_note(_NOTE, self._current)
            self._warned = False
        self._recorded = True

    def _compare(self, kinds: tuple[str, ...]) -> None:
        before: Fingerprint = self._store.note(_NOTE, {})
        routes = differences(before, self._current, kinds)
        if not routes or self._warned or not self._store.with_outputs(limit=1):
            return
        self._warned = True
        study = self._store.path or "this study"
        warn(
            f"The simulator has changed{_where(routes)} since it made the runs of {study}. Those"
            " runs are still used, beside any new ones. If its results differ now, start again"
            " with a new path."
        )


def _where(routes: list[str]) -> str:
    parts = dict.fromkeys(route.removesuffix(" =").partition(".")[2] for route in routes)
    named = [part for part in parts if part not in ("", "<core>")][:_MOST_PARTS_NAMED]
    return f" (in {listing(named)})" if named else ""
