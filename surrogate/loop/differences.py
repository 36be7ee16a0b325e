"""How two descriptions of a space differ, in words."""

from collections.abc import Iterator
from typing import Any, TypeAlias

from surrogate.space.descriptions import alike

Description: TypeAlias = dict[str, Any]


def input_names(description: Description) -> list[str]:
    return [entry["name"] for entry in description["inputs"]]


def differences(before: Description, now: Description) -> list[str]:
    """The order of inputs, labels and constraints is no difference."""
    old, new = (
        {tuple(entry["inputs"]): entry for entry in side["copulas"]} for side in (before, now)
    )
    copulas = [names for names in old | new if old.get(names) != new.get(names)]
    return [
        *_of_inputs(before, now),
        *_of_constraints(before, now),
        *(f"the copula of {names} has changed" for names in copulas),
    ]


def _of_inputs(before: Description, now: Description) -> Iterator[str]:
    old, new = ({entry["name"]: entry for entry in side["inputs"]} for side in (before, now))
    yield from (f"input {name!r} is dropped" for name in old if name not in new)
    yield from (f"input {name!r} is new" for name in new if name not in old)
    for name in (name for name in old if name in new):
        same_type = old[name]["type"] == new[name]["type"]
        for key in old[name] | new[name] if same_type else ["type"]:
            had = old[name].get(key)
            has = new[name].get(key)
            if not _same(key, had, has):
                yield f"input {name!r} had {key} = {had!r:.200} and now has {has!r:.200}"
        if _in_order(old[name]) and _in_order(new[name]):
            had = old[name]["labels"]
            has = new[name]["labels"]
            if had != has and _same("labels", had, has):
                yield f"input {name!r} has its labels in another order"


def _in_order(entry: dict[str, Any]) -> bool:
    return bool(entry.get("ordered"))


def _same(key: str, had: Any, has: Any) -> bool:
    if key == "labels":  # 1 and 1.0 differ, since a run is found by its text
        return sorted(map(repr, had)) == sorted(map(repr, has))
    if key == "when" and had and has:
        return _compact(had) == _compact(has)
    return alike(had, has) if key == "distribution" else bool(had == has)


def _of_constraints(before: Description, now: Description) -> Iterator[str]:
    old, new = (
        {_compact(text): text for text in (*side["constraints"], *side["functions"])}
        for side in (before, now)
    )
    yield from (f"the constraint {old[key]!r} is dropped" for key in old if key not in new)
    yield from (f"the constraint {new[key]!r} is new" for key in new if key not in old)


def _compact(text: str) -> str:
    return "".join(text.split())
