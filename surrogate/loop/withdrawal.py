"""Taking runs out of use, and putting them back. Nothing is erased."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from surrogate.errors import InputError, warn
from surrogate.loop.history import record_change
from surrogate.runs.record import Run
from surrogate.runs.store import Store
from surrogate.tables.notes import numbered


def withdraw(store: Store, ids: Any, reason: str) -> list[Run]:
    """A run that is withdrawn already keeps its reason."""
    if not isinstance(reason, str):
        raise InputError(f"reason is some text, not {reason!r}.")
    numbers = _numbers(ids)
    known = _runs(store, numbers)
    if reason and (kept := [run.id for run in known if run.withdrawn not in (None, reason)]):
        warn(
            f"Withdrawn already, so the earlier reason stays: {numbered('run', kept)}. To give"
            " another, restore first."
        )
    if any(run.withdrawn is None for run in known):
        with store.sole_writer(), store.transaction("IMMEDIATE"):
            runs = [run for run in _runs(store, numbers) if run.withdrawn is None]
            store.save([replace(run, withdrawn=reason) for run in runs])
            if made := [run for run in runs if run.status != "pending"]:
                record_change(store, "withdrawn", reason, made)
            if pending := [run for run in runs if run.status == "pending"]:
                record_change(store, "cancelled", reason, pending)
    return _runs(store, numbers)


def restore(store: Store, ids: Any) -> list[Run]:
    numbers = _numbers(ids)
    runs = _runs(store, numbers)
    if stranded := [r.id for r in runs if r.cancelled and not (r.inside or r.elsewhere)]:
        raise InputError(
            f"Run {stranded[0]} was never made and lies outside the space, so it cannot be"
            " restored. Nothing has been changed."
        )
    if any(run.withdrawn is not None for run in runs):
        with store.sole_writer(), store.transaction("IMMEDIATE"):
            runs = [run for run in _runs(store, numbers) if run.withdrawn is not None]
            store.save([replace(run, withdrawn=None) for run in runs])
            record_change(store, "restored", "", runs)
    return _runs(store, numbers)


def _numbers(ids: Any) -> list[int]:
    if isinstance(ids, pd.DataFrame) and ids.index.name == "run_id":
        ids = ids.index
    several = isinstance(ids, Iterable) and not isinstance(ids, str | pd.DataFrame)
    numbers = list(ids) if several else [ids]
    if wrong := [n for n in numbers if isinstance(n, bool) or not isinstance(n, int | np.integer)]:
        raise InputError(f"Name runs by their ids, as in [3, 4], not by {wrong[0]!r:.80}.")
    return list(dict.fromkeys(map(int, numbers)))


def _runs(store: Store, numbers: list[int]) -> list[Run]:
    stored = {run.id: run for run in store.every_run()}
    if unknown := [number for number in numbers if number not in stored]:
        elsewhere = 0 <= unknown[0] < store.next_id()
        problem = "belongs to another version" if elsewhere else "does not exist"
        raise InputError(f"Run {unknown[0]} {problem}. Nothing has been changed.")
    return [stored[number] for number in numbers]
