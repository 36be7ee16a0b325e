"""Versions of a simulator. Each has its own runs, space and notes in the one store."""

from typing import Any

from surrogate.errors import InputError, listing, warn
from surrogate.runs.queries import note_name
from surrogate.runs.store import Store

_NOTE = "versions"  # for each that was begun, the id of the next run at that time


def read_version(version: Any) -> str | None:
    if type(version) is int:
        return str(version)
    if not isinstance(version, str | None):
        raise InputError(f"version is a name such as 'mesh-2', not {version!r}.")
    return version


def version_names(store: Store) -> list[str]:
    """In the order of their beginning. The unnamed one is ""."""
    begun = list(store.shared_note(_NOTE, {}))
    unnamed = "" not in begun and store.shared_note("space") is not None
    return [""] * unnamed + begun


def latest_version(store: Store) -> str:
    """The one that was last begun, or given a run."""
    last_id, version = store.last_run()
    waiting = [name for name, first in store.shared_note(_NOTE, {}).items() if first > last_id]
    return str(waiting[-1]) if waiting else version


def select_version(store: Store, version: str | None, simulated: bool, has_space: bool) -> None:
    """With no name, a simulator is the unnamed version, and no simulator means the latest."""
    names = version_names(store)
    if version is None and not simulated:
        version = latest_version(store)
    store.version = version or ""
    if store.version in names or not names:
        return
    if not simulated and not has_space:
        unnamed = " ('' is the unnamed one)" if "" in names else ""
        raise InputError(
            f"The store {store.path} has no version {version!r}, only {listing(names)}{unnamed}. To"
            " begin one, give its space or its simulator, or run its study file."
        )
    if version is None:
        warn(
            f"The runs of {store.path} belong to the version {listing(names)}. This study names"
            " none, so it does not use them. To carry on with one, give its name as version."
        )


def space_description(store: Store) -> Any:
    """A version that has not begun starts from the latest one's."""
    return store.note("space") or store.shared_note(note_name(latest_version(store), "space"))


def note_beginning(store: Store) -> None:
    begun = store.shared_note(_NOTE, {})
    if store.version or begun:
        store.save_shared_note(_NOTE, begun | {store.version: store.next_id()})
