"""A store remembers its units, for a report that is written without the script."""

from collections.abc import Mapping
from contextlib import suppress

from surrogate.errors import StoreError
from surrogate.runs.store import Store


def keep_units(store: Store, units: Mapping[str, str]) -> None:
    if units != store.shared_note("units", {}):
        with suppress(StoreError), store.sole_writer():  # it may be read-only, or being written
            store.save_shared_note("units", units)


def stored_units(store: Store) -> dict[str, str]:
    return dict(store.shared_note("units", {}))
