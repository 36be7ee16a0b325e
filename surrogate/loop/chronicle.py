"""A study's versions and history in plain sentences, for its status and its report."""

from collections.abc import Iterator

from surrogate.errors import listing
from surrogate.loop.history import Change, history, replaced_runs
from surrogate.loop.versions import version_names
from surrogate.runs.record import Run
from surrogate.runs.store import Store
from surrogate.runs.values import as_array
from surrogate.tables.notes import numbered

_MOST_OUTPUTS = 5
_MOST_RUNS = 10


def version_notes(store: Store) -> list[str]:
    names = version_names(store)
    if names in ([], [""]):
        return []
    counts = store.version_counts()
    others = [f"{_named(name)} ({counts[name]} runs)" for name in names if name != store.version]
    rest = f" Also stored, and not used: {', '.join(others)}." if others else ""
    return [f"These are the runs of {_named(store.version)}.{rest}"]


def standing_notes(store: Store) -> Iterator[str]:
    runs = [run for run in store.every_run() if run.withdrawn is None]
    if outside := [run.id for run in runs if run.standing == "outside" and run.outcome.outputs]:
        yield f"Outside the present space, and used only by emulators: {numbered('run', outside)}."
    if unusable := [run.id for run in runs if not run.inside and run.id not in outside]:
        yield f"Outside the present space, and not used: {numbered('run', unusable)}."


def chronicle(store: Store) -> list[tuple[str, str]]:
    """For each change, its time and what happened."""
    return [
        (f"{change.time[:10]} {change.time[11:16]} UTC", _told(store, number, change))
        for number, change in enumerate(history(store))
    ]


def _named(version: str) -> str:
    return f"version {version!r}" if version else "the unnamed version"


def _told(store: Store, number: int, change: Change) -> str:
    if change.kind == "space":
        return f"The space changed: {change.text}"
    verb = "Withdrew" if change.kind == "withdrawn" else change.kind.capitalize()
    lead = f"{verb} {numbered('run', change.runs)}" + (f": {change.text}" if change.text else "")
    before = map(_results, replaced_runs(store, number)[:_MOST_RUNS])
    return " ".join([f"{lead.removesuffix('.')}.", *before])


def _results(run: Run) -> str:
    outputs = list(run.outcome.outputs.items())
    values = [
        f"{name} = {value:.6g}"
        if isinstance(value, float)
        else f"{name} with {as_array(value).size:,} values"
        for name, value in outputs[:_MOST_OUTPUTS]
    ]
    if more := [name for name, _ in outputs[_MOST_OUTPUTS:]]:
        values.append(f"and values for {listing(more)}")
    return f"Run {run.id} had {', '.join(values) or 'failed'}."
