"""Tying a store to one space, so that its runs always mean what they meant."""

from typing import Any

from surrogate.errors import InputError, StoreError
from surrogate.runs.store import Store
from surrogate.runs.table import codes_of
from surrogate.space.descriptions import alike
from surrogate.space.space import Space, constraint_texts, describe_space, rebuild_space, violations


def stored_space(store: Store) -> Space:
    description = store.note("space")
    if description is None:
        raise InputError(
            "A new study needs a space. Give one, such as sg.Space(sg.Real('x', 0, 1))."
        )
    return rebuild_space(description)


def bind_space(store: Store, space: Space) -> None:
    """Record the space in a store with no runs, or refuse one that differs from its runs' own."""
    now = describe_space(space)
    before = store.note("space")
    if not store.count():
        if now != before:
            with store.sole_writer():
                store.save_note("space", now)
        return
    differences = _input_differences(before, now) or _constraint_differences(
        store, space, before, now
    )
    old, new = (
        {tuple(entry["inputs"]): entry for entry in side["copulas"]} for side in (before, now)
    )
    differences += [
        f"the copula of {names} has changed"
        for names in old | new
        if old.get(names) != new.get(names)
    ]
    if differences:
        raise StoreError(
            f"The store {store.path} was made for another space: {'; '.join(differences)}. Nothing "
            "has been changed. Restore the space, or choose a new path. To carry the runs over, "
            "tell the new study those that fit: new.tell(sg.Study(None, path=old_path).runs)."
        )


def _input_differences(before: dict[str, Any], now: dict[str, Any]) -> list[str]:
    old, new = ({entry["name"]: entry for entry in side["inputs"]} for side in (before, now))
    differences = [f"input {name!r} is missing" for name in old if name not in new]
    differences += [f"input {name!r} is new" for name in new if name not in old]
    for name in (name for name in old if name in new):
        keys = ["type"] if old[name]["type"] != new[name]["type"] else list(old[name])
        differences += [
            f"input {name!r} had {key} = {old[name][key]!r:.200} and now has"
            f" {new[name][key]!r:.200}"
            for key in keys
            if _canonical(key, old[name][key]) != _canonical(key, new[name][key])
            and not (key == "distribution" and alike(old[name][key], new[name][key]))
        ]
    return differences


def _canonical(key: str, value: Any) -> Any:
    """Labels may change places, but 1 may not become 1.0: a run is found by its text."""
    return sorted(map(repr, value)) if key == "labels" else value


def _constraint_differences(
    store: Store, space: Space, before: dict[str, Any], now: dict[str, Any]
) -> list[str]:
    old, new = (
        {"".join(text.split()): text for text in side["constraints"]} for side in (before, now)
    )
    differences = [f"the constraint {old[key]!r} is missing" for key in old if key not in new]
    differences += [f"the constraint {new[key]!r} is new" for key in new if key not in old]
    if differences or not now["functions"]:
        return differences
    # Functions cannot be compared, but the runs can be put to them.
    broken = violations(space, codes_of(space, store.runs())) > 0
    pairs = zip(constraint_texts(space), broken.T, strict=True)
    return [
        f"run {rows.argmax()} breaks the constraint {text!r}" for text, rows in pairs if rows.any()
    ]
